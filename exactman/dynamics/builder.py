"""Builds a network from sums, multiples, abs, min, max and relu, with each switch counted once."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Any

from flint import fmpq

from exactman._errors import InputError
from exactman.arithmetic import linear
from exactman.arithmetic.expressions import MAX_BITS, NotLinear, is_exact
from exactman.arithmetic.fields import height_bits, sign
from exactman.arithmetic.linear import Matrix
from exactman.arithmetic.symbolic import Symbolic
from exactman.dynamics.rules import MAX_SWITCHES, Network, Rules, TwoPiece

_CONSTANT = -1


class Form:
    """An affine function that is not constant: coefficients by position, variables before units."""

    def __init__(self, terms: dict[int, Any]) -> None:
        self.terms = terms

    def __add__(self, other: Any) -> Any:
        terms = dict(self.terms)
        for key, c in _terms(other).items():
            terms[key] = terms[key] + c if key in terms else c
        return form(terms)

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Form):
            raise NotLinear
        terms = {key: c * other for key, c in self.terms.items()}
        if any(is_exact(c) and height_bits(c) > MAX_BITS for c in terms.values()):
            raise OverflowError
        return form(terms)

    def __truediv__(self, other: Any) -> Any:
        return self * (fmpq(1) / other)

    def __rtruediv__(self, other: Any) -> Any:
        raise NotLinear

    def __pow__(self, exponent: int) -> Any:
        if exponent != 1:
            raise NotLinear
        return self

    def __neg__(self) -> Any:
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return self + other * -1

    def __rsub__(self, other: Any) -> Any:
        return self * -1 + other

    __radd__ = __add__
    __rmul__ = __mul__


def form(terms: dict[int, Any]) -> Any:
    """Return the affine function with these coefficients: a `Form`, or a plain number."""
    terms = {key: c for key, c in terms.items() if c}
    return Form(terms) if terms.keys() - {_CONSTANT} else terms.get(_CONSTANT, fmpq(0))


def _terms(value: Any) -> dict[int, Any]:
    return value.terms if isinstance(value, Form) else {_CONSTANT: value}


def _sign(value: Any) -> int | None:
    return value.sign() if isinstance(value, Symbolic) else sign(value)


class Builder:
    """Collects the switches of a map of R^size in the order in which they are first met."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.variables = [Form({i: fmpq(1)}) for i in range(size)]
        self._switches: list[Form] = []

    def relu(self, value: Any) -> Any:
        if not isinstance(value, Form):
            found = _sign(value)
            if found is None:
                raise InputError("abs, min, max or relu of a parameter changes sign in its range")
            return value if found > 0 else fmpq(0)
        key = max(value.terms)
        for k, known in enumerate(self._switches):
            if known.terms.keys() != value.terms.keys():
                continue
            ratio = value.terms[key] / known.terms[key]
            if all(not c - ratio * known.terms[i] for i, c in value.terms.items()) and _sign(ratio):
                unit = Form({self.size + k: fmpq(1)})
                return unit * ratio if _sign(ratio) == 1 else (known - unit) * ratio
        if len(self._switches) == MAX_SWITCHES:
            raise InputError(f"the map has more switches than the limit of {MAX_SWITCHES}")
        self._switches.append(value)
        return Form({self.size + len(self._switches) - 1: fmpq(1)})

    def _larger(self, a: Any, b: Any) -> Any:
        # So that max(0, x) has the switch x, as max(x, 0) does.
        a, b = (a, b) if isinstance(a, Form) else (b, a)
        return b + self.relu(a - b)

    def functions(self) -> dict[str, Callable[..., Any]]:
        """Return the functions that formulas may call."""

        def single(name: str, operation: Callable[[Any], Any]) -> Callable[..., Any]:
            def call(*values: Any) -> Any:
                if len(values) != 1:
                    raise InputError(f"{name} takes one argument, not {len(values)}")
                return operation(values[0])

            return call

        return {
            "abs": single("abs", lambda x: self.relu(x) * 2 - x),
            "relu": single("relu", self.relu),
            "max": lambda *values: reduce(self._larger, values),
            "min": lambda *values: reduce(lambda a, b: a + b - self._larger(a, b), values),
        }

    def _row(self, value: Any, units: int) -> Matrix:
        row = linear.zeros(self.size + units + 1)
        for key, c in _terms(value).items():
            row[key] = c
        return row

    def network(self, outputs: list[Any]) -> Rules:
        if not self._switches:
            raise InputError("the map has no switch: no abs, min, max or relu of a variable")
        switches = [self._row(switch, k) for k, switch in enumerate(self._switches)]
        network = Network(switches, linear.array(self._row(x, len(switches)) for x in outputs))
        if len(switches) == 1:  # two matrices read better in a theorem
            return TwoPiece(switches[0], network.rows("L"), network.rows("R"))
        return network
