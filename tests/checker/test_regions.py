"""Regions, components and ranges: what each theorem says, and a forgery for each rule."""

from fractions import Fraction

import pytest

from exactman.checker import Unreadable, check
from exactman.checker.core import parsing
from exactman.checker.core.forms import Space
from exactman.checker.core.vectors import enclose
from exactman.checker.dynamics.context import Context
from exactman.checker.dynamics.regions import EnclosedVector, invariant_region
from tests.checker import building as b
from tests.checker import samples as s
from tests.checker.building import changed, refused


def cases(*rows):
    return pytest.mark.parametrize(("changes", "reason"), rows)


def moving(constant, slope=1):
    """The number constant + slope a."""
    terms = [[str(constant), [0]], [str(slope), [1]]]
    return {"numerator": terms, "denominator": [["1", [0]]]}


def row(entries):
    return [x if isinstance(x, dict) else str(x) for x in entries]


def line(left, right, switch=(1, 0), domain=None, on_switch="R"):
    """A map of the line, from the slope and the constant of each piece."""
    form = {
        "form": "piecewise",
        "variables": ["x"],
        "switches": [row(switch)],
        "on_switch": on_switch,
        "units": [{"switch": 0, "L": row(left), "R": row(right)}],
        "outputs": [["0", "1", "0"]],
    }
    return form | ({"domain": [[domain[0], *row(domain[1:3]), domain[3]]]} if domain else {})


def interval(lower, upper, **following):
    ends = [list(Fraction(x).as_integer_ratio()) for x in (lower, upper)]
    return {"points": ends, "next": following or {"L": 0, "R": 0}}


def over(lower, upper, kind, f, claim, leaf):
    claim = {"parameters": [{"name": "a", "lower": lower, "upper": upper}], **claim}
    return b.certificate(f"{kind}-in-range", f, claim, {"tree": [leaf]})


def trap(f, word, *cells, ends=None, **claim):
    claim, witness = (
        {"word": word, "bounds": [["-9", "9"]], **claim},
        {"start": 0, "cells": [*cells]},
    )
    if ends:
        return over(*ends, "trap", f, claim, witness)
    return b.certificate("trap", f, claim, witness)


def test_a_set_that_a_jump_does_not_keep_is_not_called_attracting():
    continuous = trap(line(*TENT), "R", ROOMY)
    assert "contains an attracting set" in check(continuous).text
    jumping = check(b.changed(continuous, {"claim.map.units.0.L.1": "0.99"})).text
    assert "attracting" not in jumping and "need not map that set into itself" in jumping


def says_trapping(certificate):
    text = check(certificate).text
    assert "attractor" not in text and ("attracting" not in text or "trapping region" in text)
    return "trapping region" in text


TENT = ("3/2", 1), ("-3/2", 1)
ROOMY = interval("-0.7", "1.05")


# Attraction


@pytest.mark.parametrize("ends", [None, ("0", "1")])
def test_only_a_region_that_is_mapped_into_its_interior_attracts(ends):
    assert says_trapping(trap(line(*TENT), "R", ROOMY, ends=ends))
    tight = trap(line((1, 1), (-2, 1)), "R", interval(-1, 1), ends=ends)
    assert not says_trapping(tight) and "converge" not in check(tight).text


def test_every_leaf_must_attract():
    def leaves(f, *cells):
        tree = [0, *({"start": 0, "cells": [cell]} for cell in cells)]
        return changed(trap(f, "R", ROOMY, ends=("0", "1")), {"witness.tree": tree})

    f, roomy, tight = line((1, 1), (-1, 1)), interval(-1, "1.5"), interval(-1, 1)
    assert says_trapping(leaves(f, roomy, roomy))
    assert not says_trapping(leaves(f, tight, roomy))
    assert not says_trapping(leaves(f, roomy, tight))
    for wall in (moving("0.75"), moving("2.25", "-1.5")):
        f = line((1, 1), (-1, 1), domain=("[", -2, wall, "]"))
        assert not says_trapping(leaves(f, roomy, roomy))


