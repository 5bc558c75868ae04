"""The boundary of a basin, from the question to the picture."""

import numpy as np
import pytest

import exactman as em
from exactman.claims import contents
from tests.oracles import example, formulas


def prove(f, cycle, boundary, within, **keys):
    return em.attractor(f, cycle, boundary=boundary, within=within, **keys)


@pytest.fixture(scope="module")
def lozi():
    return prove(example("lozi"), "R", "L", "-3:3")


def test_the_lozi_attractor_has_the_stable_manifold_of_l_round_its_basin(lozi):
    found = lozi.as_json()
    assert (found["word"], found["boundary"]) == ("R", "L")
    assert found["within"] == [["-3", "3"], ["-3", "3"]]
    assert "the stable manifold of the fixed point L is exactly the boundary" in found["theorem"]
    assert all(-1.4 < lower < upper < 1.4 for lower, upper in lozi.bounds)


def test_the_drawn_manifold_has_the_basin_on_one_side_only(lozi):
    (manifold,) = [x for x in contents(lozi._certificate) if isinstance(x, em.Manifold)]
    assert len(manifold) > 4
    for piece in manifold:
        start, end = np.array([[float(x) for x in vertex] for vertex in piece.vertices])
        across = 1e-9 * np.array([end[1] - start[1], start[0] - end[0]])
        x, y = np.array([(start + end) / 2 + across, (start + end) / 2 - across]).T
        for _ in range(200):
            x, y = 1 - 1.7 * abs(x) + y, 0.5 * x
        assert (abs(x) < 2).sum() == 1


@pytest.mark.parametrize(
    ("f", "cycle", "boundary"),
    [
        (formulas("x/2 - 3*relu(-x - 1)"), "L", "R"),
        (formulas("x/2 + 2*clip(x, -1, 1) + y/5", "y/2 + x/10"), "RR", "RL"),  # another sink
        (formulas("clip(x, -1, 1) - 3*x/2", "y/2"), "RL", "LL,RR"),  # a saddle of period 2
    ],
)
def test_other_dimensions_switches_and_periods(f, cycle, boundary):
    assert prove(f, cycle, boundary, (-9, 9)).boundary == boundary


def test_a_box_with_a_second_cycle_on_the_boundary_stays_undecided():
    f = formulas("2*x + 1 - 7/4*relu(x) + 9/4*relu(x - 2)")
    assert prove(f, "RL", "LL", "-3:2").within == ((-3, 2),)
    with pytest.raises(em.Undecided, match="could not follow every orbit from the box"):
        prove(f, "RL", "LL", "-3:3", effort=0.01)


def test_a_saddle_on_the_attractor_stays_undecided():
    with pytest.raises(em.Undecided, match="found no trap about R that leaves out LR"):
        prove(example("lozi"), "R", "LR", "-3:3", effort=0.01)


@pytest.mark.parametrize(
    ("f", "arguments", "reason"),
    [
        (example("jump"), ("R", "L", "-1:1"), "jumps"),
        (formulas("1 - 3/2*abs(x)"), ("R", "L", "-3:3"), "both signs"),
        (formulas("min(2*x + 1, 1)"), ("R", "L", "-3:3"), "determinant 0"),
        (formulas("x/2 - relu(-x - 1)", domain=["[-9, 9]"]), ("L", "R", "-3:3"), "has a domain"),
        (example("coexisting"), ("R", "LLR", "-1:1"), "one unstable direction, and LLR has 0"),
        (example("lozi"), ("LR", "RL", "-1:1"), "the same cycle"),
        (example("lozi"), ("R", "L", None), "needs three things"),
        (example("lozi"), (None, "L", "-1:1"), "needs three things"),
        (example("lozi"), ("R", None, "-1:1"), "needs three things"),
    ],
)
def test_what_the_rule_cannot_take_is_refused_with_the_reason(f, arguments, reason):
    with pytest.raises(em.InputError, match=reason):
        prove(f, *arguments)


def test_a_range_is_refused():
    with pytest.raises(em.InputError, match="no range"):
        prove(example("lozi"), "R", "L", "-3:3", ranges={"a": ("1.6", "1.7")})
