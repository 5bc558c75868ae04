from fractions import Fraction
from functools import cache

import numpy as np
import pytest

import exactman
from exactman import Undecided, validate
from tests.validation.floats import MAPS, formulas, grow_a, load, lozi_fan, seed_a

load = cache(load)


@pytest.fixture(autouse=True)
def _small_budget(monkeypatch):
    monkeypatch.setattr("exactman.validation.matching._IDLE_COST", 20_000)
    monkeypatch.setattr("exactman.validation.matching._IDLE_STEPS", 20)


def check(name, data, **options):
    return validate(load(name), data, "manifold", **{"cycle": "R"} | options)


def pieces(manifold):
    vertices, _, offsets = manifold.arrays(1e-13)
    return np.split(vertices, offsets[1:-1])


def cloud(manifold):
    rng = np.random.default_rng(0)
    return np.array([rng.dirichlet(np.ones(len(p))) @ p for p in pieces(manifold)])


def write_obj(path, faces):
    lines = [f"v {x:.17g} {y:.17g} {z:.17g}" for face in faces for x, y, z in face]
    ends = np.cumsum([0, *map(len, faces)]) + 1
    lines += ["f " + " ".join(map(str, range(a, b))) for a, b in zip(ends, ends[1:], strict=False)]
    path.write_text("\n".join(lines))
    return path


def test_a_cloud_agrees_and_a_wrong_row_is_named_although_the_manifold_is_dense():
    rows = lozi_fan(20, 12)
    report = check("lozi", rows, cycle=None)
    assert report and report.details["cycle"] == "R" and report.details["coverage"]["missed"]
    for row, column in ((0, 0), (100, 1), (239, 0)):
        wrong = rows.copy()
        wrong[row, column] += 1e-6
        report = check("lozi", wrong)
        assert report.wrong_rows == (row + 1,) and report.worst.row == row + 1
        assert report.details["steps"] < 15 and "relative to steps" in str(report)
    assert "relative to steps 0 to 2." in str(check("lozi", rows, max_steps=2))


def test_a_large_cloud_is_scouted_and_then_checked_whole():
    rows = lozi_fan(1000, 10)
    late = lozi_fan(20, 13)[-3:]
    rows[1234, 1] += 1e-6
    assert check("lozi", np.vstack([late, rows])).wrong_rows == (1238,)


def test_distances_match_a_search_of_all_segments():
    rows = np.random.default_rng(1).uniform(-2, 2, (300, 2))
    report = check("lozi", rows, max_steps=6)
    cycle = load("lozi").cycle("R")
    a, b = np.array([p for k in range(7) for p in pieces(exactman.grow(cycle, k))]).swapaxes(0, 1)
    shares = (((rows[:, None] - a) * (b - a)).sum(2) / ((b - a) ** 2).sum(1)).clip(0, 1)
    expected = np.linalg.norm(a + shares[..., None] * (b - a) - rows[:, None], axis=2).min(1)
    assert report.error_bounds == pytest.approx(np.column_stack([expected] * 2), abs=1e-10)
    assert report.worst.row == expected.argmax() + 1
    lower, upper = map(Fraction, report.as_json(60)["worst"]["error"])
    assert upper - lower <= Fraction(1, 10**60) and float(lower) == pytest.approx(expected.max())


def test_a_chord_that_cuts_a_corner():
    segments = pieces(exactman.grow(load("lozi").cycle("R"), 5))
    assert check("lozi", segments).details["coverage"]["missed"] == 0
    a, b = pieces(exactman.grow(load("lozi").cycle("R"), 1))
    corner = np.array([a.mean(axis=0), b.mean(axis=0)])
    assert check("lozi", corner)
    report = check("lozi", corner, join="lines")
    assert not report and "the segment from row 1 to row 2" in str(report)


def test_lines_and_faces_may_span_several_flat_pieces(tmp_path):
    f = formulas(tmp_path, "2*x + relu(x - 1)", "y/2")
    assert validate(f, [np.array([[-5, 0], [30, 0]])], "manifold", cycle="L", join="lines")
    f = formulas(tmp_path, "2*x + relu(x + y/3 - 1)", "2*y", "z/2")
    face = np.array([[-3, -3, 0], [9, -2, 0], [8, 7, 0], [-2, 5, 0]])
    assert validate(f, face, "manifold", cycle="L", join="polygons", max_steps=7)


