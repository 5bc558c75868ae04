"""Corners and crises, against closed forms and against connections at values on both sides."""

import json
from fractions import Fraction as F

import pytest
import sympy

import exactman as em
from exactman.certify.contents import Patches
from exactman.certify.files import certified
from exactman.claims import contents
from exactman.claims.connection import bracket, onset, solving
from tests.oracles import example, planar

TENT = em.load_map({"family": "skew-tent"}, s_L="1/2", s_R=-3)


@pytest.fixture(autouse=True)
def few_pieces(monkeypatch):
    monkeypatch.setattr(onset, "_PIECES", 1000)
    monkeypatch.setattr(onset, "_QUICK_PIECES", 200)
    monkeypatch.setattr(onset, "_MAX_MISSES", 20)
    monkeypatch.setattr(solving, "brackets", lambda *_: ())


def formulas(*texts):
    return em.load_map({"formulas": list(texts)}, a=1)


def test_the_command_finds_the_lozi_corner(command):
    ran = command("connect lozi.toml --from R --to R --solve a=0:3 --json -o corner.json")
    found = json.loads(ran.out)
    assert found["parameter"]["polynomial"] == ["2", "0", "-19", "0", "8"]
    assert found["parameter"]["value"][0].startswith("1.5048606235")
    assert not found["connections"][0]["transversal"]
    assert "that it is the first is not proved" in found["notes"][0]
    assert not found["parameter"]["others_seem_to_gather"]
    assert "first" not in command("check corner.json").out.splitlines()[1]


@pytest.mark.parametrize("ends", ["1.6:1.81", "1.5:2", "1.75:2", "1.7:1.75"])
def test_the_lozi_crisis_wherever_it_lies_in_the_range(ends):
    assert em.solve_connection(example("lozi"), "R", "L", a=ends).value == F(7, 4)


