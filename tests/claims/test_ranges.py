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


@pytest.mark.slow
def test_the_part_without_a_connection_is_named():
    with pytest.raises(em.Undecided, match=r"within a = 1\.3:1\.4"):
        em.connect_in_range(example("lozi", b="0.3"), "R", "R", {"a": "1.3:1.8"}, max_steps=12)


def test_a_budget_of_boxes_is_kept():
    with pytest.raises(em.Undecided, match="--max-boxes"):
        em.connect_in_range(example("lozi"), "R", "R", LOZI_BOX, max_boxes=1)


def test_a_failed_range_offers_the_largest_box_that_was_proved(tmp_path):
    # R is a saddle exactly where a + b > 1.
    with pytest.raises(em.Refuted, match="proved for a = ") as caught:
        em.cycles_in_range(example("lozi"), {"a": "0.4:1.2", "b": "0.2:0.5"}, words=["R"])
    proof = caught.value.proof
    (a, a_end), (b, b_end) = proof.ranges.values()
    assert a + b > 1 and (a_end - a) * (b_end - b) > 0.1 and "only a part" in proof.notes[-1]
    assert em.write_certificate(tmp_path / "part.json", proof).text == proof.theorem.text


def test_letters_that_change_places_at_one_value_refute_nothing():
    f = em.load_map({"formulas": ["1 - max(a*x, y)/4", "1 + x/4"], "parameters": {"a": "0.05"}})
    (found,) = em.cycles_in_range(f, {"a": "-0.1:0.1"}, max_period=2)._json(30)["cycles"]
    assert em.cycles_in_range(f, {"a": "-0.1:0.1"}, words=found["word"]).boxes >= 1


def test_an_elliptic_point_that_persists_refutes_nothing():
    f, ranges = example("lozi", b=-1), {"a": "0.4:0.6"}
    listed = em.cycles_in_range(f, ranges, max_period=1)._json(30)
    assert (listed["cycles"], listed["degenerate"]) == ([], [{"word": "R", "period": 1}])
    with pytest.raises(em.InputError, match="not hyperbolic"):
        em.cycles_in_range(f, ranges, words="R")
    with pytest.raises(em.InputError, match="not hyperbolic"):
        em.connect_in_range(f, "R", "R", ranges)


def test_a_bifurcation_at_the_very_end_refutes_nothing():
    with pytest.raises(em.Undecided, match=r"at a = 0\.5, R is not hyperbolic"):
        em.cycles_in_range(example("lozi"), {"a": "0.5:0.8"}, words="R")


def test_a_change_of_index_does_not_refute_a_connection():
    # LLR loses its stability at s_R = -4, and R leads to it on both sides.
    tent = em.load_map({"family": "skew-tent"}, s_L="1/2", s_R=-2)
    with pytest.raises(em.Undecided, match="LLR has index"):
        em.connect_in_range(tent, "R", "LLR", {"s_R": "-4.1:-3.5"}, max_steps=10)


BETA = {"formulas": ["mod(b*x, 1)"], "domain": ["[0, 1)"], "parameters": {"b": "1.8"}}


def test_ranges_work_on_a_map_with_a_jump_and_a_domain():
    f, ranges = em.load_map(BETA), {"b": "1.7:1.8"}
    listed = em.cycles_in_range(f, ranges, max_period=3)._json(30)
    # The cycles LR and LLR appear where b^2 = b + 1 and b^3 = b^2 + 1, and LRR at 1.839.
    assert [c["word"] for c in listed["cycles"]] == ["LR", "LLR"]
    assert listed["degenerate"] == [{"word": "L", "period": 1}]
    assert "snap-back repeller" in em.connect_in_range(f, "LR", "LR", ranges).theorem.text
    with pytest.raises(em.Refuted, match="LRR"):
        em.cycles_in_range(f, {"b": "1.7:1.9"}, max_period=3)


def test_a_word_of_one_value_is_respelt_for_a_range_with_more_switches():
    proof = em.cycles_in_range(em.load_map(BETA), {"b": "1.7:2.2"}, words="LR")
    (found,) = proof._json(30)["cycles"]
    assert found["period"] == 2 and f"has the word {found['word']} here" in proof.notes[-1]


def test_a_sink_leads_nowhere_in_the_library_and_the_command(command):
    with pytest.raises(em.Refuted, match="attracting"):
        em.connect_in_range(example("lozi"), "R", "R", {"a": "0.2:0.3"})
    assert command("connect lozi.toml --from R --to R --set a=0.2:0.3").code == 1


def test_unused_options_and_parameters_are_named(command):
    ran = command("connect lozi.toml --from R --to R --set a=1.69:1.7 --both --digits 5 --json")
    assert all(f"{flag} is not used" in ran.out for flag in ("--both", "--digits"))
    f = em.load_map({"formulas": ["1 - 1.5*abs(x)"], "parameters": {"spare": 1}})
    ranges = {"spare": "0:1"}
    for call in (
        lambda: em.cycles_in_range(f, ranges, max_period=1),
        lambda: em.connect_in_range(f, "R", "R", ranges),
        lambda: em.trap_in_range(f, "R", ranges),
        lambda: em.rule_out_in_range(f, "R", "L", ranges),
    ):
        assert "does not depend on spare" in call().notes[-1]


def test_a_fixed_point_that_stays_on_a_switch_is_listed_if_it_keeps_its_place():
    def listed(formula):
        f = em.load_map({"formulas": [formula], "parameters": {"a": 0}})
        return em.cycles_in_range(f, {"a": "0.2:0.4"}, max_period=3)._json(30)

    assert listed("a*abs(x - 1/3) + 1/3")["degenerate"] == [{"word": "R", "period": 1}]
    with pytest.raises(em.InputError, match="no complete list"):
        listed("abs(x - a)/2 + a")


def test_the_search_for_a_connection_in_a_range_keeps_to_the_memory_limit():
    with pytest.raises(em.InputError, match="memory"):
        em.connect(example("lozi"), "R", "R", ranges={"a": "1.69:1.7"}, max_memory="plenty")
