"""The limits on the degree of a number field, and ways to see early that one is passed."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from flint import fmpz, fmpz_poly

from exactman._errors import InputError

HOW_TO_ROUND = "to prove a theorem about a nearby map, round each root, as in round(sqrt(v), 12)"
MAX_DEGREE = 512  # of a polynomial that is factored to find a field
# Enough to show a rank past any limit, and so large that they hardly ever divide a discriminant.
_MODULI = [n for n in range(1_000_003, 1_001_000, 2) if fmpz(n).is_prime()]


class FieldTooLarge(InputError):
    """Exact values would need a number field past the limit."""


class _DegreeLimit(NamedTuple):
    most: int
    most_power_of_two: int


_limit: ContextVar[_DegreeLimit | None] = ContextVar("degree_limit", default=None)


@contextmanager
def degrees_up_to(most: int, powers_of_two: int | None = None) -> Iterator[None]:
    """Refuse a larger field once its degree is known, which is long before it is built.

    Square roots give degrees that are powers of two. Those may have a limit of their own.
    """
    token = _limit.set(_DegreeLimit(most, powers_of_two or most))
    try:
        yield
    finally:
        _limit.reset(token)


def require_degree(degree: int) -> None:
    """Refuse a field past the limit that `degrees_up_to` has set."""
    if limit := _limit.get():
        most = limit.most_power_of_two if degree.bit_count() == 1 else limit.most
        if degree > most:
            raise FieldTooLarge(f"the numbers need a field of degree above the limit of {most}")


def require_few_roots(polynomials: Collection[fmpz_poly]) -> None:
    """Refuse roots that share no field within the limit. Finding that by joining takes hours."""
    if 2 ** len(polynomials) > MAX_DEGREE:
        roots = independent_square_roots(polynomials)
        if 2**roots > MAX_DEGREE:
            raise FieldTooLarge(
                f"{roots} independent square roots need a field of degree above the limit of "
                f"{MAX_DEGREE}; {HOW_TO_ROUND}"
            )


def independent_square_roots(polynomials: Iterable[fmpz_poly]) -> int:
    """Return an n such that the roots of the quadratics need a field of degree at least 2^n.

    The degree is 2 to the rank of the discriminants modulo squares. A Jacobi symbol is
    multiplicative and is 1 on squares, so the rank of their symbols is at most that.
    """
    discriminants = [p[1] ** 2 - 4 * p[0] * p[2] for p in polynomials if p.degree() == 2]
    basis: list[int] = []
    for modulus in _MODULI:
        symbols = [int(fmpz(d % modulus).jacobi(modulus)) for d in discriminants]
        if 0 in symbols:
            continue
        row = sum(1 << i for i, symbol in enumerate(symbols) if symbol < 0)
        for known in basis:
            row = min(row, row ^ known)  # elimination over the field of two elements
        if row:
            basis.append(row)
    return len(basis)