@pytest.mark.parametrize(
    "domain, attracts",
    [
        (("[", "-1/2", 1, "]"), True),
        (("(", "-1/2", 1, "]"), False),
        (("[", "-0.4", 1, "]"), False),
        (("[", -1, 1, ")"), False),
    ],
)
def test_a_region_that_leaks_out_of_the_domain_holds_no_attractor(domain, attracts):
    certificate = trap(line(*TENT, domain=domain), "R", ROOMY)
    assert says_trapping(certificate) == attracts
    assert ("that stay in the domain" in check(certificate).text) != attracts
    assert check(certificate).short.endswith("as long as it stays in the domain.") != attracts
    assert "invariant" not in check(certificate).short


@pytest.mark.parametrize(("brackets", "attracts"), [("[]", True), ("()", False)])
def test_orbits_that_tend_to_an_open_side_have_no_attracting_set(brackets, attracts):
    """The fixed point 1/2 repels, and the orbits below it tend to 0."""
    f = line(("1/2", 0), (2, "-1/2"), (3, -1), (brackets[0], 0, 1, brackets[1]))
    f["switches"].append(["3", "0", "-2"])
    f["units"].append({"switch": 1, "L": ["0", "1", "0"], "R": ["1/2", "0", "1/2"]})
    f |= {"on_switch": "RR", "outputs": [["0", "0", "1", "0"]]}
    certificate = trap(f, "RL", interval("-0.1", "1.1", LL=0, RL=0, RR=0))
    assert ("contains an attracting set" in check(certificate).short) == attracts


@pytest.mark.parametrize("letter", "LR")
def test_an_open_side_keeps_the_doubling_map_in_its_domain(letter):
    f = line((2, 0), (2, -1), (2, -1), ("[", 0, 1, ")"), letter)
    assert says_trapping(trap(f, "LR", interval(-1, 2))) == (letter == "R")


def test_over_a_range_an_image_may_not_touch_an_open_wall():
    def walled(upper, bracket=")"):
        f = line((1, 1), (-1, 1), domain=("[", -2, upper, bracket))
        return trap(f, "R", interval(-1, "1.5"), ends=("0", "1"))

    assert says_trapping(walled(moving("1.01"))) and says_trapping(walled(1, "]"))
    assert not says_trapping(walled(1))


# Cycles on a switch


def test_a_fixed_point_on_a_switch_needs_its_own_letter_and_an_attracting_region():
    f, cell = line(("1/2", 0), ("1/2", 0)), interval(-1, 1)
    assert says_trapping(trap(f, "R", cell))
    refused(trap(f, "L", cell), {}, "does not follow")
    refused(trap(line((1, 0), ("1/2", 0)), "R", cell), {}, "does not follow")
    refused(trap(line(("1/2", 0), ("1/2", "-1/4")), "R", cell), {}, "does not follow")
    refused(trap(line(("1/2", "1/4"), ("1/2", "1/4")), "LR", cell), {}, "does not follow")
    refused(trap(line(("1/2", 0), (1, 0)), "R", cell), {}, "singular")
    refused(trap(line(("1/2", 0), (1, -1)), "R", interval(-2, 1)), {}, "singular")


def test_an_unbounded_cell_is_no_trap():
    cell = {"points": [[-1, 1], [1, 0]], "next": {"L": 0, "R": 0}}
    refused(trap(line((0, 1), (0, 1)), "R", cell), {}, "within the bounds")
    walled = trap(line((0, 1), (0, 1), domain=("[", -5, 5, "]")), "R", cell)
    f = Context(walled["claim"], walled["witness"]).exact_map()
    assert not invariant_region(f, [cell]).interior


# Components


def bands(ends=None):
    cells = interval(-2, "-0.9", L=1), interval("0.9", 2, R=0)
    boxes = [[["-2", "-0.9"]], [["0.9", "2"]]]
    return trap(line(("1/2", 2), ("1/2", -2)), "LR", *cells, components=boxes, ends=ends)


