"""Forged certificates of stability, instability and other fates: one for each requirement."""

import pytest

from exactman.checker import Unreadable, check
from tests.checker import building as b
from tests.checker.building import changed, refused
from tests.checker.kinds import stability_samples as s

HALF = {"rate": "0.6", "forms": {"0:": [[1]]}, "multipliers": {"0:L": [], "0:R": []}}
STEP = {"rate": "0.6", "forms": {"0:": [[1]]}, "multipliers": {"0:L": []}}


def line(left, right, at=0, domain=None, on_switch="R"):
    """A map of the line with two pieces [slope, constant], which meet at `at`."""
    form = {
        "form": "piecewise",
        "variables": ["x"],
        "switches": b.strings([[1, -at]]),
        "on_switch": on_switch,
        "units": [{"switch": 0, "L": b.strings(left), "R": b.strings(right)}],
        "outputs": [["0", "1", "0"]],
    }
    return form | ({"domain": [list(map(str, domain))]} if domain else {})


def made(kind, f, claim, witness):
    claim = {"kind": kind, "map": f, "point": ["0"], **claim}
    witness = {"precision": 128, **witness}
    return {"format": "exactman-certificate", "version": 1, "claim": claim, "witness": witness}


def stable(f, word="L", lyapunov=STEP, **claim):
    bounds = {"word": word, "rate": "0.6", "factor": "1", "global": False, "radius": "0.9"}
    return made("stability", f, bounds | claim, {"lyapunov": lyapunov})


def unstable(f, word, neutral=False, **witness):
    return made("instability", f, {"word": word, "neutral": neutral}, witness)


def ray(word, vector, growth=None):
    return {"phase": 0, "word": word, "vector": vector} | ({"growth": growth} if growth else {})


# x/2 up to 1, and beyond that steep, with the unstable fixed point 5/4.
LOCAL = line(["1/2", 0], [3, "-5/2"], at=1)
CORNER = line(["1/2", 0], ["-1/2", 0])
EVERYWHERE = changed(stable(CORNER, "R", HALF, **{"global": True}), {"claim.radius": ...})
NOISY = stable(LOCAL, lyapunov=STEP | {"noise": "0.0004"}, perturbation="0.01", limit="0.03")
BOX = changed(
    stable(LOCAL, within={"box": [["0", "1.1"]], "steps": 6, "near": "0.1"}),
    {
        "witness.images": {
            "cells": [
                {"points": [[0, 1], [11, 10]], "next": {"L": 1, "R": 1}},
                {"points": [[-1, 10], [9, 10]], "next": {}},
            ],
            "phases": [None, 0],
        }
    },
)
WALLED = stable(line(["1/2", 0], ["1/2", 0], at=1, domain=["[", 0, 2, "]"]))
RAY = unstable(line(["1/2", 0], [2, 0]), "R", ray=ray("R", ["1"], ["2", "2"]))
JUMP = unstable(line(["1/2", 1], ["1/2", 0]), "R", ray=ray("L", ["-1"]))
DIVERGING = {"rate": "1.5", "forms": {"0:": [[-1]]}, "multipliers": {"0:L": [], "0:R": []}}
FORM = unstable(line([-2, 0], [2, 0]), "R", chetaev={"vector": ["1"], "lyapunov": DIVERGING})


def fate(f, name, start, steps, proof=None, **claim):
    asked = {"word": "L", "within": [["0", "3"]], "start": [start], "fate": name, "steps": steps}
    return made("other-fate", f, asked | claim, {"proof": proof or {}})


LEAVES = fate(line(["1/2", 0], [3, "-5/2"], 1, ["[", -1, 3, "]"]), "leaves-domain", "2", 1)
LANDS = fate(LOCAL, "lands-on-cycle", "5/4", 0, other={"word": "R", "point": ["5/4"]})
TRAPPED = fate(
    LOCAL, "trapped", "2", 0, {"cells": [{"points": [[2, 1], [1, 0]], "next": {"R": 0}}]}
)


def escapes():
    return s.proved(["x/2 + 3*relu(x - 1)"], "L", within="0:2")


@pytest.mark.parametrize(
    "certificate",
    [stable(LOCAL), EVERYWHERE, NOISY, BOX, WALLED, RAY, JUMP, FORM, LEAVES, LANDS, TRAPPED],
)
def test_the_certificates_that_are_forged_from_are_true(certificate):
    assert "fixed point P = 0" in check(certificate).short


