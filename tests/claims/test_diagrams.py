"""Regions in two parameters, and the lives of all cycles in one, against brute force."""

import json
import re
from fractions import Fraction

import pytest
import sympy

import exactman as em
from exactman._budget import TimeIsUp
from exactman.checker import check
from exactman.claims.bifurcations.plane.certificate import StableRegions
from tests.checker.building import changed
from tests.checker.kinds import diagram_truth as truth
from tests.checker.kinds.diagram_samples import SPACE, TENT, TONGUES, certificate_of

TONGUES_RANGES = {"tau_L": ("-1.2", "1.4"), "tau_R": (-3, 1)}
UNUSED_SWITCH = "max(b*x, -b*x, x/2 + 1) + a"


def formulas(*texts, **keys):
    return {"formulas": list(texts), "parameters": {"a": "1/2", "b": "1/4"}, **keys}


def solved(definition, word=None, max_period=None, **ranges):
    return em.bifurcations(em.load_map(definition), word, ranges=ranges, max_period=max_period)


@pytest.mark.parametrize(
    ("definition", "period", "ranges"),
    [
        (TONGUES, 5, TONGUES_RANGES),
        (SPACE, 5, {"tau_R": (-3, -1), "delta_L": (0, "0.5")}),
        (formulas("mod(a*x + b, 1)", domain=["[0, 1)"]), 3, {"a": ("0.1", "0.9"), "b": (0, 1)}),
        (formulas("a*x + b*clip(x, -1, 1) + 1/4"), 2, {"a": (-1, 1), "b": (-3, 3)}),
        (formulas("1 - abs(x)/a + y", "x*b/(1 + a*b)"), 3, {"a": ("0.5", 3), "b": ("-0.2", 1)}),
        (formulas("1 - a*sqrt(2)*abs(x) + y", "b*x/(a + sqrt(2))"), 2, {"a": (0, 2), "b": (0, 1)}),
    ],
    ids=["tongues", "space", "jump", "two switches", "denominators", "irrational"],
)
def test_stable_regions_agree_with_brute_force(definition, period, ranges):
    claim = certificate_of(definition, max_period=period, **ranges)["claim"]
    assert truth.stable_regions(claim, 15) > 0


def test_the_command_gives_polynomials_that_sympy_reads(command, among_maps):
    (among_maps / "t.toml").write_text('family = "skew-tent"\n[parameters]\ns_L = 0.5\ns_R = -2')
    ran = command("cycles t.toml --cycle L^2R --solve s_L=0:1 --solve s_R=-9:-1 --json -o r.json")
    found, (a, b) = json.loads(ran.out), sympy.symbols("s_L s_R")
    (region,), (point,) = found["regions"], found["points"]
    assert [*map(sympy.sympify, region["exists"] + region["stable"])] == [
        -1 - a - a * b,
        1 + a**2 * b,
    ]
    assert [x["kinds"] for x in region["curves"]] == [["border-collision"], ["flip"]]
    lower, upper = map(Fraction, point["values"][0])
    assert point["kind"] == "border-collision+flip" and lower**2 + lower < 1 < upper**2 + upper
    assert command("check r.json").code == 0


def test_a_name_that_sympy_knows_stays_a_symbol():
    f = {"formulas": ["beta - gamma*abs(x)"], "parameters": {"beta": 1, "gamma": 1}}
    (region,) = solved(f, "R", beta=(-1, 1), gamma=(0, 2)).regions
    beta, gamma = sympy.symbols("beta gamma")
    assert [*map(sympy.sympify, region.exists + region.stable)] == [beta, 1 - gamma]


def test_a_cycle_on_both_sides_of_the_multiplier_one_and_its_shrinking_point():
    diagram = solved(SPACE, "LRLRR", tau_R=(-3, -1), delta_L=(0, "0.5"))
    assert all(")*(" in text for text in diagram.regions[0].exists)
    truth.cycle_region(next(diagram._drafts())["claim"], 40)
    (point,) = (x for x in diagram.as_json()["points"] if x["kind"] == "shrinking-point")
    assert point["values"] == ["-2", "1/5"] and {"LLRLR", "LRLRR"} < set(point["words"])


