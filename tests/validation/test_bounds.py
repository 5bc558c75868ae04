"""The float bounds against exact arithmetic, and the index against a search of all pairs."""

import numpy as np
import pytest
from flint import arb, fmpq

from exactman.arithmetic import linear
from exactman.arithmetic.balls import from_double
from exactman.geometry.distance import nearest_to_origin
from exactman.validation.distances import Errors, Tolerance, distance_bounds, doubles_around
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
    assert len(found) > 70
    assert len(found) == len(set(found)) < 70 * 70 / 2
    assert set(zip(*np.nonzero(upper <= reach[:, None]), strict=True)) <= set(found)


def exact(values):
    return np.vectorize(from_double, otypes=[object])(values)


def segments(corners, radius=0.0):
    count = len(corners)
    sizes, radii = np.full(count, 2), np.full(count, radius)
    return Polytopes(corners.reshape(2 * count, -1), 2 * np.arange(count), sizes, radii, sizes < 0)


def square_to(corners, point):
    nearest = nearest_to_origin(corners - point)
    return nearest @ nearest


@pytest.mark.parametrize(("scale", "spread"), [(1, 0), (1e-170, 0), (1e-30, 1), (1, 1e-3)])
def test_distances_between_rows(scale, spread):
    a, b, radii = np.random.default_rng(2).uniform(0.1, 1, (3, 100, 3))
    a, b, radii = a * scale, -b * scale, radii * spread
    lower, upper = map(exact, distance_bounds(a, b, radii))
    assert (((exact(a) - exact(b) + exact(radii)) ** 2).sum(axis=1) <= upper**2).all()
    assert (lower**2 <= ((exact(a) - exact(b) - exact(radii)) ** 2).sum(axis=1)).all()


def test_overflow_decides_nothing():
    with np.errstate(all="ignore"):
        found = distance_bounds(np.array([[1e200]]), np.array([[0.0]]), np.array([[0.0]]))
    assert np.ravel(found).tolist() == [0, np.inf]


def test_only_bounds_that_clear_the_tolerance_decide():
    tolerance = Tolerance.of("0.1")
    assert from_double(tolerance.below) < fmpq(1, 10) < from_double(tolerance.above)
    ends = np.array([tolerance.below, tolerance.above, np.nextafter(tolerance.above, 1)])
    errors = Errors(ends, ends, tolerance)
    assert (errors.good.tolist(), errors.bad.tolist()) == ([1, 0, 0], [0, 0, 1])
    assert tolerance.admits(fmpq(1, 100)) and not tolerance.admits(fmpq(10**40 + 1, 10**42))
    lower, upper = doubles_around(arb(fmpq(1, 2**1080)))
    assert lower == 0 < upper


@pytest.mark.parametrize(("own", "other"), [(0.25, 0), (0, 0.25)])
def test_radii_widen_distances_and_the_index(own, other):
    shapes, point = segments(np.array([[[0.0, 0], [2, 0]]]), own), np.array([[1.0, 1]])
    lower, upper, _ = shapes.distances(point, np.array([other]), np.array([0]))
    assert 0.74 < lower[0] <= 0.75 and 1.25 <= upper[0] < 1.26
    assert shapes.centres(np.array([0]))[1][0] >= own
    tree = ShapeTree(shapes, np.zeros((1, 1), np.uint64))
    found = [len(list(tree.pairs(point, np.array([other]), reach))) for reach in (0.75, -1)]
    assert found == [1, 0]


@pytest.mark.parametrize(
    ("size", "offset", "away"),
    [(1e6, 0, 1e-7), (1, 1e6, 1e-7), (1e-9, 0, 1e6), (1e-170, 0, 1e-170), (1e-170, 0, 1e-150)],
)
def test_rounding_and_underflow_lose_no_distance_and_no_pair(size, offset, away):
    rng = np.random.default_rng(3)
    ends = rng.normal(size=(25, 1, 2)) * size * np.array([[1], [-0.7]]) + offset
    points = offset + rng.normal(size=(25, 2)) * away
    shapes, none, each = segments(ends), np.zeros(25), np.arange(25)
    squares = np.array([*map(square_to, exact(ends), exact(points))])
    lower, upper, _ = shapes.distances(points, none, each)
    assert (exact(lower) ** 2 <= squares).all() and (squares <= exact(upper) ** 2).all()
    centres, radii = map(exact, shapes.centres(each))
    assert (np.array([*map(square_to, exact(ends), centres)]) <= radii**2).all()
    reach = np.array([doubles_around(arb(square).sqrt())[1] for square in squares])
    found = ShapeTree(shapes, np.zeros((1, 25), np.uint64)).pairs(points, none, reach)
    assert sum((own == which).sum() for own, which in found) == 25


def test_a_reach_of_zero_finds_a_point_on_its_shape():
    tree = ShapeTree(segments(np.array([[[0.0, 0], [2, 0]]])), np.zeros((1, 1), np.uint64))
    assert len(list(tree.pairs(np.array([[1.0, 0]]), np.zeros(1), 0.0))) == 1
