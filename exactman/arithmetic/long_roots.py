"""Maps with many square roots of floats, as batch normalisation gives.

Each root doubles the degree, and each doubling multiplies the time by thirty or more. Such a map
still answers a question that meets only a few of its roots, as an orbit with few active units does.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from flint import fmpz_poly

from exactman._budget import scaled
from exactman.arithmetic.field_limits import (
    HOW_TO_ROUND,
    MAX_DEGREE,
    FieldTooLarge,
    degrees_up_to,
    independent_square_roots,
    require_few_roots,
)
from exactman.arithmetic.fields import Algebraic, Exact

QUICK_DEGREE = 64  # the field of six roots of floats is built in seconds, and of seven in minutes
_SHORT_BITS = 16  # the roots of numbers up to this size are far cheaper than those of floats


def _long_polynomials(numbers: Iterable[Exact]) -> list[fmpz_poly]:
    fields = {x.field for x in numbers if isinstance(x, Algebraic)}
    return [field.polynomial for field in fields if field.polynomial.height_bits() > _SHORT_BITS]


def _count(numbers: Iterable[Exact]) -> int:
    polynomials = _long_polynomials(numbers)
    return independent_square_roots(polynomials) if polynomials else 0


def long_root_notes(numbers: Iterable[Exact]) -> list[str]:
    """Return a warning if a proof about a map of these numbers would take minutes at least."""
    roots = _count(numbers)
    if 2**roots <= QUICK_DEGREE:
        return []
    return [f"with {roots} independent square roots a proof is slow or too large; {HOW_TO_ROUND}"]


def require_one_field(numbers: Iterable[Exact]) -> None:
    """Refuse numbers whose long roots no one field can hold, as a certificate's must."""
    require_few_roots(_long_polynomials(numbers))


@contextmanager
def few_at_a_time(numbers: Iterable[Exact]) -> Iterator[None]:
    """If no one field can hold the numbers, give up on a field that takes more than seconds."""
    if 2 ** _count(numbers) <= MAX_DEGREE:
        yield
        return
    try:
        with degrees_up_to(scaled(QUICK_DEGREE)):
            yield
    except FieldTooLarge as error:
        raise FieldTooLarge(
            f"too many independent square roots meet: {error}. Raise --effort, or {HOW_TO_ROUND}"
        ) from None
