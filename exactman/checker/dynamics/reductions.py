"""A map in a few active coordinates u, whose enclosures hold the noise and the other coordinates.

The other coordinates v stay in a Euclidean ball. Without a frame, u is the whole state.
"""

from dataclasses import dataclass
from fractions import Fraction
from math import ceil
from typing import Any

from ..core.fields import Number
from ..core.forms import Form, Space, require_definite, solve
from ..core.linear import (
    Matrix,
    Row,
    dot,
    identity,
    negated,
    plus_diagonal,
    product,
    transform,
    transpose,
)
from ..core.parsing import (
    Bounds,
    Unsettled,
    declare_limit,
    limit,
    quoted,
    read_int,
    read_list,
    read_object,
    read_rational,
    read_rationals,
    require,
)
from ..core.vectors import Vector
from .inequalities import least_norm
from .maps import Map
from .regions import EnclosedVector, Region

LIMIT_FRAME_PRODUCTS = declare_limit(20_000_000, "products to change coordinates")


def size_in_units(space: Space, x: Number) -> int:
    """An upper bound on the absolute value."""
    form = space.form(x)
    return abs(form.centre) + form.spread


def norm_above(space: Space, values: Row) -> Fraction:
    """An upper bound on the Euclidean norm."""
    return Fraction(space.norm(values), 1 << space.bits) if values else Fraction(0)


def widened_by(space: Space, x: Number, error: Fraction) -> Number:
    return space.form(x).widened(ceil(error * (1 << space.bits)))


def enclosed_product(space: Space, left: Matrix, right: Matrix) -> Matrix:
    """The bound of `Form.__mul__`, summed before it is rounded, which is several times quicker."""

    def parts(row: Row) -> tuple[list[int], ...]:
        numbers = [(x.centre, abs(x.centre), x.remainder, x.spread, *x.slopes) for x in row]
        return tuple(map(list, zip(*numbers, strict=True)))

    def entry(row: tuple[list[int], ...], column: tuple[list[int], ...]) -> Form:
        (a, size_a, rest_a, spread_a, *slopes_a) = row
        (b, size_b, rest_b, spread_b, *slopes_b) = column
        pairs = zip(slopes_a, slopes_b, strict=True)
        slopes = [dot(a, t) + dot(b, s) >> space.bits for s, t in pairs]
        error = dot(size_a, rest_b) + dot(size_b, rest_a) + dot(spread_a, spread_b)
        return Form(space, dot(a, b) >> space.bits, slopes, (error >> space.bits) + space.count + 2)

    columns = [parts(column) for column in transpose(space.forms(right))]
    return [[entry(row, column) for column in columns] for row in map(parts, space.forms(left))]


@dataclass(frozen=True)
class Coordinates:
    """An affine change of coordinates, as two matrices on (x, 1) that enclose inverses."""

    inward: Matrix
    outward: Matrix


def read_coordinates(space: Space, value: Any, size: int, where: str) -> Coordinates:
    """Rows of rationals that give each new coordinate as an affine function of the old ones."""
    limit(size**3, LIMIT_FRAME_PRODUCTS)
    rows: Matrix = [[*read_rationals(x, where, size + 1)] for x in read_list(value, where, size)]
    linear, last = [row[:-1] for row in rows], identity(size + 1)[-1]
    right = [[*unit, -row[-1]] for unit, row in zip(identity(size), rows, strict=True)]
    return Coordinates([*space.forms(rows), last], [*solve(space, linear, right, where), last])


