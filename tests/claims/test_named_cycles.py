"""Words with powers, single cycles, and what lists say."""

import json
from fractions import Fraction as F

import pytest

import exactman as em
from exactman.dynamics.words import parse, spell
from tests.oracles import example


@pytest.mark.parametrize(
    ("text", "switches", "letters"),
    [
        ("L^2R", 1, "LLR"),
        ("(RLR)^20LR", 1, "RLR" * 20 + "LR"),
        ("((lr)^2 r)^{2} L^0", 1, "LRLRRLRLRR"),
        ("L¹²R", 1, "L" * 12 + "R"),
        ("(L,R)^2,R", 1, "LRLRR"),
        ("L^10000", 1, "L" * 10000),
        ("()^999999999999999999", 1, ""),
        ("L^3R,(LR)^2", 4, "LLLR,LRLR"),
        ("(LR)^2,RR", 2, "LR,LR,RR"),
        ("LL(LR,R^2)^2LL", 2, "LL,LR,RR,LR,RR,LL"),
        ("((LR)^2,RR)^2", 2, "LR,LR,RR,LR,LR,RR"),
        ("LL,(LR)^0,RR", 2, "LL,RR"),
        ("(LR)^0,RR", 2, "RR"),
    ],
)
def test_powers_are_written_out(text, switches, letters):
    assert spell(parse(text, switches)) == letters


@pytest.mark.parametrize(
    ("text", "switches", "reason"),
    [
        ("L^10001", 1, "limit of 10000"),
        ("((L^9999)^9999)^9999", 1, "limit of 10000"),
        ("L^" + "9" * 5000, 1, "limit of 10000"),
        ("(" * 21 + "L" + ")" * 21, 1, "20 levels"),
        ("(LR", 1, "not closed"),
        ("LR)", 1, "do not match"),
        ("^2L", 1, "follows no letter"),
        ("L^2^3", 1, "follows no letter"),
        ("L^2 3", 1, "has '3'"),
        ("L^-1", 1, "whole numbers"),
        ("L^kR", 1, "whole numbers"),
        ("L|R", 1, "must be L or R"),
        ("LR^3,RR", 2, "needs 2 letters"),
        ("LR,,RR", 2, "needs 2 letters"),
    ],
)
def test_a_bad_word_is_refused(text, switches, reason):
    with pytest.raises(em.InputError, match=reason):
        parse(text, switches)


def test_one_cycle_is_proved_and_no_more_is_claimed(command):
    ran = command("cycles c.toml --cycle L^2R --json -o one.json")
    (entry,) = json.loads(ran.out)["cycles"]
    assert (entry["word"], entry["unstable_index"], entry["stability"]) == ("LLR", 1, "saddle")
    assert float(F(entry["points"][0][0])) == pytest.approx(-0.111234230668)
    assert "is hyperbolic with unstable index" in command("check one.json").out
    assert command("cycles a.toml --cycle LR").code == 1
    assert command("cycles lozi.toml --cycle R --set a=0.5").code == 2
    assert command("cycles lozi.toml --cycle LR --cycle RL").code == 2


def test_cycles_have_a_certificate(tmp_path):
    f = example("lozi", a="sqrt(3)")
    theorem = em.write_certificate(tmp_path / "two.json", f.cycle("RL"), f.cycle("R"))
    assert "at least 2 hyperbolic cycles" in theorem.text
    for other in example("lozi").cycle("L"), f.cycle("R"), em.cycles(f, 1):
        with pytest.raises(em.InputError):
            em.write_certificate(tmp_path / "no.json", f.cycle("R"), other)


def test_a_list_names_stability_and_gives_decimals():
    text = em.cycles(example("lozi", a="0.9"), 2)._text(10)
    assert "R  saddle  index 1  at (5/7, 5/14)  mult" in text
    assert "LR  stable  index 0  at (-20/53, 35/53)  mult" in text
    assert "(-60/157, 55/157) ~ (-0.3821656051, 0.3503184713)" in em.cycles(
        example("lozi"), 2
    )._text(10)
    steep = em.load_map({"family": "skew-tent"}, s_L=2, s_R=-2)
    assert "R  repelling  index 1" in em.cycles(steep, 1)._text(10)


def test_a_family_has_its_extent():
    found = em.cycles(em.load_map({"formulas": ["1 - abs(x)", "y"]}), 2)
    extents = [entry["extent"] for entry in found._json(5)["degenerate"]]
    assert extents == [[["1/2", "1/2"], [None, None]], [["0", "1"], [None, None]]]
    assert "x = 1/2, y from -infinity to infinity" in found._text(5)
    assert (2, None) in [
        e.extent[0] for e in em.cycles(em.load_map({"formulas": ["2 + relu(x - 2)"]}), 1).degenerate
    ]