def test_an_error_equal_to_the_tolerance_agrees(tmp_path):
    f, path = formulas(tmp_path, "2*x + relu(x - 1)", "y/2"), tmp_path / "rows.csv"
    path.write_text("0.3,1e-9\n7,-1e-9\n")
    assert validate(f, path, "manifold", cycle="L")
    path.write_text("0.3,1e-9\n7,-1.00000000000000000000001e-9\n")
    assert validate(f, path, "manifold", cycle="L").wrong_rows == (2,)


def test_the_papers_method_in_doubles_agrees(tmp_path):
    polygons = grow_a(12)
    exact = exactman.grow(load("a").cycle("R"), 12, seed=MAPS / "a_seed.csv")
    assert sorted(polygons) == exact.itineraries and len(exact) == 533
    report = check("a", list(polygons.values()), seed=MAPS / "a_seed.csv", complete=True)
    assert report and report.details["faces"] == 533 and report.details["coverage"]["missed"] == 0
    assert check("a", write_obj(tmp_path / "a.obj", list(polygons.values())))


@pytest.mark.slow
def test_any_dropped_polygon_is_caught():
    polygons = grow_a(6)
    for name in polygons:
        rest = [p for key, p in polygons.items() if key != name]
        report = check("a", rest)
        # Without this corner the mesh is all that grows from a smaller convex seed.
        assert report.details["holes"] and bool(report) == (name == "RRLRLL"), name
        if report:
            assert "may be meant" in str(report)
            assert not check("a", rest, seed=MAPS / "a_seed.csv")
    rest = list(polygons.values())[1:]
    report = check("a", rest, seed=MAPS / "a_seed.csv", complete=False)
    assert report and [hole["itinerary"] for hole in report.details["holes"]] == [min(polygons)]
    with pytest.raises(AssertionError, match="holes"):
        exactman.assert_agrees(load("a"), rest, "manifold", cycle="R")


def test_a_choice_of_whole_pieces_is_not_called_holed():
    chosen = [p for p in grow_a(10).values() if p.mean(axis=0)[0] < 0.3]
    report = check("a", chosen, join="polygons")
    assert len(report.details["holes"]) > 3
    assert report and not any(hole["proved"] for hole in report.details["holes"])


def test_a_dropped_polygon_within_the_tolerance_of_other_sheets():
    polygons = grow_a(12)
    for name in ("LLRRLLLLLLRR", "RRRRLRLLRLRL"):
        assert check("a", [p for key, p in polygons.items() if key != name]).details["holes"]


def test_faces_that_meet_unevenly_leave_no_hole():
    polygons = list(grow_a(7).values())
    for i in range(0, len(polygons), 2):
        p, q, *rest = polygons[i]
        polygons[i] = np.array([p, 0.3 * p + 0.7 * q, q, *rest])
    assert check("a", polygons)


def test_a_skipped_split_is_caught():
    split = [name for name in grow_a(4) if {name + "L", name + "R"} <= set(grow_a(5))]
    assert len(split) >= 2
    for name in split[:2]:
        assert check("a", list(grow_a(8, unsplit=name).values())).wrong_rows


def test_a_missing_triangle_inside_a_flat_piece(tmp_path):
    a, b, _, d = seed_a(0.2)
    grid = [[a + (b - a) * i / 5 + (d - a) * j / 5 for j in range(6)] for i in range(6)]
    faces = [
        [grid[i][j], grid[i + 1][j + 1], grid[i + k][j + 1 - k]] for i, j, k in np.ndindex(5, 5, 2)
    ]
    assert check("a", write_obj(tmp_path / "whole.obj", faces))
    assert check("a", faces[:12] + faces[13:]).details["holes"]
    assert check("a", faces[:24] + faces[26:]), "a ring about the cycle"