def test_an_irrational_shrinking_point_is_an_exact_number():
    points = solved(TONGUES, "LRRRR", **TONGUES_RANGES).points
    (point,) = (x for x in points if x.kind == "shrinking-point" and x.values[1] > 0)
    assert [f"{x:.9f}" for x in point.values] == ["0.823668367", "0.467877988"]
    lower, upper = point.values[0].bounds(60)
    terms = list(enumerate(point.values[0].minimal_polynomial()))
    assert sum(c * lower**k for k, c in terms) * sum(c * upper**k for k, c in terms) < 0


def test_the_skew_tent_has_no_undecided_word():
    regions = solved(TENT, max_period=5, s_L=(0, 1), s_R=(-20, 0)).regions
    assert [x.word for x in regions] == ["R", "LR", "LLR", "LLLR", "LLLLR"]
    assert {x.status for x in regions} == {"inhabited"}


def test_with_little_effort_a_word_is_undecided_and_not_dropped(monkeypatch):
    monkeypatch.setattr("exactman.claims.bifurcations.plane.implications.BOXES_PER_LEMMA", 4)
    diagram = solved(TONGUES, max_period=4, **TONGUES_RANGES)
    assert "undecided" in {x.status for x in diagram.regions}
    assert "neither empty nor inhabited" in diagram._text(12)
    inhabited = [x.word for x in diagram.regions if x.status == "inhabited"]
    listed = re.findall(r"^period \d+: (.*)", diagram._text(12), re.MULTILINE)
    assert " ".join(listed).split() == inhabited
    assert re.match(f"{len(inhabited)} regions? of .* undecided", diagram._summary())
    assert diagram._figures()["regions"] == str(len(inhabited))
    assert truth.stable_regions(next(diagram._drafts())["claim"]) > 0


def test_a_cycle_that_stays_on_a_switch_is_named_in_a_note():
    diagram = solved(formulas("a*x + b*abs(x)"), max_period=1, a=(0, "0.4"), b=(0, "0.4"))
    assert not diagram.regions and "has a point on a switch" in diagram.notes[0]


def test_a_switch_that_is_zero_on_a_whole_piece_hides_no_cycle():
    f = formulas("Piecewise((a*x - 1, relu(x) <= 0), (b*x + 1, True))")
    diagram = solved(f, max_period=1, a=(0, "0.5"), b=(0, "0.5"))
    assert len(diagram.regions) == 2
    assert "zero on a whole piece for all parameter values) has" in diagram.theorem.short


def test_a_switch_across_which_nothing_changes_is_no_border():
    life = solved(formulas(UNUSED_SWITCH), "RL", a=("-1.2", 0))
    assert not life.bifurcations and life.word_changes == (-1,)
    assert (
        "has no bifurcation" in life._text(12)
        and "keeps this word. It may take another at a = -1" in life.theorem.short
    )
    named = {"claim.bifurcations.0.kinds": ["border-collision"]}
    assert check(changed(next(life._drafts()), named)).short == life.theorem.short
    (region,) = solved(formulas(UNUSED_SWITCH), "RL", a=("-1.2", 0), b=("0.1", "0.4")).regions
    assert region.curves == (("a + 1", ("change-of-word",)),)


@pytest.mark.parametrize(
    ("extra", "collides"), [("0", False), ("relu(y)/9", True), ("min(relu(x), relu(y))/9", True)]
)
def test_two_switches_that_are_met_at_once_may_change_nothing(extra, collides):
    f = formulas("(relu(x) + min(x, 0))/2 + a", f"(relu(y) + min(y, 0))/3 + a + {extra}")
    lives = solved(f, max_period=1, a=(-1, 1))
    assert ("(border collision)" in lives.theorem.text) == collides


def test_a_cycle_that_reaches_a_switch_is_not_said_to_bifurcate_there():
    """The map is affine, but through two nested switches, whose pieces are not all alike."""
    life = solved(formulas("x/2 + relu(relu(x)) - relu(x) + a"), "RR", a=(-1, 1))
    assert life._text(12).endswith("can bifurcate only at the 1 value listed.")


def test_a_switch_that_wakes_a_later_one_is_a_border():
    """Past x = 0 both letters change, and the slope jumps by 3."""
    f = formulas("a + b*x + 3*max(x, 0) + 3*max(-max(x, 0), 0)")
    (region,) = solved(f, "LR", a=(-1, 1), b=(0, "0.5")).regions
    assert region.curves == (("a", ("border-collision",)),)
    assert [x.kind for x in solved(f, "LR", a=(-1, 1)).bifurcations] == ["border-collision"]


