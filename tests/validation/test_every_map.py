"""Orbits, cycles and manifolds of maps with jumps and a domain, of deep networks, of any index."""

import numpy as np
import pytest

import exactman
from exactman import validate
from exactman.validation import orbit
from tests.validation.floats import iterate


def load(*formulas, domain=None):
    return exactman.load_map({"formulas": [*formulas]} | ({"domain": domain} if domain else {}))


CAT = load("mod(2*x + y, 1)", "mod(x + y, 1)", domain=["[0, 1)"] * 2)
TRIPLING = load("mod(3*x, 1)", domain=["[0, 1)"])


def cat(point):
    return (2 * point[0] + point[1]) % 1, (point[0] + point[1]) % 1


def test_orbits_on_a_torus():
    rows = iterate(cat, (0.3141, 0.2718), 100)
    assert validate(CAT, rows, "orbit").details["either_side"] == []
    rows[50, 0] = (rows[50, 0] + 1e-6) % 1
    assert validate(CAT, rows, "orbit").wrong_rows == (51,)


def test_a_row_within_rounding_of_a_jump_may_go_to_either_side():
    rows = np.array([1 / 3, 0, 0])  # the double is below a third, and three times it rounds to 1
    report = validate(TRIPLING, rows, "orbit")
    assert report and report.details["either_side"] == [1] and "within rounding" in str(report)
    assert not validate(TRIPLING, rows, "orbit", tolerance=0)
    assert validate(TRIPLING, np.array([1 / 3 - 1e-12, 0]), "orbit").details["wrong_side"] == 1
    assert not validate(TRIPLING, np.array([1 / 3, 0.5]), "orbit")
    lattice = [iterate(cat, (i / 10, j / 10), 6) for i, j in np.ndindex(10, 10)]
    report = validate(CAT, lattice, "orbit")
    assert report and report.details["either_side"]


def test_no_impossible_pattern_excuses_a_row():
    f = load("x/2 + 2*(x >= 0) - 5*(x > 0)")
    assert [bool(validate(f, [0.0, y], "orbit")) for y in (0, 2, -3, -5)] == [1, 1, 1, 0]


def test_a_row_outside_the_domain_has_no_image():
    tent = load("3*min(x, 1 - x)", domain=["[0, 1]"])
    report = validate(tent, [0.125, 0.375, 1.125], "orbit")
    assert report and "ends outside the domain, at row 3" in str(report)
    report = validate(tent, [0.125, 0.375, 1.125, -0.375], "orbit")
    assert report.wrong_rows == (3,) and "outside the domain" in report.worst.reason
    assert report.as_json()["worst"]["error"] == "1/8"
    assert validate(tent, [1 + 1e-12, -3e-12], "orbit")
    assert validate(CAT, [[1.0, 0.25], [0.25, 0.25]], "orbit")  # as -1e-20 % 1 gives


def test_rows_on_the_domains_edge_need_no_exact_arithmetic(monkeypatch):
    calls, outside = [], orbit.outside_square
    monkeypatch.setattr(orbit, "outside_square", lambda *given: calls.append(1) or outside(*given))
    monkeypatch.setattr("exactman.validation.distances._EXACT_ROWS", 10)
    doubling = load("mod(2*x, 1)", domain=["[0, 1)"])
    report = validate(doubling, iterate(lambda x: 2 * x % 1, [0.3], 300), "orbit")
    assert report and "Rounding has made the orbit collapse" in str(report)
    assert 0 < len(calls) < 50


def test_cycles_stay_in_the_domain():
    eighths = np.arange(8) / 8
    assert validate(TRIPLING, eighths, "cycle", max_period=2, complete=True)
    assert not validate(TRIPLING, eighths[1:], "cycle", max_period=2, complete=True)
    assert not validate(TRIPLING, [1.0], "cycle", period=1)
    assert not validate(load("3*x - 4 + abs(x)/9", domain=["[0, 1]"]), [36 / 19], "cycle")
    fifths = np.array([[1, 2], [4, 3], [2, 4], [3, 1]]) / 5
    assert validate(CAT, fifths, "cycle", period=2, complete=True)
    assert validate(CAT, fifths + [0, 1e-6], "cycle", period=2).wrong_rows == (1, 2, 3, 4)


