"""Alters the claims of small certificates. What the checker accepts must be true by the oracles."""

import ast
import json
import random
from collections import Counter
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest

import exactman as em
from exactman import checker
from exactman.certify.files import certified
from exactman.checker.kinds import KINDS
from tests.checker import building as b
from tests.checker import samples, stated, truth
from tests.checker.kinds import found_in_kinds
from tests.checker.mutating import absence, altered, homoclinic
from tests.oracles import example, formulas, tent

# So many mutants of each certificate. Of each kind, at least `floor` must be accepted, rejected,
# and rejected and also found false.
SIZES = [(40, 1), pytest.param(120, 5, marks=pytest.mark.slow)]
TRUTHS = [truth, *found_in_kinds("truth")]
ORACLES = {kind: oracle for module in TRUTHS for kind, oracle in module.ORACLES.items()}


def doubling():
    return formulas("mod(2*x, 1)", domain=["[0, 1)"])


def proved(make):
    return lambda: json.loads(certified(make())[0])


def tent_entropy():
    """The slopes are 2 and -2, so the entropy is log 2."""
    return em.entropy(tent(2, -2), within="-1:1", width="0.2")


def sink():
    return formulas("x/2 + 3*relu(-x)/4 + 1", "y/3 + x/5").cycle("L")


CERTIFICATES = {
    "cycles": [
        lambda: b.cycles(samples.LOZI, 3),
        proved(lambda: em.cycles(tent("1/2", -1), 2)),
        proved(lambda: em.cycles(tent(1, -2), 3)),
        proved(lambda: em.cycles(doubling(), 3)),
        proved(lambda: em.cycles(formulas("relu(2*x - y) - 1", "relu(y)/2 - x"), 1)),
        proved(lambda: em.cycles(example("lozi", a="sqrt(3)"), 1)),
    ],
    "manifold": [
        lambda: b.manifold(samples.EXAMPLE_A, samples.SEED_A, 2),
        proved(lambda: em.grow(example("jump").cycle("R"), 3, stable=True)),
        proved(lambda: em.grow(example("lozi").cycle("R"), distance=4)),
        proved(lambda: em.grow(sink(), 2, stable=True, within=(-9, 9))),
        proved(lambda: em.grow(example("singular").cycle("R"), 2, stable=True, within=(-4, 4))),
    ],
    "connections": [proved(lambda: homoclinic("lozi", "R"))],
    "no-connection-within": [proved(lambda: absence("lozi", "R", "R", 3, a="1.3", b="0.3"))],
    "trap": [proved(lambda: em.trap(tent("1.3", "-1.3").cycle("LR")))],
    "no-connection": [proved(lambda: em.rule_out(*map(example("lozi").cycle, "RL")))],
    "entropy": [proved(tent_entropy)],
}


def nearby(value):
    """Other values of the same type, so that most mutants get past the parser."""
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, int):
        return [value + 1, value - 1, value + 2]
    if value is None:
        return [1, "1", {"index": 0, "neutral": 0, "on_border": False}]
    if isinstance(value, dict):
        return [{k: v for k, v in value.items() if k != key} for key in value if key != "kind"]
    if isinstance(value, list):
        dropped = [value[:k] + value[k + 1 :] for k in range(len(value))[:4]]
        changed = [y for x in value[-1:] if isinstance(x, str) for y in nearby(x)[:2]]
        return [*dropped, value[::-1], *([*value, x] for x in value[-1:] + changed)]
    if value in ("(", "[", "]", ")"):
        return [{"(": "[", "[": "(", "]": ")", ")": "]"}[value]]
    if not value.strip("LR,:0123456789") and not value.isdigit():
        flips = [k for k, x in enumerate(value) if x in "LR"]
        words = [value[:k] + "LR"[value[k] == "L"] + value[k + 1 :] for k in flips]
        return [*words, value + "L", value + "R", value[1:], value[:-1], value[1:] + value[:1]]
    try:
        x = F(value)
    except ValueError:
        return []
    steps = [side * F(1, 10**k) for k in (1, 3, 6) for side in (1, -1)]
    return [str(y) for y in (*(x + step for step in steps), 2 * x, x / 2, -x, 0)]


def changes(node, path=()):
    yield from ((path, other) for other in nearby(node) if other != node)
    if isinstance(node, (list, dict)):
        for key in node if isinstance(node, dict) else range(len(node)):
            if key not in ("variables", "name", "region"):
                yield from changes(node[key], (*path, key))


def mutants(claim, rng, count):
    """Each key of the claim gets an equal share, or the numbers in the map would get nearly all."""
    shares = {}
    for path, value in changes(claim):
        shares.setdefault(tuple(x for x in path if isinstance(x, str))[:2], []).append(
            (path, value)
        )
    ranked = [
        (rank / (1 + 2 * (key[:1] == ("map",))), change)
        for key, share in shares.items()
        for rank, change in enumerate(rng.sample(share, len(share)))
    ]
    for _, (path, value) in sorted(ranked, key=lambda x: x[0])[:count]:
        mutant = altered(claim, path, value)
        if path == ("itineraries",):
            mutant |= {"itineraries": sorted(value), "pieces": len(value)}
        yield (path, value), mutant


def is_refuted(oracle, claim):
    try:
        oracle(claim)
    except AssertionError:
        return True
    except (ArithmeticError, LookupError, TypeError, ValueError, np.linalg.LinAlgError):
        pass  # It is malformed, which is not the same as false.
    return False


def test_every_kind_has_an_oracle_that_stands_alone():
    assert set(ORACLES) == set(KINDS)
    for module in stated, *TRUTHS:
        nodes = list(ast.walk(ast.parse(Path(module.__file__).read_text())))
        names = {x.module for x in nodes if isinstance(x, ast.ImportFrom)}
        names |= {y.name for x in nodes if isinstance(x, ast.Import) for y in x.names}
        roots = {
            name.split(".")[0] for name in names - {"tests.checker.stated", "tests.checker.truth"}
        }
        assert names and not roots & {"exactman", "flint", "sympy", "tests"}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("count", "floor"), SIZES)
def test_a_claim_that_is_accepted_is_true(kind, count, floor):
    oracle, rng, counts = ORACLES[kind], random.Random(kind), Counter()
    small = [make() for make in samples.EVERY_KIND if make is not samples.cycles]
    originals = [x for x in small if x["claim"]["kind"] == kind]
    for original in originals + [make() for make in CERTIFICATES.get(kind, [])]:
        checker.check(original)
        oracle(original["claim"])
        for change, claim in mutants(original["claim"], rng, count):
            try:
                checker.check(original | {"claim": claim})
            except (checker.Rejected, checker.Unreadable):
                counts["rejected"] += 1
                # An oracle that finds nothing false would pass every other test here.
                if counts["false"] < floor:
                    counts["false"] += is_refuted(oracle, claim)
                continue
            counts["accepted"] += 1
            try:
                oracle(claim)
            except Exception as error:
                raise AssertionError(f"the checker accepts the change {change}") from error
    assert min(counts[key] for key in ("accepted", "rejected", "false")) >= floor, counts
