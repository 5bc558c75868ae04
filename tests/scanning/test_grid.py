"""Exact grid values, and their places in the picture."""

from fractions import Fraction

import pytest

from exactman.cli.scan.grid import Axis, Grid, written
from exactman.cli.scan.picture import cells, draw


def grid(*axes):
    return Grid([Axis.parse(axis) for axis in axes])


@pytest.mark.parametrize(
    "text", ["0", "100", "-7", "0.3", "-0.005", "0.0009765625", "1/3", "-7/30", "10.01"]
)
def test_values_are_written_exactly(text):
    assert written(Fraction(text)) == text


def test_the_last_axis_changes_fastest_and_ends_are_included():
    found = grid("a=-1:0:4", "c=5:9:1", "b=1e-1:1/2:2")
    points = [" ".join(found.point(i).values()) for i in range(found.size)]
    assert points == [f"{a} 5 {b}" for a in ("-1", "-2/3", "-1/3", "0") for b in ("0.1", "0.5")]


def test_each_verdict_is_drawn_at_its_point():
    found = grid("a=0:1:3", "fixed=1:1:1", "b=0:1:4", "c=0:1:2")
    for index in range(found.size):
        a, _, b, c = found.positions(index)
        image = cells(found, [(index, "refuted")])
        assert image[c, b, a] == image.sum() == 2


def test_a_large_grid_shares_cells_and_hides_no_verdict():
    image = cells(grid("a=0:1:1000000"), [(0, "proved"), (1, "undecided"), (999_999, "refuted")])
    assert image.shape == (1, 1, 500)
    assert (image[0, 0, 0], image[0, 0, -1]) == (5, 2)
    assert cells(grid("a=0:1:2", "b=0:1:2", "c=0:1:500", "d=0:1:500"), []).shape == (16, 2, 2)


@pytest.mark.parametrize(
    "axes", [["a=0:0:1"], ["$\\bad$=1e90:2e90:3"], ["a=0:1:2", "b=0:1e-30:3", "c=0:1:2"]]
)
def test_any_grid_can_be_drawn(axes, tmp_path):
    draw(tmp_path / "x.png", grid(*axes), [(0, "proved")], "$\\bad$")
    assert (tmp_path / "x.png").read_bytes().startswith(b"\x89PNG")
