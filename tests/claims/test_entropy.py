"""Bounds on entropy, against closed forms."""

import csv
import json
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest

import exactman as em
from exactman.certify.contents import Patches
from exactman.claims import contents
from tests.oracles import example

UNIT = "[0, 1)"
GOLDEN = (1 + 5**0.5) / 2


def formulas(*texts, domain=False):
    more = {"domain": [UNIT] * len(texts)} if domain else {}
    return em.load_map({"formulas": list(texts), **more})


@pytest.mark.parametrize(
    ("texts", "domain", "growth", "width"),
    [
        (["1 - 3/2*abs(x)"], False, 1.5, "0.002"),
        (["1 - sqrt(2)*abs(x)"], False, 2**0.5, "0.002"),
        (["1 - 3*abs(x)"], False, 2, "0.002"),
        (["1 + x/2 - 7/2*max(x, 0)"], False, GOLDEN, "0.002"),
        (["1 - 3*max(max(x, 0) - max(x - 9, 0), 0) + 2*min(x, 0)"], False, 2, "0.01"),
        (["mod(1.8*x, 1)"], True, 1.8, "0.002"),
        (["mod(4.3*x + 0.2, 1)"], True, 4.3, "0.002"),
        (["mod(2*x + y, 1)", "mod(x + y, 1)"], True, GOLDEN**2, "0.25"),
        (["mod(2*x, 1)", "mod(3*y, 1)"], True, 6, "0.02"),
        (["1 - 1.7*abs(x)", "0"], False, 1.7, "0.01"),
        (["1 - 1.7*abs(x)", "(x + y)/3", "y/2", "z/2 - x"], False, 1.7, "0.1"),
        (["1 - 3*abs(x)", "1 - 3*abs(y)", "1 - 3*abs(z)"], False, 8, "0.3"),
    ],
)
def test_the_bounds_hold_the_closed_form(texts, domain, growth, width):
    f = em.load_map(
        {"variables": list("xyzw"[: len(texts)]), "formulas": texts}
        | ({"domain": [UNIT] * len(texts)} if domain else {})
    )
    found = em.entropy(f, width=width)
    assert found.lower <= math.log(growth) <= found.upper <= found.lower + Fraction(width)
    assert found.region == ("domain" if domain else "box")
    assert any("--within=" in note for note in found.notes) != domain


def test_the_lozi_attractor():
    found = em.entropy(example("lozi").cycle("R"), width="0.01")
    assert 0.49 < found.lower < 0.5 < found.upper < 0.51
    assert found.region == "trap" and "fixed point R" in found.theorem.text
    again = pickle.loads(pickle.dumps(found))
    assert (again.lower, again.upper, again.bounds) == (found.lower, found.upper, found.bounds)
    (blocks,) = (item for item in contents(found._certificate) if isinstance(item, Patches))
    corners = np.concatenate(blocks.cells)[:, :-1]
    extent = np.array([corners.min(axis=0), corners.max(axis=0)]).T
    assert extent == pytest.approx(np.array(found.bounds, dtype=float), abs=0.1)


def test_both_bounds_speak_of_the_region_given():
    """A horseshoe on the left, and on the right a tent map of slope 3/2 about 10."""
    f = formulas("1 - 3*abs(x) if x < 5 else 11 - 3/2*abs(x - 10)")
    for source, within, growth in [(f, "-9:4", 2), (f, "6:14", 1.5), (f, "-9:14", 2)]:
        found = em.entropy(source, within=within, width="0.01")
        assert found.lower <= math.log(growth) <= found.upper
    (word,) = (c.word for c in em.cycles(f, 1) if c.points[0][0] > 10)
    trapped = em.entropy(f.cycle(word), width="0.01")
    assert trapped.lower <= math.log(1.5) <= trapped.upper