CASES = {
    # The Lozi crisis is at a = 2 - b / 2.
    "another b": (lambda: example("lozi", b="0.37"), "R", "L", {"a": "1.7:1.9"}, [-363, 200]),
    "a rational entry": (
        lambda: formulas("1 - abs(x)/a + y", "x/2"), "R", "L", {"a": "0.5:0.6"}, [-4, 7],
    ),
    "an irrational entry": (
        lambda: example("lozi", b="sqrt(2)/4"), "R", "L", {"a": "1.7:1.9"}, [127, -128, 32],
    ),
    "normal form": (
        lambda: planar(tau_L=2, delta_L="0.2", tau_R="-1.6", delta_R="0.2"),
        "L", "L", {"tau_L": "2:2.5"}, [-244, -60, 75],
    ),
    # The third image of 0 lands on R where s_L s_R^2 + s_R = s_L.
    "snap-back": (lambda: TENT, "R", "R", {"s_R": "-3:-1.5"}, [-1, 2, 1]),
    "the tent's bands merge": (
        lambda: formulas("1 - a*abs(x)", "x + y/2"), "R", "R", {"a": "1.2:1.6"}, [-2, 0, 1],
    ),
    "in space": (
        lambda: formulas("1 - a*abs(x) + y", "x/2", "x + z/3"), "R", "L", {"a": "1.6:1.8"}, [-7, 4],
    ),
    "a segment shrinks": (
        lambda: formulas("1 - a*abs(x)", "x + 2*y"), "R", "L", {"a": "1.9:2.1"}, [-2, 1],
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", CASES)
def test_a_corner_known_in_closed_form(name):
    f, source, target, parameter, polynomial = CASES[name]
    found = em.solve_connection(f(), source, target, **parameter)
    assert found.polynomial == polynomial and not found.connection.transversal
    assert certified(found)[1].kind == "connections"


def test_a_longer_cycle_crosses_on_one_side_only():
    f = planar(tau_L="0.7", delta_L="0.13", tau_R=-3, delta_R="0.21")
    found = em.solve_connection(f, "LLR", "L^2R", tau_R=(-4, -2))
    assert found._figures()["degree"] == "6"
    below, above = (f.with_parameters(tau_R=x).cycle("LLR") for x in found.value.bounds(12))
    assert em.connect(below, below).transversal
    with pytest.raises(em.NoConnection):
        em.connect(above, above, max_steps=20)


@pytest.mark.parametrize("name", ["normal form", "an irrational entry", "snap-back"])
def test_a_corner_of_too_high_a_degree_is_enclosed(name, monkeypatch):
    monkeypatch.setattr(solving, "_EXACT_STEPS", 0)
    f, source, target, parameter, polynomial = CASES[name]
    found = em.solve_connection(f(), source, target, **parameter)
    assert isinstance(found, em.Corner) and found.polynomial is None
    entry = found._json(30)["parameter"]
    lower, upper = map(sympy.Rational, entry["value"])
    exact = sympy.Poly(polynomial[::-1], sympy.Symbol("p"))
    assert exact.eval(lower) * exact.eval(upper) < 0 and upper - lower < 1e-30
    assert "polynomial" not in entry and "For some" in found.theorem.text
    assert float(found.value) == pytest.approx(float(lower), abs=1e-15)
    assert isinstance(contents(found._certificate)[1], em.Connection)


def test_digits_narrow_an_enclosure(command, monkeypatch):
    monkeypatch.setattr(solving, "_EXACT_STEPS", 0)
    ran = command("connect lozi.toml --from R --to L --solve a=1.7:1.81 --json --digits 80")
    lower, upper = map(F, json.loads(ran.out)["parameter"]["value"])
    assert lower < F(7, 4) < upper < lower + F(1, 10**80)


@pytest.mark.slow
def test_example_b_has_a_narrow_window_of_homoclinic_orbits(monkeypatch):
    monkeypatch.setattr(solving, "_EXACT_STEPS", 0)
    found = em.solve_connection(example("b"), "L", "L", 43, tau_L=("1.5056", "1.50575"))
    assert abs(found.value.bounds(20)[0] - F("1.505697659296809")) < 1e-15


@pytest.mark.slow
def test_a_jump_has_a_corner_only_on_its_closed_side():
    closed = formulas("1 + x/2 if x <= 0 else 0.9 + a*x")
    found = em.solve_connection(closed, "R", "R", a=("-3", "-1.2"))
    assert float(found.value) == pytest.approx(-2.36509716981)
    with pytest.raises(em.Undecided, match=r"-2\.36509716981.*open side"):
        em.solve_connection(formulas("1 + x/2 if x < 0 else 0.9 + a*x"), "R", "R", a=("-3", "-1.2"))


@pytest.mark.parametrize(
    ("line", "code", "reason"),
    [
        ("--from R --to R --solve a=1.6:1.8", 2, "cross throughout"),
        ("--from R --to R --solve a=1.1:1.3 --max-steps 9", 3, "up to 9 steps"),
        ("--from R --to R --solve a=0.1:0.4", 3, "attracting"),
        ("--from L^2R^4 --to L^2R^4 --solve a=1.3:1.8", 3, "one of its cycles bifurcates"),
        ("--from L --to R --both --solve a=1.6:1.8", 0, "heteroclinic cycle"),
    ],
)
def test_no_search_of_a_range_ends_as_a_refutation(command, line, code, reason):
    ran = command(f"connect lozi.toml {line}")
    assert ran.code == code and reason in ran.out + ran.err


def test_no_way_back_at_one_value_refutes_nothing_about_the_range(command, among_maps):
    """The unstable manifold of the left fixed point falls into the flat piece, or escapes."""
    formula = "1 - a*abs(x) if x < -0.9 else (-1/2 if x < -0.1 else 1 - a*abs(x))"
    (among_maps / "m.toml").write_text(f'formulas = ["{formula}"]\n[parameters]\na = 2')
    left, _, right = sorted(em.cycles(em.load_map("m.toml"), 1), key=lambda c: c.points[0])
    ends = f"--from {right.word} --to {left.word}"
    ran = command(f"connect m.toml {ends} --both --solve a=1.95:2.04 --max-steps 6")
    assert ran.code == 3 and "At a = 2," in ran.out
    assert "one way only" in ran.err and "within 6 steps" in ran.err


@pytest.mark.parametrize(
    ("third", "source", "target", "ends", "opening"),
    [
        ("z/sqrt(3)", "R", "R", "1.4:1.6", "a ~ 1.504860623522,"),
        ("z/3", "R", "L", "1.7:1.9", "a = 1.75,"),
    ],
)
def test_the_theorem_names_the_value_that_was_solved_for(third, source, target, ends, opening):
    f = formulas("1 - a*abs(x) + y", "x/2", third)
    assert opening in em.solve_connection(f, source, target, a=ends).theorem.short


def test_a_corner_where_others_gather_is_bracketed_and_not_called_the_first(monkeypatch):
    monkeypatch.setattr(solving, "brackets", bracket.brackets)
    monkeypatch.setattr(bracket, "_TRIES", 1)
    monkeypatch.setattr(solving, "_EXACT_STEPS", 0)
    f = planar(tau_L="1.5", delta_L="0.2", tau_R="-1.7", delta_R="0.5")
    found = em.solve_connection(f, "R", "LRR", 24, tau_L="1.472:1.473")
    lower, upper = found.bracket
    # An orbit of 32 steps has its corner below this one, at 1.4727562132.
    assert F("1.4726") < lower < F("1.4727562132") < found.value < upper < F("1.47276")
    parameter = found.as_json()["parameter"]
    assert [*map(F, parameter["bracket"])] == [lower, upper]
    assert parameter["others_seem_to_gather"] and not parameter["proved_first"]
    assert any("may gather" in note for note in found.notes)
    assert "no connection of any length for tau_L from 1.472 to 1.4726" in found._text(10)


def test_a_stretch_that_is_not_ruled_out_gives_no_bracket(monkeypatch):
    monkeypatch.setattr(solving, "brackets", bracket.brackets)
    monkeypatch.setattr(bracket, "_TRIES", 1)
    found = em.solve_connection(example("lozi"), "R", "L", a="1.7:1.9")
    assert found.bracket is None and "Also proved" not in found._text(10)


@pytest.mark.parametrize("exact_steps", [120, 0])
def test_the_picture_of_a_corner_has_the_two_pieces_that_meet_there(exact_steps, monkeypatch):
    monkeypatch.setattr(solving, "_EXACT_STEPS", exact_steps)
    found = em.solve_connection(example("lozi"), "R", "L", a="1.7:1.9")
    drawn = contents(json.loads(certified(found)[0]))
    if isinstance(drawn[-1], em.Connection):
        drawn = drawn[-1]._contents()
    (kink,) = (x for x in drawn if isinstance(x, Patches))
    # They share the point (-4/3, 2/3), on the stable line of L.
    first, second = ({tuple(row.round(9)) for row in cell} for cell in kink.cells)
    ((x, y, _),) = first & second
    assert (x, y) == pytest.approx((-4 / 3, 2 / 3))
