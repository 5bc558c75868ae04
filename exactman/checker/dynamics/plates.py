"""That every plate in a trap crosses the stable manifold of a cycle.

A plate is a flat convex set of the cycle's unstable dimension, whose direction lies in a cone.
Weights on a graph of polytopes show that plates which missed the manifold would have ever larger
images which missed it too. The argument is in docs/rules/attractor.md.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from typing import Any

from ..core.cells import Cell, cut, flat_cell
from ..core.forms import Space, require_positive, solve
from ..core.linear import Matrix, Row, dot, identity, negated, product, transform, transpose
from ..core.parsing import (
    Rejected,
    Unsettled,
    declare_limit,
    limit,
    quoted,
    read_int,
    read_integers,
    read_list,
    read_object,
    read_rationals,
    require,
)
from ..core.vectors import Vector, enclose
from .attractor_setting import HyperbolicCycle, Setting
from .cones import Cone, compound, read_cone
from .maps import Word
from .regions import EnclosedVector, outer_parts, require_listed

LIMIT_NODES = declare_limit(200_000, "nodes of plates")
LIMIT_NODE_ROWS = declare_limit(256, "rows of a node")
LIMIT_PLATE_PRODUCTS = declare_limit(100_000_000, "products to follow plates")


@dataclass(frozen=True)
class PlateNode:
    """A bounded polytope, which is where its `rows` are >= 0, with a cone's number and a weight."""

    cell: Cell
    rows: list[Vector]
    cone: int
    weight: int


def volume_vector(vectors: Matrix) -> Row:
    """The k by k minors of k rows, in the order of `compound`."""
    size = len(vectors[0])
    zeros = [[0] * size for _ in range(size - len(vectors))]
    return compound([*vectors, *zeros], len(vectors))[0]


def bounded_polytope(rows: list[Vector], size: int, bits: int, where: str) -> Cell:
    cell = cut(flat_cell(identity(size + 1), bits), rows)
    if cell is None or not cell.bounded():
        raise Rejected(f"{where} is empty or unbounded")
    return cell


