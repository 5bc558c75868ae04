"""Verdicts that the nearest doubles would get wrong: each is decided by the digits as written."""

import numpy as np
import pytest

import exactman
from exactman import Undecided, validate
from exactman.validation import matching


def load(*formulas, **keys):
    return exactman.load_map({"formulas": [*formulas], **keys})


# Doubles are 1.5e-8 apart at 1e8, where this map has its fixed point and its unstable line.
FAR = load("2*x + relu(x - 1)", "y/2 + 50000000")
LINE = load("2*x + relu(x - 1)", "y/2")


@pytest.fixture
def judge(tmp_path):
    def judge(f, text, kind, **options):
        (path := tmp_path / "rows.csv").write_text(text.replace(";", "\n"))
        return validate(f, path, kind, **options)

    return judge


@pytest.mark.parametrize(
    ("text", "tolerance", "agrees"),
    [
        ("0,100000000;0,100000000.000000002", "1e-9", False),
        ("0,100000000.000000004;0,100000000", "1e-9", False),
        ("0,100000000;0,100000000.00000001", "1e-8", True),
        ("0,0;0,50000000.000000002", "1e-9", False),
    ],
)
def test_steps_below_the_spacing_of_doubles(judge, text, tolerance, agrees):
    assert judge(FAR, text, "orbit", tolerance=tolerance).agrees == agrees


@pytest.mark.parametrize(
    ("y", "tolerance", "agrees"),
    [("100000000.000000002", "1e-9", False), ("100000000.00000001", "1e-8", True)],
)
def test_points_and_segments_below_the_spacing_of_doubles(judge, y, tolerance, agrees):
    assert judge(FAR, f"0,{y}", "cycle", period=1, tolerance=tolerance).agrees == agrees
    options = {"cycle": "L", "max_steps": 1, "tolerance": tolerance}
    assert judge(FAR, f"0.25,{y}", "manifold", **options).agrees == agrees
    report = judge(FAR, f"-0.25,{y};0.25,{y}", "manifold", join="lines", **options)
    assert (report.agrees, report.details["segments"]) == (agrees, 1)


def test_a_tie_on_a_manifold_agrees_and_is_never_wrong_for_want_of_budget(judge, monkeypatch):
    options = {"cycle": "L", "max_steps": 1}
    assert judge(LINE, "0.5,0;0.3,0", "manifold", tolerance=0, **options)
    assert judge(LINE, "0.3,1e-9", "manifold", **options)
    assert not judge(LINE, f"0.3,1.{'0' * 99}1e-9", "manifold", **options)
    monkeypatch.setattr(matching, "_EXACT_PAIRS", 0)
    with pytest.raises(Undecided, match="too near the tolerance"):
        judge(LINE, "0.3,1e-9", "manifold", **options)


def test_a_segment_at_the_tolerance_across_pieces_is_never_called_wrong(judge, monkeypatch):
    monkeypatch.setattr("exactman.validation.elements._MAX_ROUNDS", 3)
    with pytest.raises(Undecided, match="the segment from row 1 to row 2"):
        judge(LINE, "-0.5,1e-9;2.5,1e-9", "manifold", cycle="L", max_steps=3, join="lines")


def test_a_row_at_the_tolerance_from_a_long_cycle_is_searched_for(judge, monkeypatch):
    monkeypatch.setattr("exactman.validation.cycle._CHEAP_LETTERS", 0)
    for search in ("in_order", "guess", "link", "follow"):
        name = f"exactman.validation.periodic_rows.PeriodicRows.{search}"
        monkeypatch.setattr(name, lambda *_, **__: ())
    f = load("1 - 3*abs(x)")
    assert judge(f, "0.251", "cycle", period=1, tolerance="0.001")
    assert judge(f, "0.249", "cycle", period=1, tolerance="0.001")
    assert not judge(f, "0.2510000000000000000001", "cycle", period=1, tolerance="0.001")


def test_the_tolerance_is_the_furthest_that_a_row_crosses_a_jump_or_a_wall(judge):
    f = load("x/2 + (x >= 0)", domain=["[-1, 2]"])
    assert judge(f, "-1.01;-0.505", "orbit", tolerance="0.01")
    assert not judge(f, "-1.0100000000000000000001;-0.505", "orbit", tolerance="0.01")
    assert not judge(f, "-1.01;-0.6", "orbit", tolerance="0.01")
    g = load("x/2 + (x >= 0.003)")
    assert judge(g, "0.00;1.00", "orbit", tolerance="0.003")
    assert not judge(g, "0.00;1.00", "orbit", tolerance="0.0029999999999999999999")
    assert not judge(g, "0.000;1.000", "orbit", tolerance="0.003")


def test_a_piece_at_the_tolerance_is_not_missed():
    rows = np.array([[-1, 0.25], [1, 0.25]]) * [0.5, 1]
    for join in ("points", "lines"):
        options = {"cycle": "L", "complete": True, "join": join, "max_steps": 0}
        options["seed"] = [[-0.5, 0], [0.5, 0]]
        assert validate(LINE, rows, "manifold", tolerance="1/4", **options)
