"""Attraction, components, and regions over ranges, against exact orbits of maps written here."""

import copy
import json
import pickle
import random
from fractions import Fraction as F
from pathlib import Path

import pytest

import exactman as em
from exactman import checker
from exactman.certify.contents import DrawnRegion, Patches
from exactman.checker.dynamics.context import Context
from exactman.checker.dynamics.regions import invariant_region
from exactman.claims import contents
from tests.oracles import example


def tent(left="1/2", right="-4.3"):
    return em.load_map({"family": "skew-tent"}, s_L=left, s_R=right)


def beta(b="1.8"):
    return em.load_map({"formulas": ["mod(b*x, 1)"], "domain": ["[0, 1)"], "parameters": {"b": b}})


def holds(box, point):
    return all(lower <= x <= upper for (lower, upper), x in zip(box, point, strict=True))


def test_the_three_bands_are_those_of_the_critical_orbit():
    region, orbit = em.trap(tent().cycle("LLR")), [F(1)]
    for _ in range(5):
        orbit.append(1 + orbit[-1] * (F("1/2") if orbit[-1] < 0 else F("-4.3")))
    assert region.attracting and len(region.components) == 3
    for k, part in zip((1, 2, 0), region.components, strict=True):
        ((lower, upper),), band = part.bounds, sorted(orbit[k::3])
        assert 0 < band[0] - lower < 0.01 and 0 < upper - band[1] < 0.01
        assert all(holds(part.bounds, x) for cell in part.polytopes for x in cell)
    assert sum(len(part.polytopes) for part in region.components) == len(region.polytopes)
    assert region.cells == len(region.polytopes) and region._figures()["components"] == "3"
    assert pickle.loads(pickle.dumps(region)).components == region.components
    drawn = [x for x in contents(region._certificate) if isinstance(x, Patches)]
    assert [x.name for x in drawn] == ["component 1", "component 2", "component 3"]


def test_an_orbit_of_the_normal_form_visits_four_components_in_turn():
    table = {"tau_L": "1.15", "tau_R": "-1.12", "delta_L": "0.01", "delta_R": "0.01"}
    region = em.trap(em.load_map({"family": "bcnf", "parameters": table}).cycle("LRRR"))
    boxes, (x, y) = [part.bounds for part in region.components], region.cycle.points[0]
    x, y = float(x) + 1e-9, float(y)
    assert len(boxes) == 4
    for step in range(4000):
        assert [holds(box, (x, y)) for box in boxes] == [k == step % 4 for k in range(4)]
        x, y = (1.15 if x < 0 else -1.12) * x + y + 1, -0.01 * x


@pytest.mark.parametrize(
    "slope, word, count", [("-3.6", "LLR", 3), ("-4.6", "LLR", 1), ("-4.3", "R", 1)]
)
def test_a_sink_has_a_component_for_each_point_and_merged_bands_have_one(slope, word, count):
    assert len(em.trap(tent(right=slope).cycle(word)).components) == count


def test_results_with_no_cells_or_no_hyperbolic_cycle_are_drawn(tmp_path):
    f, origin = tent(right="-3.6"), em.load_map({"formulas": ["abs(x)/4 + y/4", "x/4"]})
    results = (
        em.rule_out(f.cycle("LLR"), f.cycle("R")),
        em.trap(f.cycle("LLR")),
        em.trap(origin, "R"),
    )
    for k, result in enumerate(results):
        em.plot(result, path=tmp_path / f"{k}.svg")
    assert "component 3" in (tmp_path / "1.svg").read_text()


def test_a_fixed_point_on_a_switch_is_trapped(command):
    Path("origin.toml").write_text('formulas = ["abs(x)/4 + y/4", "x/4"]')
    for word in ("R", "L", "LR"):
        ran = command(f"trap origin.toml --cycle {word} --json")
        found = json.loads(ran.out)
        assert ran.code == 0 and found["word"] == "R" and found["attracting"] is True
        assert all(F(lower) < 0 < F(upper) for lower, upper in found["bounds"])
        assert "touches a switch" in found["notes"][0]
    with pytest.raises(em.InputError, match="not isolated"):
        em.trap(em.load_map({"formulas": ["max(x, x/2)"]}), "R")


def test_a_domain_that_leaks_holds_no_attractor():
    assert em.trap(beta().cycle("LR")).attracting
    assert em.trap_in_range(beta(), "LR", {"b": "1.7:1.8"}).attracting
    steep = em.load_map({"formulas": ["min(3*x, 3 - 3*x)"], "domain": ["[0, 1]"]})
    (word,) = (cycle.word for cycle in em.cycles(steep, 1))
    region = em.trap(steep.cycle(word))
    assert not region.attracting and "attractor" not in region.theorem.text


