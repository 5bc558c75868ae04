"""A map with many roots opens, answers what needs few of them, and is refused for the rest."""

import math

import numpy as np
import pytest
import sympy

import exactman as em
from exactman.arithmetic import expressions, long_roots
from exactman.formats.maps import parameters

HOW_TO_ROUND = r"independent square roots.* round\(sqrt\(v\), 12\)"
NORMALISED = "B @ relu((A @ z - 1)/sqrt(v))"


def weights(units):
    rng = np.random.default_rng(1)
    return {"A": rng.random((units, 2)), "B": rng.random((2, units)), "v": rng.random(units)}


def network(arrays, formula, dimension=2):
    return em.load_map({"weights": arrays, "dimension": dimension, "formula": formula})


def in_floats(arrays, formula, z):
    return eval(formula, {**arrays, "z": z, "relu": lambda x: x.clip(0), "sqrt": np.sqrt})


@pytest.fixture
def low_joint_limit(monkeypatch):
    """A field past the real limit takes seconds to build."""
    for module in expressions, parameters:
        monkeypatch.setattr(module, "MAX_JOINT_DEGREE", 4)


def test_square_roots_in_a_coefficient_have_only_the_limit_of_all_fields(low_joint_limit):
    f = em.load_map({"formulas": ["abs(x) + sqrt(2)*x + sqrt(3)*x + sqrt(5)*x + sqrt(7)*x"]})
    assert float(f([1])[0]) == pytest.approx(1 + sum(map(math.sqrt, (2, 3, 5, 7))))
    for formula in "cos(pi/7)*x + cos(pi/5)*x", "sqrt(2) + sqrt(3) + sqrt(5)":
        with pytest.raises(em.InputError, match="limit of"):
            em.load_map({"formulas": [f"{formula} + abs(x)"]})


def test_so_have_roots_that_are_given_as_objects(low_joint_limit):
    table = {"formulas": ["abs(x) + a*x + b*x"], "parameters": {"a": 1, "b": 1}}
    f = em.load_map(table, a=sympy.cbrt(2), b=sympy.sqrt(3))
    assert float(f([1])[0]) == pytest.approx(1 + 2 ** (1 / 3) + 3**0.5)


@pytest.mark.parametrize("units", [7, 10])
def test_an_orbit_of_a_normalised_network_is_validated(units):
    arrays, orbit = weights(units), [np.array([0.7, 0.7])]  # where few units are active
    f = network(arrays, NORMALISED)
    for _ in range(2):
        orbit.append(in_floats(arrays, NORMALISED, orbit[-1]))
    assert em.validate(f, np.array(orbit), "orbit").agrees
    assert f"with {units} independent square roots" in f.notes[0]


def test_roots_that_never_meet_are_not_counted_together():
    arrays, formula = {"v": weights(10)["v"], "W": np.eye(10)}, "W @ (relu(z)/sqrt(v))"
    image = network(arrays, formula, dimension=10)([1] * 10)
    assert [*map(float, image)] == pytest.approx(in_floats(arrays, formula, np.ones(10)))


def test_ten_roots_are_refused_with_a_way_that_works(monkeypatch):
    monkeypatch.setattr(long_roots, "QUICK_DEGREE", 4)
    arrays = weights(10)
    f = network(arrays, NORMALISED)
    with pytest.raises(em.InputError, match=HOW_TO_ROUND):
        em.chaos(f, timeout=20)
    with pytest.raises(em.InputError, match=HOW_TO_ROUND):
        em.cycles(f, words="R" * 10, timeout=20)
    with pytest.raises(em.InputError, match=HOW_TO_ROUND):
        em.validate(f, np.array([[9, 9], [1, 1]]), "orbit", timeout=20)
    with pytest.raises(em.Refuted, match="no cycle"):
        em.cycles(f, words="L" * 9 + "R")
    rounded = network(arrays, NORMALISED.replace("sqrt(v)", "round(sqrt(v), 12)"))
    assert [*map(float, rounded([1, 2]))] == pytest.approx(in_floats(arrays, NORMALISED, [1, 2]))
    assert not rounded.notes and rounded.cycle("L" * 10).unstable_index == 0


@pytest.mark.parametrize("formula", ["B @ ((relu(A @ z) - 1)/sqrt(v))", "abs(z) + sum(sqrt(v))"])
def test_a_sum_of_too_many_roots_is_refused_before_it_is_formed(formula):
    with pytest.raises(em.InputError, match=f"one coefficient sums 8 {HOW_TO_ROUND}"):
        network(weights(8), formula)
