"""Shrinking points, and the corners of a region: where two curves cross.

Bernstein's coefficients leave the boxes that two curves may meet. Newton's method, in doubles and
then in rationals, finds the point. The checker proves it. The search can miss a point, and it
leaves out those where the curves are tangent.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, partial
from itertools import combinations

import numpy as np
from flint import fmpq

from exactman.arithmetic.balls import Floats, decimal_exponent, round_down, to_fraction
from exactman.claims.bifurcations.plane.bernstein import STRICT, Boxes, quartered
from exactman.claims.bifurcations.plane.deduction import Deduction
from exactman.claims.bifurcations.plane.factors import Factors, Product, factors_of
from exactman.claims.bifurcations.plane.polynomials import Plane, Point, Poly
from exactman.claims.bifurcations.plane.regions import FactoredWord, WordRegion
from exactman.claims.bifurcations.plane.surfaces import Surface
from exactman.dynamics.words import Steps, first_rotation, flipped, primitive

LEVELS = 8
MOST_STARTS = 150  # boxes, past which they are not quartered again
NEWTON_STEPS = 12
SAME_POINT = 1e-9  # of the rectangle's sides
ON_CURVE = 1e-13  # of the sides: a distance that is only rounding
DIGITS = 36  # of a point's square, below the rectangle's size: enough for the usual --digits
GUARD_DIGITS = 8
LEAST_ANGLE = fmpq(1, 10**9)  # between curves that are taken to cross
LARGEST_DENOMINATOR = 10**14  # of a coordinate that is recognised as rational


@dataclass(frozen=True)
class FoundPoint:
    """`curves` are two margins of a shrinking point's word, or two factors of a corner's."""

    kind: str
    steps: Steps
    curves: tuple[int, int]
    centre: Point
    radius: fmpq

    def is_at(self, other: FoundPoint) -> bool:
        pairs = zip(self.centre, other.centre, strict=True)
        return all(abs(x - y) <= self.radius for x, y in pairs)


def _newton(surfaces: Sequence[Surface], x: Floats, y: Floats) -> list[tuple[float, float]]:
    """Return the distinct common zeros in the unit square that these starts lead to."""
    with np.errstate(all="ignore"):
        for _ in range(NEWTON_STEPS):
            (f, fx, fy), (g, gx, gy) = (own.with_gradient(x, y) for own in surfaces)
            dx, dy = np.array([f * gy - g * fy, g * fx - f * gx]) / (fx * gy - fy * gx)
            x, y, moved = x - dx, y - dy, np.hypot(dx, dy)
            near = np.maximum(abs(x - 0.5), abs(y - 0.5)) < 1
            x, y, moved = x[near], y[near], moved[near]
            if (moved < SAME_POINT / 100).all():
                break
    inside = (moved < SAME_POINT) & (np.maximum(abs(x - 0.5), abs(y - 0.5)) < 0.5 + SAME_POINT)
    found: list[tuple[float, float]] = []
    for a, b in zip(x[inside].tolist(), y[inside].tolist(), strict=True):
        if all(abs(a - c) + abs(b - d) > 10 * SAME_POINT for c, d in found):
            found.append((a, b))
    return sorted(found)


def _is_plausible(
    surfaces: dict[int, Surface],
    conditions: list[Product],
    pair: tuple[int, int],
    shares: tuple[float, float],
) -> bool:
    """Whether no third curve passes through the point, and the conditions can hold beside it."""
    known = Deduction(conditions)
    for k in surfaces.keys() - pair:
        (distance,) = surfaces[k].distance(np.array([shares])).tolist()
        known.learn_sign(k, distance < 0, True)
        if abs(distance) < ON_CURVE or known.absurd is not None:
            return False
    return True


def _guesses(
    factors: Factors, conditions: list[Product], pairs: list[tuple[int, int]]
) -> Iterator[tuple[tuple[int, int], tuple[float, float]]]:
    """Yield common zeros of pairs of factors, but not where a condition is surely negative."""
    columns = factors_of(conditions)
    pairs = [pair for pair in pairs if set(pair) <= set(columns)]
    if not pairs:
        return
    boxes, cells = Boxes([factors.bernstein(k) for k in columns]), np.zeros((1, 2), np.int64)
    for level in range(LEVELS + 1):
        codes = dict(zip(columns, boxes.signs().T.astype(np.int64), strict=True))
        possible = np.ones(len(cells), bool)
        for condition in conditions:
            strict = [
                np.where(abs(codes[k]) == STRICT, np.sign(codes[k]), 0) for k in condition.factors
            ]
            possible &= np.prod(strict, axis=0) * int(condition.coefficient) >= 0
        meets = [possible & (abs(codes[i]) < STRICT) & (abs(codes[j]) < STRICT) for i, j in pairs]
        kept = np.any(meets, axis=0)
        if level == LEVELS or not 0 < kept.sum() <= MOST_STARTS:
            break
        boxes.quarter(kept)
        cells = quartered(cells[kept])
    surfaces = {k: Surface(factors.bernstein(k)) for k in columns}
    for pair, starts in zip(pairs, meets, strict=True):
        if starts.any():
            x, y = (cells[starts].T + 0.5) / 2**level
            for shares in _newton([surfaces[k] for k in pair], x, y):
                if _is_plausible(surfaces, conditions, pair, shares):
                    yield pair, shares


class _Crossing:
    """A point where two curves cross, to many digits. If `centre` is None, none was found."""

    def __init__(self, plane: Plane, curves: Sequence[Poly], shares: tuple[float, float]) -> None:
        self.plane = plane
        self.places = DIGITS - min(0, *(decimal_exponent(b - a) for a, b in plane.box))
        self.radius = fmpq(10) ** -self.places
        self.centre = self._refined(
            curves, plane.at(*(fmpq(*x.as_integer_ratio()) for x in shares))
        )

    def _with_gradient(self, x: Poly, point: Point) -> list[fmpq]:
        return [self.plane.value(y, point) for y in (x, x.derivative("p"), x.derivative("u"))]

    def _refined(self, curves: Sequence[Poly], point: Point) -> Point | None:
        for _ in range(NEWTON_STEPS // 2):
            (f, fx, fy), (g, gx, gy) = (self._with_gradient(x, point) for x in curves)
            jacobian = fx * gy - fy * gx
            if abs(jacobian) <= LEAST_ANGLE * (abs(fx * gy) + abs(fy * gx)):
                return None
            dx, dy = (f * gy - g * fy) / jacobian, (g * fx - f * gx) / jacobian
            places = self.places + GUARD_DIGITS
            half = fmpq(10) ** -places / 2
            point = (
                round_down(point[0] - dx + half, places),
                round_down(point[1] - dy + half, places),
            )
            if (abs(dx) + abs(dy)) * 10 ** (GUARD_DIGITS // 2) < self.radius:
                return self._in_rectangle(curves, point)
        return None

    def _in_rectangle(self, curves: Sequence[Poly], point: Point) -> Point | None:
        near: list[Fraction] = [
            to_fraction(x).limit_denominator(LARGEST_DENOMINATOR) for x in point
        ]
        a, b = (fmpq(x.numerator, x.denominator) for x in near)
        is_close = abs(a - point[0]) + abs(b - point[1]) < self.radius
        if is_close and not any(self.plane.exact_sign(x, (a, b)) for x in curves):
            return (a, b) if self.plane.contains((a, b), fmpq(0)) else None
        return point if self.plane.contains(point, self.radius) else None

    def sign(self, x: Poly) -> int:
        """Return the sign about the point, or 0 if the value is too small to be sure of."""
        assert self.centre
        value, dx, dy = self._with_gradient(x, self.centre)
        if abs(value) <= (abs(dx) + abs(dy)) * self.radius * 10**GUARD_DIGITS:
            return 0
        return 1 if value > 0 else -1


def corners(region: WordRegion, stable_only: bool) -> list[FoundPoint]:
    """Return the corners of the stable region, and perhaps of the region of existence."""
    word, exists = region.word, region.exists.products
    both, existence = exists + region.stable.products, set(factors_of(exists))
    meaningful = factors_of([*word.on_orbit, word.stability[0], word.stability[-1]])
    pairs = list(combinations([k for k in factors_of(both) if k in meaningful], 2))
    searches = [(both, pairs)]
    if not stable_only:
        searches = [(exists, pairs), (both, [x for x in pairs if not set(x) <= existence])]
    found = []
    for conditions, chosen in searches:
        for pair, shares in _guesses(word.factors, conditions, chosen):
            crossing = _Crossing(word.plane, [word.factors[k] for k in pair], shares)
            if crossing.centre is None:
                continue
            others = [k for k in factors_of(conditions) if k not in pair]
            signs = [Product(fmpq(crossing.sign(word.factors[k])), (k,)) for k in others]
            if Deduction(conditions + signs).absurd is None:
                found.append(
                    FoundPoint("corner", word.steps, pair, crossing.centre, crossing.radius)
                )
    return found


def _twin_changes(steps: Steps) -> list[tuple[int, int, int]]:
    """Return two positions and a switch, at which changing a letter gives rotations of one word."""
    found = []
    for k in range(len(steps[0])):
        changed = [first_rotation(flipped(steps, i, k)) for i in range(len(steps))]
        pairs = combinations(range(len(steps)), 2)
        found += [(i, j, k) for i, j in pairs if changed[i] == changed[j]]
    return found


class ShrinkingPoints:
    """Finds shrinking points where a word has two points on a switch, or the multiplier 1."""

    def __init__(self, plane: Plane) -> None:
        self.plane = plane
        self._known: dict[tuple[Steps, int, int, int], list[FoundPoint]] = {}
        # The searches in one word come together, so only the last word is kept.
        self._factored = lru_cache(maxsize=1)(partial(FactoredWord, plane))

    def of(self, steps: Steps) -> list[FoundPoint]:
        own = first_rotation(steps)
        candidates = [(own, *twin) for twin in _twin_changes(own)]
        changes = (flipped(own, i, k) for i in range(len(own)) for k in range(len(own[0])))
        for other in dict.fromkeys(first_rotation(x) for x in changes if primitive(x) == x):
            twins = _twin_changes(other)
            candidates += [
                (other, i, j, k) for i, j, k in twins if first_rotation(flipped(other, i, k)) == own
            ]
        for key in candidates:
            if key not in self._known:
                self._known[key] = list(self._search(*key))
        return [point for key in candidates for point in self._known[key]]

    def _search(self, steps: Steps, i: int, j: int, k: int) -> Iterator[FoundPoint]:
        if not self.plane.is_continuous(steps[i], k):
            return
        word = self._factored(steps)
        (one, *margins), products = word.tests.on_orbit, word.on_orbit[1:]
        each = len(margins) // len(steps)
        first, second = i * each + k, j * each + k
        pairs = [
            (a, b) for a in products[first].factors for b in products[second].factors if a != b
        ]
        conditions = [x.as_condition() for x in word.exists]
        others = [x for n, x in enumerate(margins) if n not in (first, second)]
        for _, shares in _guesses(word.factors, conditions, list(dict.fromkeys(pairs))):
            crossing = _Crossing(self.plane, [margins[first], margins[second]], shares)
            side = crossing.sign(one) if crossing.centre else 0
            if crossing.centre and side and all(crossing.sign(x) == side for x in others):
                yield FoundPoint(
                    "shrinking-point", steps, (first, second), crossing.centre, crossing.radius
                )