def test_the_cycle_must_be_a_cycle_with_its_word():
    refused(stable(LOCAL), {"claim.point": ["1/2"]}, "does not return")
    refused(stable(LOCAL), {"claim.point": ...}, "needs its point")
    refused(EVERYWHERE, {"claim.word": "L"}, "the word's letters")
    refused(stable(line(["1/2", 0], ["1/2", 0], at=-1)), {}, "the word's letters")


def test_over_a_range_a_switch_must_keep_to_the_cycle_or_off_it():
    original = s.stable_in_range()
    moving = {"numerator": [["1", [1]], ["-3/2", [0]]], "denominator": [["1", [0]]]}
    refused(original, {"claim.map.switches.0.1": moving}, "return|letters")
    refused(original, {"claim.parameters.0.upper": "2.1"}, "inequality fails")


def test_the_inequality_must_hold_on_every_branch():
    refused(stable(LOCAL), {"witness.lyapunov.rate": "0.5"}, "inequality fails")
    refused(EVERYWHERE, {"claim.map.units.0.R": ["2", "0"]}, "inequality fails along '0:R'")
    refused(EVERYWHERE, {"claim.map.units.0.L": ["1/2", "1/1000"]}, "inequality fails along '0:L'")
    refused(EVERYWHERE, {"witness.lyapunov.multipliers": {"0:L": []}}, "lacks the key '0:R'")
    refused(EVERYWHERE, {"witness.lyapunov.forms": {"0:L": [[1]]}}, "forms has none")
    refused(EVERYWHERE, {"witness.lyapunov.multipliers.0:R": [[1, 1, -9]]}, "at least 0")


def test_an_itinerary_that_stops_early_is_held_to_the_largest_form():
    lyapunov = {"forms": {"0:L": [[1]], "0:R": [[4]]}, "multipliers": {"0:L": [], "0:R": []}}
    refused(
        EVERYWHERE, {"witness.lyapunov": HALF | lyapunov, "claim.factor": "2"}, "fails along '0:L'"
    )


def test_the_forms_must_be_positive_and_symmetric():
    growing = stable(line([2, 0], [2, 0], at=1), lyapunov=STEP | {"forms": {"0:": [[-1]]}})
    refused(growing, {}, "not positive")
    path = "witness.chetaev.lyapunov.forms.0:"
    refused(s.growing_form(), {path: [[-1, 1], [0, -1]]}, "symmetric")


def test_the_constants_must_follow_from_the_forms():
    refused(stable(LOCAL), {"claim.rate": "0.4"}, "less than that of the witness")
    refused(stable(LOCAL), {"claim.rate": "1"}, "below 1")
    refused(stable(LOCAL), {"witness.lyapunov.rate": "-0.6"}, "between 0 and 1")
    refused(stable(LOCAL), {"claim.factor": "0.9"}, "factor is too small")
    refused(stable(LOCAL), {"claim.factor": "-1"}, "positive")
    refused(stable(LOCAL), {"claim.radius": "1.3"}, "the radius is not shown")
    refused(stable(LOCAL), {"claim.radius": ...}, "must be a radius")


def test_global_means_the_whole_space():
    whole = {"claim.global": True, "claim.radius": ..., "witness.lyapunov": HALF}
    refused(stable(LOCAL), whole, "inequality fails along '0:R'")
    refused(WALLED, whole, "domain is not global")
    swap = stable(line([0, 1], [0, 0], at=1), "LR")
    refused(swap, whole, "only a fixed point")


def test_orbits_must_stay_in_the_domain():
    refused(WALLED, {"claim.map.units.0.L": ["-1/2", "0"]}, "stay in the domain")
    refused(WALLED, {"claim.map.domain.0.2": "1/2"}, "the radius is not shown")
    noisy = {"claim.map": WALLED["claim"]["map"]}
    refused(NOISY, noisy, "stay in the domain")


def test_a_perturbation_is_paid_for():
    refused(NOISY, {"claim.perturbation": "0.02"}, "inequality fails")
    refused(NOISY, {"claim.limit": "0.019"}, "limit is too small")
    refused(NOISY, {"claim.limit": ...}, "go together")
    refused(NOISY, {"witness.lyapunov.noise": "-1"}, "not be negative")
    large = {"claim.perturbation": "1", "witness.lyapunov.noise": "4", "claim.limit": "3"}
    refused(NOISY, large, "perturbed orbit is not shown")


