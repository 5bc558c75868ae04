"""What `bifurcations` returns for two parameters."""

from __future__ import annotations

import keyword
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from flint import arb, fmpq, fmpq_poly

from exactman._errors import Undecided
from exactman._text import plural
from exactman.arithmetic.balls import precision
from exactman.arithmetic.fields import Exact, enclose, irreducible_factors, real_roots, sign
from exactman.arithmetic.reals import Real, point_json, point_text
from exactman.certify.checked import Checked
from exactman.certify.decoding import read_root
from exactman.certify.encoding import Json
from exactman.checker.core.fields import numerators
from exactman.checker.wording.theorems import verified_facts
from exactman.claims.bifurcations.plane.polynomials import Poly
from exactman.claims.bifurcations.results import over_ranges
from exactman.dynamics.family import RING
from exactman.dynamics.maps import Map
from exactman.dynamics.words import spell

LONGEST_PRINTED = 160  # characters of a polynomial; --json has every one
BITS_OF_SQUARE = 256  # a request for no more than this is answered by a point's square


@dataclass(frozen=True)
class CycleRegion:
    """Where the cycle `word` exists, isolated and off the switches, and where it is stable.

    In the rectangle it exists exactly where all of `exists` are positive, and is stable exactly
    where all of `stable` are too. They are text that SymPy reads. `curves` pairs each factor with
    what happens where it is zero. `exists_at` and `stable_at` are examples, if any was found.
    """

    word: str
    exists: tuple[str, ...]
    stable: tuple[str, ...]
    curves: tuple[tuple[str, tuple[str, ...]], ...]
    exists_at: tuple[Fraction, Fraction] | None
    stable_at: tuple[Fraction, Fraction] | None

    @property
    def status(self) -> str:
        """Of the stable region: "inhabited", "empty" or "undecided"."""
        if self.stable_at:
            return "inhabited"
        return "empty" if "-1" in self.exists + self.stable else "undecided"


@dataclass(frozen=True, eq=False)
class SpecialPoint:
    """A `kind` is "shrinking-point", or those of two curves, as in "border-collision+flip".

    At a shrinking point, the first and the last of `words` spell the cycle that has two points on
    a switch, and the second has the multiplier 1.
    """

    kind: str
    words: tuple[str, ...]
    values: tuple[Real, ...]


def _rational(x: Fraction) -> fmpq:
    return fmpq(x.numerator, x.denominator)


def in_ring(polynomial: Any) -> Poly:
    """Return one of the checker's polynomials in two parameters as an element of RING."""
    pairs = zip(polynomial.powers(), polynomial.terms.values(), strict=True)
    return RING.from_dict(
        {
            (i, j, 0, k): fmpq(n, c.denominator)
            for (i, j), c in pairs
            for k, n in enumerate(numerators(c))
        }
    )


def _sum_text(terms: list[tuple[str, str]]) -> str:
    """Return a sum of coefficients times monomials."""
    parts = []
    for coefficient, monomial in terms:
        factor = f"({coefficient})" if " " in coefficient else coefficient
        if monomial and factor in ("1", "-1"):
            parts.append(factor[:-1] + monomial)
        else:
            parts.append(f"{factor}*{monomial}" if monomial else factor)
    return " + ".join(parts).replace("+ -", "- ") or "0"


def _power_text(base: str, exponent: int) -> str:
    return base if exponent == 1 else f"{base}**{exponent}"


def _for_sympy(name: str) -> str:
    """Return a name, as a symbol if SymPy would take it for something else, as it does beta."""
    import sympy

    return f"Symbol({name!r})" if keyword.iskeyword(name) or hasattr(sympy, name) else name


