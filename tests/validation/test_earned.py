"""Right data is never called wrong for want of looking, and the report says how it was read."""

import json
import pickle

import numpy as np
import pytest

import exactman
from exactman import InputError, Undecided, validate
from exactman.validation.layers import grown
from tests.validation.floats import MAPS, iterate, load, lozi, lozi_fan

LOZI = load("lozi")
FIXED = [[-5 / 6, -5 / 12], [5 / 11, 5 / 22]]


def written(folder, *blocks):
    path = folder / "rows.dat"
    path.write_text("\n".join("".join(f"{x} {y}\n" for x, y in block) for block in blocks))
    return path


def long_cycle(f, start, period):
    """Return the points of a cycle whose word is part of a chaotic orbit's itinerary."""
    orbit = iterate(lambda x: [float(c) for c in f([str(c) for c in x])], start, period + 60)
    letters = "".join("LR"[x >= 0] for x in orbit[:, 0].tolist())
    for i in range(20, 60):
        try:
            return np.array(f.cycle(letters[i : i + period]).points, float)
        except exactman.Refuted:
            continue
    raise AssertionError("no cycle was found")


def test_complete_covers_every_period_asked_for():
    report = validate(LOZI, FIXED, "cycle", max_period=8, complete=True)
    periods = [entry["period"] for entry in report.details["missing"]]
    assert not report and periods == [2, 4] + [6] * 4 + [7] * 4 + [8] * 7
    assert "Missing: 7 cycles of period 8" in str(report)
    found = exactman.cycles(LOZI, 7)
    rows = {cycle.word: np.array(cycle.points, float) for cycle in found}
    assert validate(LOZI, np.vstack([*rows.values()]), "cycle", max_period=7, complete=True)
    for options in ({"max_period": 7}, {}):
        rest = np.vstack([x for word, x in rows.items() if word != "LRRR"])
        report = validate(LOZI, rest, "cycle", complete=True, **options)
        assert not report and [x["word"] for x in report.details["missing"]] == ["LRRR"]
    sixth = np.vstack([x for word, x in rows.items() if 6 % len(word) == 0])
    assert validate(LOZI, sixth, "cycle", complete=True).details["periods_sought"] == [1, 2, 3, 6]


def test_a_cycle_that_a_row_may_stand_for_is_not_called_missing():
    with pytest.raises(Undecided, match="lower --tolerance"):
        validate(LOZI, [[0, 0]], "cycle", period=1, complete=True, tolerance=2)


@pytest.mark.parametrize("period", [40, 70, 85])
def test_one_point_of_a_long_cycle(period):
    row = long_cycle(LOZI, (0.1, 0.1), period)[:1]
    for options in ({}, {"period": period}):
        assert validate(LOZI, row, "cycle", **options).details["period"] == period
    report = validate(LOZI, row + [0, 1e-6], "cycle")
    assert not report and "up to period 12, and the longer ones" in str(report).splitlines()[0]


def test_a_long_cycle_in_any_order():
    rows = np.random.default_rng(0).permutation(long_cycle(LOZI, (0.1, 0.1), 200))
    assert validate(LOZI, rows, "cycle").details["period"] == 200


def test_a_cycle_that_fits_by_chance_is_named_and_not_accepted():
    tent = exactman.load_map({"formulas": ["1 - 1.9*abs(x)"]})
    report = validate(tent, [0.123456789012345], "cycle")
    assert not report and "cycles that long pass as near" in str(report)
    period = int(str(report).split("--period ")[1].partition(".")[0])
    assert validate(tent, [0.123456789012345], "cycle", period=period)
    assert validate(tent, long_cycle(tent, [0.3], 36)[:1], "cycle").details["period"] == 36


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


def test_blocks_are_separate_orbits_unless_they_carry_on(tmp_path):
    a, b = iterate(lozi, (0.1, 0.1), 20), iterate(lozi, (-0.3, 0.2), 20)
    report = validate(LOZI, written(tmp_path, a, b), "orbit")
    assert report and "read 2 separate orbits, which start at rows 1, 21" in report.notes
    assert validate(LOZI, written(tmp_path, a[:7], a[7:]), "orbit").details["orbits"] == 1
    assert validate(LOZI, written(tmp_path, a[:7], b[:1], a[8:]), "orbit").wrong_rows == (8,)
    assert validate(LOZI, written(tmp_path, b[:1], a[1:]), "orbit").wrong_rows == (1,)
    assert "no step to check: row 21" in str(validate(LOZI, [a, b[:1]], "orbit"))


def test_blocks_are_points_unless_they_are_joined(tmp_path):
    a, b = (np.array(piece.vertices, float) for piece in exactman.grow(LOZI.cycle("R"), 1))
    report = validate(LOZI, written(tmp_path, a, b[::-1]), "manifold", cycle="R", join="lines")
    assert report and report.details["segments"] == 2
    path = written(tmp_path, a, [a.mean(axis=0), b.mean(axis=0)])
    report = validate(LOZI, path, "manifold", cycle="R")
    assert report and "--join lines takes each block as a polyline" in report.notes[-1]
    assert validate(LOZI, path, "manifold", cycle="R", join="lines", max_steps=6).wrong_rows == (3,)


def test_text_json_and_python_carry_the_same_notes(command, among_maps):
    (among_maps / "m.obj").write_text("v 0.1 0.1 0\nv 0.93 0.05 0\nl 1 2\n")
    line = "validate lozi.toml m.obj --as orbit --key a --max-memory 8G"
    options = {"table": exactman.TableOptions(key="a")}
    report = pickle.loads(pickle.dumps(validate(LOZI, "m.obj", "orbit", **options)))
    assert report.notes[-2:] == (
        "--key is not used for a mesh",
        "the edges and faces are not used with --as orbit",
    )
    assert json.loads(command(line + " --json").out)["notes"] == list(report.notes)
    ran = command(line + " --set a=1 --set a=1.7")
    assert ran.err == "" and all(note in ran.out for note in (*report.notes, "a=1 is replaced"))


def test_the_memory_limit_applies_to_every_kind():
    for kind in ("orbit", "cycle"):
        with pytest.raises(Undecided, match="--max-memory"):
            validate(exactman.load_map(MAPS / "lozi.toml"), FIXED, kind, max_memory="1M")
