"""The map that a claim states, with its cycles and manifolds, worked out slowly from the JSON.

Nothing here uses exactman, flint, or sympy, which may run on flint. Cycles are exact. Eigenspaces
and polytopes are in doubles, so they cannot tell a flaw below `NEAR`.
"""

import itertools
import math
from fractions import Fraction as F
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

NEAR = 1e-9


def identity(size):
    return np.eye(size, dtype=int).astype(object) * F(1)


def root(node):
    """The root of a polynomial in an interval, to 60 digits."""
    return _root(tuple(node["polynomial"]), *map(F, node["interval"]))


@cache
def _root(polynomial, low, high):
    def value(x):
        return sum(F(c) * x**k for k, c in enumerate(polynomial))

    assert low < high and value(low) * value(high) < 0
    while high - low > F(1, 10**60):
        middle = (low + high) / 2
        if not value(middle):
            return middle
        low, high = (middle, high) if value(middle) * value(low) > 0 else (low, middle)
    return low


def solved(matrix, right):
    """The solution of a square system in fractions, or None if it is singular."""
    rows = np.column_stack([matrix, right])
    for k in range(len(rows)):
        pivot = next((i for i in range(k, len(rows)) if rows[i, k]), None)
        if pivot is None:
            return None
        rows[[k, pivot]] = rows[[pivot, k]]
        chosen = rows[k] / rows[k, k]
        rows -= np.outer(rows[:, k], chosen)
        rows[k] = chosen
    return rows[:, -1]


class Piece(NamedTuple):
    margins: np.ndarray
    strict: list
    matrix: np.ndarray

    def holds(self, point):
        pairs = zip(self.margins @ point, self.strict, strict=True)
        return all(x > 0 if strict else x >= 0 for x, strict in pairs)


class Orbit(NamedTuple):
    """The one fixed point of a word's pieces, whether or not it follows the word."""

    word: tuple
    points: np.ndarray
    margins: np.ndarray
    follows: bool
    multipliers: np.ndarray

    @property
    def touches(self):
        return 0 in self.margins

    @property
    def index(self):
        return int((abs(self.multipliers) > 1 + NEAR).sum())

    @property
    def neutral(self):
        return int((abs(abs(self.multipliers) - 1) <= NEAR).sum())


