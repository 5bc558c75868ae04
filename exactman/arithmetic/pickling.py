"""Teaches pickle the types of python-flint that it does not know."""

import copyreg
from typing import Any

from flint import arb, arb_mat, fmpq_mat, fmpq_poly, fmpz_mat, fmpz_poly

from exactman.arithmetic.balls import precision


def _ball(centre: tuple[int, int], radius: tuple[int, int]) -> arb:
    with precision(abs(centre[0]).bit_length() + 64):
        return arb(centre, radius)


def _reduce_ball(x: arb) -> tuple[Any, ...]:
    if not x.is_finite():
        return arb, ("nan",)
    return _ball, tuple(tuple(map(int, part.man_exp())) for part in (x.mid(), x.rad()))


def register() -> None:
    copyreg.pickle(arb, _reduce_ball)
    for kind in fmpq_poly, fmpz_poly:
        copyreg.pickle(kind, lambda p: (type(p), (p.coeffs(),)))
    for kind in arb_mat, fmpq_mat, fmpz_mat:
        copyreg.pickle(kind, lambda m: (type(m), (m.nrows(), m.ncols(), m.entries())))
