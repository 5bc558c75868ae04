"""`chaos` against closed forms, against every short cycle, and on maps that only look chaotic."""

import json
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest

import exactman as em
from exactman import checker
from exactman.certify.contents import DrawnRegion, Patches
from exactman.certify.files import certified
from exactman.claims import contents
from exactman.dynamics.word_graph import Edge
from exactman.search.cones.obstacles import objection
from exactman.search.graphs import layers
from tests.oracles import ROOT, example, formulas, normal_form, tent

UNIT = ["[0, 1)"]


def failure(error, *arguments, **options):
    with pytest.raises(error) as caught:
        em.chaos(*arguments, **options)
    return caught.value


def weakest_cycle(f, bounds, period):
    """The least exponent of the short cycles that start in a box."""
    return min(
        math.log(abs(complex(float(top.real), float(top.imag)))) / cycle.period
        for cycle in em.cycles(f, period)
        if all(a <= x <= b for x, (a, b) in zip(cycle.points[0], bounds, strict=True))
        for top in cycle.multipliers[:1]
    )


CLOSED_FORMS = {
    # Closed cells would admit the stable word LLR, through the periodic turning point.
    "periodic turning point": (lambda: tent("1/2", -3).cycle("R"), math.log(1.5) / 2),
    "three bands": (lambda: tent("1/2", "-4.3").cycle("LLR"), math.log(4.3 / 4) / 3),
    "beta": (lambda: formulas("mod(sqrt(2)*x, 1)", domain=UNIT), math.log(2) / 2),
    "full tent": (lambda: formulas("2*x if x < 1/2 else 2 - 2*x", domain=["[0, 1]"]), math.log(2)),
    "cat": (lambda: example("cat"), math.log((3 + math.sqrt(5)) / 2)),
    "areas": (lambda: formulas("mod(x - y, 1)", "mod(x + y, 1)", domain=UNIT * 2), math.log(2) / 2),
    "irrational": (
        lambda: example("lozi", a="sqrt(3)").cycle("R"),
        math.log((math.sqrt(3) + 1) / 2),  # of LR, whose multipliers solve z**2 + 2 z + 1/4
    ),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_the_exponent_is_just_below_its_closed_form(name):
    make, exact = CLOSED_FORMS[name]
    assert 0.997 * exact < em.chaos(make()).exponent <= exact


@pytest.mark.parametrize(
    "make",
    [
        lambda: example("lozi"),
        lambda: example("jump"),
        lambda: example("singular"),
        lambda: example("robust_chaos"),
        lambda: normal_form("1.2", "0.3", "-1.8", "-0.4"),
    ],
    ids=["lozi", "jump", "singular", "three dimensions", "no inverse"],
)
def test_the_exponent_is_near_that_of_the_weakest_cycle_and_not_above_it(make):
    f = make()
    proof = em.chaos(f, "R")
    least = weakest_cycle(f, proof.bounds, 8)
    assert 0.9 * least < proof.exponent <= least


def test_it_finds_a_chaotic_attractor_beside_a_stable_cycle():
    """A tent map on the left, and a stable fixed point at 10."""
    f = formulas("1 - 3/2*abs(x) if x < 5 else 5 + x/2")
    proof = em.chaos(f)
    assert proof.exponent == Fraction("0.4054") and proof.bounds[0][1] < 2
    stable = next(cycle for cycle in em.cycles(f, 1) if not cycle.unstable_index)
    error = failure(em.Refuted, stable)
    assert error.proof.cycle.word == stable.word and error.proof.bounds[0][0] > 5


def test_a_part_of_the_domain_is_tried_if_the_whole_holds_a_stable_cycle():
    f = formulas("1 - 3/2*abs(x) if x < 5 else 5 + x/2", domain=["[-2, 12]"])
    assert "the part of the domain" in em.chaos(f).theorem.text


def test_a_stable_cycle_comes_with_its_certificate(command):
    code, out, _ = command("chaos lozi.toml --set a=0.4 --cycle R --json -o stable.json")
    found = json.loads(out)
    assert code == 1 and found["exponent"] is None
    assert found["stable_cycle"] == {"word": "R", "period": 1}
    assert em.check_certificate("stable.json").kind == "stable-cycle"


def test_a_stable_cycle_with_a_tiny_basin_is_found():
    """Float orbits never meet the flat step about the fixed point 2/5."""
    f = formulas("2/5 if 0.3999999 < x < 0.4000001 else 1 - 3/2*abs(x)")
    cycle = failure(em.Refuted, f).proof.cycle
    assert cycle.points == ((Fraction(2, 5),),)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: example("lozi", a="1.9"), "found no attractor"),
        (lambda: example("lozi", a="1.9").cycle("R"), "appears to escape"),
        (lambda: formulas("3*x if x < 1/2 else 3 - 3*x", domain=["[0, 1]"]), "leaves the domain"),
        (lambda: tent(2, -2).cycle("R"), "no trapping region"),
        (lambda: formulas("mod(x + 1/3, 1)", domain=UNIT), "no multiplier of modulus above 1"),
    ],
    ids=["escape", "escape from a cycle", "open", "no room", "rotation"],
)
def test_what_is_undecided_says_why(make, reason):
    error = failure(em.Undecided, make(), max_cells=5)
    assert reason in str(error) and error.proof is None


