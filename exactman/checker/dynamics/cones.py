"""Cones that make the Jacobians grow along every path of a graph."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import combinations
from math import comb
from typing import Any

from ..core.cells import cut, flat_cell
from ..core.fields import Number
from ..core.linear import Matrix, Row, characteristic, dot, identity, negated, transform
from ..core.logarithms import log_bounds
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
    read_rational,
    require,
)
from ..core.vectors import enclose
from .maps import Map
from .word_graph import Arrow

LIMIT_MINORS = declare_limit(70, "minors in a row")
LIMIT_CONE_SIZE = declare_limit(128, "walls or corners of a cone")
LIMIT_CONE_PRODUCTS = declare_limit(100_000_000, "products to bound an exponent")

SignOf = Callable[[Number], int | None]  # None if an enclosure leaves the sign open.


@dataclass(frozen=True)
class Cone:
    """The vectors v with axis . v >= 1 and every wall . v >= 0, among the volumes of an order.

    `corners` are the vertices (v, w) of its base, where axis . v = w.
    """

    order: int
    axis: Row
    walls: Matrix
    corners: Matrix


def read_cone(value: Any, size: int, where: str) -> Cone:
    node = read_object(value, where, "order axis walls")
    order = read_int(node["order"], f"{where}: order", 1, size)
    limit(comb(size, min(order, size // 2)), LIMIT_MINORS)  # Smaller ones are needed too.
    width = comb(size, order)
    axis, *walls = rows = [node["axis"], *read_list(node["walls"], f"{where}: walls")]
    limit(len(walls), LIMIT_CONE_SIZE)
    for row in rows:
        read_integers(row, f"a row of {where}", width)
    # Rows of integers are exact at any precision.
    base = cut(flat_cell(identity(width + 1), 0), [enclose([*axis, -1], 0)], 0)
    for wall in walls:
        base = cut(base, [enclose([*wall, 0], 0)])
        limit(len(base.rays) if base else 0, LIMIT_CONE_SIZE)
    if base is None:
        raise Rejected(f"{where} is empty")
    require(base.bounded(), f"{where} has an unbounded base")
    return Cone(order, axis, walls, [ray.exact() for ray in base.rays])


def compound(matrix: Matrix, order: int) -> Matrix:
    """All minors of this order, with their rows and columns in lexicographic order."""

    @cache
    def minor(rows: tuple[int, ...], columns: tuple[int, ...]) -> Number:
        if len(rows) == 1:
            return matrix[rows[0]][columns[0]]
        return sum(
            (-1) ** i * matrix[rows[0]][j] * minor(rows[1:], columns[:i] + columns[i + 1 :])
            for i, j in enumerate(columns)
        )

    sets = list(combinations(range(len(matrix)), order))
    return [[minor(rows, columns) for columns in sets] for rows in sets]


def jacobian_of(f: Map, step: str) -> Matrix:
    """The linear part of a step's piece, times `f.scale`."""
    return [row[:-1] for row in f.matrix(step)[:-1]]


def _determinant(f: Map, step: str) -> Number:
    """Up to a factor that is not zero."""
    return characteristic(jacobian_of(f, step))[0][0]


def singular_steps(f: Map, edges: list[Arrow], sign_of: SignOf) -> set[str]:
    """The steps of the edges whose pieces are not shown to be invertible."""
    steps = {step for _, step, _ in edges}
    limit(len(steps) * f.size**4, LIMIT_CONE_PRODUCTS)
    return {step for step in steps if not sign_of(_determinant(f, step))}


def _products(source: Cone, target: Cone) -> int:
    width = len(source.axis)
    return len(source.corners) * width * (width + len(target.walls))


