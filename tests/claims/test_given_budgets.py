"""Each search keeps to the budget that it is given, and says what it left untried."""

import pytest
from flint import fmpq

import exactman as em
from exactman._budget import bounded
from exactman.claims.stability import in_range
from exactman.claims.trap import search
from exactman.claims.trap.slack import TrapsWithSlack
from exactman.dynamics.ranges import MapInRange
from exactman.search.slack import regions
from exactman.search.slack.proving import _SlackInRange

TENT = em.load_map({"family": "skew-tent"}, s_L="1.8", s_R="-1.8")


def test_the_largest_perturbation_is_sought_with_the_boxes_given(monkeypatch):
    given, prove = [], in_range.prove_range

    def recorded(family, name, box, size, boxes):
        given.append(boxes)
        return prove(family, name, box, size, boxes)

    monkeypatch.setattr(in_range, "prove_range", recorded)
    f = em.load_map({"formulas": ["a*abs(x) + 1"]}, a="0.5")
    proof = em.stability(f, "R", ranges={"a": ("0.5", "0.51")}, perturbation="auto", max_boxes=37)
    assert len(given) > 1 and set(given) == {37}
    assert proof._summary().startswith("For a = 0.5:0.51, the cycle R is")


@pytest.mark.parametrize(("effort", "searched"), [(1, 9), (2, 17)])
def test_values_that_go_untried_after_a_failure_are_owned_up_to(effort, searched):
    family, asked = MapInRange(TENT, {"s_L": ("1.7", "1.9")}), set()
    prover = TrapsWithSlack(TENT, family, "R", 10, 10)
    prover.guess_at = lambda values, *_: asked.add(values) or "no cells"

    def probe():
        ranged = _SlackInRange(prover, family, fmpq(1, 100))
        for k in [0, 0, 0, *range(30)]:
            assert not ranged._is_provable([fmpq(170 + k, 100)])
        return ranged.failure([family.box], stuck=True)

    assert "went untried" in str(bounded(probe, effort)) and len(asked) == searched


def test_five_dimensions_are_not_called_too_many(monkeypatch):
    monkeypatch.setattr(regions, "frames", lambda *_: [])
    f = em.load_map({"formulas": ["1 - 1.8*abs(x1)", "x1/2", "x2/2", "x3/2", "x4/2"]})
    with pytest.raises(em.Undecided, match="no coordinates contract") as caught:
        TrapsWithSlack(f, None, "R", 10, 10).prove(fmpq(0))
    assert "above 6" not in str(caught.value)


def test_the_search_for_lobes_does_not_depend_on_the_speed_of_the_machine(monkeypatch):
    clock = iter(range(0, 10**9, 1000))
    monkeypatch.setattr("time.process_time", lambda: next(clock))
    assert em.attractor(TENT, "R").attractors[0].whole


def test_a_stable_point_on_a_switch_is_not_given_up_after_a_glance(monkeypatch):
    monkeypatch.setattr(search, "_GLANCE", 1)
    f = em.load_map({"formulas": ["relu(-x)/2 - 3*relu(x)/2"]})
    assert em.trap(f, "R").attracting


def test_the_last_attempt_at_a_trap_has_the_work_that_four_dimensions_need(monkeypatch):
    """One such map, whose trap has 4 cells, takes 7 million facets."""
    budgets = []

    def nothing(seen, most, parts, budget):
        budgets.append(budget)
        return []

    monkeypatch.setattr(search, "trapping_regions", nothing)
    for slow_guess in "leaks", "excursions":
        monkeypatch.setattr(search, slow_guess, lambda _: None)
    with pytest.raises(em.Undecided, match="budget of 2000 cells"):
        em.trap(TENT, "R")
    assert budgets[-1].limit >= 10**7
