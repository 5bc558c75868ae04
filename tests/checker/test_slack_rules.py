"""Forgeries of `trap-with-slack` and `chaos-with-slack`: one for each requirement."""

from fractions import Fraction as F
from random import Random

import pytest

from exactman.checker import Unreadable, check
from exactman.checker.core.forms import Form, Space
from exactman.checker.core.parsing import LIMITS
from exactman.checker.dynamics.reductions import enclosed_product
from exactman.checker.dynamics.region_hashes import region_hash
from exactman.checker.rules.slack import cells_and_frame
from tests.checker import building as b
from tests.checker.kinds.slack_samples import (
    INTERVAL,
    LINE,
    block,
    cones,
    framed_chaos,
    framed_trap,
    noisy_trap,
    noisy_trap_in_range,
    perturbed_chaos,
    plane_chaos,
)

MODELS = "piecewise-smooth maps with the normal form"
FIRST, SECOND = "witness.horseshoe.loops.0", "witness.horseshoe.loops.1"
NO_HORSESHOE = {"claim.horseshoe": ..., "witness.horseshoe": ...}


def piecewise(outputs, switch=(1, 0), domain=None):
    """A map whose outputs are rows over x and |switch|."""
    size = len(outputs)
    unit = {"switch": 0, "L": b.strings([-x for x in switch]), "R": b.strings(switch)}
    f = {
        "form": "piecewise",
        "variables": list("xy")[:size],
        "switches": [b.strings(switch)],
        "on_switch": "R",
        "units": [unit],
        "outputs": b.strings(outputs),
    }
    return f | ({"domain": domain} if domain else {})


def tent_on(lower, upper):
    return piecewise([[0, "-1.8", 1]], domain=[["[", lower, upper, "]"]])


def entry(row, column, value):
    """The same change to both pieces."""
    return {f"claim.map.{side}.{row}.{column}": value for side in "LR"}


