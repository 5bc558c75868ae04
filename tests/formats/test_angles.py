"""Angles as parameters, and the limit on the fields that their cosines make."""

import json
import math
import pickle

import pytest

import exactman as em

ROTATION = {"formulas": ["1 - cos(t)*abs(x) + y", "sin(t)*x"], "parameters": {"t": "pi/3"}}


def test_an_angle_is_among_the_parameters_and_can_be_set_again():
    f = em.load_map(ROTATION)
    angle = f.parameters["t"]
    assert "t = pi/3" in repr(f) and float(angle) == pytest.approx(math.pi / 3)
    assert 1 < angle < 2 and not angle.is_rational
    g = f.with_parameters(t="-2*pi/5")
    assert str(g.parameters["t"]) == "-2*pi/5" and g.parameters["t"] < angle
    back = g.with_parameters(**pickle.loads(pickle.dumps(f.parameters)))
    assert back.parameters == f.parameters and back([2, 0]) == f([2, 0]) != g([2, 0])


def test_info_encloses_an_angle(command, among_maps):
    (among_maps / "turn.json").write_text(json.dumps(ROTATION))
    lower, upper = json.loads(command("info turn.json --json").out)["parameters"]["t"]
    assert lower[:20] == upper[:20] == "1.047197551196597746"


@pytest.mark.parametrize(
    "formula",
    ["cos(pi/61) + sin(pi/7) + cos(pi/11) + abs(x)", "sin(pi/7) + cos(pi/61)*abs(x)"],
)
def test_cosines_that_need_too_large_a_field_together_are_refused(formula):
    with pytest.raises(em.InputError, match="limit of"):
        em.load_map({"formulas": [formula]})


def test_many_square_roots_still_open():
    roots = [f"sqrt({p})" for p in (2, 3, 5, 7, 11, 13, 17, 19)]
    pieces = {"A_L": [roots[:2], roots[2:4]], "A_R": [roots[4:6], roots[6:]]}
    assert em.load_map({**pieces, "b_L": [1, 0], "b_R": [1, 0], "c": [1, 0]}).dimension == 2
