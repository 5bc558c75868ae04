"""Rational multiples of pi, whose sines and cosines are algebraic."""

from __future__ import annotations

from typing import Any

from flint import arb, fmpq, fmpq_poly, fmpz_poly

from exactman.arithmetic.balls import precision
from exactman.arithmetic.extensions import FieldTooLarge, root_of
from exactman.arithmetic.fields import Exact, sign
from exactman.arithmetic.reals import Real


class NotAlgebraic(Exception):
    """Raised by an operand; the evaluator names the term."""


class DegreeTooHigh(Exception):
    """Raised by an operand; the evaluator names the term."""


class Angle:
    """`turn` times pi, for a rational that is not zero. Any use but as an angle is refused."""

    def __init__(self, turn: fmpq) -> None:
        self.turn = turn

    def __add__(self, other: Any) -> Any:
        return _angle(self.turn + half_turns(other))

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, (int, fmpq)):
            raise NotAlgebraic
        return _angle(self.turn * other)

    def __truediv__(self, other: Any) -> Any:
        return self.turn / other.turn if isinstance(other, Angle) else self * (fmpq(1) / other)

    def __rtruediv__(self, other: Any) -> Any:
        raise NotAlgebraic

    def __neg__(self) -> Any:
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__


PI = Angle(fmpq(1))


class RealAngle(Real):
    """An angle as users get it back: known to any number of digits, and fit to be set again."""

    __slots__ = ("_angle",)

    def __init__(self, angle: Angle) -> None:
        def ball(bits: int) -> arb:
            with precision(bits):
                return arb.pi() * angle.turn

        def find() -> Exact:
            raise FieldTooLarge("a multiple of pi is not an algebraic number")

        super().__init__(ball, find)
        self._angle, self._irrational = angle, True

    def __reduce__(self) -> tuple[Any, ...]:
        return RealAngle, (self._angle,)

    def _compare(self, other: Any) -> int:
        if isinstance(other, RealAngle):
            return sign(self._angle.turn - other._angle.turn)
        return super()._compare(other)

    def _text(self, digits: int = 12) -> str:
        top, bottom = int(self._angle.turn.p), int(self._angle.turn.q)
        multiple = {1: "pi", -1: "-pi"}.get(top, f"{top}*pi")
        return multiple if bottom == 1 else f"{multiple}/{bottom}"


def _angle(turn: fmpq) -> Any:
    return Angle(turn) if turn else turn


def half_turns(angle: Any) -> fmpq:
    """Return the angle divided by pi."""
    if isinstance(angle, Angle):
        return angle.turn
    if isinstance(angle, fmpq) and not angle:
        return angle
    raise NotAlgebraic


def cosine(turn: fmpq, max_degree: int) -> Exact:
    """Return cos(turn pi)."""
    order = (turn / 2).q
    # The degree is phi(order) / 2, and phi(n) is at least the square root of n / 2.
    if order > 8 * max_degree**2 or order.euler_phi() > 2 * max_degree:
        raise DegreeTooHigh
    doubled = fmpq_poly(fmpz_poly.cos_minpoly(int(order)))

    def ball(bits: int) -> arb:
        with precision(bits):
            return arb.cos_pi_fmpq(turn)

    return root_of(doubled(fmpq_poly([0, 2])).coeffs(), ball)
