"""Each kind of claim passes, and each rule rejects a forgery for its own reason."""

import re
from fractions import Fraction

import pytest

from exactman.checker import Unreadable, Unsettled, check
from exactman.checker.core import parsing
from tests.checker import building as b
from tests.checker import samples as s
from tests.checker.building import changed, refused
from tests.checker.small_cases import (
    ALONG_X,
    ALONG_Y,
    SEGMENT,
    UPRIGHT,
    cycle_list,
    tent_in_a_field,
)


def cases(*rows):
    return pytest.mark.parametrize(("changes", "reason"), rows)


@pytest.mark.parametrize("sample", s.EVERY_KIND)
def test_every_kind_states_a_theorem(sample):
    theorem = check(sample())
    assert theorem.kind == sample()["claim"]["kind"]
    assert str(theorem) == theorem.text and theorem.text.isascii()
    assert not re.search(r"[\\${}]", theorem.text)
    assert re.fullmatch(r"\\begin\{theorem\}\n.*\n\\end\{theorem\}", theorem.latex, re.DOTALL)
    assert theorem.latex.count("$") % 2 == 0


@pytest.mark.parametrize(
    "name", ["max", "x$ and more $", r"\input{a}", "f", "U", "y_", "\u0445", ""]
)
def test_names_add_nothing_to_a_theorem(name):
    renamed = check(changed(s.manifold(), {"claim.map.variables": [name, "w"]}))
    assert re.search(r"f\(([xz])_1, \1_2\)", renamed.text) and "in order" in renamed.text
    assert "more" not in renamed.latex and "input" not in renamed.latex


def test_a_stand_in_is_never_the_name_of_another_coordinate():
    text = check(changed(s.manifold(), {"claim.map.variables": ["U", "x1"]})).text
    assert "written z_1, z_2 are, in order, those that the certificate names U, x1." in text


@pytest.mark.parametrize(
    ("name", "latex"),
    [("\u03c4_L", r"\tau_{L}"), ("\u03bb", r"\lambda"), ("\u03a9", r"\Omega"), ("gain", "{gain}")],
)
def test_the_users_names_are_kept(name, latex):
    theorem = check(changed(s.cycles_in_range(), {"claim.parameters.0.name": name}))
    assert latex in theorem.latex and theorem.text.isascii() and "in order" not in theorem.text


def test_names_that_look_alike_are_replaced():
    assert (
        "every p_1 in" in check(changed(s.cycles_in_range(), {"claim.parameters.0.name": "x"})).text
    )
    theorem = check(changed(s.cycles_in_range(), {"claim.parameters.0.name": "tau_L"}))
    assert "tau_L x" in theorem.text and r"\tau_{L}" in theorem.latex


# Fields


def test_a_field_is_stated():
    text = check(tent_in_a_field()).text
    assert "r ~ 1.414213562373 is the only root in [1, 2] of r^2 - 2" in text and "degree 2" in text


def test_a_larger_field_must_hold_the_same_root():
    larger = {"polynomial": ["-2", "0", "0", "0", "1"], "interval": ["1", "2"]}
    original = changed(
        tent_in_a_field(), {"witness.field": larger | {"generator": ["0", "0", "1"]}}
    )
    assert check(original) == check(tent_in_a_field())
    refused(original, {"witness.field.generator": ["0", "0", "-1"]}, "not the root")
    refused(original, {"witness.field.generator": ["0", "1"]}, "not the root")
    refused(original, {"witness.field.generator": ...}, "lacks")


