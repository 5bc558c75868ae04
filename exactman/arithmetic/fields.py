"""Real algebraic numbers, with an exact sign.

An exact number is an `fmpq` or an `Algebraic`. An `Algebraic` is never rational, hence never zero.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import count
from typing import Any, TypeAlias

import numpy as np
from flint import arb, arb_poly, fmpq, fmpq_mat, fmpq_poly, fmpz, fmpz_poly

from exactman.arithmetic.balls import ball_sign, ends, outward, precision
from exactman.arithmetic.field_limits import require_degree, require_few_roots
from exactman.arithmetic.primitive_elements import adjoin

Exact: TypeAlias = Any  # fmpq | Algebraic; flint is untyped, so a union would add nothing

_SMALL_DEGREE = 8  # up to which Euclid's inverse is faster than solving a linear system


def multiply(a: fmpq_poly, b: fmpq_poly) -> fmpq_poly:
    """Multiply polynomials. python-flint 0.9.0 gets some long products wrong, so test them."""
    product = a * b
    if min(a.length(), b.length()) < 6 or product(3) == a(3) * b(3):
        return product
    return sum(((b * c).left_shift(i) for i, c in enumerate(a.coeffs())), fmpq_poly())


def _clear_float_flags() -> None:
    """flint guesses in doubles, and NumPy would report their overflow after a loop over objects."""
    np.add(0.0, 0.0)  # each NumPy operation starts by clearing them


class Field:
    """Q(t), for the only root t of an irreducible polynomial between two rationals."""

    def __init__(self, polynomial: fmpz_poly, lower: fmpq, upper: fmpq) -> None:
        self.polynomial = polynomial
        self.modulus = fmpq_poly(polynomial)
        self.degree: int = polynomial.degree()
        self.interval = (lower, upper)
        self.name = "t"
        self.subfields: dict[Field, fmpq_poly] = {}  # their generators, as polynomials in t
        self.joins: dict[Field, Field] = {}
        self._roots: dict[int, arb] = {}

    @property
    def generator(self) -> Algebraic:
        return Algebraic(self, fmpq_poly([0, 1]))

    def element(self, polynomial: fmpq_poly) -> Exact:
        """Return polynomial(t)."""
        if polynomial.degree() >= self.degree:
            polynomial = polynomial % self.modulus
        return polynomial[0] if polynomial.degree() < 1 else Algebraic(self, polynomial)

    def _multiples(self, polynomial: fmpq_poly) -> list[fmpq_poly]:
        """Return polynomial(t) times each power of t below the degree."""
        multiples = [polynomial]
        while len(multiples) < self.degree:
            multiples.append(multiples[-1].left_shift(1) % self.modulus)
        return multiples

    def characteristic(self, polynomial: fmpq_poly) -> fmpq_poly:
        """Return the monic polynomial whose roots are the conjugates of polynomial(t)."""
        rows = self._multiples(polynomial)
        return fmpq_mat([[row[i] for i in range(self.degree)] for row in rows]).charpoly()

    def quotient(self, dividend: fmpq_poly, divisor: fmpq_poly) -> fmpq_poly:
        if self.degree <= _SMALL_DEGREE:
            unit, inverse, _ = divisor.xgcd(self.modulus)
            return multiply(dividend, inverse / unit[0])
        # Lifting costs as much as the quotient is large, often far less than an inverse.
        columns = [*self._multiples(divisor), dividend]
        *system, wanted = ([p[i] for i in range(self.degree)] for p in (c.numer() for c in columns))
        solution = fmpq_mat(system).transpose().solve(fmpq_mat(self.degree, 1, wanted), "dixon")
        _clear_float_flags()
        tops, bottom = solution.numer_denom()
        scaled = [x * column.denom() for x, column in zip(tops.entries(), columns, strict=False)]
        return fmpq_poly(scaled) / (bottom * dividend.denom())

    def holds(self, other: Field) -> bool:
        return other is self or other in self.subfields

    def has_the_root_of(self, other: Field) -> bool:
        lower, upper = (
            max(self.interval[0], other.interval[0]),
            min(self.interval[1], other.interval[1]),
        )
        same = self.polynomial == other.polynomial and lower < upper
        return same and self.modulus(lower) * self.modulus(upper) < 0

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"joins": {}, "_roots": {}}

    def express(self, x: Exact) -> fmpq_poly:
        """Return x, which lies in this field or a subfield, as a polynomial in t."""
        if not isinstance(x, Algebraic):
            return fmpq_poly([x])
        if x.field is self:
            return x.polynomial
        result = fmpq_poly()
        for c in reversed(x.polynomial.coeffs()):
            result = (multiply(result, self.subfields[x.field]) + c) % self.modulus
        return result

    def include(self, other: Field, generator: Exact) -> None:
        """Record that `other` is a subfield, with this element as its generator."""
        self.subfields[other] = image = self.express(generator)
        inner = {field: p for field, p in other.subfields.items() if not self.holds(field)}
        images = {field: fmpq_poly([p[0]]) for field, p in inner.items()}
        power = fmpq_poly([1])  # the powers are most of the cost, so all subfields share them
        for i in range(1, max((p.length() for p in inner.values()), default=0)):
            power = multiply(power, image) % self.modulus
            for field, p in inner.items():
                images[field] += power * p[i]
        self.subfields.update(images)

    def root(self, bits: int) -> arb:
        """Enclose t within 2^-bits."""
        if bits not in self._roots:
            self._roots[bits] = self._refine(bits)
        return self._roots[bits]

    def _refine(self, bits: int) -> arb:
        lower, upper = self.interval
        rising = self.modulus(upper) > 0
        work = bits + self.polynomial.height_bits() + 64
        while True:
            with precision(work):
                p = arb_poly(self.polynomial.coeffs())
                slope = p.derivative()
                x = arb((lower + upper) / 2).mid()
                for _ in range(work.bit_length() + 4):
                    x = (x - p(x) / slope(x)).mid()
                ball = arb(x, arb(2) ** -(bits + 1))
                if ball.is_finite() and arb(self.interval[0]) < x < arb(self.interval[1]):
                    left, right = ends(ball)
                    left, right = max(left, self.interval[0]), min(right, self.interval[1])
                    if p(arb(left)) * p(arb(right)) < 0:
                        return ball
            for _ in range(32):
                middle = (lower + upper) / 2
                if (self.modulus(middle) > 0) == rising:
                    upper = middle
                else:
                    lower = middle
            work += work // 2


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


def isolated_root(polynomial: fmpq_poly, ball: Callable[[int], arb]) -> Exact:
    """Return the real root of a rational polynomial that `ball(bits)` encloses."""
    factors, bits = irreducible_factors(polynomial), 64
    while len(factors) > 1:
        bits *= 2
        x = ball(bits)
        with precision(bits):
            factors = [f for f in factors if arb_poly(f.coeffs())(x).contains(0)]
    require_degree(factors[0].degree())
    candidates = real_roots(factors[0])
    while len(candidates) > 1:
        bits *= 2
        x = ball(bits)
        candidates = [c for c in candidates if enclose(c, bits).overlaps(x)]
    return candidates[0]


def common_field(numbers: Iterable[Exact]) -> Field | None:
    """Return a field that holds all the numbers; None if they are rational."""
    fields = list(dict.fromkeys(x.field for x in numbers if isinstance(x, Algebraic)))
    require_few_roots([field.polynomial for field in fields])
    field = None
    for other in fields:
        earlier, field = field, other if field is None else _join(field, other)
        if earlier and earlier is not field:  # it may have gained subfields since they met
            field.include(earlier, earlier.generator)
    return field


def _join(a: Field, b: Field) -> Field:
    if a.holds(b):
        return a
    if b.holds(a):
        return b
    if a.has_the_root_of(b):  # as after pickling; the general way would square the degree
        a.include(b, a.generator)
        return a
    if b not in a.joins:
        larger, smaller = (a, b) if a.degree >= b.degree else (b, a)
        generator = adjoin(smaller.modulus.coeffs(), smaller.root, larger, isolated_root)
        generator.field.include(smaller, generator)
        a.joins[b] = b.joins[a] = generator.field
        _clear_float_flags()
    return a.joins[b]


class Algebraic:
    """An irrational element of a `Field`. Operands from two fields meet in a larger one."""

    __slots__ = ("field", "polynomial")

    def __init__(self, field: Field, polynomial: fmpq_poly) -> None:
        self.field = field
        self.polynomial = polynomial

    def _with(self, other: Any, operation: Any) -> Exact:
        if isinstance(other, Algebraic):
            if other.field is self.field:
                return self.field.element(operation(self.polynomial, other.polynomial))
            field = _join(self.field, other.field)
        elif isinstance(other, (int, fmpz, fmpq)):
            field = self.field
        else:
            return NotImplemented
        return field.element(operation(field.express(self), field.express(other)))

    def __add__(self, other: Any) -> Exact:
        return self._with(other, fmpq_poly.__add__)

    def __sub__(self, other: Any) -> Exact:
        return self._with(other, fmpq_poly.__sub__)

    def __mul__(self, other: Any) -> Exact:
        return self._with(other, multiply)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Algebraic:
        return Algebraic(self.field, -self.polynomial)

    def __rsub__(self, other: Any) -> Exact:
        return -self + other

    def __rtruediv__(self, other: Any) -> Exact:
        return self._with(other, lambda divisor, dividend: self.field.quotient(dividend, divisor))

    def __truediv__(self, other: Any) -> Exact:
        if not isinstance(other, Algebraic):
            return self * (fmpq(1) / other)
        field = _join(self.field, other.field)
        return field.element(field.quotient(field.express(self), field.express(other)))

    def __pow__(self, exponent: int) -> Exact:
        if exponent < 0:
            return (1 / self) ** -exponent
        result: Exact = fmpq(1)
        for bit in bin(exponent)[2:]:
            result = result * result * (self if bit == "1" else 1)
        return result

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Algebraic) and not self - other

    def __lt__(self, other: Any) -> bool:
        return sign(self - other) < 0

    def __le__(self, other: Any) -> bool:
        return sign(self - other) <= 0

    def __gt__(self, other: Any) -> bool:
        return sign(self - other) > 0

    def __ge__(self, other: Any) -> bool:
        return sign(self - other) >= 0

    def __abs__(self) -> Algebraic:
        return -self if self < 0 else self

    def __float__(self) -> float:
        return float(self.ball(64))

    def __repr__(self) -> str:
        return self.ball(64).str(12, radius=False) + "..."

    def ball(self, bits: int) -> arb:
        """Enclose the number with a relative error below 2^-bits."""
        work = 1 << (bits + 32).bit_length()
        while True:
            root = self.field.root(work)
            with precision(work):
                value = arb_poly(self.polynomial.numer().coeffs())(root) / self.polynomial.denom()
            if value.rel_accuracy_bits() >= bits:
                return value
            work *= 2


def sign(x: Exact) -> int:
    """Return the exact sign of x: 0 means that x is 0, never that it is too small to tell."""
    if isinstance(x, Algebraic):
        return 1 if ball_sign(x.ball(8)) == 1 else -1
    return (x > 0) - (x < 0)


def enclose(x: Exact, bits: int) -> arb:
    """Enclose an exact number with a relative error of about 2^-bits."""
    if isinstance(x, Algebraic):
        return x.ball(bits)
    with precision(bits):
        return arb(x)


def to_float(x: Exact) -> float:
    """Return a double near x, for guesses; infinite past the range of doubles."""
    return float(enclose(x, 64))


def height_bits(x: Exact) -> int:
    """Return the size of the largest integer in x."""
    if isinstance(x, Algebraic):
        return max(x.polynomial.numer().height_bits(), x.polynomial.denom().bit_length())
    return x.height_bits()
