"""A map over a box of parameters, and what a cycle's word means there.

Over a range a map may have more switches than at one value, fewer, or others in another order:
mod(b*x, 1) gains one as b passes 2. So it has its own letters, and words are spelt again for it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

from flint import fmpq

from exactman._errors import ExactmanError, InputError, Undecided
from exactman._text import quoted
from exactman.arithmetic.balls import decimal_text
from exactman.arithmetic.fields import Algebraic, Exact, sign
from exactman.arithmetic.inputs import interval
from exactman.arithmetic.linear import Matrix
from exactman.arithmetic.symbolic import Box, Symbolic
from exactman.dynamics.equality import row_factor
from exactman.dynamics.maps import Definition, Map, UnusedParameter
from exactman.dynamics.rules import Rules, TwoPiece
from exactman.dynamics.words import SIGN, Steps, parse_cycle, spell
from exactman.geometry.cells import Cell

MAX_PARAMETERS = 8
_LETTER = {side: letter for letter, side in SIGN.items()}
# Thousandths of a range, at which a family is unlikely to be special. Each further parameter is
# shifted, so that the values keep off the box's diagonals.
_ORDINARY, _SHIFT = (383, 619), 277


class MapInRange:
    """`map` with the parameters `names` anywhere in `box`. In `rules` they are symbols."""

    def __init__(self, f: Map, ranges: Mapping[str, Any]) -> None:
        if not isinstance(ranges, Mapping) or not 0 < len(ranges) <= MAX_PARAMETERS:
            raise InputError(f"give ranges for 1 to {MAX_PARAMETERS} parameters, by name")
        if not all(isinstance(name, str) for name in ranges):
            raise InputError('name each parameter and its range, as in {"a": ("1.6", "1.7")}')
        self.map, self.names = f, list(ranges)
        self.box: Box = tuple(interval(x, f"the range of {name}") for name, x in ranges.items())
        self.rules = f._symbolic(self.names, self.box)
        self._at = lru_cache(maxsize=64)(self._substituted)

    @property
    def unused(self) -> list[str]:
        """The parameters with a range that change nothing."""
        entries = [x for x in self.rules.entries() if isinstance(x, Symbolic)]
        powers = {key for x in entries for terms in (x.numerator, x.denominator) for key in terms}
        return [name for j, name in enumerate(self.names) if not any(key[j] for key in powers)]

    def require_dependence(self) -> None:
        """Refuse to solve for a parameter that changes nothing."""
        if self.unused:
            raise UnusedParameter.named(self.unused[0])

    @property
    def centre(self) -> list[fmpq]:
        return [(lower + upper) / 2 for lower, upper in self.box]

    def ordinary_values(self) -> list[list[fmpq]]:
        """Return a few points of the box at which nothing special is likely to happen."""
        return [
            [a + (b - a) * fmpq((k + _SHIFT * j) % 1000, 1000) for j, (a, b) in enumerate(self.box)]
            for k in _ORDINARY
        ]

    def place(self, values: Sequence[Exact]) -> str:
        texts = (decimal_text(x) if isinstance(x, fmpq) else f"{float(x):.10g}" for x in values)
        return ", ".join(f"{name} = {x}" for name, x in zip(self.names, texts, strict=True))

    def at(self, values: Sequence[fmpq]) -> Map:
        """Return the map at rational values, in the range's letters, or raise `Undecided`."""
        return self._at(tuple(values))

    def _substituted(self, values: Sequence[Exact], like: Map | None = None) -> Map:
        try:
            rules = self.rules.converted(lambda x: x.at(values) if isinstance(x, Symbolic) else x)
        except ZeroDivisionError:
            raise Undecided(f"the map divides by zero at {self.place(values)}") from None
        if isinstance(rules, TwoPiece) and not any(rules.switch[:-1]):
            raise Undecided(f"the switch vanishes at {self.place(values)}")
        if like is None:
            return Map(partial(_fixed, Definition(rules, self.map.variables, {})), {})
        return Map(partial(_relettered, like, rules), {})

    def _single(self, values: Sequence[Exact]) -> Map:
        """Return the map as it is read at one value, in that value's own letters."""
        return self.map.with_parameters(**dict(zip(self.names, values, strict=True)))

    def with_values(self, values: Sequence[Exact]) -> Map:
        """Return the map to give a user, at any exact values, in the range's letters."""
        single = self._single(values)
        lettered = self._substituted(values, like=single)
        return single if single._same(lettered) else lettered

    def spelt(self, word: str) -> tuple[Steps, str | None]:
        """Return the range's word for a cycle, and a note if that needs one.

        A word names the cycle at the map's own values. It is taken in the range's own letters only
        if it cannot be read so, or if those values are outside the range.
        """
        width = self.rules.switches
        has_commas = isinstance(word, str) and "," in word
        literal = _parsed(word, width)
        if literal and has_commas and width != self.map.switches and width > 1:
            return literal, None  # as results over this range spell it
        for values, single in self._readings(word):
            with suppress(ExactmanError):
                own = parse_cycle(word, single.switches)
                steps = translated(own, single, self._substituted(values))
                if steps == own and single.switches != self.map.switches:
                    return steps, (
                        f"the word {spell(own)} is read as at {self.place(values)}, where the map "
                        "has other switches than at its own values"
                    )
                if steps == own:
                    return steps, None
                if steps:
                    return steps, (
                        f"the range has its own switches, so the cycle {spell(own)} of "
                        f"{self.place(values)} has the word {spell(steps)} here"
                    )
        if literal is None:
            parse_cycle(word, self.map.switches)
            raise InputError(
                f"the word {quoted(word)} names no one cycle over this range, where the map has "
                f"{width} switches; spell it with {width} letters for each step"
            )
        if width == self.map.switches:
            return literal, None
        return literal, f"the word {spell(literal)} is read in the range's {width} switches"

    def _readings(self, word: str) -> list[tuple[Sequence[Exact], Map]]:
        """Return the single values at which to read a word, with their maps, the best first."""
        own = [self.map._values.get(self.map._own_name(name)) for name in self.names]
        readings: list[tuple[Sequence[Exact], Map]] = []
        if all(isinstance(x, fmpq | Algebraic) for x in own):
            readings.append((own, self.map))
            if all(a <= x <= b for x, (a, b) in zip(own, self.box, strict=True)):
                return readings
            with suppress(ExactmanError):
                if self.map._same(self._substituted(own)):
                    return readings
        for values in (self.ordinary_values()[-1], self.centre):
            with suppress(ExactmanError):
                single = self._single(values)
                single.cycle(word)
                return [(values, single), *readings]
        return readings


