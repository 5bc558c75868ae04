"""The exponent that the checker accepts is the function's, however the map was typed."""

import json
from itertools import product

import pytest

import exactman as em
from exactman.certify.encoding import certificate
from exactman.checker import Unreadable, check
from exactman.checker.core.parsing import LIMITS
from exactman.checker.dynamics.cones import Cone
from exactman.checker.dynamics.region_hashes import region_hash
from exactman.checker.dynamics.thin_steps import _crosses_plane
from exactman.checker.rules.chaos import enclosed_sign
from tests.checker import building as b
from tests.checker.samples import linear_in_p

LINE = {"order": 1, "axis": [1], "walls": []}
WEDGE = {"order": 1, "axis": [1, 0], "walls": [[1, 9], [1, -9]]}


def forged(formulas, cone, kind="chaos", **keys):
    """One cell, one state and one cone, for a map that keeps [-0.7, 1.1] in each coordinate."""
    f = em.load_map({"formulas": formulas, **keys})
    corners = [[*x, 10] for x in product((-7, 11), repeat=f.dimension)]
    cells = [{"points": corners, "next": dict.fromkeys(f._stepper.regions, 0)}]
    claim, witness = {"bounds": [["-1", "2"]] * f.dimension}, {"precision": 64, "cells": cells}
    if cone:
        claim["exponent"] = "0.3"
        witness |= {"states": [""], "growth": "1.4", "ranks": [0], "cones": [cone]}
    return b.changed(certificate(kind, f, claim, witness), {})


def thin_steps(f):
    """Those where the first two switches coincide and disagree."""
    return {x: [0, 1] for x in f["witness"]["cells"][0]["next"] if x[0] != x[1]}


def transient_flat_step():
    """The doubling map on [0, 1), to which a constant piece sends [-1, 0)."""
    f = em.load_map({"formulas": ["1/3 if x < 0 else mod(2*x, 1)"], "domain": ["[-1, 1)"]})
    steps = sorted(f._stepper.regions)
    witness = {
        "precision": 64,
        "cells": [{"points": [[-2, 1], [2, 1]], "next": dict.fromkeys(steps, 0)}],
        "states": ["", *steps],
        "growth": "1.9",
        "ranks": [1] + [0] * len(steps),
        "cones": [None] + [LINE] * len(steps),
    }
    return certificate("chaos", f, {"exponent": "0.6", "bounds": [["-1", "1"]]}, witness)


def test_a_bound_that_leaves_out_a_flat_step_proves_only_the_region():
    stored = transient_flat_step()
    text = check(stored).text
    assert "Nothing is proved about Lyapunov exponents" in text and "at least" not in text
    pinned = {"claim.region": region_hash(stored["claim"], stored["witness"])}
    b.refused(stored, pinned, "may be singular leaves a state of rank above 0")
    b.refused(stored, {"claim.horseshoe": True}, "may be singular leaves a state of rank above 0")
    b.refused(stored, {"witness.ranks.0": 0, "witness.cones.0": LINE}, "does not stretch")


def test_a_singular_step_may_lower_the_rank_only_if_the_entry_survives_it():
    flat = transient_flat_step()
    b.refused(flat, {"witness.entry": LINE}, "from the entry to state 1 does not stretch")
    true = forged(["1 - 3/2*abs(x)", "0"], WEDGE)
    changes = {"states": ["", "L", "R"], "ranks": [1, 0, 0], "cones": [None, WEDGE, WEDGE]}
    true["witness"] |= changes
    assert "at least" not in check(true).text
    true["witness"]["entry"] = WEDGE
    assert "at least 0.3" in check(true).text
    for changes, reason in [
        ({"witness.entry": {**WEDGE, "axis": [0, 1], "walls": [[9, 1], [-9, 1]]}}, "not stretch"),
        ({"witness.entry": {**LINE, "order": 2}}, "of the same order"),
        ({"witness.ranks": [2, 1, 1]}, "must end at rank 0"),
    ]:
        b.refused(true, changes, reason)


@pytest.mark.parametrize(("lower", "counts"), [("0.1", True), ("-0.1", False)])
def test_a_determinant_that_may_vanish_on_a_leaf_counts_as_zero(lower, counts):
    """A tent map, into which a first step with the slope p sends the interval [6, 7]."""
    f = em.load_map({"formulas": ["1 - 3/2*abs(x) if x < 5 else 11/13*(x - 6)"]})
    written = json.dumps(certificate("chaos-in-range", f, {}, {"precision": 64}))
    for text, factor in ("11/13", "1"), ("-66/13", "-6"):
        written = written.replace(f'"{text}"', json.dumps(linear_in_p(factor)))
    far = [x for x in f._stepper.regions if f._rules.piece(x)[0, 0] * 13 == 11]
    near = [x for x in f._stepper.regions if x not in far]
    leaf = {
        "cells": [
            {"points": [[-7, 10], [11, 10]], "next": dict.fromkeys(near, 0)},
            {"points": [[6, 1], [7, 1]], "next": dict.fromkeys(far, 0)},
        ],
        "states": ["", *near, *far],
        "impossible": [],
        "growth": "1.4",
        "ranks": [1] + [0] * len(near + far),
        "cones": [None] + [LINE] * len(near + far),
    }
    changes = {
        "claim.parameters": [{"name": "p", "lower": lower, "upper": "0.5"}],
        "claim.exponent": "0.3",
        "claim.bounds": [["-1", "7"]],
        "witness.tree": [leaf],
    }
    assert ("at least 0.3" in check(b.changed(json.loads(written), changes)).text) == counts


