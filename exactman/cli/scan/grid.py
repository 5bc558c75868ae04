"""A grid of exact parameter values. Its points are computed from their index, never listed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq

from exactman._errors import InputError
from exactman.arithmetic.balls import decimal_text
from exactman.arithmetic.inputs import rational

MAX_POINTS = 1_000_000
MAX_DIGITS = 100  # in the numerator and in the denominator of an end


def written(value: Fraction) -> str:
    """Return the exact decimal if there is one, and otherwise p/q."""
    return decimal_text(fmpq(value.numerator, value.denominator))


@dataclass(frozen=True)
class Axis:
    """Evenly spaced values of one parameter, ends included."""

    name: str
    low: Fraction
    high: Fraction
    count: int

    @classmethod
    def parse(cls, text: str) -> "Axis":
        """Read NAME=LO:HI:COUNT. A count of 1 gives LO alone."""
        name, _, rest = (part.strip() for part in text.partition("="))
        *ends, number = (part.strip() for part in rest.split(":"))
        if not name or len(ends) != 2 or not all(ends):
            raise InputError(f"--vary needs NAME=LO:HI:COUNT, not {text[:60]!r}")
        count = int(number) if number.isdecimal() and len(number) < 20 else 0
        if not 1 <= count <= MAX_POINTS:
            raise InputError(
                f"the COUNT of {name} must be a whole number from 1 to the limit of {MAX_POINTS}"
            )
        low, high = (_end(end, name) for end in ends)
        if low > high or (low == high and count > 1):
            raise InputError(f"--vary {name} needs LO below HI, or equal to it with a COUNT of 1")
        return cls(name, low, high if count > 1 else low, count)

    def value(self, position: int) -> Fraction:
        return self.low + (self.high - self.low) * Fraction(position, max(self.count - 1, 1))


def _end(text: str, name: str) -> Fraction:
    value = rational(text, f"an end of --vary {name}")
    if max(abs(value.p), value.q) >= 10**MAX_DIGITS:
        raise InputError(f"an end of --vary {name} is past the limit of {MAX_DIGITS} digits")
    return Fraction(int(value.p), int(value.q))


class Grid:
    """The product of the axes, numbered from 0 with the last axis changing fastest."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self.axes = tuple(axes)
        self.names = [axis.name for axis in axes]
        self.size = math.prod(axis.count for axis in axes)
        if twice := next((name for name in self.names if self.names.count(name) > 1), None):
            raise InputError(f"{twice} is varied twice")
        if self.size > MAX_POINTS:
            raise InputError(f"the grid has more points than the limit of {MAX_POINTS}")

    def positions(self, index: int) -> list[int]:
        """Return a point's position along each axis."""
        positions = []
        for axis in reversed(self.axes):
            index, position = divmod(index, axis.count)
            positions.append(position)
        return positions[::-1]

    def point(self, index: int) -> dict[str, str]:
        pairs = zip(self.axes, self.positions(index), strict=True)
        return {axis.name: written(axis.value(position)) for axis, position in pairs}