FORGERIES = [
    (noisy_trap, {"claim.perturbation": "0.0141"}, "not shown to be mapped into cell"),
    (noisy_trap, {"claim.perturbation": "0"}, "must be positive"),
    (noisy_trap, {"claim.perturbation": "-1"}, "must be positive"),
    (noisy_trap, {"witness.cells.0.points": [[1, 0], [-85, 100]]}, "mapped into"),
    (noisy_trap, {"witness.cells.0.next.L": ...}, "no next cell"),
    (noisy_trap, {"claim.bounds.0.0": "-0.84"}, "within the bounds"),
    (noisy_trap, {"claim.bounds.0.1": "1.01"}, "within the bounds"),
    (noisy_trap, {"claim.word": "L"}, "interior of a cell"),
    (noisy_trap, {"claim.word": "LLLLR"}, "does not follow it"),
    (noisy_trap, {"claim.word": "L", "claim.map.L.0.0": "1"}, "singular"),
    (noisy_trap, {"claim.components": [[["-1", "2"]], [["-1", "2"]]]}, "two components"),
    (noisy_trap, {"claim.region": "0" * 64}, "not the hash"),
    (noisy_trap_in_range, {"claim.parameters.0.upper": "1.805"}, "mapped into cell"),
    (noisy_trap_in_range, {"claim.word": "L"}, "interior of a cell"),
    # The ball moves u, moves the switch, is moved by u and by the noise, and must shrink.
    (framed_trap, entry(0, 1, "0.1"), "mapped into cell"),
    (framed_trap, {"claim.map.switch.1": "0.1"}, "mapped into cell"),
    (framed_trap, entry(1, 0, "0.12"), "ball is not shown"),
    (framed_trap, entry(1, 2, "0.02"), "ball is not shown"),
    (framed_trap, entry(1, 0, "0.11") | {"claim.perturbation": "0.01"}, "ball is not shown"),
    (framed_trap, {"claim.map.L.1.1": "-0.22"}, "does not shrink the ball"),
    (framed_trap, {"witness.frame.contraction": "0.4"}, "ball is not shown"),
    (framed_trap, {"witness.frame.contraction": "-0.21"}, "contraction must be positive"),
    (framed_trap, {"witness.frame.radius": "-1", "witness.frame.contraction": "2"}, "radius"),
    (framed_trap, {"witness.frame.rows.1": ["2", "0", "0"]}, "divisor holds 0"),
    (framed_trap, {"witness.frame.active": 2}, "from 1 to 1"),
    (framed_trap, {"claim.bounds.1.1": "0.14"}, "within the bounds"),
    (framed_trap, {"claim.components": [[["-1", "2"]] * 2] * 2}, "no frame"),
    # The derivative is perturbed too, and the ball's share of a tangent vector acts on the rest.
    (perturbed_chaos, {"witness.growth": "1.795"}, "does not stretch its cone"),
    (perturbed_chaos, {"claim.exponent": "0.58"}, "exceeds log growth"),
    (plane_chaos, {"witness.cones.0.walls": [[2, 31], [2, -31]]}, "send its cone"),
    (framed_chaos, {"witness.tilt": "2"}, "does not stretch its cone"),
    (framed_chaos, {"witness.tilt": "0.066"}, "keep within the tilt"),
    (framed_chaos, {"witness.tilt": ...}, "keep within the tilt"),
    (perturbed_chaos, {"witness.tilt": "-1"}, "not be negative"),
    (framed_chaos, {"witness.ranks": [1]}, "rank 0"),
    (perturbed_chaos, {"claim.map": tent_on("-1", "1.005")}, "mapped into the domain"),
    (perturbed_chaos, {"claim.map": tent_on("5", "6"), "claim.word": ...}, "meet the domain"),
    (perturbed_chaos, {"witness.horseshoe": ...}, "has no witness"),
    (perturbed_chaos, {"claim.horseshoe": False}, "must be true"),
    (perturbed_chaos, {"witness.horseshoe.unstable": 0}, "from 1 to 1"),
    (perturbed_chaos, {"witness.horseshoe.base": block(("-0.01", "0.9"))}, "inside that piece"),
    (perturbed_chaos, {"witness.horseshoe.base": block(("0", "0.9"))}, "inside that piece"),
    # These blocks cross for f itself, but leave no room for the noise.
    (perturbed_chaos, {f"{SECOND}.blocks.0": block(("-0.535", "-0.04"))}, "stretch across"),
    (perturbed_chaos, {"witness.horseshoe.base": block(("0.053", "0.9"))}, "stretch across"),
    (plane_chaos, {"witness.horseshoe.base": block(("0.04", "0.9"), ("-0.14", "0.115"))}, "thin"),
    (plane_chaos, {"witness.horseshoe.base": block(("0.04", "0.9"), ("-0.2", "0.2"))}, "its cell"),
    (perturbed_chaos, {f"{SECOND}.entry": 0}, "its cell"),
    (perturbed_chaos, {f"{SECOND}.entry": 3}, "from 0 to 2"),
    (perturbed_chaos, {f"{SECOND}.cell": 1}, "from 0 to 0"),
    (perturbed_chaos, {f"{SECOND}.blocks": []}, "must have 1 entries"),
    (perturbed_chaos, {f"{FIRST}.word": ""}, "not be empty"),
    (perturbed_chaos, {SECOND: ...}, "must have 2 entries"),
    (
        perturbed_chaos,
        {f"{SECOND}.word": "RR", f"{SECOND}.blocks.0": block(("0.04", "0.9"))},
        "repeat the same word",
    ),
]


@pytest.mark.parametrize(("sample", "changes", "reason"), FORGERIES)
def test_a_forgery_is_rejected(sample, changes, reason):
    check(sample())
    b.refused(sample(), changes, reason)


def test_images_must_be_strictly_inside():
    """The numbers are binary, so that the enclosures are exact and the image ends on a vertex."""
    changes = {
        "claim.map": b.two_piece([[1, 1]], [[-1, 1]]),
        "claim.perturbation": ...,
        "witness.cells.0.points": [[-1, 2], [1, 1]],
    }
    b.refused(noisy_trap(), changes, "into its interior")


