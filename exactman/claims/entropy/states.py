"""The search for an upper bound: a word graph, lengthened where most of its paths run."""

from __future__ import annotations

import math
import random
from fractions import Fraction
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from exactman.arithmetic.balls import Floats
from exactman.certify.encoding import Json
from exactman.claims.entropy.path_counts import Indices, adjacency, branching_parts, perron, whole_weights
from exactman.dynamics.word_graph import Edge, WordGraph
from exactman.dynamics.words import Steps, first_rotation, primitive

_LONGEST = 600  # steps in a state
_VERTICES_PER_EFFORT = 600
_WALKS = 300
_LONGEST_CYCLE = 400


class UpperBound(NamedTuple):
    growth: Fraction
    witness: Json


class StateSearch:
    """`entropy` is about that of the graph's paths, which lengthening a state never raises."""

    def __init__(self, graph: WordGraph) -> None:
        self.graph, self.exhausted, self.effort = graph, False, 0.0
        self._weigh()

    def _weigh(self) -> None:
        """Find each edge's share of the long paths, in the parts that have nearly the most."""
        self._edges = self.graph.edges()
        sources, targets, matrix = _arrays(len(self.graph.states), self._edges)
        found = []
        for nodes in branching_parts(matrix):
            part = matrix[nodes][:, nodes]
            growth, right = perron(part, 1e-4)
            found.append((math.log(growth), nodes, perron(part.T.tocsr(), 1e-2)[1], right))
        self.entropy = max((entropy for entropy, *_ in found), default=0.0)
        self._flows: Floats = np.zeros(len(sources))
        for entropy, nodes, left, right in found:
            if entropy > 0.9 * self.entropy:
                ends = np.zeros((2, matrix.shape[0]))
                ends[:, nodes] = left, right
                flows = ends[0, sources] * ends[1, targets]
                self._flows += flows / (flows.sum() or 1)
        self.exhausted |= not found

    def grow(self, effort: float, goal: float) -> None:
        """Go on until so much is spent, the entropy is down to the goal, or nothing is left."""
        while self.effort < effort and self.entropy > goal and not self.exhausted:
            self._lengthen(effort)
            self._weigh()

    def _lengthen(self, effort: float) -> None:
        """Make states of the busiest edges."""
        graph, before, least = self.graph, len(self.graph.states), 0.0
        self.effort += 1 + before / 200
        for e in np.argsort(-self._flows, kind="stable").tolist():
            source, step, target = self._edges[e]
            word = (*graph.states[source], step)
            if self._flows[e] <= least or len(graph.states) > 2 + before * 4 // 3:
                break
            if len(graph.states[target]) < len(word) <= _LONGEST:
                graph.add(word)
                least = least or self._flows[e] / 8
                for after in graph.steps_after(word):
                    vertices = sum(len(part.rays) for part in graph.parts((*word, after)))
                    self.effort += (8 + vertices) * (4 + len(after)) / _VERTICES_PER_EFFORT
                if self.effort >= effort:
                    break
        self.exhausted = len(graph.states) == before

    def closed_words(self) -> list[Steps]:
        """Return the words of some cycles of the graph, as its typical long paths meet them."""
        choices: dict[int, list[int]] = {}
        for e in np.flatnonzero(self._flows).tolist():
            choices.setdefault(self._edges[e].source, []).append(e)
        rng, flows, words = random.Random(0), self._flows.tolist(), {}
        for first in rng.choices(range(len(flows)), flows, k=_WALKS) if choices else ():
            state, steps, seen = self._edges[first].source, [], dict[int, int]()
            while state in choices and state not in seen and len(steps) < _LONGEST_CYCLE:
                seen[state] = len(steps)
                (e,) = rng.choices(choices[state], [flows[e] for e in choices[state]])
                _, step, state = self._edges[e]
                steps.append(step)
            if state in seen:
                words[first_rotation(primitive(tuple(steps[seen[state] :])))] = None
        return list(words)

    def bound(self, digits: int) -> UpperBound:
        """Return the fewest states that spell the same paths, with their ranks and weights."""
        from scipy.sparse.csgraph import connected_components

        graph, everything = self.graph, (self.graph.states, self.graph.index)
        graph.restart(graph.essential())
        edges, states = graph.edges(), graph.witness()
        graph.states, graph.index = everything
        matrix = _arrays(len(states), edges)[2]
        labels = connected_components(matrix, connection="strong")[1].tolist()
        below: dict[int, set[int]] = {label: set() for label in labels}
        for source, _, target in edges:
            below[labels[source]] |= {labels[target]} - {labels[source]}
        rank: dict[int, int] = {}
        for label in TopologicalSorter(below).static_order():
            rank[label] = max((rank[other] + 1 for other in below[label]), default=0)
        weights, growth = [1] * len(states), Fraction(1)
        for nodes in branching_parts(matrix):
            found, _, greatest = whole_weights(matrix[nodes][:, nodes], digits)
            growth = max(growth, greatest)
            for node, weight in zip(nodes.tolist(), found, strict=True):
                weights[node] = weight
        ranks = [rank[label] for label in labels]
        return UpperBound(growth, {"states": states, "ranks": ranks, "weights": weights})


def _arrays(size: int, edges: list[Edge]) -> tuple[Indices, Indices, Any]:
    sources = np.array([edge.source for edge in edges], dtype=np.intp)
    targets = np.array([edge.target for edge in edges], dtype=np.intp)
    return sources, targets, adjacency(size, sources, targets)
