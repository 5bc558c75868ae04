"""A map over a rectangle of parameters, and the polynomials that decide what a word's cycle is."""

from fractions import Fraction
from functools import cache
from math import lcm
from typing import Any, NamedTuple

from ..core.bivariate import DIVIDED_ONCE, SECOND_POWER, Bivariate, PlaneWork, over_one_denominator
from ..core.fields import Number, reciprocal, sign
from ..core.linear import Matrix, characteristic, identity, plus_diagonal, product, transform
from ..core.parsing import Rejected, read_list, read_object, require
from ..core.polynomials import moebius_rows
from .borders import Borders
from .context import Context, Ratio, Terms
from .maps import Word
from .sign_proofs import FactorTable, KnownSigns, SignedProduct, read_bivariate


class WordTests(NamedTuple):
    """Each is given up to a factor that is positive on the rectangle."""

    determinant: Bivariate  # Of I - M.
    margins: list[Bivariate]  # Along the orbit of the word's fixed point, times the determinant.
    stability: list[Bivariate]  # The test for a flip, then Hurwitz's minors, the torus test last.

    def listed(self) -> list[Bivariate]:
        return [self.determinant, *self.margins, *self.stability]


def _hurwitz_minors(falling: list[Bivariate]) -> list[Bivariate]:
    """The leading minors of Hurwitz's matrix but the last, by Bareiss's elimination.

    After a minor that is zero throughout, nothing is stable, and zero is given for the rest.
    """
    n, zero = len(falling) - 1, falling[0].constant(0)
    rows: Matrix = [
        [falling[2 * j - i + 1] if 0 <= 2 * j - i + 1 <= n else zero for j in range(n - 1)]
        for i in range(n - 1)
    ]
    minors = [zero.constant(1)]
    while rows and rows[0][0]:
        (pivot, *top), *rest = rows
        rows = [
            [(pivot * x - row[0] * y).over(minors[-1]) for x, y in zip(row[1:], top, strict=True)]
            for row in rest
        ]
        minors.append(pivot)
    return minors[1:] + [zero] * len(rows)