def test_the_cycle_must_be_in_the_ball():
    """Past y = 1 the map has a second fixed point, over the same cell."""
    f = piecewise([["0.5", 0, 0, 0], [0, "1.6", "1.4", "-1.4"]], switch=(0, 1, -1))
    sample = b.changed(
        framed_trap(), {"claim.map": f, "claim.word": "L", "witness.cells.0.next.R": ...}
    )
    check(sample)
    b.refused(sample, {"claim.word": "R"}, "interior of a cell")


def test_a_word_that_only_the_noise_allows_is_not_impossible():
    """From -0.85 the orbit is at 0.046 after two steps, and the noise can move that by 0.028."""
    changes = {"witness.impossible": [{"word": "LLL", "weights": [[0], [0], [1]]}]}
    check(b.changed(perturbed_chaos(), changes))
    wider = {"witness.cells.0.points.0": [-858, 1000]}
    check(b.changed(perturbed_chaos(), changes | wider | {"claim.perturbation": "0.001"}))
    b.refused(perturbed_chaos(), changes | wider, "do not exclude")


def test_a_first_step_that_a_perturbation_can_make_singular_is_counted():
    cone = plane_chaos()["witness"]["cones"][0]
    late = {
        "witness.states": ["", "L", "R"],
        "witness.ranks": [1, 0, 0],
        "witness.cones": [None, cone, cone],
    }
    check(b.changed(plane_chaos(), late))
    nearly_singular = late | entry(1, 1, "0.003")
    check(b.changed(plane_chaos(), nearly_singular | {"claim.perturbation": "0.0001"}))
    b.refused(plane_chaos(), nearly_singular, "may be singular")


def test_the_tilt_grows_with_the_distortion_of_the_cones():
    long_axis = LINE | {"axis": [101]}
    uneven = {
        "witness.states": ["", "L", "R"],
        "witness.ranks": [0, 0, 0],
        "witness.cones": [LINE | {"axis": [50]}, long_axis, long_axis],
    }
    b.refused(framed_chaos(), uneven, "keep within the tilt")
    check(b.changed(framed_chaos(), uneven | {"witness.tilt": "0.14"}))


def tent_with_slow_sides(count, decay, order):
    """A tent and coordinates that shrink by 0.9, `count` in all, and one more in the ball."""
    size = count + 1

    def piece(slope):
        rows = [[0] * (size + 1) for _ in range(size)]
        rows[0][0], rows[0][-1], rows[-1][-2] = slope, 1, decay
        for i in range(1, count):
            rows[i][i] = "0.9"
        return rows

    corners = [[x] for x in (-85, 102)]
    for _ in range(1, count):
        corners = [[*x, y] for x in corners for y in (-10, 10)]
    unit = [[int(i == j) for j in range(size + 1)] for i in range(size)]
    frame = {"active": count, "rows": b.strings(unit), "radius": "1"}
    width = {(2, 2): 1, (4, 2): 6}[count, order]
    # Areas in the plane of the first two coordinates lead, and the cone about them is narrow.
    walls = [
        [1] + [side * 4 * (i == j) for j in range(1, width)]
        for i in range(1, width)
        for side in (1, -1)
    ]
    witness = {
        "cells": [{"points": [[*x, 100] for x in corners], "next": INTERVAL[0]["next"]}],
        "frame": frame | {"contraction": decay + "1"},
        "tilt": "0.001",
        **cones({"order": order, "axis": [1] + [0] * (width - 1), "walls": walls}, "1.2"),
    }
    claim = {"exponent": "0.1", "bounds": [["-2", "2"]] * size}
    return b.certificate(
        "chaos-with-slack", b.two_piece(*map(piece, ("1.8", "-1.8"))), claim, witness
    )


def test_the_ball_must_shrink_faster_than_any_vector_of_a_growing_plane():
    check(tent_with_slow_sides(2, "0.5", 2))
    b.refused(tent_with_slow_sides(2, "0.95", 2), {}, "shrink faster")