class StatedMap:
    def __init__(self, claim, values=()):
        self.node, self.values = claim["map"], values
        self.root = root(claim["field"]) if "field" in claim else None
        self.size = len(self.node["variables"])
        self.count = len(self.node.get("switches", [0]))
        self.walls = list(self._walls())
        steps = map("".join, itertools.product("LR", repeat=self.count))
        self.pieces = {step: self._piece(step) for step in steps}
        self.doubles = {
            step: (piece.margins.astype(float), piece.matrix.astype(float))
            for step, piece in self.pieces.items()
        }

    def number(self, x):
        if isinstance(x, dict):
            top, bottom = (
                sum(
                    self.number(c) * math.prod(v**k for v, k in zip(self.values, ks, strict=True))
                    for c, ks in x[key]
                )
                for key in ("numerator", "denominator")
            )
            return F(top) / bottom
        return sum(F(c) * self.root**k for k, c in enumerate(x)) if isinstance(x, list) else F(x)

    def _walls(self):
        *axes, one = identity(self.size + 1)
        for x, (left, low, high, right) in zip(axes, self.node.get("domain", []), strict=False):
            if low is not None:
                yield x - one * self.number(low), left == "("
            if high is not None:
                yield one * self.number(high) - x, right == ")"

    def _piece(self, step):
        node, (*terms, one) = self.node, identity(self.size + 1)

        def row(entries):
            pairs = zip(entries, [*terms[: len(entries) - 1], one], strict=True)
            return sum(term * self.number(x) for x, term in pairs)

        for unit in node.get("units", []):
            terms.append(row(unit[step[unit["switch"]]]))
        margins = []
        for letter, entries in zip(step, node.get("switches") or [node["switch"]], strict=True):
            margins.append(row(entries) * (1 if letter == "R" else -1))
            if node["form"] == "network":
                terms.append(margins[-1] * int(letter == "R"))
        strict = [x != y for x, y in zip(step, node.get("on_switch", "R" * 99), strict=False)]
        return Piece(
            np.array(margins + [wall for wall, _ in self.walls]),
            strict + [flag for _, flag in self.walls],
            np.array([*map(row, node.get("outputs") or node[step]), one]),
        )

    def word(self, text):
        steps = tuple(text.split(",") if self.count > 1 and text else text)
        assert all(step in self.pieces for step in steps)
        return steps

    def words(self, max_period):
        """One word for each possible cycle."""
        for period in range(1, max_period + 1):
            for word in itertools.product(self.pieces, repeat=period):
                if all(word < word[k:] + word[:k] for k in range(1, period)):
                    yield word

    def orbit(self, word):
        """None if 1 is a multiplier."""
        total = identity(self.size + 1)
        for step in word:
            total = self.pieces[step].matrix @ total
        start = solved(identity(self.size) - total[:-1, :-1], total[:-1, -1])
        if start is None:
            return None
        point, points, margins, follows = np.append(start, F(1)), [], [], True
        for piece in map(self.pieces.get, word):
            points.append(point[:-1])
            margins += list(piece.margins @ point)
            follows, point = follows and piece.holds(point), piece.matrix @ point
        multipliers = np.linalg.eigvals(total[:-1, :-1].astype(float))
        return Orbit(word, np.array(points), np.array(margins), follows, multipliers)

    def cycle(self, text):
        word = self.word(text)
        assert word and all(word[k:] + word[:k] != word for k in range(1, len(word)))
        found = self.orbit(word)
        assert found and found.follows
        return found

    def hyperbolic(self, node):
        found = self.cycle(node["word"])
        assert not found.touches and not found.neutral and found.index == node["index"]
        return found

    def along(self, word):
        """In doubles, every margin as a row over the first point, and the word's matrix."""
        rows, total = np.zeros((0, self.size + 1)), np.eye(self.size + 1)
        for margins, matrix in map(self.doubles.get, word):
            rows, total = np.vstack([rows, margins @ total]), matrix @ total
        return rows, total

    def iterates(self, points, steps):
        """Homogeneous points and their Jacobians, in doubles. NaN marks leaving the domain."""
        for _ in range(steps):
            matrices = np.full((len(points), self.size + 1, self.size + 1), np.nan)
            for margins, matrix in self.doubles.values():
                matrices[(points @ margins.T >= 0).all(axis=1)] = matrix
            yield points[:, :-1], matrices[:, :-1, :-1]
            points = np.einsum("kij,kj->ki", matrices, points)


def box_rows(box):
    ends = np.array([[float(F(x)) for x in side] for side in box])
    units = np.eye(len(box))
    return np.vstack([np.column_stack([units, -ends[:, 0]]), np.column_stack([-units, ends[:, 1]])])


def facets(vertices):
    points = np.array([[float(F(x)) for x in vertex] for vertex in vertices])
    if points.shape[1] == 1:
        return np.array([[1, -points.min()], [-1, points.max()]])
    return -ConvexHull(points).equations


def corners(rows):
    """The homogeneous vertices of a bounded polyhedron, by trying every choice of tight rows."""
    size = rows.shape[1] - 1
    rows = rows / np.maximum(abs(rows).max(axis=1, keepdims=True), 1)
    points = np.ones((1, 1))
    if size:
        systems = rows[list(itertools.combinations(range(len(rows)), size))]
        systems = systems[abs(np.linalg.det(systems[..., :-1])) > 1e-14]
        points = np.linalg.solve(systems[..., :-1], -systems[..., -1:])[..., 0]
        points = np.column_stack([points, np.ones(len(points))])
    points = points[(points @ rows.T > -NEAR / 1000).all(axis=1)]
    same = abs(points[:, None] - points).max(axis=2, initial=0) < NEAR
    return points[~np.tril(same, -1).any(axis=1)]


