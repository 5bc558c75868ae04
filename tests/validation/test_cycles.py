from functools import cache

import numpy as np
import pytest

import exactman
from exactman import validate
from tests.validation.floats import formulas, load, lozi

FALSE = np.array([0.15129457, 0.27044115])


@cache
def points(period, name="lozi"):
    found = exactman.cycles(load(name), period)
    return [np.array(cycle.points, float) for cycle in found if cycle.period == period]


@pytest.mark.parametrize("rows", [[FALSE], [FALSE, lozi(FALSE)]])
@pytest.mark.parametrize("options", [{}, {"period": 2}, {"cycle": "lr"}])
def test_the_false_point_is_refuted_with_the_true_cycle(rows, options):
    report = validate(load("lozi"), np.array(rows), "cycle", **options)
    assert not report and len(report.details["false"]) == len(rows)
    for text in (str(report), str(report.as_json())):
        assert "110/157" in text and "-60/157" in text


def test_one_cycle_agrees_unless_completeness_is_asked_for():
    f, cycles = load("lozi"), points(7)
    for rows in (cycles[0], cycles[0][3:4], cycles[0][::-1]):
        report = validate(f, rows, "cycle")
        assert report and report.details["period"] == 7 and len(report.details["missing"]) == 3
    assert not validate(f, cycles[0], "cycle", complete=True)
    everything = np.random.default_rng(0).permutation(np.concatenate(cycles))
    assert validate(f, everything, "cycle", period=7, complete=True).details["missing"] == []


def test_false_doubled_and_lower_period_rows_are_named():
    rows = np.concatenate([*points(6), points(6)[1][2:3] + 1e-12, points(2)[0][:1]])
    rows[4, 1] += 1e-6
    report = validate(load("lozi"), rows, "cycle", period=6)
    named = [report.details[name] for name in ("false", "doubled", "lower_period")]
    assert named == [[5], [25], [26]] and report.wrong_rows == (5, 25, 26)
    assert report.worst.row == 5 and float(report.worst.error) == pytest.approx(1e-6)


def test_mixed_periods_agree_but_a_repeated_cycle_does_not():
    f = load("lozi")
    report = validate(f, np.concatenate([*points(1), *points(2), *points(4)]), "cycle")
    assert report and report.details["lower_period"] == [1, 2, 3, 4]
    report = validate(f, np.concatenate(points(2) * 2), "cycle")
    assert not report and report.details["doubled"] == [3, 4] and "lower period" in str(report)


def test_long_cycles_need_no_census():
    f = load("lozi")
    for word, rows in (("R" * 19 + "L", slice(1)), ("R" * 99 + "L", slice(None))):
        cycle = np.array(f.cycle(word).points, float)
        cycle = np.roll(cycle, 1, axis=0)
        assert validate(f, cycle[rows], "cycle").details["period"] == len(word)
    cycle = np.array(f.cycle("R" * 13 + "L").points, float)
    cycle[5, 0] += 1e-6
    assert validate(f, cycle, "cycle").wrong_rows == (6,)


def test_degenerate_cycles_agree(tmp_path):
    flip = formulas(tmp_path, "-x + relu(x - 5)", "y/2")
    assert validate(flip, np.array([[0.3, 0], [-0.3, 0], [4.1, 1e-10]]), "cycle")
    assert validate(flip, np.array([[0.3, 0]]), "cycle", cycle="L").wrong_rows == (1,)
    assert validate(flip, np.array([[0.3, 1e-6]]), "cycle").wrong_rows == (1,)
    ray = formulas(tmp_path, "abs(x)")
    assert validate(ray, np.array([0, 1e6]), "cycle") and not validate(ray, np.array([-1]), "cycle")
    touching = formulas(tmp_path, "1 - abs(x)*(1 + sqrt(5))/2")
    assert validate(touching, np.array([0, 1, (1 - 5**0.5) / 2]), "cycle").details["period"] == 3


def test_jumps_missing_cycles_and_many_switches(tmp_path):
    f = load("discontinuous")
    assert validate(f, np.array([-9, -1, 3]) / 14, "cycle", complete=True)
    assert not validate(f, np.array([0.5]), "cycle")
    assert "does not exist" in str(validate(f, np.array([0.5]), "cycle", cycle="L"))
    many = formulas(tmp_path, "1 - 3*x/2" + "".join(f" + relu(x - {k})" for k in range(2, 16)))
    assert validate(many, np.array([0.4]), "cycle")
    assert validate(many, np.array([0.4, 0.41]), "cycle").wrong_rows == (2,)


def test_ties_loose_tolerances_and_few_digits(tmp_path):
    f, path = load("lozi"), tmp_path / "points.csv"
    path.write_text("500000011/1100000000,5/22\n")
    assert validate(f, path, "cycle", tolerance="1e-8")
    assert not validate(f, path, "cycle", tolerance="0.99999999999999999999e-8")
    # Both rows are nearest to the same point, but one can take the other.
    assert validate(f, np.array([[0.2, 0.05], [0.7, -0.2]]), "cycle", cycle="LR", tolerance="0.7")
    np.savetxt(path, points(8)[2], "%.5f")
    fitting = validate(f, path, "cycle").fitting_tolerance
    assert validate(f, path, "cycle", tolerance=fitting).details["period"] == 8
