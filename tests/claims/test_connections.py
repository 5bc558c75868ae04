import itertools
from fractions import Fraction as F
from functools import partial

import mpmath
import numpy as np
import pytest
from flint import fmpq

import exactman as em
from exactman.arithmetic.extensions import real_roots
from exactman.arithmetic.reals import Real
from exactman.certify.files import certified
from exactman.claims.connection.elimination import Meeting
from tests.oracles import (
    Halves,
    as_halves,
    example,
    precise,
    random_halves,
    random_network,
    with_saddles,
)

TAU = F("0.722854030553755210871857268741630306592332150926424003584682")
DIGITS = 700


def normal_form(f):
    """Return a three-dimensional normal form and its inverse, in mpmath."""
    p = dict(zip(f.parameters, precise(f.parameters.values(), DIGITS), strict=True))

    def column(x):
        side = "L" if x < 0 else "R"
        return p[f"tau_{side}"], p[f"sigma_{side}"], p[f"delta_{side}"]

    def forwards(v):
        tau, sigma, delta = column(v[0])
        return [tau * v[0] + v[1] + 1, -sigma * v[0] + v[2], delta * v[0]]

    def backwards(v):
        tau, sigma, delta = column(v[2] / p["delta_L"])
        x = v[2] / delta
        return [x, v[0] - 1 - tau * x, v[1] + sigma * x]

    return forwards, backwards


def assert_approaches_both(connection, forwards, backwards, steps=240, near=1e-6):
    def distance(point, cycle):
        return min(mpmath.norm(np.subtract(point, precise(y)).tolist()) for y in cycle.points)

    for vertex in connection.points:
        start = precise(vertex, DIGITS)
        assert not connection.is_homoclinic or distance(start, connection.source) > 1e-3
        for step, cycle in ((forwards, connection.target), (backwards, connection.source)):
            point = start
            for _ in range(steps):
                point = step(point)
            assert distance(point, cycle) < near


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(DIGITS):
        yield


def test_example_c_has_a_heterodimensional_cycle():
    solution = em.solve_connection(example("c"), "LLR", "R", tau_L=("0.7228", "0.7229"))
    assert abs(solution.value.bounds(70)[0] - TAU) < F(1, 10**60)
    assert len(solution.polynomial) == 31
    q, f = solution.connection, solution.map
    s = em.connect(f.cycle("R"), f.cycle("LLR"))
    assert (q.dimension, q.transversal, s.dimension, s.transversal) == (0, False, 1, True)
    assert "LRRLL" in "LLR" * 2 + q.itinerary + "RR"
    known = [F("0.2822025173548049676840689"), F("-0.3714390050904276221767059")]
    late = f(f(q.orbit[-1][0]))
    places = [points[0] for points in q.orbit] + [f(q.orbit[-1][0]), late]
    assert (
        min(abs(p[0].bounds()[0] - known[0]) + abs(p[1].bounds()[0] - known[1]) for p in places)
        < 1e-24
    )
    assert_approaches_both(q, *normal_form(f))
    assert_approaches_both(s, *normal_form(f), steps=600, near=1e-3)
    assert "heterodimensional cycle" in certified(q, s)[1].text
    assert "heterodimensional" not in certified(s)[1].text


@pytest.mark.slow
def test_the_solution_moves_with_another_parameter_and_another_form():
    formulas = ["t*min(x, 0) - 1.5*relu(x) + y + 1", "min(x, 0) - s*relu(x) + z", "-x/5"]
    f = em.load_map({"formulas": formulas}, t="0.7228540306", s=2)
    solution = em.solve_connection(f, "LLR", "R", s=("1.999", "2.001"))
    assert 0 < abs(solution.value.bounds()[0] - 2) < 1e-8
    certified(solution)


def test_elimination_works_over_irrational_entries():
    f = example("c", sigma_R="sqrt(4 + 1e-6)")
    rules = f._symbolic(["tau_L"], ((fmpq(7, 10), fmpq(8, 10)),))
    meeting = Meeting(rules, tuple("LLR"), tuple("LRRLL"), ("R",), 1, float(TAU))
    roots = [Real._of(x) for p in meeting.polynomials if p.degree() == 60 for x in real_roots(p)]
    nearest = min((x.bounds(25)[0] for x in roots), key=lambda x: abs(x - TAU))
    g = f.with_parameters(tau_L=nearest)
    with pytest.raises(em.NoConnection) as caught:
        em.connect(g.cycle("LLR"), g.cycle("R"), max_steps=6)
    assert caught.value.proof.distance[1] < 1e-24


def test_a_range_with_no_solution_or_several_says_so():
    with pytest.raises(em.Undecided, match="found no solution"):
        em.solve_connection(example("c"), "LLR", "R", 8, tau_L=("0.7230", "0.7231"))
    solution = em.solve_connection(example("c"), "LLR", "R", tau_L=("0.71", "0.9"))
    assert solution.others
    with pytest.raises(em.InputError, match="without --solve"):
        em.solve_connection(example("c"), "R", "LLR", tau_L=("0.72", "0.73"))


