"""Each spelling means what its own language means, or a note says which meaning was taken."""

import math
import re
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import sympy

import exactman as em
from exactman.arithmetic.readings import Reading, read_as

GRID = [F(k, 4) for k in range(-8, 9)]


def line(formula, **parameters):
    return em.load_map({"formulas": [formula], "domain": ["[-2, 2]"], "parameters": parameters})


def values(f):
    return [f([x])[0].as_fraction() for x in GRID]


def away(x):
    return math.floor(abs(x) + F(1, 2)) * (1 if x > 0 else -1)


@pytest.mark.parametrize(
    "formula",
    [
        *("mpmath.fmod(x, 0.75)", "mpmath.fmod(x, -0.75)", "mpmath.frac(x)", "mpmath.sign(x)"),
        *("math.fmod(x, 0.75)", "math.remainder(x, 1)", "math.trunc(x)", "round(x*2.5, -1)"),
        *("np.fmod(x, -0.75)", "np.remainder(x, -0.75)", "np.mod(x, 0.75)", "np.rint(x)"),
        *("np.round(x)", "np.trunc(x)", "np.floor_divide(x, -0.5)", "np.heaviside(x, 0.25)"),
        *("np.clip(x, None, None) + abs(x)", "np.clip(x, None, 1)", "np.clip(x, 0, None)"),
        *("np.max([x, 0], 0)", "np.amin([x, -x, -1], axis=0)", "np.logical_xor(x > 0, x > 1)"),
        *("sympy.frac(x)", "sympy.Mod(x, -0.75)", "sympy.Heaviside(x)", "sympy.ceiling(x)"),
        *("not(x < 0) & (x > 1)", "2**3**2*abs(x)", "-2**2*abs(x)", "2**-1**2*abs(x)"),
    ],
)
def test_pythons_libraries_give_the_same_values(formula):
    names = {"mpmath": mpmath, "math": math, "np": np, "sympy": sympy}
    assert values(line(formula)) == [float(eval(formula, names | {"x": float(x)})) for x in GRID]


# The meaning now, and that in release 0.2.
CORRECTED = {
    "not(x < 0) && x > 1": (lambda x: x > 1, lambda x: 1),
    "not (x < 0) || x < -1": (lambda x: not -1 <= x < 0, lambda x: x >= 0),
    "not(x < 0).*(x < 1)": (lambda x: 0 <= x < 1, lambda x: x >= 0),
    "not(x < 0) & x ~= 1": (lambda x: x >= 0 and x != 1, lambda x: x >= 0),
    "F.hardtanh(x, min_val=0)": (lambda x: min(max(x, 0), 1), lambda x: max(x, 0)),
    "hardtanh(x, 0)": (lambda x: min(max(x, 0), 1), lambda x: max(x, 0)),
    "hardtanh(x, max_val=0)": (lambda x: min(max(x, -1), 0), lambda x: min(x, 0)),
    "HeavisideTheta[x, 1 - x]": (lambda x: 0 < x < 1, lambda x: x >= 0),
    "2.^3.^2*abs(x)": (lambda x: 64 * abs(x), lambda x: 512 * abs(x)),
    "2^3^2 .* abs(x)": (lambda x: 64 * abs(x), lambda x: 512 * abs(x)),
    "(2).^-1.^2*abs(x)": (lambda x: abs(x) / 4, lambda x: abs(x) / 2),
    "mp.fmod(x, 1)": (lambda x: x % 1, lambda x: x - math.trunc(x)),
    "tf.nn.leaky_relu(x)": (lambda x: max(x, x / 5), lambda x: max(x, x / 100)),
    "std::round(x)": (away, round),
    "jax.lax.round(x)": (away, round),
    "round(x).*1": (away, round),
    "Math.round(x)": (lambda x: math.floor(x + F(1, 2)), round),
    "x < 0 == x < 1 ? 1 : 0": (lambda x: (x < 0) == (x < 1), lambda x: 0),
    "0 < std::abs(x) < 1": (lambda x: x == 0, lambda x: 0 < abs(x) < 1),
}


@pytest.mark.parametrize("formula", CORRECTED)
def test_a_spelling_that_shows_its_language_has_that_meaning(formula):
    now, earlier = CORRECTED[formula]
    assert values(line(formula)) == [now(x) for x in GRID]
    with read_as(Reading.RELEASE_0_2):
        assert values(line(formula)) == [earlier(x) for x in GRID]


OTHERS = {
    "2*not(x < 0)": lambda x: 2 * (x >= 0),
    "UnitStep[x, 1 - x]": lambda x: 0 <= x <= 1,
    "Round[x, 1/2] + Floor[x, 3/4]": lambda x: F(round(2 * x), 2) + x // F(3, 4) * F(3, 4),
    "2.^3.^2*Abs[x]": lambda x: 512 * abs(x),
    "lax.clamp(-1, 2, 1)*lax.select(x > 0, x, 0)": lambda x: max(x, 0),
    "tf.nn.leaky_relu(x, alpha=0.5)": lambda x: max(x, x / 2),
    "F.relu(x, inplace=True) + tf.clip_by_value(x, 0, 1)": lambda x: 2 * max(x, 0) - max(x - 1, 0),
    "round(sqrt(2), 3)*abs(x)": lambda x: F("1.414") * abs(x),
}


