"""The names that languages and libraries give to the functions of the vocabulary.

A name is in lower case. LIBRARY.NAME is what that library means by it, and comes before NAME.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

from flint import fmpq

from exactman.arithmetic.expressions import BadTerm, Functions
from exactman.arithmetic.readings import Reading, current_reading
from exactman.formats.formulas import roundings
from exactman.formats.formulas.builder import ONE, ZERO, Form, number
from exactman.formats.formulas.vocabulary import Vocabulary

_Table = dict[str, Callable[..., Any]]  # by names with spaces between them
_Pick = Callable[[Any, Any], Any]


def functions_of(vocabulary: Vocabulary) -> Functions:
    """Return what formulas may call, by name or by operator."""
    tables = [_common(vocabulary)]
    if current_reading() == Reading.LATEST:
        tables.append(_Libraries(vocabulary).table())
    named = {
        name: function
        for table in tables
        for names, function in table.items()
        for name in names.split()
    }
    return named | {"infix mod": vocabulary.infix_mod}


def _extreme(pick: _Pick, first: Any, /, *rest: Any) -> Any:
    values = first if isinstance(first, list) and first and not rest else [first, *rest]
    return reduce(pick, map(number, values))


def _common(v: Vocabulary) -> _Table:
    relu = v.builder.relu
    return {
        "abs fabs absolute realabs": lambda x, /: relu(x) * 2 - x,
        "relu ramp": lambda x, /, *, inplace=None: relu(x),
        "max maximum fmax amax": partial(_extreme, v.larger),
        "min minimum fmin amin": partial(_extreme, v.smaller),
        "clip clamp hardtanh clip_by_value": v.clip,
        "sat": v.saturated,
        "relu6": lambda x, /, *, inplace=None: v.clip(x, ZERO, fmpq(6)),
        "leaky_relu leakyrelu": v.leaky,
        "sign sgn signum realsign": v.sign,
        "heaviside heavisidetheta": v.heaviside,
        "step unitstep heav": v.step,
        "< lt less": partial(v.compare, True, False, False),
        "<= le less_equal lessequal": partial(v.compare, True, True, False),
        "> gt greater": partial(v.compare, False, False, True),
        ">= ge greater_equal greaterequal": partial(v.compare, False, True, True),
        "== eq equal": partial(v.compare, False, True, False),
        "!= ne not_equal unequal": partial(v.compare, True, False, True),
        "and logical_and chain": v.both,
        "or logical_or": v.either,
        "not logical_not": lambda c, /: v.where(v.truth(c), ZERO, ONE),
        "xor logical_xor": lambda a, b, /: v.where(a, ONE - v.truth(b), v.truth(b)),
        "if where ifelse lax.select": v.where,
        "piecewise which": v.piecewise,
        "select": v.select,
        "floor": lambda x, /: v.rounded(roundings.down, x),
        "ceil ceiling": lambda x, /: v.rounded(roundings.up, x),
        "trunc fix int integerpart": lambda x, /: v.rounded(roundings.toward_zero, x),
        "round": partial(v.disputed_round, roundings.half_to_even),
        "rint": lambda x, /: v.disputed_round(roundings.half_to_even, x),
        "// floor_divide": lambda x, m, /: v.rounded(roundings.down, number(x) / number(m)),
        "mod np.remainder jnp.remainder torch.remainder": partial(v.remainder, roundings.down),
        "fmod rem": partial(v.remainder, roundings.toward_zero),
        "math.remainder std.remainder": partial(v.remainder, roundings.half_to_even),
        "%": v.disputed_remainder,
        "frac fract": lambda x, /: v.disputed_remainder(x),
        "torch.frac fractionalpart": lambda x, /: v.remainder(roundings.toward_zero, x, ONE),
    }


class _Libraries:
    """The functions whose defaults, arguments or ties differ from those of the common name."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary

    def table(self) -> _Table:
        v = self.vocabulary
        away = roundings.half_away_from_zero
        table: _Table = {
            "hardtanh hard_tanh": self.hardtanh,
            "np.clip jnp.clip": self.numpy_clip,
            "lax.clamp": lambda lower, x, upper, /: v.clip(x, lower, upper),
            "tf.leaky_relu": self.tensorflow_leaky,
            "heavisidetheta": self.heaviside_theta,
            "unitstep": lambda x, /, *rest: v.both(*map(v.step, (x, *rest))),
            "mpmath.fmod": partial(v.remainder, roundings.down),
            "sympy.rem": self.sympy_rem,
            "std.round lax.round": lambda x, /: v.rounded(away, x),
            "javascript.round": lambda x, /: v.rounded(roundings.half_up, x),
            "matlab.round": partial(v.disputed_round, away),
            "mathematica.round": partial(self.to_multiple, roundings.half_to_even),
            "mathematica.floor": partial(self.to_multiple, roundings.down),
            "mathematica.ceiling": partial(self.to_multiple, roundings.up),
            "np.logical_and": partial(self.of_two, "logical_and", v.both),
            "np.logical_or": partial(self.of_two, "logical_or", v.either),
        }
        for name, pick in ("max", v.larger), ("min", v.smaller):
            reductions = f"np.{name} jnp.{name} torch.{name} a{name}"
            table[reductions] = partial(self.along_axis, name, pick)
            for pairwise in f"{name}imum", f"f{name}":
                table[f"np.{pairwise}"] = partial(self.of_two, pairwise, partial(_extreme, pick))
        return table

    def hardtanh(self, x: Any, /, *ends: Any, inplace: Any = None, **named: Any) -> Any:
        """Each end has its own default, as in PyTorch."""
        if len(ends) > 3 or (len(ends) == 3 and inplace is not None):
            raise BadTerm("has too many arguments")
        if len(ends) == 3 and ends[2] not in (None, 0, 1):
            raise BadTerm("has a number where PyTorch has inplace, which is True or False")
        if ends and isinstance(ends[0], list):
            return self.vocabulary.clip(x, *ends, **named)
        lower, upper = self.vocabulary.ends(*ends[:2], **named)
        return self.vocabulary.clip(
            x, -ONE if lower is None else lower, ONE if upper is None else upper
        )

    def numpy_clip(self, x: Any, /, min: Any = None, max: Any = None, **named: Any) -> Any:
        if all(end is None for end in self.vocabulary.ends(min, max, **named)):
            self.vocabulary.note("NumPy's clip with no ends changes nothing")
            return x
        return self.vocabulary.clip(x, min, max, **named)

    def tensorflow_leaky(self, x: Any, /, alpha: Any = None, *, negative_slope: Any = None) -> Any:
        given = [slope for slope in (alpha, negative_slope) if slope is not None]
        if len(given) > 1:
            raise BadTerm("gives its slope twice")
        return self.vocabulary.leaky(x, given[0] if given else fmpq(1, 5))

    def heaviside_theta(self, first: Any, /, *rest: Any) -> Any:
        v = self.vocabulary
        if not rest:
            return v.heaviside(first)
        v.note("HeavisideTheta[a, b] is 1 where all its arguments are positive, and else 0")
        return v.both(*(v.three_way(x, ZERO, ZERO, ONE) for x in (first, *rest)))

    def sympy_rem(self, x: Any, modulus: Any, /) -> Any:
        self.vocabulary.note("rem is read as in MATLAB; SymPy's own rem divides polynomials")
        return self.vocabulary.remainder(roundings.toward_zero, x, modulus)

    def to_multiple(self, rounding: roundings.Rounding, x: Any, unit: Any = ONE, /) -> Any:
        if isinstance(number(unit), Form):
            raise BadTerm("needs a fixed number to round to a multiple of")
        return self.vocabulary.rounded(rounding, x, unit)

    def of_two(self, name: str, function: Callable[..., Any], first: Any, /, *rest: Any) -> Any:
        if len(rest) > 1:
            self.vocabulary.note(
                f"np.{name}(a, b, c) is read as acting on all three; "
                "NumPy would act on a and b, and store the result in c"
            )
        return function(first, *rest)

    def along_axis(
        self, name: str, pick: _Pick, first: Any, /, *rest: Any, axis: Any = None
    ) -> Any:
        if rest and axis is not None:
            raise BadTerm(f"has both a second argument and an axis; write {name}imum(A, B)")
        second = rest[0] if len(rest) == 1 else axis
        if isinstance(first, list) and len(rest) <= 1 and second in (0, -1):
            return _extreme(pick, first)
        if axis is not None:
            raise BadTerm(f"has an axis that its argument lacks; write {name}imum(A, B)")
        if rest:
            self.vocabulary.note(
                f"a library's {name}(a, b) is read as {name}imum(a, b); "
                "NumPy would take b for an axis, and so would PyTorch and JAX if it is an integer"
            )
        return _extreme(pick, first, *rest)