def test_the_index_on_a_switch_is_not_stated_as_the_maps():
    life = solved(formulas("a*x + b*abs(x)"), "R", a=(0, 2))
    assert "index of its word's matrix only at a = 0.75" in life.theorem.short
    assert "stable" not in life._text(12)


@pytest.mark.parametrize(
    ("definition", "period", "side"),
    [
        (formulas("1 - a*abs(x) + y", "b*x"), 4, (0, 2)),
        (formulas("mod(a*x + 2/3, 1)", domain=["[0, 1)"]), 3, ("0.1", "0.95")),
    ],
)
def test_lives_agree_with_brute_force(definition, period, side):
    lives = solved(definition, max_period=period, a=side)
    assert truth.cycle_lives(next(lives._drafts())["claim"]) > 0
    assert lives._text(12).endswith("no other word that short has a cycle.")
    assert {*lives.as_json()["lives"][2]} >= {"word", "bifurcations", "stretches"}


def test_words_that_always_have_the_multiplier_one_are_listed():
    lives = solved(formulas("mod(x + a, 1)", domain=["[0, 1)"]), max_period=2, a=("0.4", "0.6"))
    assert "LR" in lives.singular and "not followed" in repr(lives)


def test_a_timeout_keeps_the_periods_that_are_complete(monkeypatch):
    add = StableRegions.add

    def until_period_four(self, steps):
        if len(steps) == 4:
            raise TimeIsUp
        return add(self, steps)

    monkeypatch.setattr(StableRegions, "add", until_period_four)
    with pytest.raises(em.Undecided) as caught:
        em.bifurcations(em.load_map(TONGUES), ranges=TONGUES_RANGES, max_period=6, timeout=600)
    assert caught.value.proof.max_period == 3
    assert [x.word for x in caught.value.proof.regions] == ["LR", "LLR"]


def test_a_spent_budget_keeps_them_too(monkeypatch):
    monkeypatch.setattr("exactman.claims.bifurcations.claim.ALL_LEMMAS", 20_000)
    with pytest.raises(em.Undecided, match="--effort") as caught:
        solved(TONGUES, max_period=6, **TONGUES_RANGES)
    assert 1 <= caught.value.proof.max_period < 6


@pytest.mark.parametrize(
    ("definition", "keys", "reason"),
    [
        (TONGUES, {"max_period": 30, **TONGUES_RANGES}, "lower --max-period to 12, or raise"),
        (TONGUES, {"word": "(RLR)^50LR", **TONGUES_RANGES}, "too many terms"),
        (TONGUES, {"word": "L^201R", **TONGUES_RANGES}, "limit of 200"),
        (TONGUES, TONGUES_RANGES, "needs a cycle"),
        (TONGUES, {"word": "R", "mu": (0, 1), **TONGUES_RANGES}, "one or two parameters"),
        (formulas("1 - abs(x)/(a - b)"), {"word": "R", "a": (0, 1), "b": (0, 1)}, "by zero"),
    ],
)
def test_what_is_out_of_reach_is_refused(definition, keys, reason):
    with pytest.raises(em.InputError, match=reason):
        solved(definition, **keys)


def test_a_denominator_that_only_comes_near_zero_is_no_bad_input():
    near = formulas("1 - abs(x)/((a - 1/3)^2 + (b - 1/3)^2 + 1/10^40)")
    with pytest.raises(em.Undecided, match="not shown to keep away from zero"):
        solved(near, "R", a=(0, 1), b=(0, 1))
    for zero in "a", "(3*a - 1)^2", "a^2 + b^2":
        with pytest.raises(em.InputError, match="divides by zero"):
            solved(formulas(f"1 + b - abs(x)/({zero})"), "R", a=(0, 1), b=(0, 1))


def test_a_cycle_that_no_parameter_moves_is_stable_throughout():
    f = formulas("Piecewise((x/2 - 1, x < 0), (a*x + b, True))")
    region = solved(f, max_period=1, a=(2, 3), b=(0, 1)).regions[0]
    assert (region.word, region.exists, region.stable, region.status) == ("L", (), (), "inhabited")
