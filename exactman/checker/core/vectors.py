"""Homogeneous vectors, known up to a positive factor: enclosed always, exact on demand."""

from functools import cached_property
from operator import add, attrgetter, mul, sub
from typing import Any

from .fields import Algebraic, Number, fixed_point, primitive, sign
from .forms import Form
from .linear import Matrix, Row, cleared_rows, dot, transform
from .parsing import Unsettled


class Vector:
    """Some positive multiple of the true vector is within `radius` of `mid` in every entry.

    With radius 0, `mid` is exact. Otherwise `origin` is the exact vector (a list), or a function
    and the vectors to whose exact values it applies (a tuple), or None if nothing exact is known.
    """

    __slots__ = ("bits", "mid", "origin", "radius")

    def __init__(self, mid: list[int], radius: int, bits: int, origin: Any = None) -> None:
        self.mid, self.radius, self.bits, self.origin = mid, radius, bits, origin

    def known(self) -> Row | None:
        if not self.radius:
            return self.mid
        return self.origin if type(self.origin) is list else None

    def exact(self) -> Row:
        return self._recomputed() if self.radius else self.mid

    def _recomputed(self) -> Row:
        """Work out the exact vector from its origin, and those that it needs from theirs."""
        pending = [self]
        while (value := self.known()) is None:
            vector = pending[-1]
            if vector.origin is None:
                raise Unsettled(
                    "a point is too near a plane for its enclosure, with no exact graph"
                )
            function, *parents = vector.origin
            missing = next((parent for parent in parents if parent.known() is None), None)
            if missing is None:
                pending.pop().origin = function(*(parent.known() for parent in parents))
            else:
                pending.append(missing)
        return value

    def rounded(self) -> tuple[list[int], int]:
        """An enclosure with room for rounding errors. A point gets w near 2**bits."""
        if self.radius:
            return self.mid, self.radius
        scale = abs(self.mid[-1]) or max(map(abs, self.mid)) or 1
        return [(x << self.bits) // scale for x in self.mid], 1

    def opposite(self) -> "Vector":
        return enclose([-x for x in self.exact()], self.bits)


def enclose(values: Row, bits: int) -> Vector:
    """The vector of these exact numbers, or of these forms (which must count the same bits)."""
    kinds = set(map(type, values))
    if Form in kinds:
        return _enclose_forms(values, bits)
    if Algebraic in kinds:
        return _enclose_algebraic(values, bits)
    return Vector(primitive(values), 0, bits)


def _enclose_forms(values: Row, bits: int) -> Vector:
    pairs = [(x.centre, x.spread) if type(x) is Form else fixed_point(x, bits) for x in values]
    return Vector([mid for mid, _ in pairs], max(1, *(radius for _, radius in pairs)), bits)


def _enclose_algebraic(values: Row, bits: int) -> Vector:
    last = next(x for x in reversed(values) if x)
    size, _, denominator = (
        last.estimate(bits) if type(last) is Algebraic else (last.numerator, 0, last.denominator)
    )
    mid, radius = [], 0
    for x in values:
        centre, error, scale = (
            x.estimate(bits) if type(x) is Algebraic else (x.numerator, 0, x.denominator)
        )
        mid.append((centre * denominator << bits) // (scale * abs(size)))
        radius = max(radius, (error * denominator << bits) // (scale * abs(size)))
    return Vector(mid, radius + 2, bits, values)


def sides(row: Vector, vectors: list[Vector]) -> list[int]:
    """The exact sign of row . vector, for each vector."""
    if row.radius or any(map(attrgetter("radius"), vectors)):
        return _enclosed_sides(row, vectors)
    return [sign(sum(map(mul, row.mid, vector.mid))) for vector in vectors]


def _enclosed_sides(row: Vector, vectors: list[Vector]) -> list[int]:
    """An enclosure that leaves a sign open is replaced by a fresh one, from the exact vector."""
    mid, radius, signs = row.mid, row.radius, []
    norm = sum(map(abs, mid)) + radius * len(mid)
    for vector in vectors:
        value, error = sum(map(mul, mid, vector.mid)), norm * vector.radius
        if radius:
            error += radius * sum(map(abs, vector.mid))
        if value > error:
            signs.append(1)
        elif value < -error:
            signs.append(-1)
        elif not error:
            signs.append(0)
        else:
            signs.append(sign(dot(row.exact(), vector.exact())))
            fresh = enclose(vector.exact(), vector.bits)
            vector.mid, vector.radius, vector.origin = fresh.mid, fresh.radius, fresh.origin
    return signs


def _exact_crossing(row: Row, above: Row, below: Row) -> Row:
    p, q = dot(row, above), dot(row, below)
    return primitive([p * y - q * x for x, y in zip(above, below, strict=True)])


def crossing(row: Vector, above: Vector, below: Vector) -> Vector:
    """Where the plane of `row` meets the segment between vectors on its two sides."""
    if row.radius or above.radius or below.radius:
        return _enclosed_crossing(row, above, below)
    return Vector(_exact_crossing(row.mid, above.mid, below.mid), 0, row.bits)


def _enclosed_crossing(row: Vector, above: Vector, below: Vector) -> Vector:
    """The point above + h (below - above), for h = p / (p + q), p = row . above, q = -row . below.

    Errors of at most e in p and in q move h by at most e / (p + q - 2 e).
    """
    (a, a_radius), (b, b_radius), mid = above.rounded(), below.rounded(), row.mid
    radius = max(a_radius, b_radius)
    error = sum(map(abs, mid)) * radius
    if row.radius:
        error += row.radius * (max(sum(map(abs, a)), sum(map(abs, b))) + len(mid) * radius)
    p, q = sum(map(mul, mid, a)), -sum(map(mul, mid, b))
    if p <= error or q <= error:
        return enclose(_exact_crossing(row.exact(), above.exact(), below.exact()), row.bits)
    total, gap = p + q, [*map(sub, b, a)]
    radius += max(map(abs, gap)) * error // (total - 2 * error) + 2
    point = [*map(add, a, [x * p // total for x in gap])]
    return Vector(point, radius, row.bits, (_exact_crossing, row, above, below))


class Affine:
    """The map (x, w) -> (rows . (x, w) / scale, w), for a positive integer scale."""

    def __init__(self, rows: Matrix, scale: int, bits: int) -> None:
        self.rows, factor = cleared_rows(rows)
        self.scale, self.bits = scale * factor, bits
        self.rational = all(Algebraic not in map(type, row) for row in self.rows)

    def exact(self, values: Row) -> list[Number]:
        return [*transform(self.rows, values), self.scale * values[-1]]

    def images(self, vectors: list[Vector]) -> list[Vector]:
        return [
            Vector(self.exact(x.mid), 0, x.bits)
            if self.rational and not x.radius
            else self._enclosed_image(x)
            for x in vectors
        ]

    @cached_property
    def _fixed_point(self) -> tuple[list[list[int]], int, int, int]:
        """Integer rows, the error of their entries, their divisor, and a bound on their norm."""
        shift = 0 if self.rational else self.bits
        pairs = [[fixed_point(x, shift) for x in row] for row in self.rows]
        rows = [[mid for mid, _ in row] for row in pairs]
        error, divisor = max(radius for row in pairs for _, radius in row), self.scale << shift
        norm = max(sum(map(abs, row)) for row in rows) + len(rows[0]) * error
        return rows, error, divisor, max(norm, divisor)

    def _enclosed_image(self, vector: Vector) -> Vector:
        (mid, radius), (rows, entry_error, divisor, norm) = vector.rounded(), self._fixed_point
        error = norm * radius
        if entry_error:
            error += entry_error * sum(map(abs, mid))
        image = [sum(map(mul, row, mid)) // divisor for row in rows]
        image.append(mid[-1])
        return Vector(image, error // divisor + 2, vector.bits, (self.exact, vector))