class PlaneFamily:
    """`base` is positive on the rectangle, and a multiple of every denominator of the map.

    With one parameter, the second is a dummy that runs from 0 to 1.
    """

    def __init__(self, context: Context) -> None:
        self.work, self.field = PlaneWork(), context.field
        sides = [*(bounds for _, bounds in context.parameters), (Fraction(0), Fraction(1))]
        self.box = sides[:2]
        self.zero = Bivariate(self.work, {})
        self.base = self.zero.constant(1)
        if "denominator" in context.witness:
            self._read_base(context.witness["denominator"])
        self.f = context.stated.converted(self._entry)
        self.borders = Borders(self.f, lambda x: not self._cleared([x])[0], self._is_constant)
        self.piece, self.margins = cache(self._piece), cache(self._margins)
        self.signed_switch = cache(self._signed_switch)

    def read(self, value: Any) -> Bivariate:
        return read_bivariate(value, self.work, self.field)

    def table(self, factors: list[Bivariate]) -> FactorTable:
        first, second = (over_one_denominator(*side) for side in self.box)
        return FactorTable(factors, (first, second), self.work, self.field)

    def _read_base(self, value: Any) -> None:
        node = read_object(value, "denominator", "factors product proof")
        table = self.table([self.read(x) for x in read_list(node["factors"], "factors")])
        whole = table.read(node["product"])
        failure = "the denominator is not shown to be positive on the rectangle"
        table.require_implied(KnownSigns(), node["proof"], [whole], failure)
        self.base = table.expanded(whole)
        self.base.degrees()

    def _polynomial(self, terms: Terms) -> Bivariate:
        keys = ((c, sum(k * SECOND_POWER**i for i, k in enumerate(ks))) for c, ks in terms)
        return sum((Bivariate(self.work, {key: c}) for c, key in keys), self.zero)

    def _entry(self, x: Number | Ratio) -> Bivariate:
        if not isinstance(x, Ratio):
            return self.zero.constant(x)
        top, bottom = self._polynomial(x.numerator), self._polynomial(x.denominator)
        if list(bottom.terms) == [0]:
            return top * reciprocal(bottom.terms[0])
        rest = self.base.over(bottom) if bottom else None
        if rest is None:
            raise Rejected("a denominator of the map does not divide witness.denominator")
        entry = top * rest
        entry.degrees()
        return entry * Bivariate(self.work, {DIVIDED_ONCE: 1})

    def _cleared(self, entries: list[Any]) -> list[Bivariate]:
        """The entries times a power of the base and a positive integer, with no denominators."""
        terms = [(self.zero + x).terms for x in entries]
        most = max((key // DIVIDED_ONCE for own in terms for key in own), default=0)
        found = []
        for own in terms:
            total = self.zero
            for power in range(most + 1):
                part = {k % DIVIDED_ONCE: c for k, c in own.items() if k // DIVIDED_ONCE == power}
                total = total * self.base + Bivariate(self.work, part)
                total.degrees()
            found.append(total)
        scale = lcm(*(c.denominator for x in found for c in x.terms.values()))
        return [x * scale for x in found]

    def _is_constant(self, x: Any) -> bool:
        top, bottom = self._cleared([x, 1])
        lead = max(bottom.terms)
        return not top * bottom.terms[lead] - bottom * top.terms.get(lead, 0)

    def _piece(self, step: str) -> Matrix:
        flat, width = self._cleared([x for r in self.f.matrix(step) for x in r]), self.f.size + 1
        return [flat[i : i + width] for i in range(0, len(flat), width)]

    def _signed_switch(self, letters: str) -> list[Bivariate]:
        """The margin of the last of these letters, which begin a step.

        A switch that is zero at every point is none: its margin is 1 or -1, as `on_switch` says.
        """
        row, letter = self._cleared(self.f.switch(letters[:-1])), letters[-1]
        if not any(row):
            side = 1 if letter == self.f.on_switch[len(letters) - 1] else -1
            return [*row[:-1], self.zero.constant(side)]
        return row if letter == "R" else [-x for x in row]

    def has_null_switch(self, step: str) -> bool:
        """Whether a switch is zero at every point, given the step's letters before its own."""
        return not all(any(self._cleared(self.f.switch(step[:k]))) for k in range(len(step)))

    def _margins(self, letters: str) -> Matrix:
        """A row for each of the first letters of a step, and then for each wall."""
        rows = [self.signed_switch(letters[: k + 1]) for k in range(len(letters))]
        return rows + [self._cleared(row) for row, _ in self.f.walls]

    def after(self, step: str, matrix: Matrix) -> Matrix:
        moved = product(self.piece(step), matrix)
        for row in moved:
            for x in row:
                x.degrees()  # This keeps them to the limit.
        return moved

    def tests(self, word: Word) -> WordTests:
        matrix = identity(self.f.size + 1)
        for step in word:
            matrix = self.after(step, matrix)
        linear, weight = [row[:-1] for row in matrix[:-1]], matrix[-1][-1]
        (determinant, *_), adjugate = characteristic(plus_diagonal(linear, -weight))
        point = [*transform(adjugate, [row[-1] for row in matrix[:-1]]), determinant]
        margins = []
        for step in word:
            margins += transform(self.margins(step), point)
            point = transform(self.piece(step), point)
        scaled, power = [], self.zero.constant(1)
        for c in characteristic(linear)[0]:
            scaled.append(power * c)
            power *= weight
        falling = transform(moebius_rows(self.f.size), scaled)[::-1]
        return WordTests(determinant, margins, [falling[0], *_hurwitz_minors(falling)])

    def is_positive_multiple(self, left: list[Bivariate], right: list[Bivariate]) -> bool:
        """Whether the rows differ by a positive number, times a power of the base."""
        k = next((k for k, x in enumerate(left) if x), None)
        if k is None or not right[k]:
            return k is None and not any(right)
        if max(left[k].terms) > max(right[k].terms):
            left, right = right, left
        while any(self.base.terms) and max(left[k].terms) < max(right[k].terms):
            left = [x * self.base for x in left]
        ours, theirs = (row[k].terms[max(row[k].terms)] for row in (left, right))
        same = (not x * theirs + y * -ours for x, y in zip(left, right, strict=True))
        return sign(ours) == sign(theirs) and all(same)

    def read_test(self, table: FactorTable, value: Any, test: Bivariate) -> SignedProduct:
        stated = table.read(value)
        same = self.is_positive_multiple([test], [table.expanded(stated)])
        require(same, "a test is not the product that the witness gives")
        return stated
