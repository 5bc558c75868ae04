"""`attractor` proves what is true of known maps, and is undecided where the claim is false."""

import json

import numpy as np
import pytest
from scipy.spatial import KDTree

import exactman as em
from exactman._budget import TimeIsUp, keeping
from exactman.certify.contents import Patches
from exactman.claims import contents
from exactman.claims.attractor import claim
from tests.oracles import example, tent


def facts(proof):
    return [(x.word, x.mixing, x.whole, x.bands) for x in proof.attractors]


def test_the_tent_is_mixing_just_above_the_square_root_of_two_and_not_just_below():
    assert facts(em.attractor(tent("1.42", "-1.42"), "R")) == [("R", True, True, 1)]
    with pytest.raises(em.Undecided, match="R appears to lie off the attractor"):
        em.attractor(tent("1.41", "-1.41"), "R", max_nodes=1000)


def test_without_a_cycle_one_is_found_that_visits_each_band():
    proof = em.attractor(tent("0.5", "-4.3"))
    assert facts(proof) == [("LLR", False, True, 3)]
    assert "mixing and" not in proof.theorem.text and "no cycle was named" in proof.notes[-1]


def test_a_map_with_no_inverse_is_mixing_but_its_closure_is_not_called_an_attractor():
    values = {"tau_L": "1.3", "delta_L": "0.2", "tau_R": "-1.7", "delta_R": "-0.3", "mu": 1}
    proof = em.attractor(em.load_map({"family": "bcnf"}, **values), "R")
    assert facts(proof) == [("R", True, False, 1)]
    assert "chaotic attractor" not in proof.theorem.text and "does not fold" in proof.notes[-1]


def test_an_attractor_that_keeps_orientation_is_whole_and_orbits_agree():
    f = example("devaney")
    assert facts(em.attractor(f, "R")) == [("R", True, True, 1)]
    # Float orbits from anywhere in the attracting set are near the manifold, grown separately.

    def step(z):
        left = z[:, 0] < 0
        x = np.where(left, 1.5, -2) * z[:, 0] + z[:, 1] + 1
        return np.column_stack([x, np.where(left, -0.2, -0.5) * z[:, 0]])

    fixed, slope = np.array([2 / 7, -1 / 7]), 1 - 0.5**0.5
    curve, points = fixed + np.linspace(-0.01, 0.01, 20_000)[:, None] * [1, slope], []
    for _ in range(25):
        points.append(curve := step(curve))
    cloud = np.random.default_rng(0).uniform(-0.1, 0.1, (500, 2))
    for _ in range(60):
        cloud = step(cloud)
    assert KDTree(np.vstack(points)).query(cloud)[0].max() < 0.005


def test_a_saddle_in_space():
    f = em.load_map({"formulas": ["1 - 1.7*abs(x) + y", "0.2*x + z", "0.02*x"]})
    assert facts(em.attractor(f, "R")) == [("R", True, False, 1)]


def test_a_repeller_in_the_plane():
    """The second iterate is a tent of slope 1.9 in each coordinate."""
    proof = em.attractor(em.load_map({"formulas": ["1 + y", "-1.9*abs(x)"]}), "R")
    assert facts(proof) == [("R", True, True, 1)] and "unstable index 2" in proof.theorem.text


def test_two_attractors_are_found_proved_distinct_and_drawn_apart(command):
    code, output, _ = command("attractor two_tents.toml --json -o two.json")
    left, right = sorted(json.loads(output)["attractors"], key=lambda x: x["word"])
    assert code == 0 and left["whole"] and right["mixing"]
    assert left["bounds"][0][1].startswith("-") and not right["bounds"][0][0].startswith("-")
    with open("two.json") as stream:
        names = [x.name for x in contents(json.load(stream)) if isinstance(x, Patches)]
    assert sorted(names) == ["trap of LL", "trap of RR"]


def test_two_cycles_on_one_attractor_are_not_two_attractors():
    with pytest.raises(em.Refuted, match="R and LR lie on the same attractor") as caught:
        em.attractor(tent("1.8", "-1.8"), ["R", "LR"])
    assert facts(caught.value.proof) == [("R", True, False, 1)]


def test_a_range_keeps_its_bands():
    proof = em.attractor(tent("1.3", "-1.3"), "LR", ranges={"s_R": ("-1.31", "-1.29")})
    assert facts(proof) == [("LR", False, False, 2)]
    assert set(proof.as_json()) >= {"attractors", "ranges", "boxes"}


def test_a_range_in_which_the_bands_part_is_not_proved():
    with pytest.raises(em.Undecided, match="left unproved"):
        em.attractor(tent("1.5", "-1.5"), "R", ranges={"s_R": ("-1.5", "-1.1")}, max_boxes=2)


@pytest.mark.parametrize(
    ("arguments", "keywords", "reason"),
    [
        ([example("jump"), "R"], {}, "needs a continuous map"),
        ([tent("0.5", "-0.5"), "R"], {}, "R is stable"),
        ([tent("1.8", "-1.8"), ["LR", "RL"]], {}, "named twice"),
        ([tent("1.8", "-1.8"), ["R", None]], {}, "each cycle must be a word"),
        ([tent("1.8", "-1.8"), "R"], {"max_nodes": 0}, "--max-nodes"),
        ([tent("1.8", "-1.8"), ["R", "LR"]], {"boundary": "L"}, "takes one --cycle"),
        (
            [em.load_map({"formulas": ["mod(a*x, 1)"], "domain": ["[0, 1)"]}, a="1.5")],
            {"ranges": {"a": ("1.4", "1.6")}},
            "continuous",
        ),
    ],
)
def test_questions_that_it_cannot_take(arguments, keywords, reason):
    with pytest.raises(em.InputError, match=reason):
        em.attractor(*arguments, **keywords)


def test_a_map_with_only_a_stable_cycle_is_undecided():
    with pytest.raises(em.Undecided, match="only the stable cycle R"):
        em.attractor(tent("0.5", "-0.5"))


def test_a_proof_at_the_centre_is_not_given_as_one_about_the_range(monkeypatch):
    def found_then_late(f, budget, notes):
        with keeping(lambda: em.attractor(f, "R")):
            raise TimeIsUp

    monkeypatch.setattr(claim, "about_any", found_then_late)
    with pytest.raises(em.Undecided) as caught:
        em.attractor(tent("1.8", "-1.8"), ranges={"s_L": "1.79:1.81"}, timeout=600)
    assert caught.value.proof is None