def test_the_cells_must_carry_the_whole_box_to_the_cycle():
    cells = "witness.images.cells"
    refused(BOX, {"claim.within.box.0.1": "1.3"}, "does not hold the box")
    refused(BOX, {"witness.images": ...}, "near enough")
    refused(BOX, {"witness.images.phases.0": 0}, "near enough")
    refused(BOX, {f"{cells}.0.next": {"L": 1}}, "no next cell")
    refused(BOX, {f"{cells}.0.next.R": 0}, "later cells")
    refused(BOX, {f"{cells}.1.points.1": [7, 10]}, "mapped into cell 1")
    refused(BOX, {f"{cells}.1.points.1": [1, 0]}, "not bounded")
    refused(BOX, {"claim.within": ...}, "needs a box")
    refused(BOX, {"claim.within.steps": 0, "claim.within.near": "9"}, "less than the cells take")
    refused(BOX, {"claim.within.steps": 3}, "near is too small")
    refused(BOX, {"claim.within.steps": 10**10}, "limit", Unreadable)


def test_a_box_and_its_images_allow_for_walls_and_errors():
    refused(BOX, {"claim.map.domain": [["[", "-1", "1", "]"]]}, "box is not shown to lie in")
    refused(BOX, {"claim.map.domain": [["[", "-1", "1.1", ")"]]}, "box is not shown to lie in")
    leaving = {"claim.map.units.0.R": ["0", "-0.05"], "claim.map.domain": [["[", "0", "2", "]"]]}
    refused(BOX, leaving, "stay in the domain")
    noisy = changed(NOISY, {"claim.within": BOX["claim"]["within"] | {"near": "0.2"}})
    noisy = changed(noisy, {"witness.images": BOX["witness"]["images"]})
    assert "[0, 1.1]" in check(noisy).short
    refused(noisy, {"witness.images.cells.1.points.1": [161, 200]}, "mapped into cell 1")


def test_a_ray_must_grow_and_follow_its_word():
    halving = {"witness.ray": ray("L", ["-1"], ["1/2", "1/2"])}
    refused(RAY, halving, "must grow")
    refused(RAY, {"witness.ray": ray("L", ["-1"], ["2", "2"])}, "holds no multiplier")
    refused(RAY, {"witness.ray.vector": ["-1"]}, "does not follow")
    refused(RAY, {"witness.ray.word": ""}, "whole periods")
    refused(RAY, {"witness.ray": ...}, "one of ray and chetaev")
    refused(JUMP, {"witness.ray.growth": ["2", "2"]}, "does not keep the cycle")
    refused(unstable(LOCAL, "L", ray=ray("R", ["1"], ["3", "3"])), {}, "does not keep the cycle")
    same_point = line(["1/2", 0], [2, 0], at=1)
    refused(unstable(same_point, "L", ray=ray("R", ["1"], ["2", "2"])), {}, "does not follow")


def test_a_ray_of_fixed_points_shows_only_that_stability_is_not_asymptotic():
    neutral = unstable(line(["1/2", 0], [1, 0]), "R", True, ray=ray("R", ["1"], ["1", "1"]))
    assert "is not asymptotically stable" in check(neutral).short
    refused(neutral, {"claim.neutral": False}, "must grow")


def test_a_ray_on_a_switch_takes_the_letter_that_the_map_gives_it():
    f = b.two_piece([["1/2", 0, 0], [0, 2, 0]], [["1/2", 0, 0], [0, "1/2", 0]])
    on_switch = unstable(f, "R", ray=ray("L", ["0", "1"], ["2", "2"]))
    on_switch = changed(on_switch, {"claim.point": ["0", "0"]})
    refused(on_switch, {}, "does not follow")
    assert check(changed(on_switch, {"claim.map.on_switch": "L", "claim.word": "L"}))


def test_a_ray_near_a_switch_is_not_on_it():
    f = b.two_piece([["1/2", 0, 0], [0, "1/2", 0]], [["1/2", "-1/1000", 0], [0, 2, 0]])
    tilted = unstable(f, "R", ray=ray("R", ["0", "1"], ["1.9", "2.1"]))
    refused(tilted, {"claim.point": ["0", "0"]}, "does not follow")
    moving = {"claim.map.R": [["1/2", "0", "0"], ["0", "2", "0"]], "claim.point": ["0", "0"]}
    wide = {"witness.ray.vector": ["-1/1000", "1"], "witness.ray.growth": ["1.01", "9"]}
    refused(tilted, moving | wide, "does not follow")