@cases(
    ({"claim.field.interval": ["2", "3"]}, "change sign"),
    ({"claim.field.interval": ["2", "1"]}, "lower bound above"),
    (
        {"claim.field.polynomial": ["0", "-1", "0", "1"], "claim.field.interval.0": "-2"},
        "more than one",
    ),
    ({"claim.field.polynomial": ["-8", "0", "12", "0", "-6", "0", "1"]}, "not simple"),
    ({"claim.field.polynomial": ["-2", "0", "1", "0"]}, "end in 0"),
    ({"claim.field.polynomial": ["-1", "0", "1/2"]}, "integer"),
    ({"claim.field.polynomial": ["-6", "0", "3"]}, "leading coefficient"),
    ({"claim.field.polynomial": ["-2", "0", "-1", "0", "1"]}, "squarefree|factor"),
    ({"witness.primes": ...}, "factor of degree 1"),
    ({"witness.primes": [7]}, "factor of degree 1"),
    ({"witness.primes": [15]}, "not a prime"),
    ({"witness.primes": [2]}, "squarefree"),
    ({"claim.cycles.1.point": [["-1", "2"]]}, "wrong point"),
)
def test_forged_fields(changes, reason):
    refused(tent_in_a_field(), changes, reason)


# Cycles


@cases(
    ({"claim.cycles.3": ...}, "missing from cycles"),
    ({"claim.max_period": 10_000}, "missing from cycles"),
    ({"claim.max_period": 5}, "does not belong"),
    ({"claim.max_period": 0}, "at least 1"),
    ({"claim.cycles.1.word": "L"}, "sorted"),
    ({"claim.cycles.2.word": "RL"}, "missing"),
    ({"claim.cycles.0.index": 0}, "wrong index"),
    ({"claim.cycles.0.point.0": "0"}, "wrong point"),
    ({"claim.cycles.0.characteristic.2": "2"}, "wrong characteristic"),
    ({"claim.degenerate": [{"word": "LLR", "reasons": [], "dimension": 0}]}, "does not belong"),
    ({"witness.forbidden": ["LRL"]}, "forbidden itinerary"),
    ({"witness.forbidden": [""]}, "letters"),
)
def test_forged_cycles(changes, reason):
    refused(s.cycles(), changes, reason)


def test_forbidden_strings_prune_the_search():
    f = b.two_piece([[0, 1]], [["1/2", 1]])
    original = cycle_list(f, 500, [("R", ["2"], 0, ["-1/2", "1"])], forbidden=["LL", "RL"])
    assert "exactly 1 hyperbolic cycle " in check(original).text


def test_the_convention_on_the_switch_decides_a_cycle():
    f = b.two_piece([[0, 1]], [["1/2", 0]])
    original = cycle_list(f, 3, degenerate=[("R", ["on-switch"], 0)])
    assert "discontinuous" in check(original).text and "x >= 0 (R)" in check(original).text
    refused(original, {"claim.map.on_switch": "L"}, "does not belong")
    refused(original, {"claim.degenerate.0.reasons": []}, "reasons")
    other = changed(original, {"claim.map.on_switch": "L", "claim.degenerate": []})
    assert "no periodic orbit" in check(other).text


def test_a_repeated_word_is_listed_when_it_adds_orbits():
    entries = [("R", ["non-hyperbolic"], 0), ("RR", ["non-hyperbolic", "not-isolated"], 1)]
    original = cycle_list(b.two_piece([[0, 1]], [[-1, 1]]), 6, degenerate=entries)
    check(original)
    refused(original, {"claim.degenerate.1": ...}, "'RR' is missing")
    refused(original, {"claim.degenerate.1.dimension": 0}, "dimension 1")
    refused(original, {"claim.degenerate.1.word": "RRRR"}, "'RR' is missing")


def test_a_network_with_a_nested_switch():
    f = {  # The tent map of slope 2, with its peak cut off at 3/4.
        "form": "network",
        "variables": ["x"],
        "switches": [["1", "-1/2"], ["2", "-4", "-3/4"]],
        "outputs": [["2", "-4", "-1", "0"]],
    }
    entries = [("LL", ["0"], 1, ["-2", "1"]), ("RL", ["2/3"], 1, ["2", "1"])]
    entries.append(("RL,RR", ["3/4"], 0, ["0", "1"]))
    original = cycle_list(f, 2, entries[:2], [("RL,RR", ["on-switch"], 0)], ["LRL"])
    assert "u_1 = max(2 x - 4 u_0 - 0.75, 0)" in check(original).text
    refused(cycle_list(f, 2, entries), {}, "missing from degenerate")
    refused(original, {"witness.forbidden": ["RLR"]}, "forbidden itinerary")
    refused(original, {"claim.cycles.0.word": "L"}, "one letter")


