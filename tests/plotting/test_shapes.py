"""Clipping and hulls in doubles."""

from itertools import product

import numpy as np

from exactman.plotting.shapes import Shapes, outline

BOX = np.array([[0.0, 1.0]] * 3)


def test_each_kind_of_shape_is_cut_to_the_box():
    objects = [
        [[-9, -9, 0.5], [30, -9, 0.5], [-9, 30, 0.5]],  # covers the box, with no vertex in it
        [[2, 2, 2]],
        [[-1, 0.5, 0.5], [3, 0.5, 0.5]],
        [[2, 0, 0], [3, 0, 0], [2, 1, 0]],
        [[1, 1, 1]],
        [[1, 0, 0], [2, 0, 0]],  # only touches
    ]
    cut = Shapes.of([[np.array(shape, float)] for shape in objects], 3).clipped(BOX)
    assert cut.owners.tolist() == [0, 2, 4]
    assert np.allclose(np.linalg.norm(cut.normals(), axis=1), [2, 0, 0])
    assert cut.split()[1].tolist() == [[0, 0.5, 0.5], [1, 0.5, 0.5]]
    assert not len(cut.clipped(BOX + 5).counts)


def test_the_parts_in_eight_boxes_make_the_whole():
    triangles = Shapes.of(np.random.default_rng(1).uniform(-1, 1, (200, 1, 3, 3)), 3)
    total = np.zeros((200, 3))
    for corner in product([-1, 0], repeat=3):
        part = triangles.clipped(BOX + np.array(corner)[:, None])
        total[part.owners] += part.normals()
    assert np.allclose(total, triangles.normals())


def test_outlines_of_every_dimension():
    skew = np.random.default_rng(2).normal(size=(3, 3))
    cube = np.array([*product([0.0, 1.0], repeat=3), [0.5] * 3])
    for dimension, expected in enumerate([[1], [2], [4], [4] * 6]):
        points = (cube * (np.arange(3) < dimension)) @ skew + 7
        assert [len(face) for face in outline(points)] == expected
    areas = np.linalg.norm(Shapes.of([outline(cube)], 3).normals(), axis=1)
    assert np.allclose(areas, 2)