@pytest.mark.parametrize("formula", OTHERS)
def test_other_arguments_and_forms(formula):
    assert values(line(formula)) == [OTHERS[formula](x) for x in GRID]


@pytest.mark.parametrize(
    ("formula", "note"),
    [
        ("2^3^2*abs(x)", "a^(b^c), unlike in MATLAB"),
        ("2.^3.^2*abs(x)", "(a^b)^c"),
        ("not(x < 0) & (x > 1)", "not(a & b)"),
        ("not x < 0 && x > 1", "not(a & b)"),
        ("x < 0 || x > 1 and x < 1", "unlike in C++"),
        ("(x > 0)^True", "xor"),
        ("(0 < 2 < 1)*x + abs(x)", "unlike in MATLAB and C"),
        ("1//2*x + abs(x)", "Julia"),
        ("1/2*std::abs(x)", "C++"),
        ("np.max(x, 0)", "axis"),
        ("torch.min(x, 1)", "axis"),
        ("jax.numpy.amax(x, 0)", "axis"),
        ("np.maximum(x, 0, -x)", "store the result"),
        ("np.logical_or(x < 0, x > 1, x == 1)", "store the result"),
        ("np.abs((x > 0) + (x > 1))", "would mean or"),
        ("sympy.rem(x, 1)", "polynomials"),
        ("piecewise(-1, x < 0, 1)", "condition before its value"),
        ("2**3**2*max(x, 0) + np.maximum(x, 1) + (not(x < 0) and x < 1) + hardtanh(x)", None),
        ("round(sqrt(2), 9)*abs(x) + (not(x < 0) && x < 1)", None),
    ],
)
def test_a_spelling_that_leaves_its_language_open_gets_a_note(formula, note):
    assert [note in text for text in line(formula).notes] == ([True] if note else [])


def test_a_parameter_gets_the_notes_too():
    assert "unlike in MATLAB" in line("a*abs(x)", a="2^3^2").notes[0]


def test_formulas_in_arrays_mean_what_their_libraries_do():
    def network(formula):
        return em.load_map({"weights": {"W": [[1, 2], [3, 4]]}, "dimension": 2, "formula": formula})

    assert network("Clip[z, {0, 1}]")([5, -5]) == (1, 0)
    assert network("F.hardtanh(z, min_val=0)")([5, -5]) == (1, 0)
    for formula, note in ("jnp.max(z, 0)", "axis"), ("Max[z, 0]", "one number"):
        assert note in network(formula).notes[-1]
    assert "A @ A" in network("W^2 @ relu(z)").notes[0]


@pytest.mark.parametrize("term", ["y^2", "x*y", "sin(x)", "sin(2*pi*x)", "sqrt(x)", "1/x", "2^x"])
def test_a_smooth_term_leads_to_the_page_on_perturbations(term):
    with pytest.raises(em.InputError, match=r"docs/perturbations\.md in the manual$"):
        em.load_map({"formulas": [f"abs(x) + {term}", "y"]})


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("0.33333334*x + y <= 0.5", "0.33333333*x + y >= 0.5"),
        ("3*x + y < 1/7", "3*x + y > 1/7"),
        ("x < 1/3", "x > 1/3"),
    ],
)
def test_cases_that_leave_a_gap_are_refused_with_a_point_of_it(first, second):
    formulas = [f"Piecewise((1, {first}), (2, {second}))", "y"]
    with pytest.raises(em.InputError, match="condition True") as error:
        em.load_map({"formulas": formulas, "domain": ["[-5, 5]", "(0.25, 0.5]"]})
    x, y = map(F, re.search(r"at the point \((.*?)\)", str(error.value))[1].split(","))
    assert "give a domain" not in str(error.value) and -5 <= x <= 5 and 0.25 < y <= 0.5
    for condition in first, second:
        assert not eval(re.sub(r"[0-9.]+", r"F('\g<0>')", condition), {"F": F, "x": x, "y": y})


@pytest.mark.parametrize("places", ["1, decimals=2", "ndigits=1, decimals=0"])
def test_places_that_are_given_twice_get_a_note(places):
    f = line(f"round(0.26, {places})*abs(x)")
    assert f([1])[0] == F(3, 10) and "decimals is not used" in f.notes[0]


@pytest.mark.parametrize(
    "call", ["sum(W, 0, dim=1)", "mean(W, axis=0, dim=1)", "stack([z, z], 1, dim=0)[0]"]
)
def test_an_axis_that_is_given_twice_gets_a_note(call):
    table = {"weights": {"W": np.eye(2)}, "dimension": 2, "formula": f"W @ abs(z) + {call}"}
    (note,) = em.load_map(table).notes
    assert "axis is not used" in note


@pytest.mark.parametrize(
    "formula",
    ["np.max([x, 0], 5, axis=0)", "hardtanh(x, -1, 1, 2)", "hardtanh(x, -1, 1, True, inplace=0)"],
)
def test_an_argument_that_has_no_place_is_refused(formula):
    with pytest.raises(em.InputError, match="axis|inplace|too many"):
        line(formula)
