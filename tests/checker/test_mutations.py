"""Alters each field of each small certificate. What the checker still accepts must still be true.

Truth is settled by the prover, which shares no code with the checker, or by following orbits.
test_claim_mutants.py alters only claims, of every kind, and judges them without the prover.
"""

import json
from fractions import Fraction as F

import numpy as np
import pytest

import exactman as em
from exactman import checker
from exactman.certify import decoding as reading
from exactman.certify.files import certified
from exactman.claims import contents
from exactman.claims.connection.intersections import intersection
from exactman.claims.connection.search import search
from exactman.dynamics.admissibility import Admissibility
from exactman.search.float_map import FloatMap
from tests.checker.mutating import absence, altered, homoclinic
from tests.oracles import MAPS, ROOT, example

SMALL = {
    "cycles": lambda: em.cycles(example("lozi"), 4),
    "cycles with forbidden words": lambda: em.cycles(example("discontinuous"), 10),
    "degenerate cycles": lambda: em.cycles(
        em.load_map({"family": "skew-tent"}, s_L="1/2", s_R=-1), 4
    ),
    "cycles in a field": lambda: em.cycles(example("lozi", a="sqrt(3)"), 2),
    "manifold": lambda: em.grow(example("a").cycle("R"), 4, seed=MAPS / "a_seed.csv"),
    "three dimensions": lambda: em.grow(example("four_dimensions").cycle("R"), 2),
    "many switches": lambda: em.grow(example("nested").cycle("RRR"), 3),
    "network": lambda: em.cycles(
        em.load_map({"formulas": ["relu(2*x - y) - 1", "relu(y)/2 - x"]}), 2
    ),
    "jump": lambda: em.grow(example("jump").cycle("R"), 3, stable=True),
    "singular": lambda: em.grow(example("singular").cycle("R"), 3, stable=True, within=(-4, 4)),
    "balanced": lambda: em.grow(example("lozi").cycle("R"), distance=4),
    "point": lambda: homoclinic("lozi", "R"),
    "point in a field": lambda: homoclinic("lozi", "R", a="sqrt(3)"),
    "segment": lambda: em.connect(*map(example("c").cycle, ("R", "LLR"))),
    "absence": lambda: absence("lozi", "R", "R", 4, a="1.3", b="0.3"),
    "trap": lambda: em.trap(example("lozi").cycle("R")),
    "ruled out": lambda: em.rule_out(*map(example("lozi").cycle, ("R", "L"))),
    "cycles in a range": lambda: em.cycles_in_range(
        example("lozi"), {"a": "1.69:1.7"}, max_period=1
    ),
    "orbit in a range": lambda: em.connect_in_range(example("lozi"), "R", "R", {"a": "1.69:1.7"}),
}


def alterations(value):
    if isinstance(value, bool):
        return [not value, int(value)]
    if isinstance(value, int):
        return [value + 1, value - 1, -value - 1, str(value)]
    if value is None:
        return ["1", 1]
    if isinstance(value, list):
        return [value[1:], value[:-1], value + value[-1:], value[::-1]]
    if isinstance(value, dict):
        return [{k: v for k, v in value.items() if k != key} for key in value] + [
            {**value, "extra": 0}
        ]
    try:
        x = F(value)
        return [str(y) for y in (x + F(1, 1000), x - 1, 2 * x, -x)]
    except ValueError:
        swapped = value[:-1] + {"L": "R", "R": "L"}.get(value[-1:], "x")
        return [swapped, value + value[-1:], value[1:], value[1:] + value[:1]]