def test_with_a_frame_a_cone_must_be_sure_to_hold_a_plane():
    slower = {f"claim.map.{side}.{i}.{i}": "0.5" for side in "LR" for i in (2, 3)}
    b.refused(tent_with_slow_sides(4, "0.1", 2), slower, "may hold no plane")


def test_the_hash_of_a_region_covers_its_frame():
    sample = framed_trap()
    digest = region_hash(sample["claim"], sample["witness"], cells_and_frame)
    pinned = b.changed(sample, {"claim.region": digest})
    assert digest in check(pinned).text
    for change in {"witness.frame.radius": "0.151"}, {"witness.frame.rows.1.2": "0.001"}:
        check(b.changed(sample, change))
        b.refused(pinned, change, "not the hash")


def test_a_frame_of_too_many_dimensions_is_refused_quickly(monkeypatch):
    monkeypatch.setitem(LIMITS, "products to change coordinates", 10)
    b.refused(framed_trap(), {}, "products to change coordinates", Unreadable)


def test_an_enclosed_product_holds_the_product_of_any_members():
    space, random = Space(8, 1), Random(0)

    def entry():
        """A form, and a value that it holds where the parameter is 1."""
        centre, slope, rest = (random.randint(-900, 900) for _ in range(3))
        return Form(space, centre, [slope], abs(rest)), F(centre + slope + rest, 256)

    for _ in range(200):
        (a, x), (c, y), (d, z), (e, w) = (entry() for _ in range(4))
        ((found,),) = enclosed_product(space, [[a, c]], [[d], [e]])
        assert abs((x * z + y * w) * 256 - found.centre - found.slopes[0]) <= found.remainder


def test_only_a_horseshoe_is_called_chaos():
    assert "chaotic" in check(perturbed_chaos()).short
    assert "chao" not in check(b.changed(perturbed_chaos(), NO_HORSESHOE)).text


def test_only_a_continuous_map_is_given_an_attracting_set():
    assert "attracting set of g if that is continuous" in check(noisy_trap()).short
    assert "attracting set" in check(framed_trap()).short
    assert "attract" not in check(b.changed(framed_trap(), {"claim.map.L.0.2": "0.999"})).short


def test_a_trap_without_noise_that_leaks_from_the_domain_is_not_called_invariant():
    leaky = b.changed(noisy_trap(), {"claim.map": tent_on("-1", "0.9"), "claim.perturbation": ...})
    assert check(leaky).short.endswith("an orbit stays for as long as it stays in the domain.")


def test_a_trap_that_noise_may_push_out_of_the_domain_names_no_attracting_set():
    assert (
        "attracting" in check(b.changed(noisy_trap(), {"claim.map": tent_on("-1", "1.02")})).short
    )
    text = check(b.changed(noisy_trap(), {"claim.map": tent_on("-1", "1.005")})).text
    assert "for as long as it stays in the domain" in text and "attract" not in text


@pytest.mark.parametrize(
    ("sample", "changes", "stated"),
    [
        (noisy_trap, {}, True),
        (noisy_trap_in_range, {}, True),
        (perturbed_chaos, {}, True),
        (noisy_trap, {"claim.map": piecewise([[0, "-1.8", 1]])}, True),
        (framed_trap, {}, False),  # There is no perturbation.
        (noisy_trap, {"claim.map.L.0.1": "0.999"}, False),  # It jumps.
        (plane_chaos, {"claim.map.L.0.1": "0.011"}, False),  # It jumps, but not at the origin.
        (noisy_trap, {"claim.map": piecewise([[0, "-1.8", 1]], (1, -1e-3))}, False),
        (noisy_trap, {"claim.map": tent_on("-2", "2")}, False),
    ],
)
def test_the_consequence_for_smooth_models_needs_its_hypotheses(sample, changes, stated):
    assert (MODELS in check(b.changed(sample(), changes)).text) == stated