class ReducedMap(Map):
    """The map of u. Each row encloses the true one, for all |v| <= `radius` and all the noise.

    `f` is a map of enclosures, and `noise` bounds what is added to each entry of its value.
    """

    def __init__(self, space: Space, f: Map, noise: Fraction, node: dict[str, Any]) -> None:
        self.space, self.full, self.noise = space, f, noise
        self.coordinates = Coordinates(identity(f.size + 1), identity(f.size + 1))
        self.size, self.radius, self.contraction = f.size, Fraction(0), Fraction(0)
        if "frame" in node:
            self._read_frame(node["frame"])
        self.has_ball = self.size < f.size
        # An error of 1 in each entry of x moves the new coordinate i by at most _gains[i].
        self._gains = [
            Fraction(sum(size_in_units(space, x) for x in row[:-1]), 1 << space.bits)
            for row in self.coordinates.inward[:-1]
        ]
        # A unit of the new coordinate j is at most _lengths[j] long, in the maximum norm of x.
        self._lengths = [
            Fraction(max(size_in_units(space, x) for x in column), 1 << space.bits)
            for column in transpose(self.coordinates.outward)[:-1]
        ]
        self._pieces: dict[str, Matrix] = {}
        walls = [(self.reduced(row), strict) for row, strict in f.walls]
        first = self.reduced(f.switch(""))
        # Only the first switch is read from this list. The others come from `switch`.
        super().__init__([first for _ in f.switches], {}, f.on_switch, [], walls)

    def _read_frame(self, value: Any) -> None:
        frame, n = read_object(value, "frame", "active rows radius contraction"), self.full.size
        self.size = read_int(frame["active"], "frame.active", 1, n - 1)
        self.coordinates = read_coordinates(self.space, frame["rows"], n, "frame.rows")
        self.radius = read_rational(frame["radius"], "frame.radius")
        self.contraction = read_rational(frame["contraction"], "frame.contraction")
        require(self.radius > 0, "frame.radius must be positive")
        require(self.contraction > 0, "frame.contraction must be positive")

    def _without_ball(self, row: Row) -> Row:
        """From a row over (u, v, 1) to one over (u, 1), whose constant holds the terms in v."""
        error = norm_above(self.space, row[self.size : -1]) * self.radius
        return [*row[: self.size], widened_by(self.space, row[-1], error)]

    def reduced(self, row: Row) -> Row:
        """From a row over (x, 1) to one over (u, 1)."""
        return self._without_ball(product([row], self.coordinates.outward)[0])

    def piece(self, step: str) -> Matrix:
        """The rows of (u, v) after the step, over (u, v, 1). Their constants hold the noise."""
        if step not in self._pieces:
            limit((len(self._pieces) + 1) * self.full.size**3, LIMIT_FRAME_PRODUCTS)
            rows = self.full.matrix(step)
            if self.has_ball:
                rows = enclosed_product(self.space, self.coordinates.inward, rows)
                rows = enclosed_product(self.space, rows, self.coordinates.outward)
            self._pieces[step] = [
                [*row[:-1], widened_by(self.space, row[-1], self.noise * gain)]
                for row, gain in zip(rows[:-1], self._gains, strict=True)
            ]
        return self._pieces[step]

    def switch(self, letters: str) -> Row:
        if letters not in self._rows:
            self._rows[letters] = self.reduced(self.full.switch(letters))
        return self._rows[letters]

    def matrix(self, step: str) -> Matrix:
        if step not in self._matrices:
            rows = map(self._without_ball, self.piece(step)[: self.size])
            self._matrices[step] = [*rows, identity(self.size + 1)[-1]]
        return self._matrices[step]

    def greatest_input(self, region: Region) -> Fraction:
        """A bound on |v| after one step from v = 0. That is convex in u, so vertices do."""
        greatest, work = Fraction(0), 0
        for cell, steps in zip(region.cells, region.next, strict=True):
            for step in steps:
                rows = [[*row[: self.size], row[-1]] for row in self.piece(step)[self.size :]]
                work += len(cell.rays) * len(rows) * self.size
                limit(work, LIMIT_FRAME_PRODUCTS)
                for vertex in (ray.exact() for ray in cell.rays):
                    size = norm_above(self.space, transform(rows, vertex)) / vertex[-1]
                    greatest = max(greatest, size)
        return greatest

    def require_ball_kept(self, region: Region) -> None:
        """From bounded cells and the ball, each step that the cells list ends inside the ball."""
        for step in sorted({step for steps in region.next for step in steps}):
            block = [row[self.size : -1] for row in self.piece(step)[self.size :]]
            square = enclosed_product(self.space, transpose(block), block)
            gap = plus_diagonal(negated(square), self.contraction**2)
            message = f"the step {quoted(step)} does not shrink the ball by frame.contraction"
            require_definite(self.space, gap, message)
        if self.greatest_input(region) + self.contraction * self.radius >= self.radius:
            raise Unsettled("the ball is not shown to be mapped into its interior")

    def require_within(self, region: Region, box: list[Bounds]) -> None:
        """Bounded cells, times the ball, lie in a box of the map's own coordinates."""
        vertices = [ray for cell in region.cells for ray in cell.rays]
        for unit, (lower, upper) in zip(identity(len(box)), box, strict=True):
            for row in [*unit, -lower], [*(-x for x in unit), upper]:
                if EnclosedVector(self.space, self.reduced(row)).least(vertices) < 0:
                    require(not self._is_negative(row, vertices), "a cell is not within the bounds")
                    raise Unsettled("a cell is not shown to be within the bounds")

    def _is_negative(self, row: Row, vertices: list[Vector]) -> bool:
        """Whether a row over (x, 1) is shown to be so at some vertex and some v in the ball."""
        (moved,) = product([row], self.coordinates.outward)
        length = Fraction(least_norm(self.space, moved[self.size : -1]), 1 << self.space.bits)
        lowest = [*moved[: self.size], moved[-1] - length * self.radius]
        return EnclosedVector(self.space, lowest).beyond(vertices)

    def holds(self, region: Region, point: Row) -> bool:
        """Whether an enclosed point (x, 1) is shown to be inside a cell, and inside the ball."""
        *moved, one = transform(self.coordinates.inward, point)
        if self.has_ball and norm_above(self.space, moved[self.size :]) >= self.radius:
            return False
        active = EnclosedVector(self.space, [*moved[: self.size], one])
        return any(active.least(facets) > 0 for facets in region.facets)

    def derivative_bound(self, step: str, rows: range, columns: range) -> Fraction:
        """A bound on the norm of a block of the derivative, for every perturbed piece."""
        entries = [self.piece(step)[i][j] for i in rows for j in columns]
        return norm_above(self.space, entries) + self.derivative_error(rows, columns)

    def derivative_error(self, rows: range, columns: range) -> Fraction:
        """A bound on the norm of what a perturbation adds to such a block."""
        gain = norm_above(self.space, [self._gains[i] for i in rows])
        return self.noise * gain * norm_above(self.space, [self._lengths[j] for j in columns])

    def derivatives(self, steps: set[str], tilt: Fraction) -> Map:
        """Pieces whose linear parts enclose the action on du, where |dv| <= tilt |du|."""
        active, others = range(self.size), range(self.size, self.full.size)

        def row(step: str, i: int) -> Row:
            own = range(i, i + 1)
            coupling = self.derivative_bound(step, own, others) * tilt
            errors = (coupling + self.derivative_error(own, range(j, j + 1)) for j in active)
            pairs = zip(self.piece(step)[i][: self.size], errors, strict=True)
            return [*(widened_by(self.space, x, error) for x, error in pairs), 0]

        outputs = {step: [row(step, i) for i in active] for step in steps}
        return Map(self.switches, outputs, self.on_switch, [], [])