def dimension(points):
    return np.linalg.matrix_rank(points, NEAR) - 1 if len(points) else -1


def regions(f, rows, chart):
    """Level by level, the solid parts of a polytope: itinerary, rows, and where the part is now.

    The rows and the homogeneous `chart` act on the polytope's own coordinates.
    """
    level = [((), rows, chart)]
    while True:
        yield level
        before, level = level, []
        for (word, rows, chart), step in itertools.product(before, f.doubles):
            margins, matrix = f.doubles[step]
            cuts = margins @ chart
            if (abs(cuts).max(axis=1) < NEAR)[f.pieces[step].strict].any():
                continue
            part = np.vstack([rows, cuts])
            if dimension(corners(part)) == chart.shape[1] - 1:
                level.append(((*word, step), part, matrix @ chart))


class Plane:
    """An eigenspace through a cycle's first point. `chart` takes (k, 1) to (x, 1)."""

    def __init__(self, f, cycle, stable, axes=None):
        self.cycle, self.stable, (self.margins, matrix) = cycle, stable, f.along(cycle.word)
        linear, span = matrix[:-1, :-1], np.eye(f.size)
        for value in cycle.multipliers:
            if (abs(value) > 1) == stable:
                span = span @ (linear - value * np.eye(f.size))
        self.size = d = f.size - cycle.index if stable else cycle.index
        span = np.linalg.svd(span.real)[0][:, :d]
        if axes is not None:
            assert len(axes) == d and abs(np.linalg.det(span[axes])) > NEAR
            span = span @ np.linalg.inv(span[axes])
        restricted = np.linalg.pinv(span) @ linear @ span
        self.contraction = restricted if stable else np.linalg.inv(restricted)
        self.chart = np.zeros((f.size + 1, d + 1))
        self.chart[:-1, :-1], self.chart[:, -1] = span, [*cycle.points[0], 1]

    def admits(self, points):
        """Whether these homogeneous points follow the word for 60 periods towards the cycle."""
        points, rows = np.array(points), self.margins @ self.chart
        for period in range(60):
            if (period or self.stable) and (points @ rows.T).min() < -NEAR:
                return False
            points[:, :-1] = points[:, :-1] @ self.contraction.T
        return True

    def cube(self):
        """The rows of some seed."""
        for radius in 0.5 ** np.arange(40):
            rows = box_rows([[-radius, radius]] * self.size) if self.size else np.ones((1, 1))
            if self.admits(corners(rows)):
                return rows
        raise AssertionError("the cycle has no seed")


def stated_seed(f, node, stable):
    plane = Plane(f, f.hyperbolic(node), stable, node["axes"])
    rows = facets(node["vertices"]) if plane.size else np.ones((1, 1))
    assert (rows[:, -1] > 0).all() and plane.admits(corners(rows))
    return plane, rows


def meeting(chart, rows, target, target_rows):
    """The vertices (k, 1) of the points within `rows` that `chart` sends into the target's seed."""
    d, s = chart.shape[1] - 1, target.size
    system = np.column_stack([chart[:-1, :-1], -target.chart[:-1, :-1]])
    offset = target.chart[:-1, -1] - chart[:-1, -1]
    base, _, rank, _ = np.linalg.lstsq(system, offset, rcond=NEAR)
    if abs(system @ base - offset).max() > NEAR:
        return np.zeros((0, d + 1))
    flat = np.zeros((d + s + 1, d + s - rank + 1))
    flat[:-1, :-1], flat[:, -1] = np.linalg.svd(system)[2][rank:].T, [*base, 1]
    first, second = flat[[*range(d), -1]], flat[d:]
    return corners(np.vstack([rows @ first, target_rows @ second])) @ first.T


def stays(start, itinerary, end):
    """Whether the itinerary and then `end` for ever is `start` for ever."""
    letters = itinerary + end * len(start) * 2
    return letters == (start * len(letters))[: len(letters)]
