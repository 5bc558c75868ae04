"""Rational functions of the parameters that are left free, for ranges and for solving."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from flint import arb, fmpq, fmpz

from exactman._errors import InputError
from exactman.arithmetic.balls import ball_sign, precision
from exactman.arithmetic.fields import Algebraic, Exact, enclose

Terms = dict[tuple[int, ...], Exact]  # exponents -> coefficient, none of them zero
Box = tuple[tuple[fmpq, fmpq], ...]

MAX_TERMS = 1000
MAX_POWER = 64

_divisors: ContextVar[list[Terms] | None] = ContextVar("divisors", default=None)


@contextmanager
def recorded_divisors() -> Iterator[list[Terms]]:
    """Collect the distinct numerators of all that is divided by. A result may not show them."""
    divisors: list[Terms] = []
    token = _divisors.set(divisors)
    try:
        yield divisors
    finally:
        _divisors.reset(token)


def _sum(a: Terms, b: Terms) -> Terms:
    total = {key: a.get(key, 0) + b.get(key, 0) for key in a | b}
    return {key: c for key, c in total.items() if c}


def _product(a: Terms, b: Terms) -> Terms:
    total: Terms = {}
    for i, x in a.items():
        for j, y in b.items():
            key = tuple(p + q for p, q in zip(i, j, strict=True))
            total[key] = total.get(key, 0) + x * y
        if len(total) > MAX_TERMS or any(max(key) > MAX_POWER for key in total):
            raise InputError(
                f"an entry has more than {MAX_TERMS} terms, or a degree above {MAX_POWER}, "
                "in the free parameters"
            )
    return {key: c for key, c in total.items() if c}


class Symbolic:
    """A quotient of polynomials that is not constant, with the box of its variables."""

    def __init__(self, numerator: Terms, denominator: Terms, box: Box) -> None:
        self.numerator, self.denominator, self.box = numerator, denominator, box

    @staticmethod
    def variables(box: Box) -> list[Symbolic]:
        one = {(0,) * len(box): fmpq(1)}
        units = [tuple(int(i == j) for j in range(len(box))) for i in range(len(box))]
        return [Symbolic({unit: fmpq(1)}, one, box) for unit in units]

    def _quotient(self, numerator: Terms, denominator: Terms) -> Any:
        key = min(denominator)
        scale = fmpq(1) / denominator[key]
        numerator = {k: c * scale for k, c in numerator.items()}
        denominator = {k: c * scale for k, c in denominator.items()}
        ratio = numerator.get(key, fmpq(0))
        if not _sum(numerator, {k: -ratio * c for k, c in denominator.items()}):
            return ratio
        return Symbolic(numerator, denominator, self.box)

    def _parts(self, other: Any) -> tuple[Terms, Terms]:
        if isinstance(other, Symbolic):
            return other.numerator, other.denominator
        origin = (0,) * len(self.box)
        return {origin: fmpq(1) * other} if other else {}, {origin: fmpq(1)}

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        top, bottom = self._parts(other)
        if bottom == self.denominator:
            return self._quotient(_sum(self.numerator, top), bottom)
        total = _sum(_product(self.numerator, bottom), _product(top, self.denominator))
        return self._quotient(total, _product(self.denominator, bottom))

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        top, bottom = self._parts(other)
        return self._quotient(_product(self.numerator, top), _product(self.denominator, bottom))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Any:
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __rtruediv__(self, other: Any) -> Any:
        divisors = _divisors.get()
        if divisors is not None and self.numerator not in divisors:
            divisors.append(self.numerator)
        return self._quotient(self.denominator, self.numerator) * other

    def __truediv__(self, other: Any) -> Any:
        return self * (fmpq(1) / other)

    def __pow__(self, exponent: int) -> Any:
        result: Any = fmpq(1)
        for _ in range(abs(exponent)):
            result = result * self
        return result if exponent >= 0 else 1 / result

    def at(self, values: Sequence[Any], convert: Any = lambda c: c) -> Any:
        """Evaluate at these values, after passing each coefficient through `convert`."""

        def evaluate(terms: Terms) -> Any:
            total = 0
            for exponents, c in terms.items():
                term = convert(c)
                for value, exponent in zip(values, exponents, strict=True):
                    for _ in range(exponent):  # arb's power of a ball about 0 is NaN
                        term = term * value
                total = total + term
            return total

        return evaluate(self.numerator) / evaluate(self.denominator)

    def sign(self) -> int | None:
        """Return a sign that holds on the whole box, or None if none is evident."""
        with precision(128):
            ranges = [arb(lower).union(arb(upper)) for lower, upper in self.box]
            return ball_sign(self.at(ranges, lambda c: enclose(c, 128)))


_OPERANDS = (Symbolic, Algebraic, fmpq, fmpz, int)