FOLDED = [  # stretches areas, yet every orbit converges to 0
    "m*(abs(x) - abs(y) - (abs(x + y) - abs(x - y))/2)",
    "m*(abs(x) - abs(y) + (abs(x + y) - abs(x - y))/2)",
]


@pytest.mark.parametrize(
    ("make", "ranges"),
    [
        (lambda: formulas(*FOLDED, parameters={"m": "0.9"}), None),
        pytest.param(
            lambda: formulas(*FOLDED, parameters={"m": "0.9"}),
            {"m": "0.9:0.91"},
            marks=pytest.mark.slow,
        ),
    ],
    ids=["a sink on the switches", "over a range"],
)
def test_matrices_that_grow_while_all_orbits_converge_are_not_chaos(make, ranges):
    error = failure(em.Undecided, make(), ranges=ranges, max_cells=5)
    assert error.proof is None


def test_only_true_objections_are_raised_against_example_b():
    f, fixed, four = example("b"), ("R",), tuple("LRRR")
    assert "multipliers 1 and 2 by modulus are a complex pair" in objection(f, fixed, 1)
    assert "product of its 2 largest multipliers is at most 1" in objection(f, four, 2)
    assert "product of its multipliers is at most 1" in objection(f, fixed, 3)
    assert objection(f, fixed, 2) is None and objection(f, four, 1) is None


def test_a_budget_of_states_ends_undecided():
    error = failure(em.Undecided, example("a"), "R", max_states=20)
    assert "raise --max-states" in str(error)


def test_a_range_needs_words_that_its_cells_allow_to_be_excluded():
    proof = em.chaos(tent("1/2", "-2.5"), "R", ranges={"s_R": ("-2.9", "-2.1")})
    least = math.log(2.1 / 2) / 2
    assert 0.99 * least < proof.exponent <= least
    assert proof.ranges == {"s_R": (Fraction("-2.9"), Fraction("-2.1"))}
    assert any(leaf["impossible"] for leaf in proof._leaves)


def test_a_range_of_beta_maps_may_gain_a_branch():
    f = formulas("mod(b*x, 1)", domain=UNIT, parameters={"b": "2"})
    proof = em.chaos(f, ranges={"b": "1.5:2.6"})
    assert proof.exponent == Fraction("0.4054")


def test_a_window_in_a_range_is_refuted_at_one_value():
    error = failure(em.Refuted, tent("1/2", "-3"), "R", ranges={"s_R": "-3.1:-2.5"})
    assert "at s_R = -3.1 it is LLR" in str(error)
    assert checker.check(error.proof._certificate).kind == "stable-cycle"


def test_the_command_gives_json_and_a_certificate(command):
    code, out, _ = command("chaos lozi.toml --cycle R --json -o proof.json --max-boxes 3")
    found = json.loads(out)
    assert code == 0 and found["exponent"] == "0.2789" and found["word"] == "R"
    assert Fraction(found["bounds"][0][0]) < -1.28 and len(found["bounds"]) == 2
    assert any("--max-boxes is not used" in note for note in found["notes"])
    assert em.check_certificate("proof.json").text == found["theorem"]
    code, out, _ = command("chaos lozi.toml --cycle R --set a=1.6:1.7 --set b=0.4:0.5 --json")
    least = math.log((1.6 + math.sqrt(1.6**2 - 2)) / 2)
    assert code == 0 and 0.99 * least < float(json.loads(out)["exponent"]) <= least


