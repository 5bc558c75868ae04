"""Each error bound in doubles, against exact arithmetic at the worst corners of the enclosures."""

import itertools
import random
from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from flint import arb, arb_mat, fmpq

from exactman.arithmetic.doubles import TINY, slack
from exactman.claims.manifold.volume import _batch_volumes, determinants
from exactman.geometry.batches import Affine, Batch, rounded
from exactman.geometry.lazy import Lazy, column_of, row_of

SPREADS = [0, 1e-15, 1e-9, 0.05]


def flint(entries):
    return [fmpq(*F(x).as_integer_ratio()) for x in entries]


def batch_of(points, errors, dimension):
    """Return one polytope whose vertices are within `errors` of `points`."""
    x = np.array(points, dtype=float).T
    data = np.vstack([x, np.array(errors).T + np.abs(x) * slack(len(x)) + TINY])
    return Batch(data, np.array([len(points)], np.int32), np.zeros((1, 1), np.uint64), dimension)


def corners(point, errors):
    return set(
        itertools.product(*((F(x) - F(e), F(x) + F(e)) for x, e in zip(point, errors, strict=True)))
    )


def holds(column, exact):
    """Say whether a column holds a point, with the advance payment to spare."""
    centres, radii = np.split(column, 2)
    return all(
        abs(F(c) - x) + F(len(centres) + 4, 2**53) * abs(F(c)) <= F(r)
        for c, r, x in zip(centres, radii, exact, strict=True)
    )


def cases(spread, count, size, number=60):
    rng = random.Random(count)
    for _ in range(number):
        points = [
            [rng.uniform(-1, 1) * 8 ** rng.randint(-1, 1) for _ in range(size)]
            for _ in range(count)
        ]
        errors = [[spread * rng.choice([0, 0, 1]) for _ in point] for point in points]
        yield points, errors, [F(rng.randint(-99, 99), 37) for _ in range(size + 1)]


def value(row, point):
    return sum(a * x for a, x in zip(row, (*point, 1), strict=True))


@pytest.mark.parametrize("spread", SPREADS)
def test_images_hold_the_exact_ones(spread):
    for (point,), (errors,), row in cases(spread, 1, 2):
        rows = [row, row[::-1]]
        matrix = Affine.of(Lazy.of(np.array([flint(r) for r in rows])))
        image = Batch.joined([batch_of([point], [errors], 0)], [matrix]).data[:, 0]
        assert all(holds(image, [value(r, x) for r in rows]) for x in corners(point, errors))


@pytest.mark.parametrize("level", [False, True])
@pytest.mark.parametrize("spread", SPREADS)
def test_crossings_hold_the_exact_ones(spread, level):
    crossed = 0
    for points, errors, row in cases(spread, 2, 2, 150):
        row[1] *= not level
        section = batch_of(points, errors, 1).cut(Affine.of(row_of(flint(row)))).plane()
        for p, q in itertools.product(*map(corners, points, errors)) if len(section) else ():
            a, b = value(row, p), value(row, q)
            exact = [(a * y - b * x) / (a - b) for x, y in zip(p, q, strict=True)]
            assert a * b < 0 and holds(section.data[:, 0], exact)
            crossed += 1
    assert crossed > 20


@pytest.mark.parametrize(
    "column", [[1, 1], [0, 0], [np.inf, 1], [np.nan, 1], [1, np.nan], [1e308, 0]]
)
def test_no_sign_is_taken_at_the_bound_or_past_overflow(column):
    row = Affine(np.diag([4.0, 4.0]), np.zeros((2, 1)), None)
    batch = batch_of([[0]], [[0]], 0)
    batch.data[:, 0] = column
    assert batch.cut(row).doubtful.size


def test_a_gap_that_overflows_gives_no_crossing_point():
    segment = batch_of([[4e307, 1], [-4e307, 3]], [[0, 0]] * 2, 1)
    section = segment.cut(Affine.of(row_of(flint([4, 1, 0])))).plane()
    assert len(section) and not np.isfinite(section.data).all()


