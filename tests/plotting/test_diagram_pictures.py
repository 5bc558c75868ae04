"""Bifurcation diagrams show what their certificates say."""

from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure

import exactman as em
from exactman.plotting.api import UnusedOption
from tests.checker.kinds.diagram_samples import TENT, TONGUES


@cache
def tent(word=None, max_period=None, **ranges):
    return em.bifurcations(em.load_map(TENT), word, ranges=ranges, max_period=max_period)


def region():
    return tent("LLR", s_L=("0.1", "0.9"), s_R=(-8, -1))


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_region_is_filled_between_its_curves():
    ax = em.plot(region()).axes[0]
    exists, stable = (
        x.get_path().transformed(x.get_transform() - ax.transData) for x in ax.patches
    )
    points = [(0.5, -2.95), (0.5, -3.05), (0.5, -3.95), (0.5, -4.05)]
    assert exists.contains_points(points).tolist() == [False, True, True, True]
    assert stable.contains_points(points).tolist() == [False, True, True, False]
    flip = ax.collections[-1]
    a, b = (flip.get_transform() - ax.transData).transform(np.vstack(flip.get_segments())).T
    assert abs(a * a * b + 1).max() < 1e-4 and a.max() == pytest.approx(0.618, abs=1e-3)


def test_the_tongues_show_periods_coexistence_and_shrinking_points():
    ranges = {"tau_L": ("0.5", "1.4"), "tau_R": ("-0.5", 1)}
    figure = em.plot(em.bifurcations(em.load_map(TONGUES), ranges=ranges, max_period=5))
    expected = {"period 4", "period 5", "coexistence", "border collision", "shrinking point"}
    assert expected <= set(legend(figure))
    assert figure.axes[0].lines[0].get_xydata()[0] == pytest.approx([0.823668, 0.467878], abs=1e-6)


def test_a_life_is_drawn_over_its_parameter():
    figure = em.plot(tent("LR", s_R=(-3, "-0.5")))
    unstable, stable = figure.axes[0].collections
    s, x = stable.get_segments()[0].T
    assert (s.min(), s.max()) == pytest.approx((-2, -1), abs=1e-6)
    assert x == pytest.approx((1 + s) / (1 - s / 2))
    assert stable.get_linestyle()[0][1] is None and unstable.get_linestyle()[0][1]
    assert {"stable", "unstable", "border collision"} <= set(legend(figure))
    assert not figure.axes[0].texts


def test_float_orbits_are_labelled_even_with_no_legend():
    ax = Figure().add_subplot()
    em.plot(tent(max_period=2, s_R=("-0.9", "-0.5")), orbits=True, legend=False, ax=ax)
    s, x = ax.lines[0].get_xydata().T
    assert "not proved" in ax.texts[0].get_text() and x == pytest.approx(1 / (1 - s))


def test_each_diagram_gets_its_float_orbits():
    ax = Figure().add_subplot()
    sides = ("-0.9", "-0.7"), ("-0.6", "-0.5")
    em.plot(*(tent("R", s_R=side) for side in sides), orbits=True, ax=ax)
    dots = [line.get_xdata() for line in ax.lines if line.get_marker() == "."]
    assert [round(min(values), 1) for values in dots] == [-0.9, -0.6]


@pytest.mark.parametrize(("suffix", "mark"), [("pdf", b"%PDF"), ("html", b"&lt;b&gt;")])
def test_the_command_draws_a_certificate(suffix, mark, command, among_maps):
    em.write_certificate(among_maps / "r.json", region())
    assert command(f"plot r.json -o r.{suffix} --title <b>").code == 0
    written = (among_maps / f"r.{suffix}").read_bytes()
    assert mark in written and b"<b>" not in written


def test_what_does_not_fit_a_diagram_is_refused_or_named():
    with pytest.raises(em.InputError, match="same parameters"):
        em.plot(region(), tent("LR", s_R=(-3, "-0.5")))
    with pytest.raises(em.InputError, match="outside the rectangle"):
        em.plot(region(), view="2:3")
    with pytest.warns(UnusedOption, match="--orbits"):
        em.plot(region(), orbits=True)