@pytest.mark.parametrize(
    ("texts", "within"),
    [
        (["1 - abs(x)"], None),
        (["1 - 3*abs(x)"], "0:1"),
        (["x + 1 + abs(x)/2"], "-9:9"),
        (["1 - 0.6*abs(x) + y", "x/5"], None),
    ],
)
def test_zero_entropy_is_proved(texts, within):
    found = em.entropy(formulas(*texts), within=within)
    assert found.lower == found.upper == 0
    assert "of f is 0," in found.theorem.text


def test_a_rotation_gets_a_small_upper_bound():
    found = em.entropy(formulas("mod(x + sqrt(2), 1)", domain=True), max_blocks=300)
    assert found.lower == 0 < found.upper < 0.05
    assert "raise --max-blocks" in found.notes[-1]


@pytest.mark.parametrize(("size", "blocks"), [(3, 80), (4, 40), (5, 20)])
def test_the_default_budget_falls_with_the_dimension(size, blocks):
    names = [f"x{i}" for i in range(size)]
    texts = ["1 - 1.7*abs(x0)", *(f"0.1*{name}" for name in names[1:])]
    f = em.load_map({"variables": names, "formulas": texts})
    found = em.entropy(f, within="-1:1", effort=0.01)
    assert f"raise --max-blocks from {blocks}," in found.notes[-1]


def test_many_itineraries_are_not_taken_for_chaos():
    """Area grows by 1.62 at every step, and itineraries double, but every orbit tends to 0."""
    p, q = "(abs(x) - abs(y))", "(abs(x + y) - abs(x - y))/2"
    f = formulas(f"0.9*({p} - {q})", f"0.9*({p} + {q})")
    assert em.entropy(f, within="-1:1", max_blocks=100).lower == 0


def test_a_missed_width_is_undecided_with_its_certificate(command, among_maps):
    code, out, err = command(
        "entropy a.toml --cycle R --width 1e-4 --max-blocks 100 --json -o e.json"
    )
    found = json.loads(out)
    assert code == 3 and "further apart than 0.0001" in err
    assert 0.2 < float(found["lower"]) < 0.55 < 0.57 < float(found["upper"]) < 0.7
    assert em.check_certificate(among_maps / "e.json").text == found["theorem"]


def test_short_of_memory_the_bounds_reached_are_kept():
    with pytest.raises(em.Undecided, match="raise --max-memory") as caught:
        em.entropy(example("lozi"), within="-2:2", width="1e-5", max_memory="1M")
    assert caught.value.proof.lower < 0.5 < caught.value.proof.upper


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--cycle R --within=-1:1", "one region"),
        ("--width 0", "positive"),
        ("--width wide", "not a number"),
        ("--within 1:0", "empty"),
        ("--within 0:1,0:1,0:1", "one for each"),
        ("--max-blocks 0", "--max-blocks"),
        ("--cycle X", "letters"),
        ("--set a=1:2", "range"),
    ],
)
def test_bad_options_are_refused(options, reason, command, among_maps):
    code, _, err = command(f"entropy lozi.toml {options}")
    assert code == 2 and reason in err


def test_bad_arguments_are_refused():
    with pytest.raises(em.InputError, match="a map is needed"):
        em.entropy("lozi.toml")
    with pytest.raises(em.InputError, match="a pair"):
        em.entropy(example("lozi"), within=5)
    with pytest.raises(em.InputError, match="outside the map's domain"):
        em.entropy(formulas("mod(2*x, 1)", domain=True), within="1:2")
    with pytest.raises(em.Undecided, match="--within"):
        em.entropy(formulas("x + 1 + abs(x)/2 + max(-x, 0)"))


def test_a_scan_gets_the_bounds_as_columns(command, among_maps):
    code, _, err = command("scan lozi.toml --vary a=0.4:3:2 --out s -- entropy --within=-3:3")
    assert code == 0, err
    with open(among_maps / "s" / "results.csv") as table:
        calm, horseshoe = csv.DictReader(table)
    assert calm["lower"] == calm["upper"] == "0"
    assert 0.69 < float(horseshoe["lower"]) < math.log(2) < float(horseshoe["upper"]) < 0.7