@pytest.mark.parametrize(
    "line",
    [
        "lozi.toml --cycle RX",
        "lozi.toml --cycle RR",
        "lozi.toml --max-states 0",
        "lozi.toml --max-cells 0",
        "lozi.toml --set a=1.6:1.7 --max-boxes 0",
        "lozi.toml --set a=1.6:1.7 --cycle X",
        "lozi.toml --set a=0.3 --cycle LLR",
    ],
)
def test_a_bad_question_is_refused_and_never_called_false(line, command):
    assert command(f"chaos {line}").code == 2


def test_wrong_arguments_are_refused():
    lozi = example("lozi")
    for arguments, options in [
        (["lozi.toml"], {}),
        ([lozi, 3], {}),
        ([lozi, example("lozi", a="1.6").cycle("R")], {}),
        ([lozi], {"ranges": "a"}),
        (
            [
                formulas(
                    *(f"abs(x{i})/2" for i in range(65)), variables=[f"x{i}" for i in range(65)]
                )
            ],
            {},
        ),
    ]:
        failure(em.InputError, *arguments, **options)


def test_a_result_pickles_and_fills_a_scan_column():
    proof = em.chaos(example("lozi"), "R")
    copy = pickle.loads(pickle.dumps(proof))
    assert certified(copy)[0] == certified(proof)[0]
    assert copy._figures() == {"exponent": "0.2789", "horseshoe": "yes"}


@pytest.mark.parametrize("name", ["lozi_chaos", "lozi_chaos_range", "cat_chaos"])
def test_the_drawn_cones_hold_the_unstable_direction(name):
    f, region, *rest = contents(checker.load_file(ROOT / "certificates" / f"{name}.json"))
    (cones,) = (item for item in rest if isinstance(item, Patches) and item.bold)
    assert isinstance(region, DrawnRegion) and len(cones.cells) > 20
    piece = np.array(f._rules.piece("R" * f.switches)[:-1, :-1], dtype=float)
    values, vectors = np.linalg.eig(piece)
    x, y = vectors[:, np.abs(values).argmax()]
    for *ends, apex in cones.cells:
        low, high = sorted((end[1] - apex[1]) / (end[0] - apex[0]) for end in ends)
        assert low < y / x < high


@pytest.mark.parametrize("seed", range(5))
def test_the_least_mean_cycle_is_found(seed):
    random, size = np.random.default_rng(seed), 12
    pairs = [(i, (i + 1) % size) for i in range(size)] + random.integers(size, size=(9, 2)).tolist()
    (part,) = layers(size, [Edge(i, f"{e:02}", j) for e, (i, j) in enumerate(pairs)]).components
    costs = random.normal(size=len(pairs))
    step = np.full((size, size), np.inf)
    np.minimum.at(step, (part.sources, part.targets), costs)
    walks, least = step, np.inf
    for length in range(1, size + 1):
        least = min(least, walks.diagonal().min() / length)
        walks = (walks[:, :, None] + step).min(axis=1)
    assert part.cheap_cycles(costs)[0][0] == pytest.approx(least)


def test_five_dimensions_are_trapped_by_prisms():
    tail = [f"{a}/4 + {b}/5" for a, b in zip("xyzu", "yzuv", strict=True)]
    f = em.load_map({"variables": list("xyzuv"), "formulas": ["1 - 1.5*abs(x) + v/100", *tail]})
    assert 0.35 < em.chaos(f).exponent < 0.41


def test_a_stable_cycle_in_five_dimensions_is_trapped_and_refutes_chaos():
    tail = ["0.6*y - 0.7*z + x/9", "0.7*y + 0.6*z", "u/2 + z", "v/3 + u"]
    f = em.load_map({"variables": list("xyzuv"), "formulas": ["1 - 1.5*relu(x) + x/3", *tail]})
    assert len(em.trap(f.cycle("LR")).components) == 2
    with pytest.raises(em.Refuted, match="stable cycle"):
        em.chaos(f)