def test_a_manifold_with_jumps_is_cut_to_the_domain():
    f = load("2*x - 3/2*(x > 1) - (x > 3)", "y/2 + (x > 1)/4", domain=["[-1, 4]", "[-1, 1]"])
    step = lambda p: (2 * p[0] - 1.5 * (p[0] > 1) - (p[0] > 3), p[1] / 2 + (p[0] > 1) / 4)  # noqa: E731
    rows = np.vstack([iterate(step, (x, 0), 8) for x in (0.011, 0.052, 0.07)])
    word = "L" * f.switches
    assert validate(f, rows, "manifold", cycle=word)
    rows = np.vstack([rows, [[-1.5, 0], [-1, 0], [0.5, 0.001]]])
    assert validate(f, rows, "manifold", cycle=word, max_steps=8).wrong_rows == (25, 27)


@pytest.mark.parametrize(
    ("formulas", "word", "stable", "right", "wrong"),
    [
        (["1 - 1.5*abs(x)"], "R", False, [[-0.5], [0.9], [1]], [1.01]),
        (["1 - 1.5*abs(x)"], "R", True, [[0.4], [-0.4], [14 / 15]], [0.5]),
        (["max(x/2, 3*x - 5)"], "L", True, [[-40], [1.9], [2.49]], [2.51]),
        (["max(x/2, 3*x - 5)"], "L", False, [[0]], [0.1]),
        (["max(x/2, 3*x - 5)", "y/3"], "L", True, [[-4, 7], [2.4, -3]], [2.6, 0]),
        (["1 - 1.5*abs(x)", "2*y", "3*z"], "R", False, [[-0.5, 1, 2], [0.9, -3, 0]], [1.1, 0, 0]),
    ],
)
def test_manifolds_of_every_index(formulas, word, stable, right, wrong):
    f = load(*formulas)
    if word == "L":
        word = next(cycle.word for cycle in exactman.cycles(f, 1) if not cycle.unstable_index)
    options = {"cycle": word, "stable": stable}
    assert validate(f, np.array(right, float), "manifold", **options)
    report = validate(f, np.array([*right, wrong]), "manifold", max_steps=8, **options)
    assert report.wrong_rows == (len(right) + 1,)


def test_a_deep_network():
    inner = "relu(relu(x) - relu(y - 0.2)/4 - 0.1) - relu(relu(-x) - 0.9)/2"
    f = load(f"1 - 1.7*abs(x) + y + relu({inner} - 0.3)/10", "x/2")

    def step(point):
        (x, y), relu = point, lambda t: max(t, 0)
        unit = relu(relu(x) - relu(y - 0.2) / 4 - 0.1) - relu(relu(-x) - 0.9) / 2
        return 1 - 1.7 * abs(x) + y + relu(unit - 0.3) / 10, x / 2

    assert validate(f, iterate(step, (0.1, 0.1), 60), "orbit")
    found = exactman.cycles(f, 2)
    points = np.vstack([np.array(cycle.points, float) for cycle in found])
    assert len(found) == 3 and validate(f, points, "cycle", max_period=2, complete=True)
    assert validate(f, points[:1] + 1e-6, "cycle").wrong_rows == (1,)
    saddle = max(found[:2], key=lambda cycle: cycle.points[0][0])
    start = np.linspace(*exactman.grow(saddle, 0).arrays().vertices, 7)
    rows = np.vstack([iterate(step, x, 19)[[0, 1, 2, 3, 18]] for x in start])
    assert validate(f, rows, "manifold", cycle=saddle)
    rows[3, 1] += 1e-5
    assert validate(f, rows, "manifold", cycle=saddle).wrong_rows == (4,)
