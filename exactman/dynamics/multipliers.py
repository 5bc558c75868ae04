"""The roots of a characteristic polynomial, as numbers that users can refine."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache, partial

import numpy as np
from flint import acb, arb, fmpq, fmpq_poly

from exactman.arithmetic import linear, polynomials
from exactman.arithmetic.balls import precision
from exactman.arithmetic.extensions import FieldTooLarge, root_of, square_root
from exactman.arithmetic.fields import Exact
from exactman.arithmetic.polynomials import Polynomial
from exactman.arithmetic.reals import Real
from exactman.dynamics.spectra import Spectrum
from exactman.geometry.lazy import BITS

_MAX_EXACT_DEGREE = 6  # for the parts of a complex root, whose degree is up to its square
_LARGEST_DOUBLE = 1e308
_BITS_SHOWN = 60
_NEGLIGIBLE = 1e-30


@dataclass(frozen=True, eq=False)
class Multiplier:
    """An eigenvalue of the derivative along one period. `abs` gives its `modulus`."""

    real: Real
    imag: Real
    _only_enclosed: bool = False  # if so, a tiny one is shown as 0, since more digits are slow

    @property
    def modulus(self) -> Real:
        if self.imag._ball(BITS).is_zero():
            return abs(self.real)
        square = self.real * self.real + self.imag * self.imag

        def ball(bits: int) -> arb:
            with precision(bits):
                return square._ball(bits).nonnegative_part().sqrt()

        return Real(ball, lambda: square_root(square._exact()), expensive=True)

    def __abs__(self) -> Real:
        return self.modulus

    def _json(self, digits: int) -> dict[str, str | list[str]]:
        if self._only_enclosed:
            is_real = self.imag._ball(BITS).is_zero()
            imag = "0" if is_real else self.imag._bounds_json(digits)
            return {"real": self.real._bounds_json(digits), "imag": imag}
        return {"real": self.real._json(digits), "imag": self.imag._json(digits)}

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))

    def __repr__(self) -> str:
        real, imag = self._shown(self.real), self._shown(self.imag)
        if imag == "0":
            return real
        return f"{real}{imag}i" if imag.startswith("-") else f"{real}+{imag}i"

    def _shown(self, part: Real) -> str:
        """Ten digits of a part, which may be beyond the range of doubles."""
        ball = part._ball(BITS)
        if abs(ball) > _LARGEST_DOUBLE:
            return ball.str(10, radius=False)
        if self._only_enclosed and ball.rel_accuracy_bits() < _BITS_SHOWN:
            return "0" if abs(ball) < _NEGLIGIBLE else f"{float(ball):.3g}"
        return f"{float(part):.10g}"


def _clearing_factor(polynomial: Polynomial) -> int:
    """Return an integer whose product with any rational part of a root is whole, or else 0.

    If an integer polynomial leads with a, then a z is an algebraic integer for each root z. So are
    2 a Re z and 2 a Im z, and a rational algebraic integer is whole.
    """
    if not polynomials.is_rational(polynomial):
        return 0
    return 2 * abs(int(fmpq_poly(polynomial).numer().leading_coefficient()))


def multipliers(polynomial: Polynomial) -> tuple[Multiplier, ...]:
    """Return the roots with multiplicity, largest in modulus first."""
    roots = lru_cache(partial(polynomials.roots, polynomial))

    def part(first: acb, name: str) -> Real:
        def ball(bits: int) -> arb:
            while True:
                near = [z for z in roots(max(bits, BITS)) if z.overlaps(first)]
                if all(z.overlaps(near[0]) for z in near):
                    return getattr(near[0], name)
                bits *= 2

        def exact() -> Exact:
            if first.imag.is_zero():
                return root_of(polynomial, ball) if name == "real" else fmpq(0)
            return _complex_part(polynomial, ball, name == "imag")

        return Real(ball, exact, irrational=bool(scale) and is_irrational(first, name))

    def is_irrational(root: acb, name: str) -> bool:
        """Whether that is quickly shown, for a rational polynomial."""
        with precision(BITS):
            if not (getattr(root, name) * scale).contains_integer():
                return True
        return name == "real" and root.imag.is_zero() and has_no_rational_root()

    scale = _clearing_factor(polynomial)
    has_no_rational_root = cache(lambda: not fmpq_poly(polynomial).roots())
    with precision(BITS):
        ordered = sorted(roots(BITS), key=lambda z: (-float(abs(z)), -float(z.imag)))
    return tuple(Multiplier(part(z, "real"), part(z, "imag")) for z in ordered)


def enclosed_multipliers(
    spectrum: Spectrum, polynomial: Callable[[], Polynomial]
) -> tuple[Multiplier, ...]:
    """Return a matrix's eigenvalues. Its polynomial is found only for an exact value."""

    def part(i: int, name: str) -> Real:
        def ball(bits: int) -> arb:
            return getattr(spectrum.at(bits)[i], name)

        def exact() -> Exact:
            if spectrum.at(BITS)[i].imag.is_zero():
                return root_of(polynomial(), ball) if name == "real" else fmpq(0)
            return _complex_part(polynomial(), ball, name == "imag")

        return Real(ball, exact, expensive=True)

    places = range(len(spectrum.at(BITS)))
    return tuple(Multiplier(part(i, "real"), part(i, "imag"), True) for i in places)


def _complex_part(polynomial: Polynomial, ball: Callable[[int], arb], imaginary: bool) -> Exact:
    """Return a part of a complex root, from the polynomial of half sums or half differences."""
    degree = len(polynomial) - 1
    if degree > _MAX_EXACT_DEGREE or not polynomials.is_rational(polynomial):
        raise FieldTooLarge("this complex multiplier is only enclosed")
    one = linear.identity(degree)
    companion = np.vstack([one[1:], -linear.array(polynomial[:-1])])
    pairs = np.kron(companion, one) + np.kron(one, companion) * (-1 if imaginary else 1)
    halves = linear.characteristic(pairs / 2)
    if imaginary:  # its roots come in pairs z and -z, so turning it by i keeps it real
        halves = [c * (-1) ** (k // 2) for k, c in enumerate(halves)]
    return root_of(halves, ball)