# Seeds and manifolds


@cases(
    ({"claim.seed.word": "LLR"}, "does not follow"),
    ({"claim.map.R": [["1", "0", "0"], ["0", "2", "0"]]}, "singular"),
    ({"claim.seed.index": 3}, "from 0 to 2"),
    ({"claim.seed.index": 2}, "must have 2 entries"),
    ({"claim.seed.axes": [-1]}, "from 0 to 1"),
    ({"claim.seed.vertices": [["0"], ["0.1"]]}, "relative interior"),
    ({"claim.seed.vertices": [["0"]]}, "not solid"),
    ({"claim.seed.vertices.1": ["2"]}, "vertex 1 is not admissible"),
    ({"witness.seed.frame.expansion": "1"}, "expansion > 1"),
    ({"witness.seed.frame.expansion": "3"}, "does not expand"),
    ({"witness.seed.frame.contraction": "0.1"}, "does not contract"),
    ({"witness.seed.frame.contraction": "-0.9"}, "contraction >= 0"),
    ({"witness.seed.frame.basis": [["1", "1"], ["-0.25", "1"]]}, "off-diagonal"),
    ({"witness.seed.frame.basis": [["1", "1"], ["1", "1"]]}, "basis"),
    ({"witness.seed.graph": [["2"], ["0"]]}, "identity"),
    ({"witness.seed.graph": [["1"], ["0"]]}, "not invariant"),
    ({"claim.dimension": 2}, "dimension"),
    ({"claim.pieces": 14}, "count"),
    ({"claim.pieces": 0, "claim.itineraries": []}, "at least 1"),
    ({"claim.pieces": 12, "claim.itineraries.0": ...}, "missing"),
    ({"claim.itineraries.0": "RRRRRR"}, "sorted"),
    ({"claim.steps": 9000}, "number of steps"),
    ({"claim.steps": 9000, "claim.pieces": 1, "claim.itineraries": ["R" * 9000]}, "missing|near"),
    ({"claim.stable": True}, "missing"),
    ({"claim.within": [["0", "0"], ["0", "1"]]}, "lower < upper"),
    ({"claim.within": [["5", "6"], ["0", "1"]]}, "has no piece"),
    ({"claim.parts": [[["0"], ["0.31"]]]}, "not inside"),
    ({"claim.parts": [[["0"], ["0"]]]}, "not solid"),
)
def test_forged_manifolds(changes, reason):
    refused(s.manifold(), changes, reason)


@pytest.mark.parametrize(
    ("f", "seed", "stable", "shape"),
    [
        (s.EXAMPLE_A, s.SEED_A, False, "polygons"),
        (s.LOZI, s.STABLE, True, "segments"),
        (s.LOZI, b.seed("LR", 1, [0], [["-0.1"], ["0.1"]]), False, "segments"),
        (s.LOZI, b.seed("RL", 1, [1], [["-0.01"], ["0.01"]]), True, "segments"),
    ],
)
def test_pieces_agree_with_growth_in_floats(f, seed, stable, shape):
    original = b.manifold(f, seed, 8, stable)
    text = check(original).text
    assert f"{original['claim']['pieces']} {shape}" in text and "except" not in text
    assert ("unstable manifold" in text) != stable


def test_an_exact_graph_must_span_the_right_space():
    f = b.two_piece([[2, 0, -1], [0, "1/2", 0]], [[2, 0, -1], ["3/2", "1/2", "-3/2"]])
    original = b.manifold(f, b.seed("R", 1, [1], [["-0.1"], ["0.1"]]), 1)
    check(changed(original, {"witness.seed.graph": [["1"], ["1"]]}))
    refused(original, {"witness.seed.graph": ALONG_Y}, "wrong invariant space")


def test_the_eigenspace_must_be_a_graph_over_the_axes():
    original = b.manifold(b.two_piece(s.DIAGONAL, s.DIAGONAL), SEGMENT, 0, itineraries=[""])
    check(original)
    refused(original, {"claim.seed.axes": [1]}, "graph over the axes")


