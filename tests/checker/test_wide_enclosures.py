"""A step that fails only for the width of an enclosure is undecided, and a false one rejected."""

from fractions import Fraction as F

import pytest

from exactman.checker import Rejected, check
from exactman.checker.core.forms import Space
from exactman.checker.core.logarithms import log_bounds
from exactman.checker.dynamics.cones import Cone
from exactman.checker.dynamics.maps import Map
from exactman.checker.dynamics.region_hashes import region_hash
from exactman.checker.dynamics.thin_steps import _crosses_plane, thin_normal
from exactman.checker.rules.chaos import enclosed_sign
from tests.checker import building as b
from tests.checker import samples
from tests.checker.kinds.attractor_samples import tent_attractor, tent_attractor_in_range
from tests.checker.kinds.slack_samples import framed_trap, noisy_trap
from tests.checker.kinds.stability_samples import FOLDED, proved, stable_box

REJECTED, UNDECIDED = 1, 3
LOG_TWO, LOG_GROWTH = (str(sum(log_bounds(F(x))) / 2) for x in ("2", "1.49"))
LEAF = "witness.tree.0"
FLAT_FIRST_STEP = {"claim.map.R.1.1": "0", "witness.ranks": [1], "claim.horseshoe": True}


def square_of_p(constant, factor=1):
    """constant + factor p^2, whose enclosure about p = 0 is twice as wide as it need be."""
    terms = [[str(constant), [0]], [str(factor), [2]]]
    return {"numerator": terms, "denominator": [["1", [0]]]}


def about_zero(radius):
    return {"claim.parameters": [{"name": "p", "lower": f"-{radius}", "upper": radius}]}


def trap_beside_a_switch():
    """x / 2 + 1 on [1, 3], with its switch at -p^2."""
    f = b.two_piece([["1/2", 1]], [["1/2", 1]])
    f["switch"][1] = square_of_p(0)
    leaf = {"cells": [{"points": [[1, 1], [3, 1]], "next": {"R": 0}}], "start": 0}
    claim = {"word": "R", "bounds": [["1", "3"]], "parameters": []}
    return b.changed(b.certificate("trap-in-range", f, claim, {"tree": [leaf]}), about_zero("0.1"))


def chaos_after_a_weak_step():
    """A tent map drives y, and the step R multiplies y by 1/100 + p^2."""
    single = samples.chaos()
    leaf = {key: x for key, x in single["witness"].items() if key != "precision"}
    leaf |= {"impossible": [], "states": ["", "L", "R"], "ranks": [1, 0, 0]}
    leaf["cones"] = [None, *leaf["cones"] * 2]
    changes = {
        "claim.kind": "chaos-in-range",
        "claim.map.R.1.1": square_of_p("1/100"),
        "witness": {"precision": 64, "tree": [leaf]},
    }
    ranged = b.changed(single, changes | about_zero("0.01"))
    claim = ranged["claim"]
    claim["region"] = region_hash(claim, ranged["witness"])
    return ranged


def box_in_range():
    return proved(FOLDED, "RL", {"s": "3/2"}, ranges={"s": ("1.49", "1.51")}, within="-1:1")


CASES = [
    # The region's side is exactly the bound, which its rounded enclosure passes.
    (framed_trap, {"claim.bounds.1.1": "0.15"}, "within the bounds", UNDECIDED),
    (framed_trap, {"claim.bounds.1.1": "0.14"}, "within the bounds", REJECTED),
    (noisy_trap, {"claim.bounds.0.1": "1.02"}, "within the bounds", UNDECIDED),
    (noisy_trap, {"claim.bounds.0.1": "1.01"}, "within the bounds", REJECTED),
    (trap_beside_a_switch, about_zero("1.1"), "no next cell", UNDECIDED),
    (samples.trap_in_range, {f"{LEAF}.cells.0.next.L": ...}, "no next cell", REJECTED),
    (tent_attractor, {"witness.traps.0.nodes.4.next.L": ...}, "no next node", REJECTED),
    (tent_attractor, {"witness.traps.0.nodes.2.weight": 55}, "weight of node", REJECTED),
    (tent_attractor_in_range, {f"{LEAF}.traps.0.nodes.2.weight": 55}, "weight of node", REJECTED),
    (chaos_after_a_weak_step, about_zero("0.11"), "may be singular", UNDECIDED),
    (samples.chaos, FLAT_FIRST_STEP, "may be singular", REJECTED),
    (samples.chaos, {"claim.exponent": LOG_GROWTH}, "exceeds log growth", UNDECIDED),
    (samples.chaos, {"claim.exponent": "0.4"}, "exceeds log growth", REJECTED),
    (samples.entropy, {"claim.lower": LOG_TWO}, "lower bound", UNDECIDED),
    (samples.entropy, {"claim.upper": LOG_TWO}, "upper bound", UNDECIDED),
    (samples.entropy, {"claim.upper": "0.6931"}, "upper bound", REJECTED),
    (samples.separation, {"claim.distance": str(F(9, 10) - F(1, 10**99))}, "distance", UNDECIDED),
    (samples.separation, {"claim.distance": "0.91"}, "distance", REJECTED),
    (box_in_range, {"claim.within.near": "1/1000000000000"}, "near is too small", UNDECIDED),
    (stable_box, {"claim.within.near": "1/1000000000000"}, "near is too small", REJECTED),
]


def code_of(certificate, reason):
    with pytest.raises(Rejected, match=reason) as caught:
        check(certificate)
    return caught.value.code


@pytest.mark.parametrize(("sample", "changes", "reason", "code"), CASES)
def test_the_verdict_says_whether_the_step_is_false(sample, changes, reason, code):
    valid = sample()
    check(valid)
    assert code_of(b.changed(valid, changes), reason) == code


def test_a_weight_that_only_the_enclosure_of_a_stretch_defeats_is_undecided():
    nodes = tent_attractor_in_range()["witness"]["tree"][0]["traps"][0]["nodes"]
    finer = [node | {"weight": 100 * node["weight"]} for node in nodes]
    finer[2]["weight"] = 5556  # 10,000 / 1.8, rounded up
    changed = b.changed(tent_attractor_in_range(), {f"{LEAF}.traps.0.nodes": finer})
    assert code_of(changed, "weight of node 2") == UNDECIDED


def test_a_thin_step_whose_plane_is_in_doubt_is_undecided():
    blurred = Space(64).form(0).widened(5)
    assert _crosses_plane(Cone(1, [], [], [[1, 0, 1]]), [blurred, 1], enclosed_sign) is None
    wide, exact = (Map([[x, 0], [x, 0]], {}, "RL", [], []) for x in (blurred, 1))
    with pytest.raises(Rejected, match="not opposite") as caught:
        thin_normal(wide, exact, "RL", [0, 1], enclosed_sign)
    assert caught.value.code == UNDECIDED