def outer_side(space: Space, cell: Cell | None, row: Row) -> Cell | None:
    """A polytope that holds every point of a bounded one at which an enclosed row may be >= 0."""
    if cell is None:
        return None
    enclosed = EnclosedVector(space, row)
    slack = max(enclosed.spread(x) // x[-1] + 1 for x in map(Vector.exact, cell.rays))
    *linear, constant = enclosed.centre
    return cut(cell, [enclose([*linear, constant + slack], space.bits)])


def require_chord(cycle: HyperbolicCycle, cell: Cell, word: Word, g: Matrix, where: str) -> None:
    """All points of the cell with g = 0 converge to the cycle, and meet no switch.

    The rows g are combinations of `cycle.pulled_back(word)`, and are here shown to be independent.
    """
    space, slab = cycle.space, cell
    for row in [*g, *negated(g)]:
        if (part := outer_side(space, slab, row)) is None:
            raise Rejected(f"{where} is empty")
        slab = part
    # Projecting onto g = 0, along any fixed directions, keeps the chord within the vertices' hull.
    unit = 1 << space.bits
    normals = [[*(Fraction(x.centre, unit) for x in row[:-1]), 0] for row in space.forms(g)]
    across = transpose(space.forms(normals))
    points = space.forms([[Fraction(x, ray.mid[-1]) for x in ray.mid] for ray in slab.rays])
    shifts = solve(space, product(g, across), product(g, transpose(points)), where)
    for point, shift in zip(points, transpose(shifts), strict=True):
        projected = [x - y for x, y in zip(point, transform(across, shift), strict=True)]
        cycle.require_stable([*projected[:-1], 1], word, where)


def _sectors(rays: Matrix, value: Any) -> Iterator[tuple[Matrix, Any]]:
    """The sectors into which nested pairs divide the span of the rays, each with its entry."""
    if type(value) is list and len(rays) > 1:
        first, second, *rest = rays
        between = [x + y for x, y in zip(first, second, strict=True)]
        for kept, half in zip((first, second), read_list(value, "a sector", 2), strict=True):
            yield from _sectors([kept, *rest, between], half)
    else:
        yield rays, value


def _orthants(order: int) -> list[Matrix]:
    """The rays of each orthant. Bit i of its number says that coordinate i is negative."""
    units = identity(order)
    return [
        [[-x for x in unit] if number >> i & 1 else unit for i, unit in enumerate(units)]
        for number in range(2**order)
    ]


def _contraction(row: Row, volume: Row, order: int) -> Row:
    """A vector that is zero if the plane with this volume vector lies in the row's kernel."""
    entries = dict.fromkeys(combinations(range(len(row)), order - 1), 0)
    for axes, x in zip(combinations(range(len(row)), order), volume, strict=True):
        for place, i in enumerate(axes):
            entries[axes[:place] + axes[place + 1 :]] += (-1) ** place * row[i] * x
    return list(entries.values())


class PlateGraph:
    """The `cones` and `nodes` of a witness. The first nodes are the trap's cells."""

    def __init__(self, setting: Setting, witness: dict[str, Any]) -> None:
        self.setting, self.cycle = setting, setting.cycle
        self.space, self.map, self.order = self.cycle.space, self.cycle.map, self.cycle.index
        self.cones = [
            read_cone(value, self.map.size, f"cone {i}")
            for i, value in enumerate(read_list(witness["cones"], "cones", least=1))
        ]
        require(
            all(cone.order == self.order for cone in self.cones), "a cone's order is not the index"
        )
        self.entries = read_list(witness["nodes"], "nodes", least=len(setting.region.cells))
        limit(len(self.entries), LIMIT_NODES)
        self.products = 0
        self._minors: dict[str, Matrix] = {}
        self._stretches: dict[tuple[str, int, int], Fraction] = {}
        self._looseness = Fraction(1)  # No true height is more than this times its lower bound.
        self.nodes = [self._read_node(i, value) for i, value in enumerate(self.entries)]

    def _count(self, products: int) -> None:
        self.products = limit(self.products + products, LIMIT_PLATE_PRODUCTS)

    def _read_node(self, i: int, value: Any) -> PlateNode:
        where, region, size = f"node {i}", self.setting.region, self.map.size
        shape = "plane" if i < len(region.cells) else "rows"
        action = "next" if type(value) is dict and "next" in value else "chord mix cases"
        entry = read_object(value, where, f"{shape} cone weight {action}")
        cone = read_int(entry["cone"], f"{where}: cone", 0, len(self.cones) - 1)
        weight = read_int(entry["weight"], f"{where}: weight", 1)
        if shape == "plane":
            vectors = read_list(entry["plane"], f"{where}: plane", self.order)
            plane = [read_integers(x, f"{where}: plane", size) for x in vectors]
            self._heights([volume_vector(plane)], self.cones[cone], f"the plane of {where}")
            return PlateNode(region.cells[i], region.facets[i], cone, weight)
        listed = read_list(entry["rows"], f"{where}: rows")
        limit(len(listed), LIMIT_NODE_ROWS)
        rows = [Vector(read_integers(x, where, size + 1), 0, self.space.bits) for x in listed]
        cell = bounded_polytope(rows, size, self.space.bits, where)
        self._count(len(rows) * len(cell.rays))
        return PlateNode(cell, rows, cone, weight)

    def _heights(self, volumes: Matrix, cone: Cone, where: str) -> list[Fraction]:
        """Positive lower bounds on axis . v, where the vectors, or all their negatives, are v.

        Each v is verified to lie in the cone.
        """
        space, heights = self.space, []
        self._count(len(volumes) * (len(cone.walls) + 1))
        if space.form(dot(volumes[0], cone.axis)).centre < 0:
            volumes = negated(volumes)
        for volume in volumes:
            for row in [*cone.walls, cone.axis]:
                value = space.form(dot(volume, row))
                require_positive(value, f"{where} is not inside the cone")
            lower, upper = value.centre - value.spread, value.centre + value.spread
            self._looseness = max(self._looseness, Fraction(upper, lower))
            heights.append(Fraction(lower, 1 << space.bits))
        return heights

    def _stretch(self, step: str, source: int, target: int) -> Fraction:
        """The least factor by which a step, or none, multiplies sizes between two cones."""
        if not step and source == target:
            return Fraction(1)
        if (step, source, target) not in self._stretches:
            corners = self.cones[source].corners
            volumes = [corner[:-1] for corner in corners]
            if step:
                if step not in self._minors:
                    linear = [row[:-1] for row in self.map.matrix(step)[:-1]]
                    self._minors[step] = compound(self.space.forms(linear), self.order)
                volumes = [transform(self._minors[step], volume) for volume in volumes]
            heights = self._heights(volumes, self.cones[target], f"the image of cone {source}")
            ratios = (height / x[-1] for height, x in zip(heights, corners, strict=True))
            self._stretches[step, source, target] = min(ratios)
        return self._stretches[step, source, target]

    def _target(self, value: Any, where: str) -> PlateNode:
        return self.nodes[read_int(value, f"a node after {where}", 0, len(self.nodes) - 1)]

    def _require_across(self, switch: Row, cone: Cone, where: str) -> None:
        """No plane of the cone is parallel to the switch."""
        linear = [self.space.form(x) for x in switch[:-1]]
        vectors = [_contraction(linear, corner[:-1], self.order) for corner in cone.corners]
        self._count(len(vectors) * len(cone.axis))
        # Any one form that is positive on all the vectors will do. Their sum is a natural one.
        form = [
            sum(x.centre // corner[-1] for x, corner in zip(column, cone.corners, strict=True))
            for column in transpose(vectors)
        ]
        for vector in vectors:
            require_positive(dot(vector, form), f"a plate of {where} may lie in a switch")

    def _mapped_value(self, node: PlateNode, following: Any, where: str) -> Fraction:
        """The sum, over the steps that the node may take, of the next weight over the stretch."""
        space, f, total = self.space, self.map, Fraction(0)
        require(type(following) is dict, f"{where}: next must be an object")
        for step, j in following.items():
            require(len(f.read_itinerary(step, where)) == 1, "a key of next must be one step")
            self._target(j, where)
        for step, part in outer_parts(space, f, node.cell, node.rows):
            missing = f"{where} has no next node for {quoted(step)}"
            require_listed(space, f, step, part, following, missing)
            target = self._target(following[step], where)
            for switch in f.margins(step)[: len(step)]:
                if EnclosedVector(space, switch).least(part.rays) <= 0:
                    self._require_across(switch, self.cones[node.cone], where)
            self._count(len(part.rays) * (len(target.rows) + len(step)))
            for ray in part.rays:
                image = transform(f.matrix(step), ray.exact())
                if EnclosedVector(space, image).least(target.rows) < 0:
                    raise Unsettled(f"{where} is not shown to be mapped into its next node")
            total += target.weight / self._stretch(step, node.cone, target.cone)
        return total

    def _pierced_value(self, node: PlateNode, entry: dict[str, Any], where: str) -> Fraction:
        """The greatest weight, over the stretch, of the nodes that hold a chord's sides."""
        space, order, chord = self.space, self.order, f"the chord of {where}"
        word = self.map.read_itinerary(entry["chord"], chord)
        mix = [read_rationals(x, "mix", order) for x in read_list(entry["mix"], "mix", order)]
        g = product(space.forms(mix), self.cycle.pulled_back(word))
        self._count(len(node.cell.rays) * len(word) * len(self.map.switches))
        require_chord(self.cycle, node.cell, word, g, chord)
        form = volume_vector([row[:-1] for row in g])
        signs = {space.form(dot(form, x[:-1])).known_sign() for x in self.cones[node.cone].corners}
        if signs not in ({1}, {-1}):
            raise Unsettled(f"{chord} is not shown to be transversal to the cone")
        greatest, cases = Fraction(0), read_list(entry["cases"], f"{where}: cases", 2**order)
        for orthant, case in zip(_orthants(order), cases, strict=True):
            for rays, j in _sectors(orthant, case):
                target = self._target(j, where)
                for row in product(rays, g):
                    side = outer_side(space, node.cell, row)
                    self._count(len(node.cell.rays) * len(target.rows))
                    if side and not side.inside(target.rows):
                        raise Unsettled(f"a side of {chord} is not shown to lie in its node")
                greatest = max(greatest, target.weight / self._stretch("", node.cone, target.cone))
        return greatest

    def require_every_plate_crosses(self) -> None:
        home = self.cones[self.nodes[self.setting.start].cone]
        unstable = volume_vector(transpose(self.cycle.unstable.basis))
        self._heights([unstable], home, "the cycle's unstable plane")
        for i, (node, entry) in enumerate(zip(self.nodes, self.entries, strict=True)):
            if "next" in entry:
                value = self._mapped_value(node, entry["next"], f"node {i}")
            else:
                value = self._pierced_value(node, entry, f"node {i}")
            if value >= node.weight:
                message = f"the weight of node {i} does not exceed its value"
                require(value < node.weight * self._looseness, message)
                raise Unsettled(f"{message}, as far as the enclosure can tell")