def test_a_tie_needs_the_graph_and_leaves_no_thin_piece():
    f = b.two_piece(s.DIAGONAL, s.DIAGONAL, on_switch="L")
    original = b.manifold(f, SEGMENT, 2, itineraries=["RR"])
    refused(original, {}, "exact graph", Unsettled)
    original["witness"]["seed"]["graph"] = ALONG_X
    assert "except" not in check(original).text
    refused(original, {"claim.pieces": 2, "claim.itineraries": ["RL", "RR"]}, "has no piece")
    text = check(changed(original, {"claim.map.L.0.2": "5"})).text
    assert "except for a set of dimension below 1" in text and "relative interior" in text


def test_a_tie_in_a_larger_field():
    f = b.two_piece([[1, 1, -1], [1, 0, 0]], [[2, 1, -2], [1, 0, -1]])  # Eigenvalues 1 +- sqrt(2).
    original = b.manifold(f, b.seed("R", 1, [0], [["-3/2"], ["1"]]), 1, itineraries=["R"])
    refused(original, {}, "exact graph", Unsettled)
    field = {"polynomial": ["-2", "0", "1"], "interval": ["1", "2"]}
    check(changed(original, {"witness.field": field, "witness.seed.graph": [["1"], [["-1", "1"]]]}))


def test_a_point_is_not_counted_twice():
    halving = b.two_piece([["1/2", 1]], [["1/2", 1]])
    point = b.manifold(halving, b.seed("R", 0, [], [[]]), 1, itineraries=["R"])
    assert "contains 1 point" in check(point).short
    twice = {"claim.parts": [[[]], [[]]], "claim.itineraries": ["0:R", "1:R"], "claim.pieces": 2}
    refused(point, twice, "has no parts")


def test_parts_and_a_box():
    f, parts = b.two_piece(s.DIAGONAL, s.DIAGONAL), [[["-0.4"], ["-0.1"]], [["0.1"], ["0.2"]]]
    original = b.manifold(f, SEGMENT, 3, itineraries=["0:RRL", "0:RRR", "1:RRR"], parts=parts)
    assert "2 parts" in check(original).text
    boxed = {"claim.within": [["-0.9", "9"], ["-1", "1"]]}
    refused(original, boxed, "'0:RRL' has no piece")
    check(changed(original, boxed | {"claim.itineraries.0": ..., "claim.pieces": 2}))


def test_the_preimage_under_a_singular_piece():
    f = b.two_piece(
        [[0, 0, 1], [0, 1, 0]], s.DIAGONAL
    )  # L sends a half-plane onto the stable axis.
    original = b.manifold(f, UPRIGHT, 1, True, ["L", "R"])
    original["witness"]["seed"]["graph"] = ALONG_Y
    refused(original, {}, "unbounded")
    text = check(changed(original, {"claim.within": [["-5", "5"], ["-5", "5"]]})).text
    assert "2 polytopes" in text and "dimension at least 1" in text


def test_a_thin_cell_is_carried_to_a_singular_piece():
    f = b.two_piece([[-1, 0, 0], [0, 0, 0]], s.DIAGONAL)  # The preimage of a point is a line.
    original = b.manifold(f, UPRIGHT, 1, True, ["L", "R"], within=[["-5", "5"], ["-5", "5"]])
    assert "2 segments" in check(original).text


def test_a_singular_cycle_has_a_stable_seed():
    f = b.two_piece([[2, 0, -1], [0, 0, 0]], [[2, 0, -1], [0, 0, 0]])
    original = b.manifold(f, UPRIGHT, 0, True, [""])
    check(changed(original, {"witness.seed.frame.contraction": "0"}))


def slow_rotation(radius):
    rows = [[1, "-1/1000", 0, 0], ["1/1000", 1, 0, "-1/1000"], [0, 0, "1/2", 0]]
    corners = [[0, radius], [0.1, -0.1], [-0.1, -0.1]]
    return b.manifold(b.two_piece(rows, rows), b.seed("R", 2, [0, 1], corners), 0, itineraries=[""])