def test_pyramids_over_a_point_make_a_simplex():
    batch = replace(batch_of([[0, 0, 0]], [[0, 0, 0]], 0), masks=np.zeros(1, np.uint64))
    for _ in range(3):
        batch = batch.pyramids(np.ones((6, 1)))
    assert sorted(batch.masks.tolist()) == [0b0111, 0b1011, 0b1101, 0b1110]


@pytest.mark.parametrize(("bits", "doubtful"), [(62, 0), (63, 1), (64, 1)])
def test_a_polytope_is_cut_only_with_two_bits_to_spare(bits, doubtful):
    masks = np.array([2**bits - 2, 1], np.uint64)
    segment = replace(batch_of([[-1], [1]], [[0], [0]], 1), masks=masks)
    assert segment.cut(Affine.of(row_of(flint([1, 0])))).doubtful.size == doubtful


@pytest.mark.parametrize("spread", SPREADS)
def test_rays_become_points_only_if_surely_finite(spread):
    kept = 0
    for (ray,), (errors,), _ in cases(spread, 1, 3):
        points, others = batch_of([ray], [errors], 0).bounded()
        assert len(points) + others.size == 1
        for *x, w in corners(ray, errors) if len(points) else ():
            assert w > 0 and holds(points.data[:, 0], [entry / w for entry in x])
            kept += 1
    assert kept > 10
    for weight in ([1, 1], [np.inf, 1]):
        batch = batch_of([[1, 1]], [[0, 0]], 0)
        batch.data[1::2, 0] = weight
        assert not len(batch.bounded()[0])
    tiny = batch_of([[1e-200, 1e200]], [[0, 0]], 0).bounded()[0]
    assert holds(tiny.data[:, 0], [F(1e-200) / F(1e200)])


@pytest.mark.parametrize("scale", [1, F(1, 10**310), F(1, 10**400), 10**300])
def test_rounded_points_hold_the_exact_ones(scale):
    for k in range(1, 30):
        point = [F(k, 31) * scale, -F(7, k) * scale]
        assert holds(rounded([column_of(flint([*point, 1]))], False)[:, 0], point)


def test_a_point_that_stays_vague_or_is_too_large_keeps_its_radius():
    vague = Lazy.given(lambda _: arb_mat([[arb(1, 0.25)], [1]]), lambda: None)
    assert holds(rounded([vague], False)[:, 0], [F(5, 4)])
    assert rounded([column_of(flint([10**400, 1]))], False).T.tolist() == [[0, np.inf]]


@pytest.mark.parametrize("spread", SPREADS)
@pytest.mark.parametrize("size", [1, 2, 3])
def test_determinants_hold_the_exact_ones(size, spread):
    rng = random.Random(size)
    for points, errors, _ in cases(spread, size + 1, size, 25):
        data = np.vstack([np.array(points).T, np.array(errors).T + TINY])
        (found,), (bound,) = determinants(data, np.arange(size + 1)[None])
        for _ in range(4):
            rows = [
                [*rng.choice(sorted(corners(*each))), 1]
                for each in zip(points, errors, strict=True)
            ]
            exact = F(sympy.Matrix(rows).det()) * (-1) ** (size * (size + 1) // 2)
            assert abs(exact - F(found)) <= F(bound)


def test_a_determinant_that_underflows_or_overflows():
    simplex = np.arange(5)[None]
    points = np.hstack([np.zeros((4, 1)), np.eye(4)])
    (found,), (bound,) = determinants(np.vstack([points * 1e-90, 0 * points + TINY]), simplex)
    assert abs(F(1e-90) ** 4 - abs(F(found))) <= F(bound)
    lower, loss = _batch_volumes(batch_of([[0, 0], [1e155, 0], [0, 1e155]], [[0, 0]] * 3, 2))
    assert (lower[0], loss[0]) == (0, np.inf)


def test_a_vague_polygon_is_given_its_least_area():
    lower, _ = _batch_volumes(batch_of([[0, 0], [1, 0], [0, 1]], [[0, 0], [0.5, 0], [0, 0]], 2))
    assert 0.49 < lower[0] <= 0.5
