"""Distances between polytopes given by their vertices."""

from collections.abc import Sequence

import numpy as np
from flint import arb, fmpq

from exactman.arithmetic import linear
from exactman.arithmetic.balls import midpoint
from exactman.arithmetic.linear import Matrix


def nearest_to_origin(points: Matrix) -> Matrix:
    """Return the point of the rows' hull that is nearest to 0, exactly, by Wolfe's method."""
    corral = [int(np.argmin((points * points).sum(axis=1)))]
    weights = linear.array([fmpq(1)])
    while True:
        nearest = weights @ points[corral]
        heights = points @ nearest
        lowest = int(np.argmin(heights))
        if heights[lowest] >= nearest @ nearest:
            return nearest
        corral, weights = [*corral, lowest], linear.array([*weights, fmpq(0)])
        while True:
            # The affine hull's nearest point has weights proportional to (P P' + 1)^-1 1.
            target = linear.inverse(points[corral] @ points[corral].T + 1).sum(axis=1)
            target = target / target.sum()
            if (target > 0).all():
                weights = target
                break
            pairs = zip(weights, target, strict=True)
            share = min(w / (w - t) for w, t in pairs if t <= 0 and w != t)
            weights = weights + (target - weights) * share
            corral = [i for i, w in zip(corral, weights, strict=True) if w > 0]
            weights = weights[weights > 0]


def shortest_vector(a: Sequence[Sequence[arb]], b: Sequence[Sequence[arb]], bits: int) -> Matrix:
    """Guess the shortest vector from the hull of b to the hull of a, on a grid of 2^-bits."""
    unit = fmpq(1, 2**bits)
    ends = [
        linear.array([(midpoint(x) / unit).round() * unit for x in point] for point in points)
        for points in (a, b)
    ]
    return nearest_to_origin((ends[0][:, None] - ends[1][None]).reshape(-1, ends[0].shape[1]))
