"""Roots of polynomials as exact numbers, in the smallest field that holds them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import reduce
from itertools import count

from flint import arb, arb_poly, fmpq, fmpq_poly, fmpz_poly

from exactman._errors import InputError
from exactman.arithmetic import polynomials
from exactman.arithmetic.balls import ends, outward, precision
from exactman.arithmetic.fields import Algebraic, Exact, Field, common_field, enclose, sign
from exactman.arithmetic.polynomials import Polynomial

MAX_DEGREE = 512  # of a polynomial that is factored to find a field


class FieldTooLarge(InputError):
    """Exact values would need a number field past the limit."""


_most_degree: ContextVar[int | None] = ContextVar("most_degree", default=None)


@contextmanager
def degrees_up_to(most: int) -> Iterator[None]:
    """Refuse a larger field once its degree is known, which is long before it is built."""
    token = _most_degree.set(most)
    try:
        yield
    finally:
        _most_degree.reset(token)


def real_roots(polynomial: fmpz_poly) -> list[Exact]:
    """Return the real roots of an irreducible polynomial, in increasing order."""
    if polynomial.degree() == 1:
        return [fmpq(-polynomial[0], polynomial[1])]
    for places in (20 << k for k in count()):
        with precision(4 * places + 64):
            balls = [z.real for z, _ in polynomial.complex_roots() if z.imag.is_zero()]
        intervals = sorted(outward(*ends(x), places) for x in balls)
        if all(a[1] < b[0] for a, b in zip(intervals, intervals[1:], strict=False)):
            break
    return [Field(polynomial, *interval).generator for interval in intervals]


def irreducible_factors(polynomial: fmpq_poly) -> list[fmpz_poly]:
    """Return the distinct factors, primitive and with a positive leading coefficient."""
    return [factor for factor, _ in polynomial.numer().factor()[1]]


def _rational_root(polynomial: fmpq_poly, ball: Callable[[int], arb]) -> Exact:
    """Return the real root of a rational polynomial that `ball(bits)` encloses."""
    factors, bits = irreducible_factors(polynomial), 64
    while len(factors) > 1:
        bits *= 2
        x = ball(bits)
        with precision(bits):
            factors = [f for f in factors if arb_poly(f.coeffs())(x).contains(0)]
    if (most := _most_degree.get()) and factors[0].degree() > most:
        raise FieldTooLarge(f"the numbers need a field of degree above the limit of {most}")
    candidates = real_roots(factors[0])
    while len(candidates) > 1:
        bits *= 2
        x = ball(bits)
        candidates = [c for c in candidates if enclose(c, bits).overlaps(x)]
    return candidates[0]


def _is_the_root(p: Polynomial, ball: arb, guess: Exact) -> bool:
    """Whether the guess is a root, and p is monotone from there across the ball."""
    with precision(256):
        slope = arb_poly([enclose(c, 256) for c in polynomials.derivative(p)])
        if not abs(slope(ball.union(enclose(guess, 256)))) > 0:
            return False
    return not reduce(lambda total, c: total * guess + c, reversed(p))


def root_of(
    p: Polynomial, ball: Callable[[int], arb], over: Field | None = None, guess: Exact | None = None
) -> Exact:
    """Return the real root of p that `ball(bits)` encloses, in a field that holds p and `over`.

    This is Trager's method: for almost every integer k, root + k t generates that field.
    """
    if guess is not None and _is_the_root(p, ball(256), guess):
        return guess
    field = common_field([over.generator, *p] if over else p)
    if field is None:
        return _rational_root(fmpq_poly(p), ball)
    if field.degree * (len(p) - 1) > MAX_DEGREE:
        raise FieldTooLarge(f"the numbers need a field of degree above the limit of {MAX_DEGREE}")
    p = polynomials.squarefree(p)
    for k in count():
        shifted = polynomials.in_generator(p, field, k)
        norm = polynomials.norm(shifted, field)
        if norm.gcd(norm.derivative()).degree() == 0:
            break

    def sum_ball(bits: int) -> arb:
        with precision(bits):
            return ball(bits) + k * field.root(bits)

    total = _rational_root(norm, sum_ball)
    if not isinstance(total, Algebraic):
        return total - k * field.generator
    if total.field.degree == field.degree:  # the root was in the field all along
        rest: Polynomial = []
        for c in reversed(total.field.modulus.coeffs()):
            rest = polynomials.times_linear(rest, k * field.generator, 1, c)
            rest = polynomials.divide(rest, p)[1]
        return -polynomials.gcd(p, rest)[0]
    coefficients = [fmpq(0)] * (shifted.degrees()[1] + 1)
    for (i, j), c in shifted.to_dict().items():
        coefficients[j] += c * total ** int(i)
    generator = -polynomials.gcd(field.modulus.coeffs(), polynomials.trimmed(coefficients))[0]
    total.field.include(field, generator)
    return total - k * generator


def join(a: Field, b: Field) -> Field:
    """Return the smallest field that holds both."""
    generator = root_of(b.modulus.coeffs(), b.root, over=a)
    field: Field = generator.field
    field.include(b, generator)
    return field


def square_root(x: Exact) -> Exact:
    """Return the square root of a number that is not negative."""
    if sign(x) == 0:
        return x

    def ball(bits: int) -> arb:
        with precision(bits):
            return enclose(x, bits).sqrt()

    return root_of([-x, fmpq(0), fmpq(1)], ball)