@pytest.mark.parametrize(("digits", "miss"), [(10, 3.9e-11), (45, None)])
def test_a_rounded_parameter_misses(digits, miss):
    f = example("c", tau_L=round(TAU, digits))
    with pytest.raises(em.NoConnection, match="--solve") as caught:
        em.connect(f.cycle("LLR"), f.cycle("R"), max_steps=12)
    lower, upper = caught.value.proof.distance
    expected = 3.934e-11 * abs(round(TAU, digits) - TAU) / abs(round(TAU, 10) - TAU)
    assert 0.98 * expected < lower < upper < 1.02 * expected
    assert miss is None or lower > miss
    certified(caught.value.proof)


@pytest.mark.parametrize(("tau", "steps"), [("1.51", 30), ("1.506", 48)])
def test_example_b_has_a_homoclinic_orbit(tau, steps):
    f = example("b", tau_L=tau)
    orbit = em.connect(f.cycle("L"), f.cycle("L"))
    assert orbit.transversal and steps - 4 <= len(orbit.itinerary) <= steps
    assert_approaches_both(orbit, *normal_form(f))
    assert em.connect(f.cycle("L"), f.cycle("L"), itinerary=orbit.itinerary).points == orbit.points


def test_lozi_has_a_transversal_homoclinic_orbit_only_for_large_a():
    f = example("lozi")
    orbit = em.connect(f.cycle("R"), f.cycle("R"))
    a = mpmath.mpf(17) / 10
    assert orbit.transversal and orbit.is_homoclinic
    assert_approaches_both(
        orbit,
        lambda v: [1 - a * abs(v[0]) + v[1], v[0] / 2],
        lambda v: [2 * v[1], v[0] - 1 + a * abs(2 * v[1])],
    )
    g = example("lozi", a="1.3", b="0.3")
    with pytest.raises(em.NoConnection, match="only those steps") as caught:
        em.connect(g.cycle("R"), g.cycle("R"), max_steps=24)
    certified(caught.value.proof)


@pytest.mark.parametrize("scale", ["1e-400", "1e-160", "1e101", "1e400"])
def test_the_scale_of_the_coordinates_changes_no_answer(scale):
    def answers(s):
        saddle = em.load_map({"formulas": [f"{s} - 1.7*abs(x) + y", "x/2"]}).cycle("R")
        orbit = em.connect(saddle, saddle)
        certified(orbit)
        return orbit.itinerary, len(em.grow(saddle, 6)), repr(orbit.points[0][0]).strip("~-0.")[:3]

    assert answers(scale) == answers("1")


def test_a_cycle_is_not_its_own_connection_under_another_rotation():
    f = example("lozi")
    orbit = em.connect(f.cycle("LR"), f.cycle("RL"))
    assert orbit.is_homoclinic and orbit.points[0] not in f.cycle("LR").points
    certified(orbit)


def test_a_homoclinic_corner_is_found_and_is_not_transversal():
    # The unstable line of (1, 0) folds at (0, 0), whose second image is on the stable line x = 1.
    f = em.load_map({"formulas": ["-1 + 2*x + 4*relu(-x) - 8*relu(-x - 1)", "y/2 + relu(-x)"]})
    orbit = em.connect(f.cycle("LL"), f.cycle("LL"), itinerary="RL,RR")
    assert (orbit.dimension, orbit.transversal) == (0, False)
    assert "transversal" not in certified(orbit)[1].text


def follows(plain, connection):
    """Whether the middle of a connection has its itinerary, and then stays with the target."""
    point = np.array([*np.mean([precise(p, 300) for p in connection.points], axis=0), 1])
    steps = [*connection._steps, *connection.target._steps * 30]
    for pattern in steps:
        tests, matrix = (np.vectorize(mpmath.mpmathify)(part) for part in plain.affine(pattern))
        if min(tests @ point) < -1e-200:
            return False
        point = matrix @ point
    return True


def stretched_map(seed, kind):
    if kind >= 7:  # A strong fold, since few other random maps have connections.
        plain = random_halves(seed, 2 + kind % 2, jump=kind % 3)
        left, right = (plain.sides[s] / 5 for s in "LR")
        left[0, [0, -1]] += [F(9, 5), 1]
        right[0, [0, -1]] += [F(-9, 5), 1]
        return Halves(left, right)
    if kind % 3 == 2:
        return random_network(seed, 2, 2)
    plain = random_halves(seed, 2 + kind % 2, jump=kind % 3, denominator=[10, 2][kind % 4 == 0])
    return Halves(*(plain.sides[s] * F(3, 2) for s in "LR"))


def test_random_maps_get_a_checked_answer_either_way():
    connected = apart = 0
    for seed in range(12):
        plain, found = with_saddles(partial(stretched_map, kind=seed), seed, 3)
        for source, target in itertools.product(found[:2], repeat=2):
            try:
                connection = em.connect(source, target, max_steps=6)
            except em.NoConnection as error:
                certified(error.proof)
                apart += 1
                continue
            assert follows(plain, connection)
            certified(connection)
            if connection._steps:
                with pytest.raises(em.NoConnection):
                    em.connect(source, target, max_steps=len(connection._steps) - 1)
            connected += 1
    assert connected >= 8 and apart >= 8


@pytest.mark.parametrize(
    ("name", "word", "dimension"),
    [("jump", "R", 0), ("singular", "R", 0), ("five_dimensions", "R", 0)],
)
def test_homoclinic_orbits_of_general_maps(name, word, dimension):
    f = example(name)
    connection = em.connect(f.cycle(word), f.cycle(word))
    assert connection.dimension == dimension and follows(as_halves(f), connection)
    certified(connection)