def mutants(node, path=()):
    yield from (
        (path, other) for other in alterations(node) if json.dumps(other) != json.dumps(node)
    )
    if isinstance(node, (list, dict)):
        keys = list(node) if isinstance(node, dict) else range(len(node))[:: 1 + len(node) // 9]
        for key in keys:
            yield from mutants(node[key], (*path, key))


def assert_admissible(seed, claim):
    assert seed.cycle.unstable_index == claim["index"]
    assert Admissibility(seed.cycle, seed.stable).first_failure(seed._offsets) is None


def unstable_orbits(cycle):
    ends = np.array(em.grow(cycle, 0).seed.vertices, dtype=float)
    points = np.column_stack([np.linspace(*ends, 200), np.ones(200)])
    for _ in range(40):
        points = FloatMap(cycle.map._rules, ()).images(points)
        yield points[:, :-1]


def assert_true(certificate):
    claim = certificate["claim"]
    kind = claim["kind"]
    if kind.endswith("range"):
        for end in ("lower", "upper"):
            at = [{**p, "lower": p[end], "upper": p[end]} for p in claim["parameters"]]
            f = reading.read_map({**claim, "parameters": at})
            for entry in claim.get("connections", []):
                assert em.connect(*(f.cycle(entry[k]["word"]) for k in ("from", "to")))
            listed = {entry["word"]: entry["index"] for entry in claim.get("cycles", [])}
            assert all(f.cycle(word).unstable_index == index for word, index in listed.items())
            assert not claim.get("max_period") or len(em.cycles(f, claim["max_period"])) == len(
                listed
            )
        return
    f, found, *more = contents(certificate)
    if kind == "cycles":
        fresh = json.loads(certified(found)[0])["claim"]
        assert [(c["word"], c["index"]) for c in claim["cycles"]] == [
            (c.word, c.unstable_index) for c in found
        ]
        assert claim["degenerate"] == fresh["degenerate"]
        assert "field" in claim or claim["cycles"] == fresh["cycles"]
    elif kind == "manifold":
        assert_admissible(found.seed, claim["seed"])
        assert [name.rpartition(":")[2] for name in claim["itineraries"]] == found.itineraries
        assert (claim["pieces"], claim["dimension"]) == (len(found), found.dimension)
    elif kind == "connections":
        for link, entry in zip([found, *more], claim["connections"], strict=True):
            assert_admissible(link.start, entry["from"])
            assert_admissible(link.end, entry["to"])
            exact = intersection(link.start, link.end, link.steps)
            assert (exact.dimension, exact.transversal) == (
                entry["dimension"],
                entry["transversal"],
            )
            assert len(exact.points) == len(entry["points"])
            for box in entry["points"]:
                inside = (
                    all(F(a) <= x <= F(b) for x, (a, b) in zip(p, box, strict=True))
                    for p in exact.points
                )
                assert any(inside)
    elif kind == "no-connection-within":
        assert_admissible(found.start, claim["from"])
        assert_admissible(found.end, claim["to"])
        with pytest.raises(em.NoConnection) as caught:
            search(found.start, found.end, found.steps)
        assert (
            not caught.value.proof.distance
            or F(claim["distance"]) <= caught.value.proof.distance[1]
        )
    elif kind == "trap":
        lower, upper = np.array([[float(F(x)) for x in side] for side in claim["bounds"]]).T
        assert all(((lower <= x) & (x <= upper)).all() for x in unstable_orbits(found.source))
    else:
        with pytest.raises(em.NoConnection):
            em.connect(f.cycle(claim["from"]), f.cycle(claim["to"]), max_steps=8)


COSTLY = ("segment", "ruled out", "three dimensions")


@pytest.mark.parametrize(
    ("name", "stride"),
    [(name, 11 if name in COSTLY else 3) for name in SMALL]
    + [pytest.param(name, 1, marks=pytest.mark.slow) for name in SMALL],
)
def test_an_altered_certificate_is_rejected_or_still_true(name, stride):
    certificate = json.loads(certified(SMALL[name]())[0])
    assert_true(certificate)
    rejected = 0
    for path, value in list(mutants(certificate))[::stride]:
        mutant = altered(certificate, path, value)
        try:
            checker.check(mutant)
        except (checker.Rejected, checker.Unreadable):
            rejected += 1
            continue
        if mutant["claim"] != certificate["claim"]:
            assert_true(mutant)
    assert rejected > 50 / stride


def longer(claim):
    first, second = claim["connections"][1]["points"]
    claim["connections"][1]["points"][0] = [
        [str(2 * F(a) - F(b)) for a, b in zip(p, q, strict=True)]
        for p, q in zip(first, second, strict=True)
    ]


def off_the_manifold(claim):
    del claim["connections"][0]["exact_points"]
    claim["connections"][0]["points"][0][2] = [
        str(F(x) + F(1, 10**20)) for x in claim["connections"][0]["points"][0][2]
    ]


def root_interval(count):
    def change(claim):
        from flint import fmpz_poly

        from exactman.arithmetic.extensions import real_roots

        roots = real_roots(fmpz_poly([int(c) for c in claim["field"]["polynomial"]]))
        ends = [[str(x) for x in root.field.interval] for root in roots]
        own = next(i for i, (low, _) in enumerate(ends) if abs(F(low) - F("0.722854")) < 1e-6)
        claim["field"]["interval"] = [ends[own + 2 - count][0], ends[own + 1][1]]

    return change


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("c_heterodimensional_cycle", lambda c: c["connections"][0].update(itinerary="LRRRL")),
        ("c_heterodimensional_cycle", off_the_manifold),
        ("c_heterodimensional_cycle", root_interval(1)),
        ("c_heterodimensional_cycle", root_interval(2)),
        ("c_heterodimensional_cycle", longer),
        (
            "lozi_homoclinic",
            lambda c: c["connections"][0].update(
                itinerary="R", points=[[["5/11"] * 2, ["5/22"] * 2]]
            ),
        ),
        (
            "five_dimensions_unstable",
            lambda c: c.update(itineraries=c["itineraries"][1:], pieces=c["pieces"] - 1),
        ),
        ("nested_cycles", lambda c: c["cycles"].pop()),
        ("network_fixed_points", lambda c: c["cycles"].pop(1)),
        ("jump_unstable", lambda c: c["map"]["L"][0].__setitem__(2, "1/2")),
        ("singular_stable", lambda c: c.pop("within")),
        ("tenfold_balanced", lambda c: c["parts"][0][0].__setitem__(0, "-5")),
    ],
)
def test_a_forgery_of_a_committed_certificate_is_rejected(name, change):
    certificate = checker.load_file(ROOT / "certificates" / f"{name}.json")
    change(certificate["claim"])
    with pytest.raises(checker.Rejected):
        checker.check(certificate)