@pytest.mark.parametrize("ends", [None, ("0", "1")])
@cases(
    ({"claim.components.1": ...}, "at least 2"),
    ({"claim.components": [[["-2", "2"]]] * 3}, "two components"),
    ({"claim.components.1.0.1": "1.9"}, "cell 1 is not within"),
    ({"claim.components.0.0.0": "-1.9"}, "cell 0 is not within"),
    ({"claim.bounds.0.1": "1.9"}, "cell 1 is not within"),
)
def test_forged_components(ends, changes, reason):
    assert "2 disjoint parts that f permutes" in check(bands(ends)).text
    refused(bands(ends), changes, reason)


def test_every_cell_belongs_to_a_component():
    forged = bands()
    forged["witness"]["cells"].append(interval(-3, -2, L=3))
    forged["witness"]["cells"].append(interval("0.4", 1, R=0))
    refused(forged, {}, "does not follow from the start")


@pytest.mark.parametrize("start", [0, 1])
def test_components_that_touch_are_one(start):
    f = line((0, "1/2"), ("-3/2", 0), switch=(2, 1))
    cells = interval(-2, 0, L=1, R=1), interval(0, 1, R=0)
    whole = changed(trap(f, ["LR", "RL"][start], *cells), {"witness.start": start})
    check(whole)
    boxes = [[["-2", "0"]], [["0", "1"]]]
    refused(whole, {"claim.components": boxes[start:] + boxes[:start]}, "but meet")


def test_components_may_be_apart_though_their_boxes_meet():
    check(changed(bands(), {"claim.components": [[["-2", "2"]]] * 2}))


# Traps over a range


@cases(
    ({"claim.parameters.0.upper": "1.62"}, "not shown to be mapped"),
    ({"claim.bounds.0.1": "1.04"}, "within the bounds"),
    ({"claim.word": "L"}, "interior of the start cell"),
    ({"claim.word": "LLR"}, "does not follow"),
    ({"witness.tree.0.cells.0.next.L": ...}, "no next cell"),
    ({"witness.tree.0.cells.0.next": []}, "must be an object"),
    ({"witness.tree.0.start": 1}, "from 0 to 0"),
)
def test_forged_traps_in_range(changes, reason):
    refused(s.trap_in_range(), changes, reason)


def test_the_cycle_is_inside_at_every_parameter():
    # The fixed point of R is a, and it repels.
    f = line((0, "-1/2"), (-3, moving(0, 4)))
    cells = interval("0.9", "1.1", R=1), interval(-9, 9, L=1, R=2), interval(-30, 9, L=1, R=2)
    wide = changed(trap(f, "R", *cells, ends=("0.95", "1.05")), {"claim.bounds.0.0": "-30"})
    check(wide)
    refused(wide, {"claim.parameters.0.upper": "1.11"}, "interior of the start cell")


@pytest.mark.parametrize(
    "switch, ends, top",
    [
        ((1, moving(0, -1)), ("-1/2", "1/2"), "2.5"),
        ((moving(0), -1), ("1.9", "2"), "2.53"),
        ((1, {"numerator": [["-1", [2]]], "denominator": [["1", [0]]]}), ("-1/2", "1/2"), "2.25"),
    ],
)
def test_a_switch_that_moves_lets_more_points_take_each_side(switch, ends, top):
    start = -1 if ends[0] == "-1/2" else 0  # at 0, a switch's slope moves nothing

    def cell(excess):
        f = line((1, 2), ("1/4", "0.9"), switch)
        return trap(f, "R", interval(start, Fraction(top) + Fraction(excess)), ends=ends)

    check(cell("0.1"))
    refused(cell("-0.01"), {}, "not shown to be mapped")


def test_a_wall_that_moves_lets_more_points_in():
    f = line(*TENT, domain=("[", -5, moving(1), "]"))
    certificate = trap(f, "R", interval("-0.66", 2), ends=("0", "0.1"))
    check(certificate)
    refused(certificate, {"claim.parameters.0.upper": "0.11"}, "not shown to be mapped")


# No connection