def test_partial_data_is_not_wrong():
    for steps, scale in ((0, 1), (3, 0.5), (9, 0.31), (9, 0.77)):
        assert check("a", list(grow_a(steps, seed_a(scale)).values()), join="polygons")
    assert check("a", [p for k in range(8) for p in grow_a(k).values()])
    cut = exactman.grow(load("a").cycle("R"), 9, within="-2:1.5")
    assert check("a", pieces(cut))
    sparse = np.concatenate(list(grow_a(9).values()))[::17]
    assert check("a", sparse) and not check("a", sparse, complete=True)


@pytest.mark.parametrize(
    ("name", "word", "stable", "steps"),
    [
        ("lozi", "R", True, 9),
        ("lozi", "LR", False, 6),
        ("b", "L", False, 25),
        ("c", "LLR", True, 6),
        ("four_dimensions", "R", False, 6),
    ],
)
def test_other_manifolds(name, word, stable, steps):
    rows = cloud(exactman.grow(load(name).cycle(word), steps, stable=stable, within="-50:50"))
    assert check(name, rows, cycle=word, stable=stable)
    rows[len(rows) // 2] += 1e-5 * np.arange(1, rows.shape[1] + 1)
    report = check(name, rows, cycle=word, stable=stable, max_steps=steps)
    assert report.wrong_rows == (len(rows) // 2 + 1,)


@pytest.mark.parametrize(
    ("texts", "stable"),
    [
        (("1 - 1.7*abs(x) + y", "0.3*min(x, 0)"), True),
        (("1 - 1.7*abs(x) + y", "0.3*min(x, 0)"), False),
        (("1 - 1.7*abs(x) + y + relu(abs(y) - 0.3)/5", "x/2"), False),
    ],
)
def test_folds_and_nested_switches(tmp_path, texts, stable):
    f = formulas(tmp_path, *texts)
    cycle = max(exactman.cycles(f, 1), key=lambda cycle: cycle.points[0][0])
    rows = cloud(exactman.grow(cycle, 5, stable=stable, within="-3:3"))
    assert validate(f, rows, "manifold", cycle=cycle, stable=stable, within="-3:3")
    rows[-1] += 1e-5
    report = validate(f, rows, "manifold", cycle=cycle, stable=stable, max_steps=6)
    assert report.wrong_rows == (len(rows),)


def test_a_line_across_a_jump(tmp_path):
    path = tmp_path / "jump.toml"
    path.write_text(
        "A_L = [[2, 0], [0, 0.5]]\nA_R = [[2, 0], [0, 0.5]]\nb_L = [0, 0]\nb_R = [0, 1]\n"
        "c = [1, 0]\noffset = 1\n"
    )
    f, rows = exactman.load_map(path), np.array([[1, 0], [2, 0], [2, 1], [3, 1]])
    assert validate(f, rows, "manifold", cycle="L")
    assert validate(f, rows, "manifold", cycle="L", join="lines").wrong_rows == (2,)


def test_few_digits_far_rows_and_budgets(tmp_path, monkeypatch):
    rows, path = lozi_fan(20, 10), tmp_path / "rows.txt"
    np.savetxt(path, rows, "%.6f")
    report = check("lozi", path)
    assert not report and check("lozi", path, tolerance=report.fitting_tolerance)
    assert check("lozi", np.vstack([rows, [1e200, 0]]), max_steps=7).worst.row == 201
    monkeypatch.setattr("exactman.validation.matching._MAX_COST", 10)
    assert check("lozi", rows)
    with pytest.raises(Undecided, match="--max-steps"):
        check("lozi", np.vstack([rows, [3, 3]]))


def test_precision_is_blamed_for_short_meshes_and_large_coordinates(tmp_path):
    path = tmp_path / "polygons.txt"
    np.savetxt(path, np.vstack([[*p, [np.nan] * 3] for p in grow_a(10).values()]), "%.8f")
    assert check("a", path, tolerance=check("a", path).fitting_tolerance)
    far = pieces(exactman.grow(load("b").cycle("L"), 16, stable=True))
    assert "precision is the cause" in str(check("b", far, cycle="L", stable=True, max_steps=17))
