"""A map's polynomials in two parameters: the tests that decide what the cycle of a word is.

They live in `RING`, where p and u are the parameters and t generates the field of the entries.
docs/rules/plane.md says what each test means.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq, fmpz_poly

from exactman._errors import InputError
from exactman.arithmetic import linear
from exactman.arithmetic.balls import midpoint
from exactman.arithmetic.fields import Exact, sign
from exactman.arithmetic.linear import Matrix
from exactman.arithmetic.symbolic import Box
from exactman.certify.encoding import number
from exactman.checker.dynamics.borders import MOST_SWITCHES_MET
from exactman.dynamics.family import RING, Family, as_quotient, ring_array
from exactman.dynamics.rules import Network, Rules
from exactman.dynamics.words import Steps, across

Poly: TypeAlias = Any  # an element of RING
Point: TypeAlias = tuple[fmpq, fmpq]

ONE, ZERO = RING.constant(1), RING.constant(0)
MAX_DIMENSION = 24
GENERATOR_BITS = 512  # far more than any guess here can see


def degree(x: Poly) -> int:
    """Return the sum of the degrees in the two parameters, which is 0 for any number."""
    return max(0, int(sum(x.degrees()[:2])))


def determinant(matrix: Matrix) -> Poly:
    return linear.leverrier(-matrix)[0][0] if len(matrix) else ONE


@dataclass(frozen=True)
class Tests:
    """`on_orbit` is det(I - M), then the margins times that. `stability` begins with the flip."""

    on_orbit: list[Poly]
    stability: list[Poly]


class Plane(Family):
    """A family over the rectangle `box`. Rows are cleared by powers of `base`, a positive multiple
    of all denominators. With one parameter, the second side is from 0 to 1.
    """

    def __init__(self, rules: Rules, box: Box) -> None:
        super().__init__(rules)
        if rules.size > MAX_DIMENSION:
            raise InputError(f"--solve follows a cycle in at most {MAX_DIMENSION} dimensions")
        self.box = (*box, (fmpq(0), fmpq(1)))[:2]
        self._generator = midpoint(self.field.root(GENERATOR_BITS)) if self.field else fmpq(0)
        self.base = reduce(lambda x, y: x * y / x.gcd(y), self.denominators(), ONE)
        if self.value(self.base, self.at(0, 0)) < 0:
            self.base = -self.base
        self.parameters, self.letter_rows = len(box), cache(self._letter_rows)
        self.piece_degrees = cache(self._piece_degrees)

    def _piece_degrees(self, step: str) -> tuple[int, int]:
        """Return the highest power of each parameter in a piece's linear part, cleared."""
        degrees = [x.degrees() for x in (ONE, *self.piece(step)[:, :-1].flat)]
        first, second = (int(max(own[axis] for own in degrees)) for axis in (0, 1))
        return first, second

    def at(self, across: Any, up: Any) -> Point:
        """Return the point at these shares of the two sides."""
        (a, b), (c, d) = self.box
        return a + (b - a) * across, c + (d - c) * up

    def contains(self, point: Point, room: fmpq) -> bool:
        return all(a + room <= x <= b - room for x, (a, b) in zip(point, self.box, strict=True))

    def rational(self, x: Poly) -> Poly:
        """Return it with the field's generator rounded."""
        return x.subs({"t": self._generator}) if self.field else x

    def value(self, x: Poly, point: Point) -> fmpq:
        """Return its value, which is exact unless the map has irrational entries."""
        return x(*point, fmpq(0), self._generator)

    def terms(self, x: Poly) -> dict[tuple[int, int], Exact]:
        if not self.field:
            return {(int(i), int(j)): c for (i, j, _, _), c in x.terms()}
        found: dict[tuple[int, int], Exact] = {}
        for (i, j, _, k), c in (x % self.modulus).terms():
            key = int(i), int(j)
            found[key] = found.get(key, fmpq(0)) + c * self.field.generator ** int(k)
        return found

    def exact_sign(self, x: Poly, point: Point) -> int:
        constant = x.subs({"p": point[0], "u": point[1]})
        return sign(self.terms(constant).get((0, 0), fmpq(0)))

    def monic(self, x: Poly) -> tuple[Exact, Poly]:
        """Return the leading coefficient, and the polynomial over it."""
        terms = self.terms(x)
        lead = terms[max(terms)]
        return lead, x * self.polynomial({(0,): 1 / lead}) % self.modulus

    def json(self, x: Poly) -> list[list[Any]]:
        terms = self.terms(x)
        rows: list[list[Any]] = [[] for _ in range(1 + max((i for i, _ in terms), default=-1))]
        for i, j in sorted(terms):
            rows[i] += ["0"] * (j - len(rows[i])) + [number(terms[i, j], self.field)]
        return rows

    def cleared(self, matrix: Matrix) -> tuple[Matrix, Poly]:
        """Return the matrix times the least power of the base that clears it, and that power."""
        pairs = [tuple(map(self.polynomial, as_quotient(x))) for x in matrix.flat]
        leads, bottoms = zip(*(self.monic(bottom) for _, bottom in pairs), strict=True)
        scale = ONE
        while any(scale % bottom % self.modulus for bottom in bottoms):
            scale *= self.base
        entries = [
            top * (scale // bottom) * self.polynomial({(0,): 1 / lead}) % self.modulus
            for (top, _), lead, bottom in zip(pairs, leads, bottoms, strict=True)
        ]
        return ring_array(entries).reshape(matrix.shape), scale

    def _letter_rows(self, letters: str) -> Matrix:
        """Return a margin for each of the first letters of a step, and then for each wall.

        A switch that is zero everywhere is no border: its margin is 1 or -1.
        """
        rows = []
        for k, letter in enumerate(letters):
            row = self.cleared(self.rules.test(letters[:k]))[0]
            if not any(row):
                row[-1] = ONE if self.rules.on_switch[k] == "R" else -ONE
            rows.append(row if letter == "R" else -row)
        return np.array(rows + [self.cleared(wall.row)[0] for wall in self.rules.walls])

    def along(self, steps: Sequence[str], start: Matrix) -> list[Any]:
        """Return the margins along the orbit of a homogeneous point, or of a matrix's columns."""
        found = list(self.letter_rows(steps[0]) @ start)
        for before, step in zip(steps, steps[1:], strict=False):
            start = self.piece(before) @ start
            found += list(self.letter_rows(step) @ start)
        return found

    def _shifted(self, steps: Steps) -> tuple[Matrix, list[Poly], Matrix]:
        """Return the word's matrix, and the determinant and the adjugate of I - M."""
        product = reduce(lambda total, piece: piece @ total, map(self.piece, steps))
        size, shifted = self.rules.size, product[:-1, :-1].copy()
        shifted[range(size), range(size)] -= ring_array([product[-1, -1]] * size)
        polynomial, adjugate = linear.leverrier(shifted)
        return product, polynomial[0], adjugate[0]

    def tests(self, steps: Steps) -> Tests:
        product, one, adjugate = self._shifted(steps)
        point = ring_array([*(adjugate @ product[:-1, -1]), one])
        monic, weight = linear.leverrier(product[:-1, :-1])[0], product[-1, -1]
        stability = _hurwitz_tests([c * weight**k for k, c in enumerate(monic)])
        return Tests([one, *self.along(steps, point)], stability)

    def slopes(self, steps: Steps) -> list[list[Poly]]:
        """For each column of adj(I - M), return how `on_orbit` changes along that direction."""
        columns = self._shifted(steps)[2].T
        return [[ZERO, *self.along(steps, ring_array([*column, ZERO]))] for column in columns]

    def is_continuous(self, step: str, k: int) -> bool:
        """Whether the piece and the later switches are the same on switch k from both sides."""
        rules, other = self.rules, across(step, k)
        later = [(rules.test(step[:j]), rules.test(other[:j])) for j in range(k + 1, len(step))]
        if any(any(ours) != any(theirs) for ours, theirs in later):
            return False
        if isinstance(rules, Network):
            return True
        jumps = [ours - theirs for ours, theirs in later]
        jumps = [self.cleared(row)[0] for row in (*jumps, *(rules.rows(step) - rules.rows(other)))]
        row = rules.test(step[:k])
        constant = (
            j
            for j, x in enumerate(row)
            if x and not any(degree(self.polynomial(part)) for part in as_quotient(x))
        )
        pivot, switch = next(constant, None), self.cleared(row)[0]
        if pivot is None:
            return not any(map(any, jumps))
        minors = (
            x * switch[pivot] - jump[pivot] * s
            for jump in jumps
            for x, s in zip(jump, switch, strict=True)
        )
        return not any(x % self.modulus for x in minors)

    def changes_nothing(self, step: str, zeros: list[int]) -> bool:
        """Whether the map is affine near a point of the step at which just these margins are 0."""
        if len(zeros) > MOST_SWITCHES_MET or max(zeros) >= self.rules.switches:
            return False
        nearby = {step}
        for k in zeros:
            nearby |= {across(other, k) for other in nearby}
        if any(any((self.rules.rows(step) - self.rules.rows(other)).flat) for other in nearby):
            return False
        return all(self.is_continuous(other, k) for other in nearby for k in zeros)


def _hurwitz_tests(polynomial: list[Poly]) -> list[Poly]:
    """Return Routh and Hurwitz's tests, but for the value at 1, after z = (1 + s) / (1 - s)."""
    n, rising = len(polynomial) - 1, [ZERO] * len(polynomial)
    for k, c in enumerate(polynomial):
        weights = fmpz_poly([1, 1]) ** k * fmpz_poly([1, -1]) ** (n - k)
        rising = [total + c * weights[j] for j, total in enumerate(rising)]
    entries = [
        rising[j] if 0 <= j <= n else ZERO
        for i in range(n)
        for j in range(n - 1 + i, i - n - 1, -2)
    ]
    matrix = ring_array(entries).reshape(n, n)
    minors: list[Poly] = []
    for size in range(1, n):
        minors.append(determinant(matrix[:size, :size]) if all(minors) else ZERO)
    return [rising[n], *minors]
