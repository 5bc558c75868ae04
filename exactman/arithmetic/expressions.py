"""Arithmetic text, parsed and evaluated without `eval`. A number is exactly what is written."""

import difflib
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from flint import fmpq, fmpz

from exactman._errors import InputError
from exactman.arithmetic.extensions import square_root
from exactman.arithmetic.fields import Algebraic, height_bits

MAX_NESTING = 150
MAX_DIGITS = 10_000  # of a number as written, and of its decimal exponent
MAX_BITS = 70_000  # of any value on the way
MAX_FIELD_DEGREE = 64

_NUMBER = re.compile(r"([0-9]*)\.?([0-9]*)(?:[eE]([+-]?[0-9]+))?")
_TOKEN = re.compile(
    r"\s*((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[^\W\d]\w*|\*\*|\S)", re.UNICODE
)
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00d7\u00b7", "--**")


class NotLinear(Exception):
    """Raised by an operand; the parser names the term."""


def shown(text: object, width: int = 60) -> str:
    """Quote users' text on one short line."""
    plain = " ".join(str(text).split())
    return repr(plain if len(plain) <= width else plain[: width - 3] + "...")


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return the end of a message about an unknown name."""
    names = {known_name.lower(): known_name for known_name in known}
    if close := difflib.get_close_matches(name.lower()[:80], names, 1):
        return f"; did you mean {names[close[0]]}?"
    return f"; known: {', '.join(list(names.values())[:12])}" if names else ""


def _decimal(text: str) -> fmpq:
    match = _NUMBER.fullmatch(text)
    if match is None:
        raise InputError(f"{shown(text)} is not a number")
    whole, fraction, exponent = match.groups("0")
    if len(text) > MAX_DIGITS or len(exponent) > 12 or abs(int(exponent)) > MAX_DIGITS:
        raise InputError(f"{shown(text)} is past the limit of {MAX_DIGITS} on digits and exponents")
    return fmpz(whole + fraction) * fmpq(10) ** (int(exponent) - len(fraction))


def is_exact(value: Any) -> bool:
    return isinstance(value, (fmpq, Algebraic))


def _root(*arguments: Any) -> Any:
    if len(arguments) != 1 or not is_exact(arguments[0]) or arguments[0] < 0:
        raise InputError("sqrt takes one fixed number that is not negative")
    return square_root(arguments[0])


Functions = Mapping[str, Callable[..., Any]]


def evaluate(text: str, lookup: Callable[[str], Any], functions: Functions) -> Any:
    """Evaluate `text`, with `lookup` for names and `functions`, and sqrt, for calls."""
    parser = _Parser(text.translate(_TYPOGRAPHY), lookup, {"sqrt": _root, **functions})
    value = parser.sum()
    parser.expect("")
    return value


class _Parser:
    def __init__(self, text: str, lookup: Callable[[str], Any], functions: Functions) -> None:
        self.text, self.lookup, self.functions = text.rstrip(), lookup, functions
        self.start = self.end = self.consumed = self.depth = 0
        self.token = ""
        self.take()

    def take(self) -> str:
        token, self.consumed = self.token, self.end
        match = _TOKEN.match(self.text, self.end)
        self.token = match[1] if match else ""
        self.start, self.end = match.span(1) if match else (self.end, self.end)
        return token

    def expect(self, token: str) -> None:
        if self.token != token:
            raise self.unexpected()
        self.take()

    def unexpected(self) -> InputError:
        if not self.token:
            return InputError(f"{shown(self.text)} ends too soon")
        hint = {",": "; write decimals with a point", "|": "; write abs(...)"}.get(self.token, "")
        if self.token[0].isalpha() or self.token == "(":
            hint = "; is a * missing?"
        return InputError(f"unexpected {shown(self.token)} in {shown(self.text)}{hint}")

    def apply(self, start: int, operation: Callable[..., Any], *operands: Any) -> Any:
        try:
            value = operation(*operands)
        except NotLinear:
            problem = "is not piecewise linear"
        except ZeroDivisionError:
            problem = "divides by zero"
        except OverflowError:
            problem = f"is past the limit of {MAX_BITS} bits"
        else:
            if isinstance(value, Algebraic) and value.field.degree > MAX_FIELD_DEGREE:
                problem = f"is past the limit of {MAX_FIELD_DEGREE} on the degree of its roots"
            elif is_exact(value) and height_bits(value) > MAX_BITS:
                problem = f"is past the limit of {MAX_BITS} bits"
            else:
                return value
        raise InputError(f"the term {shown(self.text[start : self.consumed])} {problem}")

    def sum(self) -> Any:
        start, value = self.start, self.product()
        while self.token in ("+", "-"):
            value = self.apply(start, _OPERATIONS[self.take()], value, self.product())
        return value

    def product(self) -> Any:
        start, value = self.start, self.factor()
        while self.token in ("*", "/"):
            value = self.apply(start, _OPERATIONS[self.take()], value, self.factor())
        return value

    def factor(self) -> Any:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise InputError(f"{shown(self.text)} is nested deeper than the limit of {MAX_NESTING}")
        negative = False
        while self.token in ("+", "-"):
            negative ^= self.take() == "-"
        start, value = self.start, self.atom()
        if self.token in ("^", "**"):
            self.take()
            value = self.apply(start, _power, value, self.factor())
        self.depth -= 1
        return -value if negative else value

    def atom(self) -> Any:
        start, token = self.start, self.token
        if token == "(":
            self.take()
            value = self.sum()
            self.expect(")")
            return value
        if re.match(r"\.?[0-9]", token):
            return _decimal(self.take())
        if not re.match(r"[^\W\d]", token):
            raise self.unexpected()
        self.take()
        if self.token != "(":
            return self.lookup(token)
        arguments: list[Any] = []
        while not arguments or self.token == ",":
            self.take()
            arguments.append(self.sum())
        self.expect(")")
        if token not in self.functions:
            raise InputError(
                f"the term {shown(self.text[start : self.consumed])} is not piecewise linear: "
                f"the functions are {', '.join(sorted(self.functions))}"
            )
        return self.apply(start, self.functions[token], *arguments)


def _power(base: Any, exponent: Any) -> Any:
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


_OPERATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "*": lambda a, b: a * b,
    "/": lambda a, b: a / b,
}
