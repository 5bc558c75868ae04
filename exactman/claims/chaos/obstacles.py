"""Cycles that limit what cones can prove: noticed in doubles, and then verified exactly."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from exactman.arithmetic import linear, polynomials
from exactman.arithmetic.balls import Floats, precision
from exactman.claims.chaos.cones import minors
from exactman.dynamics.maps import Map
from exactman.dynamics.sketch import Sketch
from exactman.dynamics.words import Steps, spell

_TOLERANCE = 1e-9


class Loop(NamedTuple):
    """What seems to be a cycle. `sums[k]` adds its k largest Lyapunov exponents."""

    word: Steps
    point: Floats
    sums: dict[int, float]

    def rate(self, order: int) -> float:
        """Return the most that cones of this order can prove of a region with this cycle."""
        before, here = self.sums.get(order - 1, math.nan), self.sums[order]
        after = self.sums.get(order + 1, -math.inf)
        return -math.inf if after - here > here - before - _TOLERANCE else here / order

    @property
    def is_stable(self) -> bool:
        return self.sums[1] < 0


def _growth(matrices: Floats) -> float:
    """Return the logarithm of the product's spectral radius, for each factor."""
    total, product = 0.0, np.eye(matrices.shape[-1])
    for matrix in matrices:
        product = matrix @ product
        size = np.abs(product).max() or 1
        total, product = total + math.log(size), product / size
    return (total + np.log(np.abs(np.linalg.eigvals(product)).max())) / len(matrices)


@np.errstate(all="ignore")
def sketched_loop(sketch: Sketch, word: Steps, orders: Iterable[int]) -> Loop | None:
    """Return the cycle with this word, if there seems to be one.

    All its points are solved for at once, since a long orbit magnifies the error of its first.
    """
    from scipy.sparse import bsr_matrix, identity
    from scipy.sparse.linalg import splu

    pieces, period = np.array([sketch.piece(step) for step in word]), len(word)
    jacobians, constants = pieces[:, :-1, :-1], pieces[:, :-1, -1]
    earlier = np.roll(np.arange(period), 1)
    system = identity(constants.size) - bsr_matrix(
        (jacobians[earlier], earlier, np.arange(period + 1)), shape=(constants.size,) * 2
    )
    try:
        solution = splu(system.tocsc()).solve(constants[earlier].ravel())
    except RuntimeError:
        return None
    points = np.column_stack([solution.reshape(period, -1), np.ones(period)])
    for step, point in zip(word, points, strict=True):
        rows = sketch.tests(step)
        if not (rows @ point > _TOLERANCE * np.abs(rows) @ np.abs(point)).all():
            return None
    sums = {k: _growth(minors(jacobians, k)) for k in orders}
    return Loop(word, points[0], {0: 0.0, **sums})


def _splits_pair(polynomial: polynomials.Polynomial, order: int) -> bool:
    """Whether the roots in places `order` and `order + 1` by modulus are proved to be conjugate."""
    with precision(256):
        roots = sorted(polynomials.roots(polynomial, 256), key=lambda z: -float(abs(z)))
        if order == len(roots) or roots[order - 1].imag.contains(0):
            return False
        size = abs(roots[order - 1])
        return all(abs(z) > size for z in roots[: order - 1]) and all(
            abs(z) < size for z in roots[order + 1 :]
        )


def objection(f: Map, word: Steps, order: int) -> str | None:
    """Say why a cycle with this word leaves no growing cone of this order, if that is proved."""
    matrix = f._rules.composed(word)[:-1, :-1]
    name = f"the cycle {spell(word)} rules out k = {order}"
    if not polynomials.circle_count(linear.characteristic(linear.compound(matrix, order)))[0]:
        if order == 1:
            return f"{name}, as it has no multiplier of modulus above 1"
        which = "its" if order == f.dimension else f"its {order} largest"
        return f"{name}, as the product of {which} multipliers is at most 1 in modulus"
    if _splits_pair(linear.characteristic(matrix), order):
        return f"{name}, as its multipliers {order} and {order + 1} by modulus are a complex pair"
    return None
