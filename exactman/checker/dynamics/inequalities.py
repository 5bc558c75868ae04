"""The verdict on an inequality whose sides are known only within bounds."""

from fractions import Fraction
from math import isqrt

from ..core.forms import Space
from ..core.linear import Row
from ..core.parsing import Rejected, Unsettled


def least_norm(space: Space, values: Row) -> int:
    """A lower bound on the Euclidean norm, in units."""
    return isqrt(sum(max(0, abs(x.centre) - x.spread) ** 2 for x in map(space.form, values)))


def require_not_negative(lower: Fraction | int, upper: Fraction | int, message: str) -> None:
    """Of a number between these bounds."""
    if upper < 0:
        raise Rejected(message)
    if lower < 0:
        raise Unsettled(f"{message}, as far as the enclosure can tell")