def _fixed(definition: Definition, _overrides: Mapping[str, Any]) -> Definition:
    return definition


def _relettered(like: Map, rules: Rules, overrides: Mapping[str, Any]) -> Definition:
    """The recipe of a map with other rules for the same function, until a parameter changes."""
    read = Definition(*like._recipe({**like._overrides, **overrides}))
    return read if overrides else read._replace(rules=rules)


def _parsed(word: str, switches: int) -> Steps | None:
    with suppress(InputError):
        return parse_cycle(word, switches)
    return None


def _relative_sign(row: Matrix, other: Matrix) -> int:
    """Return the sign of c if `row` is c times `other`, and otherwise 0."""
    factor = row_factor(row, other)
    return 0 if factor is None else sign(factor)


def _step_in(step: str, f: Map, g: Map, point: Matrix | None) -> str | None:
    """Return g's letters for the points that take a step of f, or for one `point` among them."""
    margins, letters = f._rules.margins(step), ""
    for k in range(g.switches):
        row = g._rules.test(letters)
        signs = (_relative_sign(row, margin) for margin in (*margins[k : k + 1], *margins))
        side = next(filter(None, signs), 0)
        if not side and point is not None:
            side = SIGN[g._rules.letter(sign(row @ point), k)]
        if not side:
            region = f._stepper.restricted(Cell.space(f.dimension), step)
            cut = region and region.cut(g._stepper.test(letters))
            met = [s for s in (-1, 1) if cut and cut.half(s, strict=True)]
            if len(met) != 1:
                return None
            (side,) = met
        letters += _LETTER[side]
    same_piece = not any((f._rules.rows(step) - g._rules.rows(letters)).flat)
    return letters if same_piece else None


def translated(steps: Steps, f: Map, g: Map) -> Steps | None:
    """Return g's word for a word of f, where both are one function. None if it has no one word."""
    if f._same(g):
        return steps
    points: Sequence[Matrix | None] = [None] * len(steps)
    with suppress(ExactmanError):
        points = f.cycle(spell(steps))._orbit()
    found = [_step_in(step, f, g, point) for step, point in zip(steps, points, strict=True)]
    return tuple(filter(None, found)) if all(found) else None