def test_over_a_range_the_growth_is_enclosed():
    original = s.proved(s.FOLDED, "RL", {"s": "3"}, ranges={"s": ("3", "3.1")})
    refused(original, {"claim.parameters.0.lower": "1"}, "not shown to hold a multiplier")


def test_over_a_range_the_witness_has_no_field_of_its_own():
    field = {"polynomial": ["-2", "0", "1"], "interval": ["1", "2"]}
    refused(s.stable_in_range(), {"witness.field": field}, "takes no witness.field")


def test_a_direction_is_printed_only_if_it_is_known():
    f = b.two_piece([[2, 0, 0], [1, "1/2", 0]], [[2, 0, 0], [1, "1/2", 0]])
    sharp = changed(
        unstable(f, "R", ray=ray("R", ["1", "0"], ["2", "2"])), {"claim.point": ["0", "0"]}
    )
    assert "direction (1, 0.6667)" in check(sharp).text
    assert "direction" not in check(changed(sharp, {"witness.ray.growth": ["1.9", "2.5"]})).text


def test_a_jump_must_be_taken_and_end_off_the_cycle():
    refused(JUMP, {"witness.ray.vector": ["1"]}, "does not follow")
    refused(JUMP, {"witness.ray.vector": ["0"]}, "differ from 0")
    refused(JUMP, {"witness.ray": ray("R", ["1"])}, "end off the cycle")
    refused(JUMP, {"witness.ray.word": "LL"}, "one step")


def test_a_form_must_diverge_on_cones_that_keep_the_cycle():
    lyapunov = "witness.chetaev.lyapunov"
    refused(FORM, {f"{lyapunov}.rate": "0.9"}, "above 1")
    refused(FORM, {"witness.chetaev.vector": ["0"]}, "negative at the start")
    refused(FORM, {"claim.map": CORNER}, "inequality fails")
    refused(FORM, {"claim.map": CORNER, f"{lyapunov}.forms.0:": [[1]]}, "negative at the start")
    refused(FORM, {"claim.map.units.0.L": ["-2", "1"]}, "does not keep it")
    refused(FORM, {"claim.map.domain": [["[", "0", "1", "]"]]}, "lies on a wall")


def test_the_point_must_be_in_the_box_and_have_its_fate():
    refused(LEAVES, {"claim.within": [["0", "1"]]}, "off the box")
    refused(LEAVES, {"claim.start": ["1"]}, "does not fit the fate")
    outside = {"claim.within": [["0", "9"]], "claim.start": ["4"], "claim.steps": 0}
    refused(LEAVES, outside, "start is outside the domain")
    refused(LEAVES, {"claim.steps": 2}, "before its steps are over")
    refused(LEAVES, {"claim.fate": "wanders"}, "fate must be one of")
    refused(LANDS, {"claim.other": ...}, "other goes with")
    refused(LANDS, {"claim.start": ["1"]}, "not at the other's point")
    itself = {"claim.start": ["0"], "claim.other": {"word": "L", "point": ["0"]}}
    refused(LANDS, itself, "the cycle itself")
    refused(s.other_cycle(), {"claim.start": ["1"]}, "near enough")


def test_a_trap_must_hold_the_orbit_and_miss_the_cycle():
    cell = "witness.proof.cells.0"
    refused(TRAPPED, {"claim.start": ["1"]}, "in no cell")
    refused(TRAPPED, {f"{cell}.points.0": [1, 1], "claim.start": ["1"]}, "not mapped into")
    everything = {f"{cell}.points.0": [0, 1], f"{cell}.next": {"L": 0, "R": 0}}
    refused(TRAPPED, everything, "holds the cycle's first point")


def test_an_escape_must_start_where_the_form_is_negative():
    original = escapes()
    assert original["claim"]["fate"] == "escapes"
    refused(original, {"claim.start": ["1"]}, "negative at the start")
    walled = line(["1/2", 0], ["7/2", -3], 1, ["[", -1, 10**30, "]"])
    refused(original, {"claim.map": walled}, "no domain")


def test_a_set_from_which_orbits_leave_the_domain_is_not_called_invariant():
    f = line(["1/2", 0], [1, 10], 1, ["[", -1, 2, "]"])
    cells = [{"points": [[1, 1], [12, 1]], "next": {"R": 0}}]
    assert (
        "while it is in the domain" in check(fate(f, "trapped", "3/2", 0, {"cells": cells})).short
    )
    assert "forward-invariant" in check(TRAPPED).short