def test_an_attracting_cycle_needs_no_cells_and_any_other_does():
    frame = {"basis": [["1"]], "expansion": "2", "contraction": "0.9"}
    witness = {"seed": b.seed("R", 0, [], [[]]), "frame": frame}
    sink = b.certificate("no-connection", line((2, 1), (0, 1)), {"from": "R", "to": "L"}, witness)
    assert "no heteroclinic orbit" in check(sink).text
    refused(sink, {"witness.shrink": "1/2"}, "unknown key")
    refused(sink, {"claim.from": "L", "witness.seed.word": "L"}, "does not contract")
    refused(s.no_connection(), {"witness.cells": ...}, "lacks the key")
    frame = frame | {"slopes": [[["0"]]]}
    claim = {"from": "R", "index": 0, "to": "L"}
    f = line((2, 1), (moving(0), 1))
    sinks = over("0", "1/2", "no-connection", f, claim, {"frame": frame})
    assert "no heteroclinic orbit" in check(sinks).text
    refused(sinks, {"claim.from": "L"}, "does not contract")
    refused(sinks, {"claim.to": "LR"}, "cycle 'LR'")


LEAF = "witness.tree.0"


@cases(
    ({f"{LEAF}.shrink": "1"}, "strictly between"),
    ({f"{LEAF}.shrink": "0"}, "strictly between"),
    ({f"{LEAF}.shrink": "0.499"}, "one period"),
    ({f"{LEAF}.shrink": "0.2"}, "no entry cell"),
    ({f"{LEAF}.entries": [0]}, "no entry cell"),
    ({f"{LEAF}.entries": [1]}, "no entry cell"),
    ({f"{LEAF}.entries": [0, 2]}, "from 0 to 1"),
    ({f"{LEAF}.vertices.0": ["0"]}, "not inside the vertices"),
    ({f"{LEAF}.vertices.0": ["1/4"]}, "not inside the vertices"),
    ({f"{LEAF}.vertices.0": ["-3"]}, "does not follow the word"),
    ({f"{LEAF}.axes": [1]}, "graph over the axes"),
    ({f"{LEAF}.axes": [2]}, "from 0 to 1"),
    ({f"{LEAF}.cells.0.points": [[7, 1, 8], [7, -1, 8], [1, 0, 0]]}, "not shown to be mapped"),
    ({f"{LEAF}.cells.1.next.L": 0}, "not shown to be mapped"),
    ({f"{LEAF}.cells": ...}, "lacks the key"),
    ({"claim.index": 0}, "unknown key"),
    ({"claim.index": 2, f"{LEAF}.axes": [0, 1]}, "does not expand"),
    ({"claim.index": 3}, "from 0 to 2"),
    ({"claim.to": "L"}, "does not follow"),
    ({"claim.map.L.0": ["1/2", "0", "-1/2"], "claim.to": "L"}, "target cycle"),
)
def test_forged_no_connection_in_range(changes, reason):
    refused(s.no_connection_in_range(), changes, reason)


def test_the_whole_rim_must_enter_a_cell():
    # This cell holds the inner end of the left branch, at x = 0.8, but not the outer one.
    forged = s.no_connection_in_range()
    short = {"points": [[7, 1, 8], [7, -1, 8], [6, 0, 8]], "next": {"R": 1}}
    cells = [*forged["witness"]["tree"][0]["cells"], short]
    refused(forged, {f"{LEAF}.cells": cells, f"{LEAF}.entries": [0, 2]}, "no entry cell")


def test_the_target_is_outside_the_cells():
    # Orbits from R, at 4, go up for ever, or down to [-24, -10) and then halfway to a.
    f = line(("1/2", moving(0, "1/2")), (2, -4), switch=(1, 10))
    cells = [{"points": [[9, 2], [1, 0]], "next": {"R": 0}}, interval(-40, "3.9", L=1, R=1)]
    frame = {"basis": [["1"]], "slopes": [[["0"]]], "expansion": "1.5", "contraction": "0"}
    leaf = {"frame": frame, "axes": [0], "vertices": [["-2"], ["2"]], "shrink": "0.4"}
    leaf |= {"cells": cells, "entries": [0, 1]}
    claim = {"from": "R", "index": 1, "to": "L"}
    refused(over("-12", "-11", "no-connection", f, claim, leaf), {}, "target cycle")
    # Here L repels, and sends all that is above it further up.
    f = line((3, moving(0, -2)), (2, -4), switch=(1, 10))
    cells[1] = interval(-25, "3.9", L=2, R=1)
    cells.append({"points": [[-25, 1], [1, 0]], "next": {"L": 2, "R": 2}})
    check(over("-28", "-26", "no-connection", f, claim, leaf))


