"""Arithmetic, rounding and formats of the numbers that users get back."""

import math
import operator
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy

import exactman as em
from exactman.arithmetic.inputs import exact
from tests.oracles import ROOT


def real(text):
    return em.Real._of(exact(text))


@pytest.mark.parametrize("function", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_arithmetic_agrees_with_sympy(function):
    texts = ["sqrt(2)", "1 - sqrt(3)", "-7/3", "sqrt(2)/2"]
    for a in texts:
        for b in [*texts, 3, Fraction(-2, 7)]:
            other = real(b) if isinstance(b, str) else b
            for way in 1, -1:
                found = function(*(real(a), other)[::way])
                wanted = function(*(sympy.sympify(a), sympy.sympify(b))[::way]).evalf(60)
                lower, upper = found.bounds(40)
                assert lower - Fraction(1, 10**55) <= wanted <= upper + Fraction(1, 10**55)


def test_results_stay_exact():
    root = real("sqrt(2)")
    assert root * root == 2 and (root**-2).as_fraction() == Fraction(1, 2)
    assert abs(1 - root) == root - 1 and not root - root and root * np.int64(2) > 2
    assert (root + 0.5) == pytest.approx(1.9142135623730951)
    with pytest.raises(ZeroDivisionError):
        1 / (root * root - 2)
    with pytest.raises(TypeError):
        root + "1"


def test_a_long_sum_needs_no_deep_recursion():
    root = real("sqrt(2)")
    total = sum([root] * 3000)
    assert round(total) == 4243 and total == 3000 * root


def test_rounding_is_that_of_fractions_and_ties_go_to_even():
    root, rng = real("sqrt(2)"), random.Random(3)
    for _ in range(60):
        value = Fraction(rng.randint(-400, 400), rng.choice([2, 8, 20, 3]))
        hidden = (root + value) - root
        assert [round(hidden), round(hidden, 1), round(hidden, -1)] == [
            round(value, places) for places in (None, 1, -1)
        ]
        assert (math.floor(hidden), math.ceil(hidden)) == (math.floor(value), math.ceil(value))
    assert round(real("1/2") + root / 10**200) == 1 and round(real("3/2") - root / 10**200) == 1


@pytest.mark.parametrize("spec", [".3f", "+10.2f", ".4e", ".5g", "g", ".3", ".1%", ",.0f", "<9.1E"])
def test_formats_are_those_of_floats(spec):
    for value in (
        0.0,
        0.125,
        -0.375,
        2.5,
        1234567.890625,
        2.0**-70,
        -(2.0**80),
        0.999999046325683593,
    ):
        assert format(real(Fraction(value)), spec) == format(value, spec)


def test_formats_go_beyond_doubles():
    root = real("sqrt(2)")
    assert f"{root:.30f}" == "1.414213562373095048801688724210"
    assert f"{root / 10**500:.20e}" == "1.41421356237309504880e-500"
    assert f"{root}" == repr(root) and f"{real('1/3'):>5}" == "  1/3"


def test_a_multiplier_has_a_modulus():
    first, second, third = em.load_map(ROOT / "proofs/maps/a.toml").cycle("R").multipliers
    assert f"{first.modulus:.8f}" == f"{abs(complex(first)):.8f}"
    assert abs(first) * abs(second) * third.modulus == Fraction(3, 5)


def test_a_number_known_only_by_enclosures_pickles_as_one():
    def beyond_reach():
        raise em.Undecided("too large")

    copy = pickle.loads(pickle.dumps(em.Real(real("sqrt(2)")._ball, beyond_reach)))
    assert copy.bounds(200) == real("sqrt(2)").bounds(200)
    with pytest.raises(em.Undecided):
        copy.minimal_polynomial()
