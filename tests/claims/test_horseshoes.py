"""`chaos` speaks of chaos only with a horseshoe, and gives one function one answer."""

import json
import math
from fractions import Fraction

import pytest

import exactman as em
from exactman import _budget, checker
from exactman.claims.chaos import horseshoes, search
from exactman.claims.entropy.portfolio import Portfolio
from exactman.search.cones.refinement import _too_slow
from tests.oracles import ROOT, example, formulas, normal_form

INSIDE = "(-4 < x < -2 and 1/2 < y < 3/2)"
FOLD = [  # a repelling fixed point, from which all other orbits spiral into the origin
    f"2*x + 3 if {INSIDE} else 0.9*max(abs(x), abs(y))",
    f"2*y - 1 if {INSIDE} else 0.9*(2*min(abs(x), abs(y)) - max(abs(x), abs(y)))",
]


@pytest.mark.parametrize("path", sorted(ROOT.glob("certificates/*_chaos*")), ids=lambda p: p.name)
def test_every_example_that_is_called_chaotic_claims_a_horseshoe_and_its_region(path):
    claim = checker.load_file(path)["claim"]
    assert claim["horseshoe"] is True and "region" in claim


def test_exponents_with_no_horseshoe_are_not_called_chaos():
    f = formulas(*FOLD, domain=["[-6, 6]"] * 2)
    proof = em.chaos(f, "RLRLLRR")
    assert proof.exponent > 0 and proof.horseshoe is proof.as_json()["horseshoe"] is False
    assert proof._figures()["horseshoe"] == "no"
    assert "chao" not in (proof.theorem.text + repr(proof)).lower()
    assert any("no horseshoe was found" in note for note in proof.notes)


def test_the_horseshoe_may_be_left_out(command):
    for flag, expected in ("", True), ("--no-horseshoe", False):
        code, out, _ = command(f"chaos lozi.toml --cycle R --json {flag}")
        found = json.loads(out)
        assert code == 0 and found["horseshoe"] is expected and not found.get("notes")


def test_the_horseshoe_need_not_be_that_of_the_named_cycle():
    """The attractor has four bands, and R lies between them."""
    assert em.chaos(formulas("1 - 1.1*abs(x)"), "R").horseshoe


def test_a_range_has_a_horseshoe_only_if_all_of_it_has(monkeypatch):
    tent, ranges = formulas("1 - a*abs(x)", parameters={"a": "1.5"}), {"a": "1.38:1.5"}
    proof = em.chaos(tent, "R", ranges=ranges)
    assert proof.horseshoe and any(len(leaf["horseshoe"]) > 1 for leaf in proof._leaves)
    monkeypatch.setattr(horseshoes, "_BOXES", 1)
    proof = em.chaos(tent, "R", ranges=ranges)
    assert not proof.horseshoe and "was shown to persist" in proof.notes[0]


@pytest.mark.parametrize("cut", ["clip(x, -1/10, 1/10)", "sign(x)*min(abs(x), 1/10)"])
def test_a_dead_zone_has_a_stable_fixed_point_however_it_is_typed(cut):
    f = formulas(f"mod(3*(x - {cut}) + 1/2, 1) - 1/2", domain=["[-1/2, 1/2)"])
    with pytest.raises(em.Refuted) as caught:
        em.chaos(f, max_cells=3)
    assert caught.value.proof.as_json()["stable_cycle"]["period"] == 1


def test_a_flat_top_has_no_positive_exponent():
    with pytest.raises(em.Undecided, match="send an open set to one point"):
        em.chaos(formulas("4/5 - 2*relu(2/5 - x) - 2*relu(x - 3/5)"))


@pytest.mark.parametrize("test", ["x < 0", "x <= 0"])
def test_the_letter_of_a_periodic_turning_point_does_not_matter(test):
    assert em.chaos(formulas(f"1 + x/2 if {test} else 1 - 3*x")).exponent == Fraction("0.2027")


@pytest.mark.parametrize("ranges", [None, {"a": "1.5:1.6"}])
def test_a_piece_that_holds_only_on_a_switch_does_not_matter(ranges):
    f = formulas("1 - a*sign(x)*x + y", "0", parameters={"a": "1.5"})
    proof = em.chaos(f, "RR", ranges=ranges)
    assert proof.horseshoe and proof.exponent == Fraction("0.4054")


@pytest.mark.parametrize(
    ("values", "ranges"),
    [
        (("0.5", 0, "-2.5", 0), None),
        (("1.44", 0, "0.47", "1.74"), None),  # areas grow at R, and lengths on the attractor
        (("1.2", "0.1", "-1.8", "0.2"), {"delta_L": "-0.1:0.1"}),
    ],
)
def test_a_zero_determinant_is_no_obstacle(values, ranges):
    proof = em.chaos(normal_form(*values), ranges=ranges)
    assert proof.horseshoe and "largest Lyapunov exponent of at least" in proof.theorem.text


@pytest.mark.parametrize(("formula", "word"), [("1 - 1.5*abs(x)", "R"), ("1 - 1.3*abs(x)", "LR")])
def test_trap_chaos_and_entropy_name_one_region(formula, word):
    f = formulas(formula)
    results = em.trap(f, word), em.chaos(f, word), em.entropy(f, word, max_blocks=50)
    assert len({x._certificate["claim"]["region"] for x in results}) == 1


@pytest.mark.parametrize("most", [3, 700])
def test_a_region_inside_the_domain_gets_the_cells_that_were_allowed(most, monkeypatch):
    tried = []
    monkeypatch.setattr(search, "trapping_region", lambda _, cells: tried.append(cells))
    monkeypatch.setattr(search, "trapping_regions", lambda _, n, parts: tried.append(n) or [])
    f = formulas("1 - 3/2*abs(x) if x < 2 else 5 + x/2", domain=["[-2, 12]"])
    with pytest.raises(em.Refuted, match=f"up to {most} cells"):
        em.chaos(f, max_cells=most)
    assert max(tried) == most


def time_is_up(*_):
    raise _budget.TimeIsUp


@pytest.mark.parametrize("ranges", [None, {"a": "1.5:1.6"}])
def test_a_timeout_in_the_search_for_a_horseshoe_keeps_the_exponent(ranges, monkeypatch):
    monkeypatch.setattr(horseshoes, "check_time", time_is_up)
    tent = formulas("1 - a*abs(x)", parameters={"a": "1.5"})
    with pytest.raises(em.Undecided, match="timeout") as caught:
        em.chaos(tent, "R", ranges=ranges, timeout=1000)
    proof = caught.value.proof
    assert proof.exponent == Fraction("0.4054") and not proof.horseshoe


def test_a_timeout_keeps_the_bounds_on_the_entropy(monkeypatch):
    grow = Portfolio.grow
    monkeypatch.setattr(Portfolio, "grow", lambda *arguments: time_is_up(grow(*arguments)))
    with pytest.raises(em.Undecided, match="timeout") as caught:
        em.entropy(example("lozi"), "R", timeout=1000)
    assert 0 < caught.value.proof.lower < 0.5 < caught.value.proof.upper <= math.log(2) + 1e-5


def test_a_negative_bound_that_creeps_is_given_up():
    creeping = [(1, -0.28), (128, -0.107), (545, -0.084)]
    assert _too_slow(creeping, 5000) and not _too_slow(creeping, 50_000)
    assert not _too_slow([(1, -0.28), (128, -0.1), (545, -0.03)], 5000)