@pytest.mark.parametrize("end, outside", [("1.01", True), ("1", False), ("0.5", False)])
def test_a_point_is_beyond_a_facet_only_if_all_of_its_enclosure_is(end, outside):
    space = Space(64, 1)
    facet = enclose([1, -Fraction(end)], 64)
    assert EnclosedVector(space, [space.variable(0), 1]).beyond([facet]) == outside


def test_a_connection_must_end_on_the_stable_manifold():
    # The planes meet along this itinerary, but beyond the part that stays on the cycle's side.
    f = b.two_piece([[0] * 3] * 2, [[2, 0, -1], [0, "-1/2", 0]], switch=[1, "1/2", 0])
    frame = s.UNIT_FRAME | {"slopes": [[["0", "0"]] * 2]}
    ends = {key: {"word": "R", "index": 1} for key in ("from", "to")}
    leaf = {"connections": [{"from": frame, "to": frame, "itinerary": "L", "fixed": []}]}
    f["L"] = [["1", "0", "3/2"], ["0", "0", moving(0)]]

    def landing(lower, upper):
        return over(lower, upper, "connections", f, {"connections": [ends]}, leaf)

    check(landing("1", "2"))
    refused(landing("4.1", "4.2"), {}, "the last point is not admissible")


def test_an_unbounded_cell_meets_a_switch_that_turns():
    # The switch x / 8 - a y crosses the right-hand cone, far away, only for a > 1.
    cone = [[9, 1, 8], [9, -1, 8], [8, 1, 0], [8, 0, 0]]
    changes = {"claim.map.switch": ["1/8", moving(0, -1), "0"], f"{LEAF}.cells.0.points": cone}
    changes |= {f"claim.map.{x}.0": ["2", "0", "-1"] for x in "LR"}

    def ranging(lower, upper):
        sides = [{"name": "a", "lower": lower, "upper": upper}]
        return changed(s.no_connection_in_range(), changes | {"claim.parameters": sides})

    check(ranging("0.3", "0.31"))
    refused(ranging("0.96", "1.01"), {}, "no next cell")


def test_a_cone_that_rounding_flattens_is_unsettled():
    needle = [[1, 0, 1], [2**300, 1, 0], [2**300, -1, 0]]
    refused(s.no_connection_in_range(), {f"{LEAF}.cells.0.points": needle}, "too narrow")


# A part of a range


def part():
    (leaf,) = s.trap_in_range()["witness"]["tree"]
    changes = {"witness.root": [["1.2", "2"]], "witness.tree": [0, 0, None, leaf, None]}
    return changed(s.trap_in_range(), changes)


def test_leaves_outside_the_claim_need_no_witness():
    assert "every a in [1.4, 1.6]" in check(part()).text
    check(changed(s.trap_in_range(), {"witness.root": [["1.4", "1.6"]]}))


@cases(
    ({"claim.parameters.0.upper": "1.601"}, "no witness overlaps"),
    ({"claim.parameters.0.lower": "1.399"}, "no witness overlaps"),
    ({"witness.tree": [None]}, "no witness overlaps"),
    ({"witness.root": [["1.41", "1.6"]], "witness.tree": [None]}, "root must hold"),
    ({"witness.root": [["1.4", "1.59"]], "witness.tree": [None]}, "root must hold"),
    ({"witness.tree.4": ...}, "ends before"),
)
def test_forged_parts(changes, reason):
    refused(part(), changes, reason)


def test_a_leaf_is_outside_the_claim_if_one_parameter_is():
    whole = s.cycles_in_range()
    root = [[x["lower"], x["upper"]] for x in whole["claim"]["parameters"]]
    check(
        changed(
            whole, {"witness.root": root, "witness.tree.2": None, "claim.parameters.0.upper": "1.7"}
        )
    )
    root[1][1] = "0.504"
    refused(whole, {"witness.root": root}, "root must hold")