def test_a_slow_rotation_is_followed_to_the_end(monkeypatch):
    check(slow_rotation(1.001))
    refused(
        slow_rotation(-1.1),
        {"claim.seed.vertices.1.1": "0.1", "claim.seed.vertices.2.1": "0.1"},
        "period 114",
    )
    monkeypatch.setitem(parsing.LIMITS, "periods to admit a seed", 100)
    refused(slow_rotation(1.001), {}, "periods", Unreadable)


# Connections


@cases(
    ({"claim.connections": [], "witness.connections": []}, "at least 1"),
    ({"witness.connections": []}, "1 entries"),
    ({"claim.connections.0.itinerary": "RRR"}, "cycle itself"),
    ({"claim.connections.0.itinerary": ""}, "cycle itself"),
    ({"claim.connections.0.itinerary": "RRL"}, "no point"),
    ({"claim.connections.0.to.vertices": [["-0.01"], ["0.01"]]}, "no point"),
    ({"claim.connections.0.to.vertices.0": ["-0.5"]}, "not admissible"),
    ({"claim.connections.0.dimension": 1}, "dimension is 0"),
    ({"claim.connections.0.transversal": False}, "transversal must be true"),
    ({"claim.connections.0.transversal": 1}, "true or false"),
    ({"claim.connections.0.points": []}, "1 entries"),
    ({"claim.connections.0.points.0.0": ["0", "0.6"]}, "do not match"),
    ({"claim.connections.0.exact_points": [["0.6", "0.2"]]}, "do not match"),
)
def test_forged_connections(changes, reason):
    refused(s.connections(), changes, reason)


def test_a_homoclinic_orbit_is_named():
    assert "transversal homoclinic orbit" in check(s.connections()).text


def exact_connection(left, dimension, transversal, points):
    entry = {
        "from": SEGMENT,
        "to": UPRIGHT,
        "itinerary": "RRL",
        "dimension": dimension,
        "transversal": transversal,
        "points": [[[x, x], ["0", "0"]] for x in points],
        "exact_points": [[x, "0"] for x in points],
    }
    proofs = {
        "from": {"frame": s.UNIT_FRAME, "graph": ALONG_X},
        "to": {"frame": s.UNIT_FRAME, "graph": ALONG_Y},
    }
    f = b.two_piece(left, s.DIAGONAL)
    return b.certificate("connections", f, {"connections": [entry]}, {"connections": [proofs]})


def test_a_segment_of_connections_is_not_transversal():
    original = exact_connection([[0, 0, 1], [1, 0, 0]], 1, False, ["3/4", "1/2"])
    refused(original, {"claim.connections.0.transversal": True}, "must be false")
    assert "transversal" not in check(original).text
    twice = exact_connection([[0, 0, 1], [1, 0, 0]], 1, False, ["3/4", "3/4"])
    refused(twice, {}, "do not match")
    wide = {"claim.connections.0.points.0.0": ["0", "1"], "claim.connections.0.exact_points": ...}
    check(changed(twice, wide))


def test_a_connection_on_a_switch_depends_on_the_convention():
    original = exact_connection([[1, 0, 1], [0, 0, "1/2"]], 0, False, ["3/4"])
    refused(original, {}, "no point")
    assert "meets a switch" in check(changed(original, {"claim.map.on_switch": "L"})).text


def test_a_connection_in_a_facet_is_refused():
    check(exact_connection([[2, 0, 2], [0, 0, "1/2"]], 0, True, ["5/8"]))
    refused(exact_connection([[2, 0, 2], [0, 0, 1]], 0, True, ["5/8"]), {}, "facet")


