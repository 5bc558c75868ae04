"""Guesses the words of cycles that are too long for a census, from the rows' own orbits.

In a chaotic map some long cycle passes near almost any point. So each guess comes with the chance
that it would fit a point that is not periodic at all.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from flint import arb_mat
from scipy.spatial import KDTree

from exactman._limits import PERIOD
from exactman.arithmetic import linear
from exactman.arithmetic.balls import Floats, ball_identity, block, precision
from exactman.dynamics.words import Steps, primitive
from exactman.validation.distances import norms
from exactman.validation.walks import Walker

_BITS = 384
_WORK = 4_000_000  # products of numbers along one row's orbit
_MOST_GROWTH = 1e40
_BACKWARD_STEPS = 100
_FAR = 1e150


class Guess(NamedTuple):
    chance: float
    steps: Steps


def linked(walker: Walker, x: Floats, reach: Floats) -> Iterator[Steps]:
    """Yield the words of the loops in which each row maps to within reach of another row."""
    images = np.nan_to_num(walker.floats(x, np.zeros_like(x)).centres).clip(-_FAR, _FAR)
    gaps, nearest = KDTree(x.clip(-_FAR, _FAR)).query(images)
    following, visits = np.where(gaps <= reach, nearest, -1).tolist(), [-1] * len(x)
    for start in range(len(x)):
        path, row = [], start
        while row >= 0 and visits[row] < 0:
            path.append(row)
            visits[row], row = start, following[row]
        if row >= 0 and visits[row] == start:
            yield primitive(tuple(walker.letters(x[path[path.index(row) :]])))


class ReturnSearch:
    """Solves the words that a row's orbit spells, however far the row is from returning."""

    def __init__(self, walker: Walker) -> None:
        self._walker, f = walker, walker.f
        work = f.dimension**2 * (f.dimension + f.switches)
        self.longest = min(max(_WORK // work, 2), PERIOD.highest)
        self._piece = cache(lambda pattern: linear.balls(f._rules.piece(pattern), _BITS))

    def _walk(self, x: Floats, backwards: bool) -> Iterator[tuple[str, Floats, float]]:
        """Yield each letter and point of the orbit, and how much an error has grown by then."""
        product = np.eye(len(x))
        move = self._walker.backwards if backwards else self._walker.forwards
        for _ in range(_BACKWARD_STEPS if backwards else self.longest):
            if len(found := list(move(x[None]))) != 1:
                return
            pattern, _, (x,), matrix = found[0]
            product = matrix @ product
            if not (growth := float(np.linalg.norm(product))) < _MOST_GROWTH:
                return
            yield pattern, x, growth

    def guesses(self, row: Floats, noise: float, reach: float) -> list[Guess]:
        """Return the words whose cycles seem to start within reach, the most telling first."""
        future = list(self._walk(row, False))
        size = float(norms(np.ptp([row, *(x for _, x, _ in future[:30])], axis=0))) + noise
        sure = sum(growth * noise < size / 100 for _, _, growth in future)
        letters = tuple(pattern for pattern, _, _ in future)
        past: Steps = ()
        if sure < len(future):
            # Where rounding has spoilt the last letters, the row's preimages still know them.
            past = tuple(p for p, _, g in self._walk(row, True) if g * noise < size)[::-1]
        found, n = [], len(row)
        with precision(_BITS):
            heads, tails = [ball_identity(n + 1)], [ball_identity(n + 1)]
            for pattern in past[::-1]:
                tails.append(tails[-1] * self._piece(pattern))
            for period, (pattern, x, growth) in enumerate(future[: sure + len(past) + 12], 1):
                heads.append((self._piece(pattern) * heads[-1]).mid())
                if not norms(x - row) <= 2 * (growth + 1) * (reach + noise):
                    continue
                for k in {0, min(max(period - sure, 0), len(past))}:
                    gap = _gap(tails[k] * heads[period - k], row)
                    if gap <= reach + noise:
                        steps = primitive(letters[: period - k] + past[len(past) - k :])
                        found.append(Guess(self._chance(steps, (gap + noise) / size), steps))
        return sorted(set(found))

    def _chance(self, steps: Steps, gap: float) -> float:
        """Estimate how many cycles of this period pass within `gap` of a point of the attractor.

        There are about as many as the cycle expands volumes, in a set of its Lyapunov dimension.
        """
        n = self._walker.f.dimension
        basis, rates = np.linalg.qr(np.random.default_rng(0).normal(size=(n, n)))[0], np.zeros(n)
        for pattern in steps:
            basis, triangle = np.linalg.qr(self._walker.piece(pattern)[:, :-1] @ basis)
            rates += np.log(np.abs(triangle.diagonal()) + 1e-300)
        sums = np.cumsum([0, *np.sort(rates)[::-1]])
        whole = int(np.flatnonzero(sums >= 0)[-1])
        dimension = whole + (sums[whole] / (sums[whole] - sums[whole + 1]) if whole < n else 0)
        return float(np.exp(sums.max()) * len(steps) * gap ** max(dimension, 1))


def _gap(product: arb_mat, row: Floats) -> float:
    """Return about how far the fixed point of a homogeneous matrix is from a row."""
    axes = range(len(row))
    system = ball_identity(len(row)) - block(product, axes, axes)
    point = system.solve(block(product, axes, [len(row)]), nonstop=True).entries()
    return float(norms(np.array([float(x - y) for x, y in zip(point, row.tolist(), strict=True)])))
