"""The float bounds against exact arithmetic, and the index against a search of all pairs."""

import numpy as np
import pytest

from exactman.arithmetic import linear
from exactman.arithmetic.balls import from_double
from exactman.geometry.distance import nearest_to_origin
from exactman.validation.index import ShapeTree
from exactman.validation.shapes import Polytopes

KINDS = [(2, 2, 1), (3, 2, 1), (3, 3, 2), (3, 6, 2), (4, 7, 3), (9, 4, 2)]


def random_shapes(rng, total, size, count, dimension):
    """Return shapes of very unequal sides, and a point near each."""
    angles = np.sort(rng.uniform(0, 2 * np.pi, (total, count)), axis=1)
    flat = np.stack([np.cos(angles), np.sin(angles), rng.normal(size=angles.shape)], axis=2)
    axes = rng.normal(size=(total, dimension, size)) * 10 ** rng.uniform(
        -9, 2, (total, dimension, 1)
    )
    corners = flat[..., :dimension] @ axes + rng.normal(size=(total, 1, size))
    points = np.einsum("ij,ijk->ik", rng.dirichlet([0.2] * count, total), corners)
    points += rng.normal(size=points.shape) * 10 ** rng.uniform(-14, 0, (total, 1))
    starts, counts = np.arange(total) * count, np.full(total, count)
    solid = np.full(total, dimension > 2)
    return Polytopes(corners.reshape(-1, size), starts, counts, np.zeros(total), solid), points


@pytest.mark.parametrize("kind", KINDS)
def test_bounds_hold_the_exact_distance_and_are_mostly_tight(kind):
    shapes, points = random_shapes(np.random.default_rng(0), 150, *kind)
    everything = np.arange(150)
    lower, upper, _ = shapes.distances(points, np.zeros(150), everything)
    for corners, point, low, high in zip(
        shapes.corners(everything), points, lower, upper, strict=True
    ):
        exact = linear.array(list(map(from_double, row)) for row in [point, *corners])
        nearest = nearest_to_origin(exact[1:] - exact[0])
        assert from_double(low) ** 2 <= nearest @ nearest <= from_double(high) ** 2
    assert np.mean(upper - lower < 1e-10 + 1e-6 * upper) > 0.9


@pytest.mark.parametrize("kind", KINDS)
def test_the_index_loses_no_pair(kind):
    rng = np.random.default_rng(1)
    shapes, points = random_shapes(rng, 70, *kind)
    own, which = np.indices((70, 70)).reshape(2, -1)
    upper = shapes.distances(points[own], np.zeros(len(own)), which).upper.reshape(70, 70)
    reach = np.where(
        rng.random(70) < 0.1, -1, np.sort(upper)[np.arange(70), rng.integers(0, 3, 70)]
    )
    keys = rng.integers(0, 5, (2, 70), np.uint64)
    found = [
        pair
        for chunk in ShapeTree(shapes, keys).pairs(points, np.zeros(70), reach)
        for pair in zip(*chunk, strict=True)
    ]
    assert len(found) == len(set(found)) < 70 * 70 / 2
    assert set(zip(*np.nonzero(upper <= reach[:, None]), strict=True)) <= set(found)