class Diagram(Checked):
    """The `regions` of cycles in a rectangle of the parameters `names`, and some special `points`.

    With a `max_period`, no other cycle up to that period is stable, unless it touches a switch.
    """

    def __init__(self, f: Map, certificate: Json) -> None:
        super().__init__(f, certificate)
        self._claim, self._facts = certificate["claim"], verified_facts(self.theorem)
        self.names: tuple[str, ...] = tuple(side["name"] for side in self._claim["parameters"])
        self.max_period: int | None = self._facts.max_period
        if words := [spell(word) for word in sorted(self._facts.on_border, key=len)]:
            self._add_notes(
                f"the word {words[0]} has a point on a switch or a wall at all values; such "
                "cycles are outside this theorem, and `stability` examines them"
            )

    @cached_property
    def _generator(self) -> Exact:
        return read_root(self._claim["field"]) if "field" in self._claim else fmpq(0)

    def _polynomial_text(self, polynomial: Any, names: Sequence[str]) -> str:
        terms = []
        pairs = zip(polynomial.powers(), polynomial.terms.values(), strict=True)
        for powers, c in sorted(pairs, key=lambda pair: (sum(pair[0]), pair[0]), reverse=True):
            value = sum(n * self._generator**k for k, n in enumerate(numerators(c))) / c.denominator
            text = str(value if isinstance(value, fmpq) else Real._of(value).as_sympy())
            parts = (_power_text(name, k) for name, k in zip(names, powers, strict=True) if k)
            terms.append((text, "*".join(parts)))
        return _sum_text(terms)

    def _region(self, facts: Any, names: Sequence[str]) -> CycleRegion:
        factors = [self._polynomial_text(x, names) for x in facts.factors]

        def text(product: Any) -> str:
            if len(product.factors) == 1:
                whole = facts.factors[product.factors[0]] * product.coefficient
                return self._polynomial_text(whole, names)
            parts = (_power_text(f"({factors[k]})", n) for k, n in Counter(product.factors).items())
            return _sum_text([(str(product.coefficient), "*".join(parts))])

        exists, stable = (tuple(map(text, products)) for products in (facts.exists, facts.stable))
        curves = tuple(zip(factors, map(tuple, facts.curves), strict=True))
        return CycleRegion(
            spell(facts.word), exists, stable, curves, facts.exists_at, facts.stable_at
        )

    @cached_property
    def regions(self) -> tuple[CycleRegion, ...]:
        names = [_for_sympy(name) for name in self.names]
        return tuple(self._region(facts, names) for facts in self._facts.regions)

    def _coordinate(self, crossing: Any, axis: int) -> Real:
        centre, radius = _rational(crossing.centre[axis]), _rational(crossing.radius)
        if crossing.at_centre:
            return Real._of(centre)

        def ball(bits: int) -> arb:
            if bits > BITS_OF_SQUARE:
                return enclose(number._exact(), bits)
            with precision(bits):
                return arb(centre) + arb(0, radius)

        number = Real(ball, lambda: self._root(crossing, axis), expensive=True)
        return number

    def _root(self, crossing: Any, axis: int) -> Exact:
        """Return a coordinate of a crossing, as the only root of a resultant within its square."""
        first, second = map(in_ring, crossing.equations)
        common = first.gcd(second)
        resultant = (first / common).resultant(second / common, "up"[axis])
        if "field" in self._claim:
            coefficients = enumerate(self._claim["field"]["polynomial"])
            resultant = resultant.resultant(
                RING.from_dict({(0, 0, 0, k): fmpq(c) for k, c in coefficients}), "t"
            )
        terms = {int(powers[axis]): c for powers, c in resultant.terms()}
        polynomial = fmpq_poly([terms.get(k, 0) for k in range(max(terms, default=0) + 1)])
        lower, upper = (_rational(crossing.centre[axis] + k * crossing.radius) for k in (-1, 1))
        factors = irreducible_factors(polynomial) if terms else []
        roots = [
            x for p in factors for x in real_roots(p) if sign(x - lower) >= 0 >= sign(x - upper)
        ]
        if len(roots) != 1:
            raise Undecided("a special point's resultant does not isolate it; use bounds(digits)")
        return roots[0]

    @cached_property
    def points(self) -> tuple[SpecialPoint, ...]:
        return tuple(
            SpecialPoint(
                point.kind,
                tuple(map(spell, point.words)),
                tuple(self._coordinate(point.crossing, axis) for axis in (0, 1)),
            )
            for point in self._facts.points
        )

    def _inhabited(self) -> list[Any]:
        return [x for x in self._facts.regions if x.stable_at]

    def _undecided(self) -> list[str]:
        return [spell(x.word) for x in self._facts.regions if not x.stable_at]

    def _summary(self) -> str:
        if self.max_period is None:
            word = spell(self._facts.regions[0].word)
            return f"the conditions on {' and '.join(self.names)} for {word} to exist and be stable"
        found = plural(len(self._inhabited()), "region")
        text = f"{found} of stable cycles up to period {self.max_period}"
        if undecided := self._undecided():
            return f"{text}, {plural(len(undecided), 'more word')} undecided"
        return text

    def _region_lines(self, region: CycleRegion) -> list[str]:
        def shown(text: str) -> str:
            if len(text) > LONGEST_PRINTED:
                return f"{text[: LONGEST_PRINTED // 2].rpartition(' ')[0]} ... (see --json)"
            return text

        if "-1" in region.exists:
            return [f"In the rectangle, no isolated cycle off the switches is {region.word}."]
        lines = [
            f"In the rectangle, {region.word} exists {'where' if region.exists else 'throughout'}"
        ]
        lines += [f"  {shown(x)} > 0" for x in region.exists]
        if region.status == "empty":
            lines.append("and is stable nowhere.")
        else:
            lines.append(
                f"and is stable {'where also' if region.stable else 'wherever it exists.'}"
            )
            lines += [f"  {shown(x)} > 0" for x in region.stable]
        if region.status == "undecided":
            lines.append("It is undecided whether these hold anywhere in the rectangle.")
        curves = (f"{' and '.join(kinds)} on {shown(x)} = 0" for x, kinds in region.curves if kinds)
        return [*lines, *curves]

    def _period_lines(self) -> list[str]:
        periods: dict[int, list[str]] = {}
        for region in self._inhabited():
            periods.setdefault(len(region.word), []).append(spell(region.word))
        lines = [f"period {period}: {' '.join(words)}" for period, words in periods.items()]
        if undecided := self._undecided():
            lines.append(f"Shown neither empty nor inhabited: {' '.join(undecided)}")
        return lines

    def _text(self, digits: int) -> str:
        points, where = self.points, over_ranges(self._claim)
        if self.max_period is None:
            lines = self._region_lines(self._region(self._facts.regions[0], self.names))
            verdict = f"Proved: {where}, exactly so for isolated cycles off the switches."
        else:
            points = tuple(point for point in points if point.kind == "shrinking-point")
            lines = self._period_lines()
            verdict = f"Proved: {where}, {self._summary()}, and no other off the switches."
        for point in points:
            place = f"({', '.join(self.names)}) = {point_text(point.values, max(digits, 12))}"
            lines.append(f"{point.kind} of {' '.join(point.words)} at {place}")
        if self.max_period is not None and self._facts.regions:
            lines.append("--json gives each region's polynomials, and the corners where they meet.")
        return "\n".join([*lines, verdict])

    def _json(self, digits: int) -> Json:
        def example(point: tuple[Fraction, Fraction] | None) -> list[str] | None:
            return [str(x) for x in point] if point else None

        regions = [
            {
                "word": x.word,
                "exists": x.exists,
                "stable": x.stable,
                "curves": [{"polynomial": text, "kinds": kinds} for text, kinds in x.curves],
                "status": x.status,
                "exists_at": example(x.exists_at),
                "stable_at": example(x.stable_at),
            }
            for x in self.regions
        ]
        points = [
            {"kind": x.kind, "words": x.words, "values": point_json(x.values, digits)}
            for x in self.points
        ]
        head = {"max_period": self.max_period, "ranges": self._claim["parameters"]}
        return {**head, "regions": regions, "points": points}

    def _figures(self) -> dict[str, str]:
        shrinking = sum(point.kind == "shrinking-point" for point in self._facts.points)
        figures = {"regions": str(len(self._inhabited())), "shrinking_points": str(shrinking)}
        if self.max_period is not None and (undecided := self._undecided()):
            figures["undecided_words"] = str(len(undecided))
        return figures
