"""What hides what in space."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import exactman as em
from exactman.plotting.content import Content
from exactman.plotting.depth import CROWDED, Curves, DepthBuffer, crowding, foremost
from exactman.plotting.eye import USUAL, clearest
from exactman.plotting.figure import draw_into
from exactman.plotting.layers import Layer, Scene
from exactman.plotting.scene import arrange
from exactman.plotting.shapes import Shapes
from exactman.plotting.space import on_screen

MAPS = Path(__file__).parents[2] / "proofs" / "maps"
BOX = np.array([[-1.0, 1.0]] * 3)


def layer(name, colour, corners, side="u"):
    return Layer(
        name, "manifold", colour, Shapes.of([[np.array(corners, float)]], 3), [""], "", side
    )


WALL = layer("wall", "#0000ff", [[0, -0.9, -0.9], [0, 0.9, -0.9], [0, 0.9, 0.9], [0, -0.9, 0.9]])
NEEDLE = layer("needle", "#ff0000", [[-0.9, -0.5, 0], [0.9, 0.5, 0]])


def test_the_buffer_agrees_with_a_ray_through_each_pixel():
    triangles = np.random.default_rng(3).uniform(-10, 60, (40, 3, 3))
    buffer = DepthBuffer(Shapes.of(triangles[:, None], 3), 50, 40)
    rows, columns = np.indices((40, 50)).reshape(2, -1)
    corners = np.dstack([triangles[..., :2], np.ones((40, 3))]).transpose(0, 2, 1)
    shares = np.linalg.inv(corners) @ np.array([columns, rows, np.ones(2000)])
    heights = np.where(
        (shares >= 0).all(axis=1), (shares * triangles[..., 2:]).sum(axis=1), -np.inf
    )
    expected = np.where(np.isfinite(heights).any(axis=0), heights.argmax(axis=0), -1)
    assert np.array_equal(buffer.nearest.ravel(), expected) and len(set(expected)) > 10


def test_the_foremost_polygons_look_like_all_of_them():
    saddle = em.load_map(MAPS / "a.toml").cycle("R")
    layers, box, _ = arrange(Content([em.grow(saddle, 15, seed=MAPS / "a_seed.csv")]), None, None)
    every = layers[1].shapes
    every = every._replace(vertices=(every.vertices - box[:, 0]) * 150 / np.ptp(box, axis=1))
    some = every.chosen(foremost(every))
    assert crowding(every) > CROWDED and len(some.counts) < len(every.counts) / 5
    pixels = np.indices((150, 150, 1)).reshape(3, -1).T.astype(float)
    full, thin = (DepthBuffer(shapes, 150, 150).heights(pixels) for shapes in (every, some))
    assert (thin < full - 1.5).sum() < 0.01 * np.isfinite(full).sum()


def test_a_curve_is_cut_where_it_passes_under_another_and_not_where_they_meet():
    own = Curves(np.array([[[0.0, 50, 0], [100, 50, 0]]]))
    for height, count in (0, 1), (-40, 1), (40, 2):
        other = Curves(np.array([[[50.0, 0, height], [50, 100, height]]]))
        parts = own.parts(~own.under(other.points, 4, 100, 100))
        assert len(parts) == count and parts[0, 0, 0] == 0 and parts[-1, 1, 0] == 100


@pytest.mark.parametrize(("projection", "dpi"), [("ortho", 100), ("persp", 150)])
def test_a_surface_hides_the_far_end_of_a_curve_from_either_side(tmp_path, projection, dpi):
    ax = Figure((3, 3), dpi).add_subplot(projection="3d", proj_type=projection)
    draw_into(ax, Scene([WALL, NEEDLE], BOX, [*"xyz"], "", 10, 0, 0.75), False, False)
    for azimuth, expected in (0, [False, True]), (180, [True, False]):
        ax.view_init(10, azimuth)
        ax.figure.savefig(tmp_path / "a.png", dpi=dpi)
        image = np.asarray(Image.open(tmp_path / "a.png"), int)[::-1]
        places = on_screen(ax, NEEDLE.shapes.vertices * 0.6)[:, :2].astype(int)
        redness = image[..., 0] - image[..., 2]
        assert [redness[y - 2 : y + 3, x - 2 : x + 3].max() > 60 for x, y in places] == expected


def test_the_eye_goes_round_a_surface_that_hides_a_curve():
    def behind(x):
        return layer("curve", "#ff0000", [[x, -0.1, 0], [x, 0.1, 0]])

    assert clearest([WALL, behind(0.2)], BOX) == USUAL
    assert np.cos(np.radians(clearest([WALL, behind(-0.2)], BOX)[1])) < 0