def test_a_heterodimensional_cycle_needs_both_ways():
    # R has the index 1 at (1, 0, 0), and L the index 2 at (-1, 0, 0).
    right = [[2, 0, 0, -1], [0, "1/2", 0, 0], [0, 0, "1/2", 0]]
    left = [["1/2", "5/2", 0, "-1/2"], [0, 3, 0, 0], [0, 0, 2, 0]]
    f, signs = b.two_piece(left, right), [(-1, -1), (-1, 1), (1, -1), (1, 1)]

    def proof(word, graph):
        return {"frame": b.frame(f, word), "graph": b.strings(graph)}

    there = {
        "from": b.seed("R", 1, [0], [[-1.5], [1.5]]),
        "to": b.seed("L", 2, [0], [[-0.5], [0.5]]),
        "itinerary": "R",
        "dimension": 1,
        "transversal": False,
        "points": [[[x, x], ["0", "0"], ["0", "0"]] for x in ("0", "1/4")],
    }
    back = {
        "from": b.seed("L", 2, [1, 2], signs),
        "to": b.seed("R", 1, [1, 2], [[4 * y, z] for y, z in signs]),
        "itinerary": "L",
        "dimension": 1,
        "transversal": True,
        "points": [[["-1/3", "-1/3"], ["2/3", "2/3"], [z, z]] for z in ("1/2", "-1/2")],
    }
    proofs = [
        {"from": proof("R", [[1], [0], [0]]), "to": proof("L", [[1], [0], [0]])},
        {"from": proof("L", [[1, 0], [1, 0], [0, 1]]), "to": proof("R", [[0, 0], [1, 0], [0, 1]])},
    ]
    original = b.certificate(
        "connections", f, {"connections": [there, back]}, {"connections": proofs}
    )
    assert "heterodimensional cycle" in check(original).text
    text = check(changed(original, {"claim.connections.1": ..., "witness.connections.1": ...})).text
    assert "heteroclinic orbit" in text and "heterodimensional" not in text


# No connection, and trapping regions


@cases(
    ({"claim.distance": "0.9"}, "keep the distance"),
    ({"claim.distance": "0"}, "positive"),
    ({"claim.distance": None}, "null"),
    ({"claim.steps": 9}, "keep the distance"),
    ({"witness.directions": []}, "keep the distance"),
    ({"witness.directions.0": ["0", "0"]}, "zero"),
    ({"claim.to.vertices.1": ["0.95"]}, "keep the distance"),
)
def test_forged_separations(changes, reason):
    refused(s.separation(), changes, reason)


def test_no_distance_is_needed_while_the_seed_follows_the_cycle():
    text = check(changed(s.separation(), {"claim.steps": 2, "claim.distance": None})).text
    assert "within 2 steps" in text and "distance" not in text


@cases(
    ({"claim.bounds.0.1": "0.99"}, "within the bounds"),
    ({"claim.bounds.0": ["1", "-1"]}, "lower bound above"),
    ({"witness.cells": []}, "at least 1"),
    ({"witness.cells.0.points.2": [9, 10]}, "not mapped into"),
    ({"witness.cells.0.points.2": [1, 0]}, "not mapped into"),
    ({"witness.cells.0.points.2": [-1, -1]}, "w >= 0"),
    ({"witness.cells.0.points.2": [True, 1]}, "integers"),
    ({"witness.cells.0.points.2": [0, 0]}, "all zeros"),
    ({"witness.cells.0.points": [[2, 5]]}, "not solid"),
    ({"witness.cells.0.points": [[0, 1], [1, 0], [-1, 0]]}, "holds a line"),
    ({"witness.cells.0.next.L": ...}, "no next cell"),
    ({"witness.cells.0.next.L": -1}, "from 0 to 0"),
    ({"witness.start": 1}, "from 0 to 0"),
    ({"claim.word": "L"}, "interior"),
    (
        {"claim.word": "L", "claim.bounds.0.0": "-2", "witness.cells.0.points.0": [-2, 1]},
        "interior",
    ),
)
def test_forged_traps(changes, reason):
    refused(s.trap(), changes, reason)


