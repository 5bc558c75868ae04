"""Rows far along a manifold are found on it, and a guess decides nothing."""

import numpy as np
import pytest

import exactman
from exactman import InputError, validate
from exactman.validation.layers import grown
from tests.validation.floats import iterate, load, lozi, lozi_fan

LOZI = load("lozi")
FIXED = [[-5 / 6, -5 / 12], [5 / 11, 5 / 22]]


def test_rows_far_along_an_unstable_manifold():
    rows = np.vstack([lozi_fan(20, 5), lozi_fan(5, 26)[-5:]])
    report = validate(LOZI, rows, "manifold", cycle="R")
    assert report and report.details["steps"] > 16
    rows[-1, 1] += 1e-6
    report = validate(LOZI, rows, "manifold", cycle="R")
    assert report.wrong_rows == (105,) and report.details["followed_steps"] > 22
    assert (
        f"in steps 0 to {report.details['steps']}, and up to step" in report.as_json()["headline"]
    )


def test_little_effort_makes_no_row_wrong():
    rows = lozi_fan(5, 26)[-5:]
    with pytest.raises(exactman.Undecided, match="--effort below 1"):
        validate(LOZI, rows, "manifold", cycle="R", effort=0.005)
    assert not validate(LOZI, rows, "manifold", cycle="R", effort=0.005, max_steps=3)


def test_the_limit_on_all_work_makes_no_row_wrong(monkeypatch):
    monkeypatch.setattr("exactman.validation.tracing._STEPS", 6)
    with pytest.raises(exactman.Undecided, match="late steps explained others"):
        validate(LOZI, np.vstack([FIXED[1], lozi_fan(5, 26)[-5:]]), "manifold", cycle="R")


def test_rows_far_along_a_stable_manifold():
    near = np.linspace(*exactman.grow(LOZI.cycle("R"), 0, stable=True).arrays().vertices, 20)
    rate, far = (4.89**0.5 - 1.7) / 2, []
    for x in np.linspace(0.1, 0.9, 5):
        for _ in range(20):  # Newton's method, for a point that is on the stable line at step 30
            ends = [iterate(lozi, (start, 0.1), 31)[-1] - FIXED[1] for start in (x, x + 1e-11)]
            a, b = (u / 2 - rate * v for u, v in ends)
            x -= a * 1e-11 / (b - a)
        far += [(x, 0.1)] * bool(abs(a) < 1e-7)
    report = validate(LOZI, np.vstack([near, far]), "manifold", cycle="R", stable=True)
    assert report and report.details["steps"] > 22


def test_a_guessed_itinerary_that_no_point_has_explains_nothing():
    points = lozi_fan(20, 1)  # within 0.1 of the fixed point, and so far from the switch
    seed = exactman.grow(LOZI.cycle("R"), 0, seed=points).seed
    first = next(grown(seed, np.zeros((1, 2)), None))
    found = first.single_pieces([("L", "R"), ("R", "R")])
    assert [found.itinerary(i) for i in range(len(found))] == ["RR"]


def test_the_whole_budget_is_spent_on_rows_with_few_digits():
    rows = np.vstack([lozi_fan(20, 5), lozi_fan(5, 19)[-5:]]).round(8)
    assert validate(LOZI, rows, "manifold", cycle="R", tolerance="1e-8").details["steps"] > 11


def test_a_guessed_cycle_or_an_unfit_seed_decides_nothing():
    rows = np.vstack([lozi_fan(3, 2), [[3, 3]] * 7])
    with pytest.raises(InputError, match="--cycle WORD"):
        validate(LOZI, rows, "manifold")
    ends = exactman.grow(LOZI.cycle("R"), 0).arrays().vertices
    with pytest.raises(InputError, match="not admissible") as caught:
        validate(LOZI, rows, "manifold", cycle="R", seed=9 * (ends - FIXED[1]) + FIXED[1])
    assert caught.value.exit_code == 2