class ConeField:
    """The `ranks` and `cones` that a witness gives to `count` states, and their `growth`."""

    def __init__(self, f: Map, count: int, node: dict[str, Any], sign_of: SignOf) -> None:
        self.f, self.sign_of = f, sign_of
        self.growth = read_rational(node["growth"], "growth")
        self.ranks = [read_int(x, "a rank") for x in read_list(node["ranks"], "ranks", count)]
        self.cones = [
            x if x is None else read_cone(x, f.size, f"cone {i}")
            for i, x in enumerate(read_list(node["cones"], "cones", count))
        ]
        self._minors = cache(lambda step, order: compound(jacobian_of(f, step), order))

    def _require_positive(self, value: Number, message: str) -> None:
        side = self.sign_of(value)
        if side is None:
            raise Unsettled(f"{message}, as far as the enclosure can tell")
        require(side > 0, message)

    def _require_stretched(self, step: str, source: Cone, target: Cone, where: str) -> None:
        """The minors, or their negatives, send the source into the target times growth ** order."""
        minors = self._minors(step, source.order)
        top, bottom = ((self.growth * self.f.scale) ** source.order).as_integer_ratio()
        images = [transform(minors, corner[:-1]) for corner in source.corners]
        if self.sign_of(dot(images[0], target.axis)) == -1:
            images = negated(images)
        for image, corner in zip(images, source.corners, strict=True):
            gain = dot(image, target.axis) * bottom - top * corner[-1]
            self._require_positive(gain, f"{where} does not stretch its cone by the growth")
            for wall in target.walls:
                margin = dot(image, wall)
                self._require_positive(margin, f"{where} does not send its cone into the next")

    def require_growth(self, edges: list[Arrow], exponent: Fraction) -> None:
        """Once a path keeps its rank, the Jacobians' product along it has this exponent or more."""
        require(exponent > 0, "the exponent must be positive")
        lower, upper = log_bounds(max(self.growth, Fraction(1)))
        if exponent > lower:
            raise (Rejected if exponent > upper else Unsettled)("the exponent exceeds log growth")
        work = 0
        for i, step, j in edges:
            where = f"the step {quoted(step)} from state {i}"
            source, target = self.cones[i], self.cones[j]
            require(self.ranks[i] >= self.ranks[j], f"{where} raises the rank")
            if self.ranks[i] == self.ranks[j]:
                if source is None or target is None:
                    raise Rejected(f"{where} keeps the rank, so it needs a cone at each end")
                require(source.order == target.order, f"{where} joins cones of different orders")
                work = limit(work + _products(source, target), LIMIT_CONE_PRODUCTS)
                self._require_stretched(step, source, target, where)

    @contextmanager
    def needed_if_singular(self, steps: set[str]) -> Iterator[None]:
        """Around a check that these `singular_steps` call for. They may only seem singular."""
        try:
            yield
        except Rejected as error:
            if any(self.sign_of(_determinant(self.f, step)) == 0 for step in steps):
                raise
            raise Unsettled(f"{error}, and a determinant's enclosure holds 0") from None

    def without_entries(self, edges: list[Arrow], value: Any) -> list[Arrow]:
        """The edges but those that fall to rank 0 by a singular step, which `entry` survives."""
        entry, singular = (
            read_cone(value, self.f.size, "entry"),
            singular_steps(self.f, edges, self.sign_of),
        )
        entries = {(i, step, j) for i, step, j in edges if step in singular and self.ranks[i] > 0}
        work = 0
        for step, j in sorted({(step, j) for _, step, j in entries}):
            where, target = f"the step {quoted(step)} from the entry to state {j}", self.cones[j]
            with self.needed_if_singular({step}):
                if target is None or target.order != entry.order or self.ranks[j] > 0:
                    raise Rejected(f"{where} must end at rank 0, in a cone of the same order")
                work = limit(work + _products(entry, target), LIMIT_CONE_PRODUCTS)
                self._require_stretched(step, entry, target, where)
        return [edge for edge in edges if edge not in entries]

    def uncounted_steps(self, edges: list[Arrow]) -> set[str]:
        """The singular steps above rank 0. With none, a path's first steps flatten nothing."""
        return singular_steps(self.f, [x for x in edges if self.ranks[x[0]] > 0], self.sign_of)
