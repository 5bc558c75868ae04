"""Forged certificates of a corner."""

import pytest

from exactman.checker import check
from tests.checker import building as b
from tests.checker import samples as s
from tests.checker.building import changed, refused

LOWER, UPPER = "claim.parameters.0.lower", "claim.parameters.0.upper"


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({LOWER: "2.0000001"}, "change sign"),
        ({UPPER: "1.9999999"}, "change sign"),
        # The miss is convex, so its linear part alone would put the corner in one of these.
        ({LOWER: "2.00001", UPPER: "2.1"}, "change sign"),
        ({LOWER: "1.9", UPPER: "1.99999"}, "change sign"),
        ({"claim.itinerary": "RRR"}, "change sign"),
        ({"claim.tight": [[1, 0]]}, "change sign"),
        ({"claim.itinerary": "LR"}, "leaves out its zeros"),
        ({"claim.map.on_switch": "L"}, "leaves out its zeros"),
        ({"claim.tight": []}, "1 entries"),
        ({"claim.tight": [[0, 0], [0, 0]]}, "1 entries"),
        ({"claim.tight": [[2, 0]]}, "tight step"),
        ({"claim.tight": [[-2, 0]]}, "tight step"),
        ({"claim.tight": [[0, 1]]}, "tight margin"),
        ({"witness.miss": 2}, "miss must be"),
        ({"claim.from.index": 0}, "contract"),
        ({"claim.to.word": "LL"}, "repetition"),
        ({"claim.map": b.two_piece([[2, 1]], [[-2, 1]])}, "change sign"),
        (
            {
                "claim.map": b.two_piece([[2, 1]], [[-2, 1]]),
                "claim.parameters": b.parameters(s.BOX),
            },
            "one parameter",
        ),
        (
            {"claim.map.R.0.0": "-1/2", "claim.from.index": 0, "witness.from.contraction": "3/4"},
            "too low",
        ),
    ],
)
def test_a_forged_corner(changes, reason):
    refused(s.corner(), changes, reason)


def with_idle_switch(level, source, itinerary):
    """The same map with a second switch, at x = level, that changes only the letters."""
    f = {
        "form": "network",
        "variables": ["x"],
        "switches": [["1", "0"], ["1", "0", f"-{level}"]],
        "outputs": [[s.free(0, 1), s.free(0, -2), "0", "1"]],
    }
    words = {"claim.from.word": source, "claim.to.word": "LL", "claim.itinerary": itinerary}
    return changed(s.corner(), {"claim.map": f, **words})


def test_every_other_letter_of_the_orbit_is_checked():
    assert "For some p" in check(with_idle_switch("0.7", "RL", "RL,RR")).text
    refused(with_idle_switch("0.7", "RL", "RL,RL"), {}, "does not follow the itinerary")
    refused(with_idle_switch("1", "RL", "RL,RR"), {}, "does not follow the itinerary")
    refused(with_idle_switch("0.4", "RL", "RL,RR"), {}, "first point is not admissible")


def test_the_orbit_must_stay_in_the_domain_for_ever():
    """With y -> x + y / 2 beside it, the orbit has y = 0.8, 0.4, 1.2, and then falls."""

    def frame(slope, change):
        basis, slopes = [["1", "0"], [slope, "1"]], [[["0", "0"], [change, "0"]]]
        return {"basis": basis, "slopes": slopes, "expansion": "3/2", "contraction": "3/4"}

    f = {
        "form": "piecewise",
        "variables": ["x", "y"],
        "switches": [["1", "0", "0"]],
        "on_switch": "R",
        "units": [{"switch": 0, "L": [s.free(0, 1), "0", "1"], "R": [s.free(0, -1), "0", "1"]}],
        "outputs": [["0", "0", "1", "0"], ["1", "1/2", "0", "0"]],
        "domain": [["(", None, None, ")"], ["(", None, "1.3", ")"]],
    }
    frames = {"witness.from": frame("-2/5", "0.00016"), "witness.to": frame("2/3", "-0.00044")}
    planar = changed(s.corner(), {"claim.map": f, "witness.miss": 0, **frames})
    assert "heteroclinic" in check(planar).text
    refused(planar, {"claim.map.domain.1.2": "1.1"}, "last point is not admissible")
