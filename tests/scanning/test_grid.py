"""Exact grid values, and their places in the picture."""

from fractions import Fraction

import pytest

from exactman.cli.scan.colouring import Colouring, Paint, Scale
from exactman.cli.scan.grid import Axis, Grid, written
from exactman.cli.scan.picture import cells, draw, ticks
from exactman.plotting.names import typeset

RED = Paint("red", "refuted")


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


def test_each_point_is_drawn_in_its_place():
    found = grid("a=0:1:3", "fixed=1:1:1", "b=0:1:4", "c=0:1:2")
    for index in range(found.size):
        a, _, b, c = found.positions(index)
        image, paints = cells(found, [(index, RED)])
        assert paints[image[c, b, a]] == RED and (image > 0).sum() == 1


def test_a_large_grid_shares_cells_and_hides_no_verdict():
    points = [(0, RED), (1, Paint("blue", "proved")), (999_998, RED), (999_999, RED)]
    image, paints = cells(grid("a=0:1:1000000"), points)
    assert image.shape == (1, 1, 500)
    assert paints[image[0, 0, 0]].label.startswith("mixed") and paints[image[0, 0, -1]] == RED
    assert cells(grid("a=0:1:2", "b=0:1:2", "c=0:1:500", "d=0:1:500"), [])[0].shape == (16, 2, 2)


@pytest.mark.parametrize(
    ("axis", "marks"),
    [
        ("a=-1.2:1.4:40", "-1 -0.5 0 0.5 1"),
        ("a=1/3:2/3:7", "0.35 0.4 0.45 0.5 0.55 0.6 0.65"),
        ("a=1/3:1/3:1", "1/3"),
    ],
)
def test_ticks_are_round(axis, marks):
    assert " ".join(map(written, ticks(Axis.parse(axis), 8))) == marks


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("tau_L", "$τ_{L}$"),
        ("σ_R", "$σ_{R}$"),
        ("Lambda2", "$Λ_{2}$"),
        ("b", "$b$"),
        ("gain", "gain"),
        ("$x$", r"\$x\$"),
    ],
)
def test_names_are_typeset(name, shown):
    assert typeset(name) == shown


@pytest.mark.parametrize(
    ("axes", "name", "start"),
    [
        (["$\\bad$=1e90:2e90:3"], "x.png", b"\x89PNG"),
        (["tau_L=0:1:2", "b=1:1.000000000000000000001:3", "c=0:1:2"], "x.PDF", b"%PDF"),
    ],
)
def test_any_grid_can_be_drawn(axes, name, start, tmp_path):
    colouring = Colouring(iter([(0, RED._replace(dot="more"))]), Scale("$\\bad$", 0, 1, False))
    draw([str(tmp_path / name)], grid(*axes), colouring, "\\$\\bad\\$", {"mu": "$\\bad"})
    assert (tmp_path / name).read_bytes().startswith(start)
