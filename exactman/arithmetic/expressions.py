"""Arithmetic text, evaluated without `eval`. A number is exactly what is written."""

import inspect
import operator
import re
from collections.abc import Callable, Generator, Iterable, Mapping
from functools import partial, reduce
from typing import Any

from flint import fmpq

from exactman._errors import InputError
from exactman._text import quoted, suggestion
from exactman.arithmetic.angles import PI, Angle, DegreeTooHigh, NotAlgebraic, cosine, half_turns
from exactman.arithmetic.balls import from_digits
from exactman.arithmetic.extensions import square_root
from exactman.arithmetic.field_limits import HOW_TO_ROUND, MAX_DEGREE, FieldTooLarge, degrees_up_to
from exactman.arithmetic.fields import Algebraic, height_bits
from exactman.arithmetic.languages import LanguageMarks, library_of, unprefixed
from exactman.arithmetic.symbolic import Symbolic
from exactman.arithmetic.syntax import Term, parse

MAX_DIGITS = 10_000  # of a number as written, and of its decimal exponent
MAX_BITS = 70_000  # of any value on the way
MAX_FIELD_DEGREE = 64
MAX_JOINT_DEGREE = 128  # of a coefficient, or of a map's numbers together, if it has cosines

Functions = Mapping[str, Callable[..., Any]]  # by lower-case name, or by operator

_NUMBER = re.compile(r"([0-9]*)\.?([0-9]*)(?:[eE]([+-]?[0-9]+))?")
_CONSTANTS = {
    **dict.fromkeys(("pi", "m_pi", "\u03c0"), PI),
    **{"degree": PI / 180, "half": fmpq(1, 2), "true": fmpq(1), "false": fmpq(0), "none": None},
    "newaxis": None,
}
_ALWAYS_FUNCTIONS = ("abs", "max", "min", "relu", "sqrt")
_SMOOTH = """exp expm1 log ln log2 log10 log1p sinh cosh tanh asin acos atan atan2 arcsin arccos
arctan arctan2 erf gamma sigmoid softplus gelu elu silu asinh acosh atanh arcsinh arccosh arctanh
expit logit selu mish swish"""
_SMOOTH_TERMS = (
    "For how a theorem about the piecewise-linear part carries over to a map with smooth terms, "
    "see docs/perturbations.md in the manual"
)
_NOT_ALGEBRAIC = (
    "is not known to be an algebraic number, and exactman computes exactly: write a decimal in its "
    "place, or make it a parameter and prove over a range, as in --set a=2.718:2.719"
)


class NotLinear(Exception):
    """Raised by an operand; the evaluator names the term."""


class BadTerm(Exception):
    """Raised by an operand, with the words that follow "the term ..." in the message."""


class UnknownName(InputError):
    """Raised by a lookup for a name that it does not have."""


def _decimal(text: str) -> fmpq:
    match = _NUMBER.fullmatch(text)
    if match is None:
        raise InputError(f"{quoted(text)} is not a number")
    whole, fraction, exponent = match.groups("0")
    if len(text) > MAX_DIGITS or len(exponent) > 12 or abs(int(exponent)) > MAX_DIGITS:
        raise InputError(
            f"{quoted(text)} is past the limit of {MAX_DIGITS} on digits and exponents"
        )
    return from_digits(whole, fraction, exponent)


def is_exact(value: Any) -> bool:
    return isinstance(value, (fmpq, Algebraic))


def require_small(value: Any) -> Any:
    """Return the value, unless it is a number past the limits."""
    number = value.turn if isinstance(value, Angle) else value
    if isinstance(number, Algebraic) and number.field.degree > MAX_FIELD_DEGREE:
        raise DegreeTooHigh
    require_short(number)
    return value


def require_short(value: Any) -> None:
    """Refuse a number of too many bits. A coefficient's degree is limited with the whole map's."""
    if is_exact(value) and height_bits(value) > MAX_BITS:
        raise OverflowError


def scalar(value: Any) -> Any:
    """Return a value that arithmetic may be done with."""
    if value is None or isinstance(value, (list, slice)) or callable(value):
        hint = "; write decimals with a point" if isinstance(value, list) else ""
        raise BadTerm(f"needs a number where it has a list or nothing{hint}")
    return value


def _fixed(value: Any) -> Any:
    """Return the argument of a function that is not piecewise linear."""
    if isinstance(value, Symbolic):
        raise BadTerm("is not a rational function of the parameters that vary")
    if not is_exact(scalar(value)) and not isinstance(value, Angle):
        raise NotLinear
    return value


def _root(x: Any, /) -> Any:
    if isinstance(x, Angle):
        raise NotAlgebraic
    if not is_exact(scalar(x)) and not isinstance(x, Symbolic):
        raise NotLinear
    if not is_exact(x) or x < 0:
        raise InputError("sqrt takes one fixed number that is not negative")
    return square_root(x)