def test_a_slow_escape_is_seen_before_any_search():
    # The multiplier 1.019 needs about 700 steps to leave the neighbourhood of the cycle.
    table = {
        "c": ["23/50", "-11/50"],
        "offset": "23/100",
        "on_switch": "L",
        "A_L": [["-1.31", "0.93"], ["-0.32", "-0.16"]],
        "b_L": ["0.43", "-0.72"],
        "A_R": [["-2.4508", "1.4756"], ["-1.1986", "0.2602"]],
        "b_R": ["0.9504", "-0.4407"],
    }
    with pytest.raises(em.Undecided, match="appears to escape"):
        em.trap(em.load_map(table).cycle("LR"))


def test_connections_are_ruled_out_between_cycles_of_every_index():
    f = tent()
    bands, repeller = f.cycle("LLR"), f.cycle("R")
    assert em.rule_out(bands, repeller).cells > 1
    with pytest.raises(em.Refuted, match="homoclinic"):
        em.rule_out(repeller, repeller)
    g = tent(right="-3.6")
    assert em.rule_out(g.cycle("LLR"), g.cycle("R")).cells == 0
    with pytest.raises(em.Refuted, match="heteroclinic"):
        em.rule_out(g.cycle("R"), g.cycle("LLR"))


def regions_at_random_values(proof, load):
    """Put the cells of a range to the rule for one map, whose arithmetic is exact."""
    rng = random.Random(2)
    for _ in range(4):
        values = {k: a + (b - a) * F(rng.randint(0, 8), 8) for k, (a, b) in proof.ranges.items()}
        single = em.cycles(load(**values), 1)._drafts().__next__()
        f, accepted = Context(single["claim"], {"precision": 128}).exact_map(), []
        for leaf in proof._leaves:
            try:
                accepted.append(invariant_region(f, leaf["cells"]))
            except checker.Rejected:
                continue
        assert accepted
        yield values, accepted


def test_the_lozi_attractor_is_trapped_all_over_a_box():
    proof = em.trap_in_range(example("lozi"), "R", {"a": "1.6:1.7", "b": "0.4:0.5"})
    assert proof.attracting
    for values, regions in regions_at_random_values(proof, lambda **x: example("lozi", **x)):
        assert any(region.interior for region in regions)
        x = y = 0.0
        for _ in range(300):
            x, y = 1 - float(values["a"]) * abs(x) + y, float(values["b"]) * x
            assert holds(proof.bounds, (x, y))
    (drawn,) = (x for x in contents(proof._certificate) if isinstance(x, DrawnRegion))
    assert drawn.cells and drawn.source.word == "R"


def test_a_trap_follows_a_jump_that_moves():
    def load(c="0.1"):
        formulas = ["1 - 1.5*abs(x) + y - (0.1 if x > c else 0)", "0.3*x"]
        return em.load_map({"formulas": formulas, "parameters": {"c": c}})

    proof = em.trap_in_range(load(), "RR", {"c": "0.05:0.15"})
    assert proof.attracting and len(list(regions_at_random_values(proof, load))) == 4


def test_three_components_outlast_the_stable_cycle():
    proof = em.trap_in_range(tent(), "LLR", {"s_R": "-4.05:-3.95"})
    assert len(proof._json(30)["components"]) == 3


def test_example_b_has_no_homoclinic_orbit_on_an_interval(command):
    ran = command(
        "connect b.toml --from L --to L --rule-out --set tau_L=1.45:1.47 -o none.json --json"
    )
    assert ran.code == 0 and json.loads(ran.out)["ruled_out"] is True
    certificate = json.loads(Path("none.json").read_text())
    assert "every tau_L in [1.45, 1.47]" in checker.check(certificate).text
    wider = copy.deepcopy(certificate)
    wider["claim"]["parameters"][0]["upper"] = "1.506"
    with pytest.raises(checker.Rejected):
        checker.check(wider)


@pytest.mark.slow
def test_a_snap_back_in_the_range_refutes_and_the_rest_is_offered():
    # The tent map with slopes s and -s has a snap-back exactly from s = sqrt(2).
    f = em.load_map({"formulas": ["1 - s*abs(x)"], "parameters": {"s": 1}})
    with pytest.raises(em.Refuted, match="false at s = .*homoclinic") as caught:
        em.rule_out_in_range(f, "R", "R", {"s": "1.2:1.5"}, max_cells=25, max_steps=12)
    lower, upper = caught.value.proof.ranges["s"]
    assert lower == F("1.2") and 1.3 < upper < 2**0.5


def test_a_trap_that_is_lost_in_the_range_is_undecided_and_the_rest_is_offered(command):
    Path("tent.toml").write_text('formulas = ["1 - s*abs(x)"]\n[parameters]\ns = 1')
    ran = command("trap tent.toml --cycle R --set s=1.5:2.2 --max-cells 4 -o part.json --json")
    (side,) = json.loads(ran.out)["ranges"]
    assert ran.code == 3 and "appears to escape" in ran.err
    assert side["lower"] == "1.5" and 1.98 < F(side["upper"]) < 2
    assert f"[1.5, {side['upper']}]" in em.check_certificate("part.json").text
