"""The piecewise-linear functions that formulas may call. Their names are in spellings.py."""

from collections.abc import Callable
from functools import reduce
from typing import Any

from flint import fmpq

from exactman.arithmetic.expressions import MAX_DIGITS, BadTerm, NotLinear, is_exact
from exactman.arithmetic.symbolic import Symbolic
from exactman.dynamics.rules import Rules
from exactman.formats.formulas import roundings
from exactman.formats.formulas.builder import ONE, ZERO, Builder, Form, fixed_sign, number, sign_of
from exactman.formats.formulas.coverage import require_covered
from exactman.formats.formulas.extents import Bound, Extents
from exactman.formats.formulas.roundings import HALF, Rounding

MAX_STEPS = 256  # of one floor or mod

_LOWER_ENDS = ("a_min", "min_val", "clip_value_min")
_UPPER_ENDS = ("a_max", "max_val", "clip_value_max")
_TIE_NOTES: dict[Rounding, str] = {
    roundings.half_to_even: "round takes a tie to the even side, as in Python and NumPy, and "
    "unlike in MATLAB and C; floor(s + 1/2) takes it up",
    roundings.half_away_from_zero: "round takes a tie away from zero, since the formula is "
    "written as in MATLAB; rint takes it to the even side",
}


class Vocabulary:
    """`notes` says which meaning was taken, wherever tools differ and it matters to this map."""

    def __init__(self, builder: Builder) -> None:
        self.builder, self.extents = builder, Extents(builder)
        self.notes: list[str] = []
        self.unreached: list[Form] = []  # steps of floors that lie beyond the domain

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def one_of(self, function: str, default: Any, **synonyms: Any) -> Any:
        """Return an argument that libraries give two names. If both are given, the first holds."""
        given = [name for name, value in synonyms.items() if value is not None]
        if len(given) > 1:
            self.note(f"{function} has both {given[0]} and {given[1]}; {given[1]} is not used")
        return synonyms[given[0]] if given else default

    def larger(self, a: Any, b: Any) -> Any:
        # So that max(0, x) has the switch x, as max(x, 0) does.
        a, b = (a, b) if isinstance(a, Form) else (b, a)
        return number(b) + self.builder.relu(number(a) - b)

    def smaller(self, a: Any, b: Any) -> Any:
        return number(a) + number(b) - self.larger(a, b)

    def ends(self, /, min: Any = None, max: Any = None, **named: Any) -> tuple[Any, Any]:
        """Return the lower and the upper end of a clip, under any library's names for them."""
        if isinstance(min, list) and len(min) == 2 and max is None:
            min, max = min
        for name, end in named.items():
            if name not in (*_LOWER_ENDS, *_UPPER_ENDS):
                raise BadTerm(f"has the unknown argument {name}")
            if (min if name in _LOWER_ENDS else max) is not None:
                raise BadTerm("gives one of its ends twice")
            min, max = (end, max) if name in _LOWER_ENDS else (min, end)
        return min, max

    def clip(self, x: Any, /, min: Any = None, max: Any = None, **named: Any) -> Any:
        min, max = self.ends(min, max, **named)
        if min is None and max is None:
            min, max = -ONE, ONE
            self.note("clip with no ends is taken as clip(x, -1, 1), as in Mathematica")
        if min is not None and max is not None:
            width = number(max) - number(min)
            if not isinstance(width, Form) and (order := sign_of(width)):
                if order < 0:
                    raise BadTerm("has its lower end above its upper one; write clip(x, LO, HI)")
                return min + self.builder.relu(number(x) - min) - self.builder.relu(x - max)
        x = x if min is None else self.larger(x, min)
        return x if max is None else self.smaller(x, max)

    def saturated(self, x: Any, a: Any = ONE, b: Any = None, /) -> Any:
        return self.clip(x, -number(a), a) if b is None else self.clip(x, a, b)

    def leaky(self, x: Any, /, negative_slope: Any = None, *, inplace: Any = None) -> Any:
        if negative_slope is None:
            negative_slope = fmpq(1, 100)
            self.note("leaky_relu has the slope 1/100 below 0, as in PyTorch; or give it second")
        positive = self.builder.relu(x)
        return positive + (x - positive) * number(negative_slope)

    def where(self, condition: Any, yes: Any, no: Any, /) -> Any:
        if not self.builder.is_stepwise(condition):
            raise BadTerm("needs a condition, such as x < 0, where it has a number that varies")
        yes, no = number(yes), number(no)
        return self.builder.by_cases(condition, lambda x: yes if fixed_sign(x) else no)

    def truth(self, condition: Any, /) -> Any:
        """Vet an operand of and, or and not. Languages differ unless it is 0 or 1."""

        def vetted(x: Any) -> Any:
            if x not in (0, 1):
                raise BadTerm("needs a condition, such as x < 0, where it has a number")
            return x

        if not self.builder.is_stepwise(condition):
            vetted(condition)
        return self.builder.by_cases(condition, vetted)

    def both(self, *conditions: Any) -> Any:
        return reduce(
            lambda rest, c: self.where(c, rest, ZERO), map(self.truth, conditions[::-1]), ONE
        )

    def either(self, *conditions: Any) -> Any:
        return reduce(
            lambda rest, c: self.where(c, ONE, rest), map(self.truth, conditions[::-1]), ZERO
        )

    def compare(self, below: bool, equal: bool, above: bool, a: Any, b: Any, /) -> Any:
        """Return the condition that holds in these of the three cases a < b, a = b and a > b."""
        if not isinstance(a, Form):  # so that 1 > x has the switch x - 1, as x < 1 does
            a, b, below, above = b, a, above, below
        cases = below, equal, above
        return self.three_way(number(a) - number(b), *(ONE if holds else ZERO for holds in cases))

    def three_way(self, x: Any, below: Any, equal: Any, above: Any) -> Any:
        if not number(equal) - above:
            return self.builder.by_sign(x, 1, below, above)
        if not equal - below:
            return self.builder.by_sign(x, -1, below, above)
        self.builder.add_switch(x, 1)
        return self.builder.by_sign(x, 1, below, self.builder.by_sign(x, -1, equal, above))

    def sign(self, x: Any, /) -> Any:
        if not self.builder.is_stepwise(x):
            self.note(
                "sign(s) is 0 at s = 0, so it has two switches, s >= 0 and s > 0; "
                "(1 if s >= 0 else -1) has one"
            )
        return self.three_way(x, -ONE, ZERO, ONE)

    def heaviside(self, x: Any, at_zero: Any = None, /) -> Any:
        if at_zero is None and (isinstance(x, Form) or not x):
            self.note(
                "heaviside(s) is 1/2 at s = 0, as in SymPy and MATLAB, so it has two switches; "
                "heaviside(s, 1) is 1 there and has one"
            )
        return self.three_way(x, ZERO, HALF if at_zero is None else at_zero, ONE)

    def step(self, x: Any, /) -> Any:
        if isinstance(x, Form) or not x:
            self.note("a unit step is 1 at 0; heaviside(s, 0) is 0 there")
        return self.three_way(x, ZERO, ONE, ONE)

    def first_of(self, cases: list[Any], otherwise: Any = None) -> Any:
        """Return the value of the first pair (condition, value) that holds."""
        if not cases or any(not isinstance(case, list) or len(case) != 2 for case in cases):
            raise BadTerm("needs a value and a condition for each case")
        if otherwise is None:
            uncovered = reduce(lambda rest, case: self.where(case[0], ZERO, rest), cases, ONE)
            require_covered(self.extents, uncovered)
            *cases, (_, otherwise) = cases
        return reduce(
            lambda rest, case: self.where(case[0], case[1], rest), reversed(cases), otherwise
        )

    def piecewise(self, *parts: Any) -> Any:
        """Tell the forms of SymPy, Mathematica, NumPy and MATLAB by their shapes."""
        lists = [isinstance(part, list) for part in parts]
        if lists == [False, True, True]:
            x, conditions, values = parts
            values = [value(x) if callable(value) else value for value in values]
            otherwise = values.pop() if len(values) == len(conditions) + 1 else ZERO
            return self.select(conditions[::-1], values[::-1], otherwise)  # the last one wins
        if not any(lists):
            if len(parts) > 1 and is_exact(parts[0]) and self._is_step_function(parts[1]):
                self.note("piecewise takes each condition before its value, as in MATLAB")
            pairs = [list(pair) for pair in zip(parts[::2], parts[1::2], strict=False)]
            return self.first_of(pairs, parts[-1] if len(parts) % 2 else None)
        cases, otherwise = list(parts), None
        if lists in ([True], [True, False]) and all(isinstance(x, list) for x in parts[0]):
            cases, otherwise = parts[0], parts[1] if len(parts) > 1 else ZERO
        return self.first_of([x[::-1] if isinstance(x, list) else x for x in cases], otherwise)

    def _is_step_function(self, value: Any) -> bool:
        return isinstance(value, Form) and self.builder.is_stepwise(value)

    def select(self, condlist: Any, choicelist: Any, default: Any = ZERO) -> Any:
        lists = isinstance(condlist, list) and isinstance(choicelist, list)
        if not lists or len(condlist) != len(choicelist):
            raise BadTerm("needs a list of conditions and as long a list of values")
        return self.first_of([*map(list, zip(condlist, choicelist, strict=True))], number(default))

    def _extent(self, x: Any) -> tuple[Bound, Bound]:
        """Return upper bounds of -x and of x."""
        below, above = self.extents.upper(-x), self.extents.upper(x)
        if below is None or above is None:
            raise BadTerm(
                "has infinitely many jumps; give a domain on which its argument is bounded, "
                'as in domain = ["[0, 1)"], with one interval for each variable'
            )
        return below, above

    def stairs(self, rounding: Rounding, x: Any, unit: Any, value: Callable[[fmpq], Any]) -> Any:
        """Return value(rounding(x / unit)), with a switch at each step in the domain."""
        if self._is_step_function(x):
            return self.builder.by_cases(x, lambda c: self.stairs(rounding, c, unit, value))
        ratio, size = x / unit, unit * fixed_sign(unit)
        below, above = self._extent(ratio)
        lowest, highest = -below.value, above.value
        if highest - lowest > MAX_STEPS:
            raise BadTerm(f"has more jumps than the limit of {MAX_STEPS}; narrow the domain")
        steps = []
        for twice in range(
            int(roundings.down(2 * lowest).p), int(roundings.down(2 * highest).p) + 1
        ):
            place = fmpq(twice, 2)
            left, at, right = (rounding(place + fmpq(k, 4)) for k in (-1, 0, 1))
            goes_left = lowest < place or (lowest == place and below.reached and at == left)
            goes_right = highest > place or (highest == place and above.reached and at == right)
            if left != right and goes_left and goes_right:
                steps.append(((ratio - place) * size, 1 if at == right else -1, left, right))
        if not steps:
            if isinstance(x, Form):
                self.unreached.append((ratio - roundings.down(highest) - 1) * size)
            return value(rounding((lowest + highest) / 2))
        if isinstance(ratio, Symbolic):
            raise BadTerm("jumps within the range of a parameter; split the range there")
        for switch, zero_with, _, _ in steps:
            self.builder.add_switch(switch, zero_with)
        result = value(steps[-1][3])
        for switch, zero_with, left, _ in reversed(steps):
            result = self.builder.by_sign(switch, zero_with, value(left), result)
        return result

    def rounded(self, rounding: Rounding, x: Any, unit: Any = ONE) -> Any:
        """Round to a multiple of `unit`."""
        return self.stairs(rounding, number(x), unit, lambda n: n * unit)

    def disputed_round(
        self, rounding: Rounding, x: Any, /, ndigits: Any = None, *, decimals: Any = None
    ) -> Any:
        places = self.one_of("round", ZERO, ndigits=ndigits, decimals=decimals)
        if not isinstance(places, fmpq) or places.q != 1 or abs(places) > MAX_DIGITS:
            raise BadTerm(f"needs a whole number of decimal places, at most {MAX_DIGITS}")
        unit = fmpq(10) ** -int(places.p)
        if not is_exact(x) or x / unit + HALF == roundings.half_up(x / unit):
            self.note(_TIE_NOTES[rounding])
        return self.rounded(rounding, x, unit)

    def remainder(self, rounding: Rounding, x: Any, modulus: Any, /) -> Any:
        if isinstance(number(modulus), Form):
            raise NotLinear
        result = self.stairs(rounding, number(x), modulus, lambda n: x - n * modulus)
        if rounding is roundings.down:
            side = fixed_sign(modulus)
            lower, upper = (ZERO, modulus) if side > 0 else (modulus, ZERO)
            self.extents.record(result, lower, upper, side)
        return result

    def disputed_remainder(self, x: Any, modulus: Any = ONE, /) -> Any:
        result = self.remainder(roundings.down, x, modulus)
        if self._extent(x / modulus)[0].value > 0:
            self.note(
                "% and frac round down, as in Python, so -1/4 % 1 is 3/4; "
                "fmod rounds toward zero, as in C"
            )
        return result

    def infix_mod(self, x: Any, modulus: Any, /) -> Any:
        self.note("in A mod B, A is the whole sum before mod")
        return self.remainder(roundings.down, x, modulus)

    def rules(self, outputs: list[Any]) -> Rules:
        """Return the map. One that no floor cuts gets the next step as its switch."""
        if not self.builder.switches and self.unreached:
            self.builder.add_switch(self.unreached[0], 1)
        return self.builder.rules(outputs)