# Lists of cycles


def census(f, max_period=2, ends=("1.2", "1.21"), **lists):
    claim = {"cycles": [], "max_period": max_period, **lists}
    return over(*ends, "cycles", f, claim, {"frames": []})


def beta(**lists):
    slope = moving(0)
    f = line((slope, 0), (slope, -1), (slope, -1), ("[", 0, 1, ")"))
    return census(f, **lists)


def test_a_fixed_point_may_stay_on_a_wall():
    text = check(beta(degenerate=[{"word": "L", "point": ["0"]}])).text
    assert "1 cycle (L) that may be" in text and "no other periodic orbit" in text
    refused(beta(), {}, "the word 'L'")


@cases(
    ({"claim.degenerate.0.point": ["1"]}, "not shown to be fixed"),
    ({"claim.degenerate.0.point": ["0", "0"]}, "1 entries"),
    ({"claim.degenerate.0.word": "LR"}, "one step"),
    ({"claim.degenerate.0.point": ...}, "does not follow"),
    ({"claim.map.units.0.L.1": moving("-1.205")}, "not shown to be fixed"),
    ({"claim.map.domain.0.0": "("}, "lacks its letters"),
    ({"claim.map.domain.0.1": "0.1"}, "lacks its letters"),
    ({"claim.parameters.0.lower": "0.99"}, "isolated"),
    ({"claim.max_period": None}, "when max_period is null"),
    ({"claim.degenerate": [{"word": "L", "point": ["0"]}] * 2}, "same cycle"),
    ({"claim.cycles": [{"word": "L", "index": 1}]}, "same cycle"),
    ({"claim.parameters.0.lower": "1.7", "claim.parameters.0.upper": "1.71"}, "'LR' is missing"),
)
def test_forged_degenerate_cycles(changes, reason):
    refused(beta(degenerate=[{"word": "L", "point": ["0"]}]), changes, reason)


def test_named_cycles_come_without_degenerate_ones():
    changes = {"claim.max_period": None, "claim.degenerate": [{"word": "LRRR"}]}
    refused(s.cycles_in_range(), changes, "when max_period is null")
    refused(s.cycles_in_range(), {"claim.degenerate": [{"word": "LRRR"}]}, "longer than")


def test_the_repetitions_of_a_degenerate_cycle_are_isolated_too():
    f = line((0, 5), (moving(0, -1), 1))
    flip = census(f, 1, ("0.99", "1.01"), degenerate=[{"word": "R"}])
    check(flip)
    refused(flip, {"claim.max_period": 2}, "isolated")


def test_other_words_that_fix_a_degenerate_point_are_isolated_too():
    f = line((moving(0), 0), ("1/2", 0))
    origin = census(f, 2, ("0.1", "0.2"), degenerate=[{"word": "R", "point": ["0"]}])
    check(origin)
    refused(origin, {"claim.parameters.0.upper": "1.01"}, "isolated")


def test_a_solution_outside_the_domain_is_no_cycle():
    def inside(upper):
        return census(line((1, 1), ("1/2", moving(0)), domain=("[", -9, upper, "]")), 1)

    assert "has no periodic orbit" in check(inside("2.3")).text
    refused(inside("2.41"), {}, "the word 'R'")


def test_named_cycles_are_not_called_the_only_ones():
    text = check(changed(s.cycles_in_range(), {"claim.max_period": None})).text
    assert "at least 3 hyperbolic cycles" in text and "no other" not in text


# Limits


def test_the_work_is_limited(monkeypatch):
    refused(s.trap_in_range(), {"witness.tree": [0] * 600}, "halvings", Unreadable)
    refused(s.cycles_in_range(), {"claim.max_period": 21}, "letters in the words", Unreadable)
    refused(bands(), {"claim.components": [[["-2", "2"]]] * 1001}, "components", Unreadable)
    monkeypatch.setitem(parsing.LIMITS, "pairs of cells to keep apart", 0)
    refused(bands(), {"claim.components": [[["-2", "2"]]] * 2}, "pairs of cells", Unreadable)