@cases(
    ({"witness.shrink": "1"}, "strictly between"),
    ({"witness.shrink": "0"}, "strictly between"),
    ({"witness.shrink": "0.6"}, "one period"),
    ({"witness.shrink": "0.1"}, "no entry cell"),
    ({"witness.entries": [0]}, "no entry cell"),
    ({"witness.entries": [0, 2]}, "from 0 to 1"),
    ({"witness.cells.0.points": [[8, 1, 8], [8, -1, 8], [1, 0, 0]]}, "target cycle"),
    ({"witness.cells.1.next.L": 0}, "not mapped into"),
    ({"witness.seed.vertices.0": ["-3"]}, "not admissible"),
    ({"claim.map.L.0.2": "1", "claim.from": "L"}, "another cycle"),
    ({"claim.map.L.0": ["1/2", "0", "-1/2"], "claim.to": "L"}, "target cycle"),
)
def test_forged_no_connection(changes, reason):
    refused(s.no_connection(), changes, reason)


def test_an_exact_graph_settles_a_tie_in_the_shrunken_seed():
    refused(s.no_connection(), {"witness.shrink": "1/2"}, "exact graph", Unsettled)
    check(changed(s.no_connection(), {"witness.shrink": "1/2", "witness.graph": ALONG_X}))


# Parameter ranges


@cases(
    ({"witness.tree.2": ...}, "ends before"),
    ({"witness.tree.0": ...}, "goes on"),
    ({"witness.tree": []}, "ends before"),
    ({"witness.tree.0": 2}, "from 0 to 1"),
    ({"claim.parameters.0.upper": "1.695"}, "lower < upper"),
    ({"claim.parameters.0.lower": "0.2"}, "cycle 'L'"),
    ({"claim.parameters.1.name": "a"}, "distinct"),
    ({"claim.map.L.0.0.denominator": [["1", [1, 0]], ["-1.7", [0, 0]]]}, "divisor"),
    ({"claim.map.L.0.0.numerator.0.1": [-1, 0]}, "exponent"),
    ({"claim.cycles.0.index": 2}, "does not expand"),
    ({"claim.cycles.0.index": 0}, "does not contract"),
    ({"claim.cycles.0.word": "RL"}, "same cycle"),
    ({"claim.cycles.2.word": "LLR"}, "does not follow"),
    ({"claim.max_period": 1}, "longer than"),
    ({"claim.max_period": 4}, "'LRRR'"),
    ({"claim.max_period": None, "claim.cycles": []}, "not be empty"),
    ({"witness.tree.1.frames.0.slopes": []}, "2 entries"),
)
def test_forged_cycles_in_range(changes, reason):
    refused(s.cycles_in_range(), changes, reason)


@pytest.mark.parametrize(("slope", "index"), [("1/2", 0), ("-3", 1)])
def test_sinks_and_sources_in_a_range(slope, index):
    frame = {"basis": [["1"]], "slopes": [[["0"]]], "expansion": "2", "contraction": "0.9"}
    claim = {
        "parameters": [{"name": "a", "lower": "1", "upper": "1.1"}],
        "cycles": [{"word": "R", "index": index}],
        "max_period": None,
    }
    f = b.two_piece([[0, 1]], [[0, 1]])
    f["R"][0][0] = {"numerator": [[slope, [0]]], "denominator": [["1", [1]]]}
    check(b.certificate("cycles-in-range", f, claim, {"tree": [{"frames": [frame]}]}))


@cases(
    ({"witness.tree.1.connections.0.itinerary": "RR"}, "cycle itself"),
    ({"witness.tree.2.connections.0.itinerary": "LRRLR"}, "does not follow"),
    ({"witness.tree.2.connections.0.itinerary": "LLLL"}, "not admissible|does not follow"),
    ({"witness.tree.1.connections.0.fixed": [[0, "0"]]}, "0 entries"),
    ({"claim.connections.0.to.index": 2}, "does not expand"),
    ({"claim.parameters.0.lower": "1.2"}, "."),
)
def test_forged_connections_in_range(changes, reason):
    refused(s.connections_in_range(), changes, reason)


def test_a_leaf_that_is_too_wide_is_unsettled():
    box = [(Fraction(13, 10), Fraction(21, 10)), (Fraction(3, 10), Fraction(1, 2))]
    changes = {"claim.parameters": b.parameters(box), "witness.tree": [s.connection_leaf(box)]}
    refused(s.connections_in_range(), changes, ".", Unsettled)
