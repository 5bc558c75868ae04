"""A formula defines no map where it divides by zero, even if the pole cancels."""

import json

import pytest

import exactman as em
from exactman.certify.files import certified
from exactman.certify.map_match import GivenMap, require_about

RANGES = {"a": ("0.9", "1.2"), "b": ("0.9", "1.1")}


def tent(factor="1"):
    return {"formulas": [f"b - ({factor})*a*abs(x)/4"], "parameters": {"a": "1.15", "b": "0.95"}}


@pytest.fixture(scope="module")
def certificate():
    data, _ = certified(em.cycles(em.load_map(tent()), words="R", ranges=RANGES))
    return json.loads(data)


@pytest.mark.parametrize(
    ("factor", "place"),
    [
        ("(a - 1)/(a - 1)", "a = 1,"),
        ("1 + 0/(a - 0.9)", "a = 9/10,"),
        ("1 + (b - 1.1)^-2 - (b - 1.1)^-2", "b = 11/10"),
        ("(a^2 - 1.1)/(a^2 - 1.1)", "a = ~1.0488"),
        ("1 + 0/(a - sqrt(1.2))", "a = ~1.0954"),
        ("1/(1/(a - b)) - a + b + 1", "a = 1, b = 1"),
        ("1 + 0/((a - 1.1)^2 + (b - 0.93)^2 - 0.0001)", "b = "),
    ],
)
def test_a_cancelled_pole_in_the_range_is_named(certificate, factor, place):
    with pytest.raises(em.Refuted, match=f"divides by zero at .*{place}"):
        require_about(certificate, GivenMap(tent(factor)))


@pytest.mark.parametrize("divisor", ["a - 2", "a + sqrt(1.2)", "(a - b)^2 + 0.01"])
def test_a_pole_outside_the_range_changes_nothing(certificate, divisor):
    assert len(require_about(certificate, GivenMap(tent(f"({divisor})/({divisor})")))) == 2


def test_an_isolated_pole_that_is_not_found_is_not_passed(certificate):
    with pytest.raises(em.Undecided, match="divisor"):
        require_about(certificate, GivenMap(tent("1 + 0/((a - 1.01)^2 + (b - 0.93)^2)")))


def test_a_proof_over_the_range_notes_the_pole():
    result = em.cycles(em.load_map(tent("(a - 1)/(a - 1)")), words="R", ranges={"a": RANGES["a"]})
    assert result.notes == (
        "the map as written divides by zero at a = 1, so it is not defined there",
    )


def test_comparing_two_switches_is_no_division_in_the_formula():
    table = {"formulas": ["1 + relu((a - 1)*x + 1)/9 - abs(x - 3)/9"], "parameters": {"a": "1.1"}}
    assert not em.cycles(em.load_map(table), words="RL", ranges={"a": RANGES["a"]}).notes