def test_a_piece_that_holds_only_at_a_point_is_no_derivative():
    tent = forged(["1 - 3/2*sign(x)*x"], LINE)  # at 0 its slope is 0
    assert "at least 0.3" in check(tent).text
    b.refused(forged(["3*x if x == 0 else x/2"], LINE), {}, "does not stretch")


def test_where_the_map_jumps_the_statement_says_which_derivatives_count():
    beside = "by the derivatives beside it"
    assert beside in check(forged(["x/2 if x == 0 else 1 - 3/2*abs(x)"], LINE)).short
    assert beside not in check(forged(["1 - 3/2*abs(x)"], LINE)).short


def test_an_open_set_that_is_sent_into_a_switch_takes_the_piece_there():
    """Every orbit reaches y = 0 at once, and there x is halved."""
    trap = forged(["x/2 if y == 0 else 1 - 3/2*abs(x)", "0"], WEDGE)
    b.refused(trap, {}, "does not stretch")
    b.refused(trap, {"witness.thin": thin_steps(trap)}, "not shown to cross the plane")


def test_a_thin_step_is_dropped_where_the_cones_cross_its_plane():
    true = forged(["1 - 3/2*sign(x)*x", "0"], WEDGE)
    b.refused(true, {}, "does not stretch")
    true = b.changed(true, {"witness.thin": thin_steps(true)})
    assert "at least 0.3" in check(true).text
    (step,) = true["witness"]["thin"]
    for changes, reason in [
        ({"witness.thin": []}, "must be an object"),
        ({"witness.thin": {"RR": [0, 1]}}, "not opposite"),  # parallel, but on one side
        ({"witness.thin": {step: [0, 0]}}, "not opposite"),
        ({"witness.thin": {step: [0, 2]}}, "from 0 to 1"),
        ({"witness.thin": {f"{step},{step}": [0, 1]}}, "must be one step"),
    ]:
        b.refused(true, changes, reason)


def test_a_narrow_step_is_not_thin():
    narrow = forged(["1 if 0 <= x <= 1/10**50 else 1 - 3/2*abs(x)"], LINE)
    for step in narrow["witness"]["cells"][0]["next"]:
        for pair in product(range(len(step)), repeat=2):
            with pytest.raises(em.checker.Rejected):
                check(b.changed(narrow, {"witness.thin": {step: list(pair)}}))


@pytest.mark.parametrize(
    ("areas", "normal", "crosses"),
    [
        ([[1, 0, 0]], [0, 0, 1], False),  # the plane of x and y lies in z = 0
        ([[1, 0, 0]], [1, 0, 0], True),
        ([[1, 0, 1]], [1, 0, -1], True),
        ([[1, 0, -1]], [1, 0, -1], False),  # that of (1, 0, 1) and y lies in x = z
        ([[9, 1, 0], [9, -1, 0]], [0, 0, 1], False),  # one between the corners does
    ],
)
def test_a_cone_of_areas_crosses_a_plane_only_if_none_lies_in_it(areas, normal, crosses):
    cone = Cone(2, [], [], [[*area, 1] for area in areas])
    assert _crosses_plane(cone, normal, enclosed_sign) == crosses


def test_a_region_needs_an_interior():
    """With no open set to follow them, all steps would be left out."""
    true = forged(["x/2 + relu(x)/4"], LINE, domain=["[0, 1]"])
    b.refused(true, {"claim.map.domain.0.2": "0"}, "misses the domain")


def test_a_point_of_the_region_on_a_wall_needs_an_interior_beside_it():
    """The map is constant near 3, which a second cell adds to K."""
    true = forged(["1 - 3/2*abs(x) if x < 2 else 0"], LINE, domain=["[-3, 3]"])
    cells = true["witness"]["cells"]
    cells.append({**cells[0], "points": [[3, 1], [4, 1]]})
    true["claim"]["bounds"] = [["-3", "3"]]
    assert "at least" not in check(true).text
    b.refused(true, {"claim.region": region_hash(true["claim"], true["witness"])}, "only touches")


def test_the_determinants_are_limited(monkeypatch):
    monkeypatch.setitem(LIMITS, "products to bound an exponent", 1)
    b.refused(forged(["1 - 3/2*abs(x)"], LINE), {"witness.cones": []}, "products", Unreadable)


def stable(formula, word, **keys):
    changes = {"claim.word": word, "witness.radius": "1/100"}
    return b.changed(forged([formula], None, "stable-cycle", **keys), changes)


def test_a_stable_cycle_may_touch_a_switch_only_if_the_function_has_none_there():
    true = stable("x/2 if x < 0 else x/2 + relu(x - 1/2)/4", "LL")
    assert "has a stable fixed point in a trapping region" in check(true).text
    b.refused(true, {"witness.radius": ...}, "strictly off the switches")
    b.refused(true, {"witness.radius": "0"}, "must be positive")
    b.refused(true, {"witness.radius": "0.6"}, "differs from")
    b.refused(stable("x/2 if x < 0 else min(2*x, 1/2)", "LL"), {}, "differs from")
    b.refused(stable("x/2 + relu(x - 1/2)/4", "L", domain=["[0, 1]"]), {}, "not inside the domain")


def test_each_point_of_such_a_cycle_has_a_cube_of_its_own():
    """A constant piece sends 0 to 1, just where the map jumps."""
    jump = stable("1 if x < 1/2 else 0 if x <= 1 else 3/4", "LL,RL")
    b.refused(jump, {}, "differs from")
