import copy
import random
from fractions import Fraction as F

import pytest

import exactman as em
from exactman import checker
from tests.oracles import example

LOZI_BOX = {"a": ("1.6", "1.8"), "b": ("0.3", "0.5")}


def random_maps(name, ranges, count=5):
    rng = random.Random(1)
    for _ in range(count):
        share = {key: F(rng.randint(0, 100), 100) for key in ranges}
        yield example(name, **{k: F(a) + share[k] * (F(b) - F(a)) for k, (a, b) in ranges.items()})


def test_lozi_has_a_homoclinic_orbit_all_over_the_box():
    proof = em.connect_in_range(example("lozi"), "R", "R", LOZI_BOX)
    assert "transversal homoclinic orbit" in proof.theorem.text
    for f in random_maps("lozi", LOZI_BOX):
        assert em.connect(f.cycle("R"), f.cycle("R")).transversal
    wider, short = copy.deepcopy(proof._certificate), copy.deepcopy(proof._certificate)
    wider["claim"]["parameters"][0]["lower"] = "1.3"
    short["witness"]["tree"].pop()
    for forged in (wider, short):
        with pytest.raises(checker.Rejected):
            checker.check(forged)


def test_the_list_of_cycles_is_the_same_all_over_a_box():
    proof = em.cycles_in_range(example("lozi"), LOZI_BOX, max_period=3)
    claimed = [(c["word"], c["unstable_index"]) for c in proof._json(30)["cycles"]]
    for f in random_maps("lozi", LOZI_BOX):
        assert [(c.word, c.unstable_index) for c in em.cycles(f, 3)] == claimed


def test_a_segment_of_connections_persists():
    proof = em.connect_in_range(example("c"), "R", "LLR", {"tau_L": "0.72:0.73"})
    assert proof._json(30)["connections"][0]["dimension"] == 1


def test_ranges_work_through_quotients_roots_and_several_switches():
    table = {
        "formulas": ["1 - abs(k*x) + y + relu(y - 5)", "x/(sqrt(2)*m)"],
        "parameters": {"k": 1, "m": 1},
    }
    ranges = {"k": "1.7:1.75", "m": "1.5:1.6"}
    assert em.connect_in_range(em.load_map(table), "RL", "RL", ranges).boxes >= 1
    assert em.cycles_in_range(em.load_map(table), ranges, words=["LL,RL"]).boxes >= 1


def test_a_bifurcation_in_the_range_refutes_and_is_located():
    # R is attracting below a = 1 - b = 0.5, and a saddle above.
    with pytest.raises(em.Refuted, match=r"false at .* within a = 0\.2:0\.5\d*$"):
        em.cycles_in_range(example("lozi"), {"a": "0.2:1.8"}, words=["R"])


def test_a_cycle_that_appears_in_the_range_is_not_missed():
    tent = em.load_map({"family": "skew-tent"}, s_L="1/2", s_R=-2)
    with pytest.raises(em.Refuted, match=r"there is a cycle L[LR]R.* s_R = -3\.1:-2\.99"):
        em.cycles_in_range(tent, {"s_R": "-3.1:-2.5"}, max_period=3)


def test_the_part_without_a_connection_is_named():
    with pytest.raises(em.Undecided, match=r"within a = 1\.3:1\.4"):
        em.connect_in_range(example("lozi", b="0.3"), "R", "R", {"a": "1.3:1.8"}, max_steps=12)


def test_a_budget_of_boxes_is_kept():
    with pytest.raises(em.Undecided, match="--max-boxes"):
        em.connect_in_range(example("lozi"), "R", "R", LOZI_BOX, max_boxes=1)
