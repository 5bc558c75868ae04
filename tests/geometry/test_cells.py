import itertools
import random

import numpy as np
import pytest
import sympy
from flint import fmpq

from exactman.arithmetic import linear
from exactman.geometry.cells import Cell, hull
from exactman.geometry.distance import nearest_to_origin
from exactman.geometry.lazy import column_of, point_of, row_of


def vertices(cell):
    return sorted(tuple(x.as_fraction() for x in point_of(v)) for v in cell.vertices())


def cube(size):
    return [[s * int(i == j) for j in range(size)] + [1] for i in range(size) for s in (1, -1)]


def brute_vertices(rows, size):
    found = set()
    for chosen in itertools.combinations(rows, size):
        matrix = np.array(chosen, dtype=float)
        if abs(np.linalg.det(matrix[:, :-1])) > 0.5:
            point = np.linalg.solve(matrix[:, :-1], -matrix[:, -1])
            if (np.array(rows) @ [*point, 1] > -1e-9).all():
                found.add(tuple(sympy.Rational(x).limit_denominator(1000) for x in point))
    return sorted(found)


@pytest.mark.parametrize("seed", range(60))
def test_degenerate_cuts_give_the_vertices_and_dimension_of_brute_force(seed):
    rng, size = random.Random(seed), 2 + seed % 3
    rows = cube(size) + [[rng.randint(-1, 1) for _ in range(size + 1)] for _ in range(4)]
    rng.shuffle(rows)
    cell = Cell.space(size).clipped(row_of(map(fmpq, row)) for row in rows)
    expected = brute_vertices(rows, size)
    if not expected:
        assert cell is None
        return
    assert cell.is_bounded
    assert vertices(cell) == expected
    assert cell.dimension == sympy.Matrix([[*v, 1] for v in expected]).rank() - 1


def test_a_strict_cut_leaves_out_the_plane():
    square = Cell.space(2).clipped(row_of(map(fmpq, row)) for row in cube(2))
    edge = square.cut(row_of(map(fmpq, [1, 0, -1])))
    assert edge.half(1, strict=True) is None
    assert vertices(edge.half(1)) == [(1, -1), (1, 1)]
    assert edge.half(-1, strict=True).cut(row_of(map(fmpq, [1, 0, -1]))).half(1) is None


def test_a_hull_drops_inner_repeated_and_edge_points():
    points = [
        (0, 0, 0),
        (2, 0, 0),
        (1, 0, 0),
        (0, 2, 0),
        (2, 0, 0),
        (1, 1, 0),
        (2, 2, 0),
        (1, 2, 0),
    ]
    found = hull([column_of(map(fmpq, [*p, 1])) for p in points])
    assert (found.cell.dimension, found.extreme) == (2, [0, 1, 3, 6])
    ordered = [tuple(map(float, point_of(v))) for v in found.cell.vertices()]
    assert [np.linalg.norm(np.subtract(p, ordered[i - 1])) for i, p in enumerate(ordered)] == [
        2
    ] * 4


def test_a_cube_has_its_faces():
    cell = Cell.space(4).clipped(row_of(map(fmpq, row)) for row in cube(4))
    assert [len(cell.faces(k)) for k in range(5)] == [16, 32, 24, 8, 1]


@pytest.mark.parametrize("seed", range(30))
def test_the_nearest_point_of_a_hull_is_optimal(seed):
    from scipy.optimize import nnls

    points = np.random.RandomState(seed).randint(-2, 5, (7, 3))
    nearest = nearest_to_origin(linear.array([fmpq(int(x)) for x in row] for row in points))
    weights = nnls(np.vstack([points.T, np.full(7, 1e5)]), [0, 0, 0, 1e5])[0]
    assert np.allclose(linear.floats(nearest), weights @ points, atol=1e-6)