def _power(base: Any, exponent: Any, /) -> Any:
    if isinstance(scalar(base), Angle) or isinstance(scalar(exponent), Angle):
        raise NotAlgebraic
    if not isinstance(exponent, fmpq) or exponent.q != 1:
        if is_exact(base) and is_exact(exponent):
            raise InputError("an exponent must be a whole number; write sqrt(...) for a root")
        raise NotLinear
    size = height_bits(base) if is_exact(base) else 1
    if isinstance(base, Algebraic):
        size += base.field.polynomial.height_bits()
    if abs(exponent) * max(size, 1) > 2 * MAX_BITS:
        raise OverflowError
    return base ** int(exponent.p)


def _ratio(top: Any, bottom: Any = 1, /) -> Any:
    return scalar(top) / scalar(bottom)


def _cos(x: Any, /) -> Any:
    return cosine(half_turns(_fixed(x)), MAX_FIELD_DEGREE)


def _sin(x: Any, /) -> Any:
    return cosine(fmpq(1, 2) - half_turns(_fixed(x)), MAX_FIELD_DEGREE)


def _smooth(*values: Any) -> Any:
    for value in values:
        _fixed(value)
    raise NotAlgebraic


def _arithmetic(operation: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    def apply(a: Any, b: Any, /) -> Any:
        if isinstance(a, Algebraic) and isinstance(b, Algebraic):
            # The result would be refused. A variable's coefficient may go further.
            with degrees_up_to(MAX_JOINT_DEGREE):
                return operation(a, b)
        return operation(scalar(a), scalar(b))

    return apply


NUMERIC: Functions = {
    "+": _arithmetic(operator.add),
    "-": _arithmetic(operator.sub),
    "*": _arithmetic(operator.mul),
    "/": _arithmetic(operator.truediv),
    "negative": lambda x, /: -scalar(x),
    "^": _power,
    "pow": _power,
    "power": _power,
    **dict.fromkeys(_SMOOTH.split(), _smooth),
    **dict.fromkeys(("float", "float64", "double", "boole", "s"), lambda x, /: x),
    **dict.fromkeys(("rational", "fraction"), _ratio),
    **dict.fromkeys(("radians", "deg2rad"), lambda x, /: PI * _fixed(x) / 180),
    "exp": lambda x, /: _smooth(x) if x else fmpq(1),
    "sqrt": _root,
    "cos": _cos,
    "sin": _sin,
    "tan": lambda x, /: _sin(x) / _cos(x),
    "cosd": lambda x, /: _cos(PI * _fixed(x) / 180),
    "sind": lambda x, /: _sin(PI * _fixed(x) / 180),
    "cospi": lambda x, /: _cos(PI * _fixed(x)),
    "sinpi": lambda x, /: _sin(PI * _fixed(x)),
}


def evaluate(
    text: str,
    lookup: Callable[[str], Any],
    functions: Functions,
    angles: bool = False,
    notes: list[str] | None = None,
    most_degree: int = MAX_JOINT_DEGREE,
) -> Any:
    """Evaluate `text`, with `lookup` for names and `functions` beside those of fixed numbers.

    The result may be an `Angle` only if `angles` is set. It goes through `functions["result"]`.
    Where languages differ on the text, the meaning that was taken is added to `notes`.
    `most_degree` limits the coefficients whose degree is no power of two.
    """
    tree, language, remarks = parse(text, partial(_is_known, lookup))
    evaluator = _Evaluator(text, language, lookup, {**NUMERIC, **functions})
    if notes is not None:
        notes += remarks

    def final(value: Any) -> Any:
        if isinstance(value, Angle) and not angles:
            raise NotAlgebraic
        return functions.get("result", scalar)(value)

    with degrees_up_to(most_degree, powers_of_two=MAX_DEGREE):
        return evaluator.apply(tree, final, evaluator.value(tree))


def _is_known(lookup: Callable[[str], Any], name: str) -> bool:
    try:
        lookup(name)
    except UnknownName:
        return False
    return True


_Visit = Generator[Term, Any, Any]  # asks for the values of terms, and returns that of its own


class _Evaluator:
    def __init__(
        self, text: str, language: LanguageMarks, lookup: Callable[[str], Any], functions: Functions
    ) -> None:
        self.text, self.language, self.lookup, self.functions = text, language, lookup, functions

    def with_name(self, label: str, value: Any) -> "_Evaluator":
        """Return an evaluator for the body of a lambda."""

        def lookup(name: str) -> Any:
            return value if name == label else self.lookup(name)

        return _Evaluator(self.text, self.language, lookup, self.functions)

    def value(self, tree: Term) -> Any:
        """Walk with a stack, since a long sum is a deep tree."""
        stack, value = [self.visit(tree)], None
        while stack:
            try:
                stack.append(self.visit(stack[-1].send(value)))
                value = None
            except StopIteration as done:
                stack.pop()
                value = done.value
        return value

    def refuse(self, term: Term, problem: str) -> InputError:
        return InputError(f"the term {quoted(self.text[term.start : term.end])} {problem}")

    def apply(self, term: Term, operation: Callable[..., Any], /, *args: Any, **named: Any) -> Any:
        try:
            return require_small(operation(*args, **named))
        except NotLinear:
            problem = f"is not piecewise linear. {_SMOOTH_TERMS}"
        except NotAlgebraic:
            problem = _NOT_ALGEBRAIC
            if any(isinstance(x, Angle) for x in args):
                problem += ". Sines and cosines of rational multiples of pi are exact, and a "
                problem += "variable that is an angle can be measured in turns"
                if not all(is_exact(x) or isinstance(x, Angle) for x in args):  # as in sin(pi*x)
                    problem += f". {_SMOOTH_TERMS}"
        except BadTerm as error:
            problem = str(error)
        except ZeroDivisionError:
            problem = "divides by zero"
        except (DegreeTooHigh, FieldTooLarge):
            problem = f"is past the limit of {MAX_FIELD_DEGREE} on the degree of its roots; "
            problem += HOW_TO_ROUND
        except OverflowError:
            problem = f"is past the limit of {MAX_BITS} bits"
        raise self.refuse(term, problem)

    def operate(self, term: Term, symbol: str, *operands: Any) -> Any:
        if symbol not in self.functions:
            if symbol in ("@", ".T", "[]"):
                raise self.refuse(term, "needs arrays, which only a map with weights has")
            raise self.refuse(term, "is not plain arithmetic, which is all that is taken here")
        return self.apply(term, self.functions[symbol], *operands)

    def name(self, term: Term) -> Any:
        try:
            return self.lookup(term.label)
        except UnknownName:
            plain = unprefixed(term.label)
            if plain in _CONSTANTS:
                return _CONSTANTS[plain]
            if plain in ("e", "m_e"):
                problem = f"names no parameter. Euler's number {_NOT_ALGEBRAIC}"
                raise self.refuse(term, problem.replace("known to be ", "")) from None
            raise

    def is_known(self, name: str) -> bool:
        return _is_known(self.lookup, name)

    def visit(self, term: Term) -> _Visit:
        kind, label, parts = term[:3]
        if kind == "number":
            return _decimal(label)
        if kind == "name":
            return self.name(term)
        if kind == "if":
            condition = yield parts[0]
            if is_exact(condition):  # as in Python, the other case may make no sense
                return (yield parts[1 if condition else 2])
            return self.operate(term, "if", condition, (yield parts[1]), (yield parts[2]))
        if kind == "lambda":
            return lambda x: self.with_name(label, x).value(parts[0])
        if kind == "call":
            return (yield from self.call(term, label, parts))
        if kind == "index" and parts[0].kind == "name" and not self.is_known(parts[0].label):
            return (yield from self.call(term, parts[0].label, parts[1:]))
        if kind == "keyword":
            raise self.refuse(term, "can only be the argument of a function; compare with ==")
        values = []
        for part in parts:
            values.append((yield part))
        if kind == "compare":
            links = zip(label.split(), values, values[1:], strict=False)
            tests = [self.operate(term, *link) for link in links]
            return reduce(lambda a, b: self.operate(term, "chain", a, b), tests)
        if kind in ("operator", "index"):
            return self.operate(term, label or "[]", *values)
        if kind == "group":
            return values[0]
        return slice(*values) if kind == "slice" else values

    def function(self, name: str, square_brackets: bool) -> Callable[..., Any] | None:
        """A library's own meaning of a name comes first: torch.frac is not SymPy's frac."""
        plain, library = unprefixed(name), library_of(name)
        if not library and square_brackets:
            library = "mathematica"
        elif not library and f"matlab.{plain}" in self.functions and self.language.is_matlab:
            library = "matlab"
        if "." in plain:  # not a prefix that is known
            return None
        return self.functions.get(f"{library}.{plain}") or self.functions.get(plain)

    def call(self, term: Term, name: str, parts: Iterable[Term]) -> _Visit:
        function = self.function(name, term.kind == "index")
        # s(x + y) is a product if the user has an s, though SymPy's S is a function too.
        if function is None or (name not in _ALWAYS_FUNCTIONS and self.is_known(name)):
            written = "".join(self.text[term.start : term.end].split())
            if self.is_known(written):  # a variable such as x[0]
                return self.lookup(written)
            if term.kind == "index":
                self.lookup(name)  # which says that there is no such array
            if self.is_known(name):
                raise self.refuse(term, "calls what is no function; is a * missing?")
            hint = suggestion(unprefixed(name), (x for x in self.functions if x.isalpha()))
            if "did you mean" not in hint:
                hint = "; there are abs, min, max, relu, clip, sign, step, where, mod and floor"
            raise self.refuse(term, f"has the unknown function {quoted(name)}{hint}")
        args, named = [], {}
        for part in parts:
            if part.kind != "keyword":
                args.append((yield part))
            elif part.label in named:
                raise self.refuse(term, f"gives {part.label} twice")
            else:
                named[part.label] = yield part.parts[0]
        try:
            inspect.signature(function).bind(*args, **named)
        except TypeError as error:
            raise self.refuse(term, f"has the wrong arguments: {error}") from None
        return self.apply(term, function, *args, **named)
