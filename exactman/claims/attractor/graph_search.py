"""The search for the graph of polytopes and weights that the checker's rule for plates asks for.

It starts from the cells of a trap. An edge carries a set, an image or a side of a chord, to the
lightest node that holds it. Round by round, the edges that count most get a node that fits their
set, and the nodes that count most get a chord. Nothing here decides anything.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from exactman._progress import progress
from exactman.arithmetic.balls import Floats
from exactman.certify.encoding import Json
from exactman.claims.attractor.cell_cones import CellCone
from exactman.claims.attractor.chords import BISECTIONS, Chord, Chords
from exactman.claims.attractor.plate_map import PlateMap
from exactman.claims.attractor.shapes import Cone, Shape, enclosing, enclosing_cone, extent, hull_of
from exactman.claims.attractor.weights import Graph
from exactman.dynamics.words import Steps, spell
from exactman.search.regions.region import Region

_MARGIN = 1e-11  # by which a node must hold a set, so that rounding cannot spoil it
_GROWTH, _LEAST_GROWTH = 0.25, 10  # new nodes in a round: a share of all, and a number
_LONGEST_CHAIN = 8  # of new nodes from one edge, in one round
_DEEPEST_CHORDS = 20  # within one another, which are followed to find a set's node
_IDLE_ROUNDS, _PROGRESS = 25, 1e-4  # the search ends if the rate falls no more in so many rounds
_FIRST_PATCHES, _NODES_PER_PATCH = 40, 3  # of the stable manifold, from which chords are chosen
# A change promises to gain a share of the flow through it, for each node that it costs. A fitted
# node gains the share by which it is smaller, and a little for its thinness and its narrower cone.
_GAIN_OF_THINNESS, _LEAST_GAIN = 0.05, 0.001
_GAIN_OF_A_CHORD, _GAIN_OF_MANY_SECTORS = 0.1, 0.007
_NEGLIGIBLE_GAIN = 0.03  # of the greatest in its round
_NEGLIGIBLE_FLOW = 1e-5  # of the greatest
_PREFERENCE = 1.002  # for an edge's own node, which may be refined further
_ROWS_COMPARED = 36  # a node with more rows or walls serves only its own edge
_WEIGHT_UNIT = 2**30  # the least weight, as an integer


@dataclass
class PlateEdge:
    """A set of plates, and the nodes that hold it, each with the inverse of the least stretch."""

    points: Floats
    volumes: Floats
    costs: dict[int, float] = field(default_factory=dict)
    own: int | None = None  # the node that was made for it
    fitted_within: int | None = None  # its target at that time
    compared: int = 0  # so many nodes have been tried
    target: int = 0
    extent: float | None = None


@dataclass
class Node:
    shape: Shape
    cone: Cone
    steps: dict[str, PlateEdge]
    used: frozenset[Steps] = frozenset()  # the chords that bound it
    chord: Chord | None = None
    cases: list[PlateEdge] = field(default_factory=list)
    extent: float | None = None
    lacks_chord: bool = False  # among the patches that were known when it was last tried

    @property
    def may_take_chord(self) -> bool:
        return self.chord is None and not self.lacks_chord

    @property
    def edges(self) -> list[PlateEdge]:
        return self.cases or list(self.steps.values())


def _cost(volumes: Floats, cone: Cone) -> float | None:
    """Return 1 over the least height of the vectors, if they or their negatives are inside."""
    heights = volumes @ cone.axis
    if (volumes / heights[:, None] @ cone.walls.T).min(initial=1) > _MARGIN:
        least = max(heights.min(), -heights.max())
        return 1 / least if least > 0 else None
    return None


def _after_a_round(nodes: int) -> float:
    return nodes + max(_GROWTH * nodes, _LEAST_GROWTH)


def _best_first(gains: Floats) -> list[int]:
    order = np.argsort(-gains, kind="stable")
    return order[gains[order] > _NEGLIGIBLE_GAIN * gains.max()].tolist()


class GraphSearch:
    """A graph that grows. `rate` must fall below 1, and then it may be `proved`."""

    def __init__(self, plates: PlateMap, region: Region, cones: list[CellCone]) -> None:
        self.plates, self.region, self._cell_cones = plates, region, cones
        shapes = [hull_of(corners @ plates.inward.T) for corners in region.corners]
        self.chords = Chords(plates, shapes, region.steps)
        self.nodes: list[Node] = []
        for cell, shape, (cone, _) in zip(region.cells, shapes, cones, strict=True):
            steps = self._images(shape, cone)
            steps = {step: edge for step, edge in steps.items() if step in cell.next}
            for step, edge in steps.items():
                heights = np.abs(edge.volumes @ cones[cell.next[step]].cone.axis)
                edge.costs[cell.next[step]], edge.compared = 1 / heights.min(), len(shapes)
            self.nodes.append(Node(shape, cone, steps))
        self._rows = np.empty((0, _ROWS_COMPARED, plates.size + 1))  # of the nodes after the cells
        self._weights = np.ones(len(self.nodes))
        self._rates: list[float] = []  # of each round
        self.rate, self.proved = math.inf, False

    def _images(self, shape: Shape, cone: Cone) -> dict[str, PlateEdge]:
        return {
            step: PlateEdge(points, self.plates.volume_images(step, cone.corners))
            for step, points in self.plates.view.part_images(shape.part)
        }

    def _offer(self, edge: PlateEdge, i: int) -> None:
        node = self.nodes[i]
        if (node.shape.rows @ edge.points.T).min() > _MARGIN:
            same = edge.volumes is node.cone.corners
            if cost := 1.0 if same else _cost(edge.volumes, node.cone):
                edge.costs[i] = cost

    def _inherit(self, edge: PlateEdge, model: PlateEdge | None) -> bool:
        """Offer an edge the nodes of one with a larger set, and say whether any holds it."""
        edge.compared = len(self.region)
        for i in (model.target, next(iter(model.costs))) if model else ():
            self._offer(edge, i)
        edge.target = next(iter(edge.costs), 0)
        return bool(edge.costs)

    def _add(self, points: Floats, cone: Cone, outer: Node, used: frozenset[Steps]) -> int | None:
        """Make a node about points that `outer` holds, unless its images would have no node."""
        shape = enclosing(points, outer.shape.rows, self.plates.order)
        steps = self._images(shape, cone)
        if not all(self._inherit(edge, outer.steps.get(step)) for step, edge in steps.items()):
            return None
        self.nodes.append(Node(shape, cone, steps, used))
        return len(self.nodes) - 1

    def _innermost(self, edge: PlateEdge) -> Node:
        """Return the edge's node, or the side of its chords that holds the edge's set."""
        node, probe = self.nodes[edge.target], PlateEdge(edge.points, edge.volumes)
        for _ in range(_DEEPEST_CHORDS):
            probe.costs = {}
            for case in node.cases:
                self._offer(probe, case.target)
            if not probe.costs:
                break
            node = self.nodes[min(probe.costs, key=lambda i: self._extent(self.nodes[i]))]
        return node

    def _fit(self, source: Node, edge: PlateEdge) -> Node | None:
        """Give an edge a node of its own, which starts with the chord of its present node."""
        if edge.own is not None and edge.fitted_within == edge.target:
            # Its node was passed over, for want of the refinement that only use will bring.
            edge.costs, edge.target = {edge.own: edge.costs[edge.own]}, edge.own
            return None
        edge.fitted_within, outer = edge.target, self._innermost(edge)
        if source.chord:
            cone, used = source.cone, source.used | {source.chord.patch.word}
        else:
            cone, used = enclosing_cone(edge.volumes, outer.cone), frozenset()
        i = self._add(edge.points, cone, outer, used)
        edge.own = edge.target
        if i is None:
            return None
        self._offer(edge, i)
        node = self.nodes[i]
        if i in edge.costs:
            edge.own = i
        if outer.chord and self.chords.passes(outer.chord, node.shape, cone):
            cases = [PlateEdge(x, cone.corners) for x in self.chords.sides(outer.chord, node.shape)]
            if all(len(x.points) for x in cases) and all(map(self._inherit, cases, outer.cases)):
                node.chord, node.cases = outer.chord, cases
        return node

    def _pierce(self, node: Node) -> None:
        """Give a node a chord, and a new node for each of its cases."""
        chord = self.chords.through(node.shape, node.cone, node.used)
        node.lacks_chord = True
        if chord is None:
            return
        cases = []
        for points in self.chords.sides(chord, node.shape):
            i = self._add(points, node.cone, node, node.used | {chord.patch.word})
            if i is None:
                return
            cases.append(PlateEdge(points, node.cone.corners, {i: 1.0}, own=i, target=i))
        node.chord, node.cases = chord, cases

    def _compare(self) -> None:
        """Offer each image the nodes that have been made since it last looked."""
        cells = len(self.region)
        fresh = np.zeros((len(self.nodes) - cells - len(self._rows), *self._rows.shape[1:]))
        for rows, node in zip(fresh, self.nodes[cells + len(self._rows) :], strict=True):
            if len(node.shape.rows) <= _ROWS_COMPARED:
                rows[:] = np.resize(node.shape.rows, rows.shape)
        self._rows = np.concatenate([self._rows, fresh])
        # A few rows rule most nodes out, and are quicker to test in one flat array.
        leading = [np.ascontiguousarray(self._rows[:, j]) for j in range(2 * self.plates.size)]
        for edge in (x for node in self.nodes if not node.chord for x in node.steps.values()):
            first, middle = edge.compared - cells, edge.points.sum(axis=0)
            near = np.logical_and.reduce([rows[first:] @ middle > 0 for rows in leading])
            found = near.nonzero()[0] + first
            found = found[(self._rows[found] @ edge.points.T).min(axis=(1, 2)) > _MARGIN]
            for i in (found + cells).tolist():
                if cost := _cost(edge.volumes, self.nodes[i].cone):
                    edge.costs[i] = cost
            edge.compared = len(self.nodes)

    def _graph(self) -> tuple[Graph, list[PlateEdge]]:
        """Send each edge to its lightest node."""
        weights, edges = self._weights.tolist(), [x for node in self.nodes for x in node.edges]
        for edge in edges:
            terms = {i: cost * weights[i] for i, cost in edge.costs.items()}
            if edge.own in terms:
                terms[edge.own] /= _PREFERENCE
            edge.target = min(terms, key=terms.__getitem__)
        counts = np.array([len(node.edges) for node in self.nodes])
        graph = Graph(
            np.repeat(np.arange(len(counts)), counts),
            np.array([edge.target for edge in edges]),
            np.array([edge.costs[edge.target] for edge in edges]),
            np.cumsum(counts) - counts,
            np.array([node.chord is None for node in self.nodes]),
        )
        return graph, edges

    def _weigh(self) -> tuple[Graph, list[PlateEdge]]:
        weights = self._weights.tolist()
        for node in self.nodes[len(weights) :]:
            terms = [
                min(
                    (cost * weights[i] for i, cost in x.costs.items() if i < len(weights)),
                    default=1,
                )
                for x in node.edges
            ]
            weights.append(max(terms) if node.chord else sum(terms) / self.rate)
        self._weights = np.array(weights)
        for _ in range(2):
            graph, edges = self._graph()
            self._weights, self.rate = graph.improved(self._weights)
        return graph, edges

    def _extent(self, x: Node | PlateEdge) -> float:
        if x.extent is None:
            points = x.shape.points if isinstance(x, Node) else x.points
            x.extent = extent(points, self.plates.order)
        return x.extent

    def _looseness(self, edge: PlateEdge) -> float:
        """Guess by what share an edge's term would fall, if it had a node of its own."""
        if edge.target == edge.own:
            return 0.0
        filled = self._extent(edge) / (self._extent(self.nodes[edge.target]) + 1e-300)
        is_thin = self.plates.order < self.plates.size
        return max(1 - filled, 0) + (_GAIN_OF_THINNESS if is_thin else _LEAST_GAIN)

    def _fit_chain(self, source: Node, edge: PlateEdge) -> None:
        """Each new node's image gets a node too, and so on until a switch or a chord cuts one."""
        for _ in range(_LONGEST_CHAIN):
            fitted = self._fit(source, edge)
            if fitted is None or len(fitted.edges) > 1:
                break
            source, edge = fitted, fitted.edges[0]

    def _grow(self, graph: Graph, edges: list[PlateEdge]) -> None:
        """Make the changes that promise most, for the nodes that they cost."""
        flows, count = graph.flows(self._weights), len(self.nodes)
        if self.chords.extend(_FIRST_PATCHES + count // _NODES_PER_PATCH):
            for node in self.nodes:
                node.lacks_chord = False
        # A node that no switch cuts needs no chord, since its image can have one instead.
        wanted = [len(node.steps) > 1 and node.may_take_chord for node in self.nodes]
        piercing = np.add.reduceat(flows, graph.firsts) * wanted
        fitting = np.zeros(len(edges))
        for k in (flows > _NEGLIGIBLE_FLOW * flows.max()).nonzero()[0]:
            fitting[k] = flows[k] * self._looseness(edges[k])
        piercing *= _GAIN_OF_A_CHORD if self.plates.order == 1 else _GAIN_OF_MANY_SECTORS
        for k in _best_first(np.concatenate([piercing, fitting])):
            if len(self.nodes) >= _after_a_round(count):
                break
            if k < count:
                self._pierce(self.nodes[k])
            elif any(x is edges[k - count] for x in self.nodes[graph.sources[k - count]].edges):
                self._fit_chain(self.nodes[graph.sources[k - count]], edges[k - count])

    def refine(self, most: int) -> bool:
        """Grow until the weights seem to prove the claim, or there are so many nodes."""
        with progress("weighing plates", unit=" rounds") as advance:
            while not (self.proved or self.is_stuck) and len(self.nodes) < most:
                advance(1, f"{len(self.nodes)} nodes, rate {self.rate:.3f}")
                self._compare()
                graph, edges = self._weigh()
                weights = graph.proving(self._weights) if self.rate < 1 else None
                if weights is not None:
                    self._weights, self.proved = weights, True
                    break
                self._rates.append(self.rate)
                self._grow(graph, edges)
        return self.proved

    @property
    def is_stuck(self) -> bool:
        earlier, recent = self._rates[:-_IDLE_ROUNDS], self._rates[-_IDLE_ROUNDS:]
        return bool(earlier) and min(recent) > min(earlier) - _PROGRESS

    def witness(self) -> Json:
        """Return the `cones` and `nodes` that the cells lead to."""
        kept = list(range(len(self.region)))
        numbers = {i: i for i in kept}
        for i in kept:
            for j in (edge.target for edge in self.nodes[i].edges):
                if j not in numbers:
                    numbers[j] = len(kept)
                    kept.append(j)
        cones = {id(self.nodes[i].cone): self.nodes[i].cone for i in kept}
        cone_numbers = {key: number for number, key in enumerate(cones)}
        unit = _WEIGHT_UNIT / self._weights[kept].min()
        entries = []
        for i in kept:
            node = self.nodes[i]
            if i < len(self.region):
                entry: Json = {"plane": self.plates.exact_directions(self._cell_cones[i].plane)}
            else:
                entry = {"rows": self.plates.exact_rows(node.shape.rows)}
            entry |= {"cone": cone_numbers[id(node.cone)], "weight": int(self._weights[i] * unit)}
            entries.append(entry | self._action(node, numbers))
        return {"cones": list(map(self._cone_json, cones.values())), "nodes": entries}

    def _action(self, node: Node, numbers: dict[int, int]) -> Json:
        if node.chord is None:
            return {"next": {step: numbers[edge.target] for step, edge in node.steps.items()}}
        cases: list[Any] = [numbers[edge.target] for edge in node.cases]
        for _ in range(BISECTIONS if self.plates.order > 1 else 0):
            cases = [cases[i : i + 2] for i in range(0, len(cases), 2)]
        mix = [[str(Fraction(x)) for x in row] for row in node.chord.mix.tolist()]
        return {"chord": spell(node.chord.patch.word), "mix": mix, "cases": cases}

    def _cone_json(self, cone: Cone) -> Json:
        axis, *walls = self.plates.exact_volume_rows(np.vstack([cone.axis, cone.walls]))
        return {"order": self.plates.order, "axis": axis, "walls": walls}
