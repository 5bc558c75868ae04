"""Trapping regions and ruled-out connections, against float orbits of maps written out here."""

import copy
import json
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import nnls

import exactman as em
from exactman import checker
from tests.oracles import planar

MAPS = Path(__file__).parents[2] / "proofs" / "maps"


def example(name, **parameters):
    return em.load_map(MAPS / f"{name}.toml", **parameters)


def formulas(*texts):
    return em.load_map({"variables": list("xyzuvwp"[: len(texts)]), "formulas": list(texts)})


def normal_form(left, right):
    return lambda *x: np.array(left if x[0] < 0 else right) * x[0] + [x[1] + 1, *x[2:], 0]


def lozi(a, b):
    return lambda x, y: (1 - a * abs(x) + y, b * x)


def b_at(tau):
    return example("b", tau_L=tau), normal_form([float(tau), 0, 0.5], [0, -1.5, 0.5])


def from_text(*texts):
    """Return a map, and the same formulas as Python evaluates them."""
    code = f"lambda {','.join('xyz'[: len(texts)])}: [{','.join(texts)}]"
    return formulas(*texts), eval(code, {"relu": lambda t: max(t, 0), "sqrt": np.sqrt})


JUMP = {"A_L": [[1.5, 1], [0.25, 0]], "A_R": [[-1.5, 1], [0.25, 0]], "c": [1, 0]}
CASES = {
    "lozi": lambda: (example("lozi"), lozi(1.7, 0.5)),
    "two bands": lambda: (example("lozi", a="1.3", b="0.3"), lozi(1.3, 0.3)),
    "a": lambda: (example("a"), normal_form([0, 1, 0.3], [0, -3, 0.6])),
    "b 1.4": lambda: b_at("1.4"),
    "b 1.5": lambda: b_at("1.5"),
    "b 1.50569667": lambda: b_at("1.50569667"),
    "c": lambda: (example("c"), normal_form([0.7228540306, 1, -0.2], [-1.5, -2, -0.2])),
    "tent": lambda: from_text("1 - 1.8*abs(x)"),
    "sink": lambda: (example("discontinuous"), lambda x: [x / 2 + (0.25 if x < 0 else -0.75)]),
    "jump": lambda: (
        em.load_map({**JUMP, "b_L": [1, 0], "b_R": ["0.875", 0]}),
        lambda x, y: (y - 1.5 * abs(x) + (1 if x < 0 else 0.875), x / 4),
    ),
    "singular": lambda: from_text("1 - 1.7*abs(x) + y", "0"),
    "irrational": lambda: from_text("1 - sqrt(3)*abs(x) + y", "x/3"),
    "scaled": lambda: from_text("1e9 - 1.7*abs(x) + 1e18*y", "0.5e-18*x"),
    "switches": lambda: from_text(
        "1 - 1.6*abs(x) + y + 0.1*abs(y - 0.1)", "0.3*x + 0.1*relu(abs(x) - y - 0.5)"
    ),
    "escaping plane": lambda: from_text("1.5*x - 0.5", "15*y", "z/2 - min(x + y/4, 0)"),
    "four": lambda: (
        formulas("1 - 1.6*abs(x) + y", "x/10 + z", "x/20 + u", "x/50"),
        lambda x, y, z, u: (1 - 1.6 * abs(x) + y, x / 10 + z, x / 20 + u, x / 50),
    ),
}


def orbits(step, cycle, units):
    """Yield float orbits that start within 1e-9 of the cycle, and so shadow its manifold."""
    random = np.random.default_rng(1)
    for _ in range(6):
        points = [np.array(cycle.points[0], float) + 1e-9 * units * random.normal(size=len(units))]
        while len(points) < 400 and np.abs(points[-1] / units).max() < 1e7:
            points.append(np.array(step(*points[-1]), float))
        yield np.array(points)


def covered(points, certificate, units):
    """Say for each point whether it is a non-negative combination of some cell's generators."""

    def rays(rows):
        rows = np.array(rows, float) / [*units, 1]
        return rows / np.linalg.norm(rows, axis=1, keepdims=True)

    cells = [rays(cell["points"]).T for cell in certificate["witness"]["cells"]]
    points = rays(np.column_stack([points, np.ones(len(points))]))
    return [any(nnls(cell, point)[1] < 1e-11 for cell in cells) for point in points]


def written(result, tmp_path):
    em.write_certificate(tmp_path / "proof.json", result)
    assert em.check_certificate(tmp_path / "proof.json").text == result.theorem.text
    return json.loads((tmp_path / "proof.json").read_text())


def units_of(name, f):
    return np.array([1e9, 1e-9]) if name == "scaled" else np.ones(f.dimension)


@pytest.mark.parametrize(
    "name, word",
    [
        *((name, "R") for name in ["lozi", "a", "b 1.5", "tent", "jump", "singular"]),
        *((name, "R") for name in ["irrational", "scaled", "four"]),
        ("lozi", "LRRRRRRRRRRRRR"),
        ("c", "LLR"),
        ("sink", "LLR"),
        ("switches", "LRL,RLR"),
    ],
)
def test_orbits_from_the_cycle_stay_in_the_trap(name, word, tmp_path):
    f, step = CASES[name]()
    region, units = em.trap(f.cycle(word)), units_of(name, f)
    assert region.map is f and region.cycle.word == word
    assert all(type(x) is F for pair in region.bounds for x in pair)
    points = np.concatenate(list(orbits(step, region.cycle, units)))
    lower, upper = np.array(region.bounds, float).T
    assert (lower < points).all() and (points < upper).all()
    assert (upper - lower < 1.5 * np.ptp(points, axis=0) + 0.01 * units).all()
    assert all(covered(points[::7], written(region, tmp_path), units))


@pytest.mark.parametrize(
    "name, first, second",
    [
        *((name, "L", "L") for name in ["b 1.4", "b 1.5", "b 1.50569667", "a", "jump"]),
        *((name, "L", "L") for name in ["singular", "irrational", "scaled", "four"]),
        ("two bands", "R", "R"),
        ("escaping plane", "R", "R"),
        ("a", "R", "L"),
        ("lozi", "LR", "L"),
        ("switches", "RRL", "LLR"),
    ],
)
def test_orbits_that_leave_the_source_stay_in_cells_that_miss_the_target(
    name, first, second, tmp_path
):
    f, step = CASES[name]()
    proof, units = em.rule_out(f.cycle(first), f.cycle(second)), units_of(name, f)
    assert "of any length" in proof.theorem.text
    certificate = written(proof, tmp_path)
    assert covered(np.array(proof.target.points[:1], float), certificate, units) == [False]
    for points in orbits(step, proof.source, units):
        inside = covered(points, certificate, units)
        assert all(inside[inside.index(True) :])


def rejected(certificate, change):
    forged = copy.deepcopy(certificate)
    change(forged["claim"], forged["witness"])
    assert forged != certificate
    with pytest.raises(checker.Rejected):
        checker.check(forged)


def test_forged_traps_are_rejected(tmp_path):
    certificate = written(em.trap(example("a").cycle("R")), tmp_path)
    rejected(certificate, lambda claim, _: claim["bounds"][0].__setitem__(1, "1.8"))
    rejected(certificate, lambda claim, _: claim.update(word="L"))
    rejected(certificate, lambda _, witness: witness["cells"][0]["next"].popitem())

    def trim(_, witness):
        points = witness["cells"][0]["points"]
        points[:] = [point for point in points if point[0] < 1.5 * point[-1]]

    rejected(certificate, trim)


def test_forged_absences_are_rejected(tmp_path):
    saddle = example("b").cycle("L")
    certificate = written(em.rule_out(saddle, saddle), tmp_path)
    rejected(certificate, lambda claim, _: claim["map"]["L"][0].__setitem__(0, "151/100"))
    rejected(certificate, lambda claim, _: claim.update(to="R"))
    rejected(certificate, lambda _, witness: witness["entries"].pop())
    rejected(certificate, lambda _, witness: witness.update(shrink="0.9"))
    for dropped in range(len(certificate["witness"]["cells"])):

        def drop(_, witness, dropped=dropped):
            # A harmless cell inside the attractor takes its place, so that the indices stay right.
            attractor = next(cell for cell in witness["cells"] if len(cell["next"]) == 2)
            points = [[1, 0, 0, 9], [2, 0, 0, 9], [1, -1, 0, 9], [1, 0, 1, 9]]
            witness["cells"][dropped] = {"points": points, "next": {"R": attractor["next"]["R"]}}

        rejected(certificate, drop)


def test_the_command_gives_bounds_and_the_same_bytes(command):
    ran = command("trap lozi.toml --cycle r --json -o one.json")
    (left, right), (bottom, top) = [map(F, pair) for pair in json.loads(ran.out)["bounds"]]
    # The manifold's first turning point is at x = 1.3435, and y = x / 2 a step later.
    assert ran.code == 0 and 1.3435 < right < 1.36 and 0.6717 < top < 0.68
    assert -1.3 < left < -1.28 and -0.65 < bottom < -0.64
    assert "trapping region" in command("trap lozi.toml --cycle R -o two.json").out
    assert Path("one.json").read_bytes() == Path("two.json").read_bytes()


RULE_OUT = "connect b.toml --from L --to L --rule-out"


@pytest.mark.parametrize(
    "line, code, words",
    [
        (RULE_OUT, 0, "no homoclinic orbit, of any length"),
        pytest.param(
            f"{RULE_OUT} --set tau_L=1.52",
            1,
            "there is a homoclinic connection",
            marks=pytest.mark.slow,
        ),
        ("connect lozi.toml --from R --to R --rule-out", 1, "there is a homoclinic connection"),
        (f"{RULE_OUT} --set tau_L=1.506 --max-cells 20 --max-steps 9", 3, "none within 9 steps"),
        (f"{RULE_OUT} --max-cells 3 --max-steps 0", 3, "raise --max-cells"),
        ("connect lozi.toml --set a=1 --set b=0.3 --from R --to LR --rule-out", 1, "heteroclinic"),
        ("trap b.toml --cycle L", 3, "appears to escape to infinity"),
        ("trap b.toml --cycle R --set tau_L=1.506 --max-cells 5", 3, "raise --max-cells"),
        ("trap a.toml --cycle LR", 1, "there is no cycle LR"),
        ("trap a.toml --cycle R --max-cells 0", 2, "--max-cells"),
        ("trap lozi.toml --cycle R --set a=1.6:1.7", 0, "For every a in [1.6, 1.7]"),
        (f"{RULE_OUT} --max-steps -1", 2, "--max-steps"),
        ("connect b.toml --from L --to L --max-cells 5", 2, "needs --rule-out"),
        ("connect discontinuous.toml --from LLR --to LLR --rule-out", 0, "no homoclinic"),
    ],
)
def test_endings(command, line, code, words):
    ran = command(f"{line} -o proof.json")
    assert ran.code == code and words in " ".join((ran.err if code else ran.out).split())
    assert Path("proof.json").exists() == (code == 0)


def test_requests_past_the_limits():
    with pytest.raises(em.InputError, match="different maps"):
        em.rule_out(example("b").cycle("L"), example("a").cycle("L"))
    with pytest.raises(em.InputError, match="6 dimensions"):
        em.rule_out(formulas("1 - 1.8*abs(x)", *"000000"), "R", "L")
    for size in ("1e400", "1e-400"):
        with pytest.raises(em.Undecided, match="range of doubles"):
            em.trap(formulas(f"{size} - 1.8*abs(x)").cycle("R"))


def test_a_degenerate_orbit_gets_its_reason_and_no_advice_to_use_more_cells():
    dangerous = planar(tau_L="1.4", delta_L="1.4", tau_R="-1.4", delta_R="-1.2", mu=0)
    for f, reason in (example("lozi", a="0.5"), "modulus one"), (dangerous, "exactman stability"):
        with pytest.raises(em.Undecided, match=reason) as caught:
            em.trap(f, "R", effort=0.2)
        assert "--max-cells" not in str(caught.value)


def test_rare_far_excursions_are_the_reason_for_no_trap():
    f = planar(tau_L="1.98", delta_L="1.25", tau_R="-2.4", delta_R="-1.17")
    with pytest.raises(em.Undecided, match="may be unbounded"):
        em.trap(f, "R", effort=0.02)


def test_a_cell_that_creeps_outwards_does_not_use_up_the_search():
    left = {"tau_L": "-0.46", "sigma_L": "1.07", "delta_L": "0.56"}
    f = planar(**left, tau_R="-0.35", sigma_R="-0.79", delta_R="-0.98")
    assert em.trap(f, "R", max_cells=100).attracting


@pytest.mark.parametrize("perturbation", [None, "0.001"])
def test_a_region_that_orbits_may_leave_is_not_summed_up_as_a_trap(perturbation):
    def summary(domain):
        f = em.load_map({"formulas": ["1 - 1.8*abs(x)"], "domain": [domain]})
        return em.trap(f, "R", perturbation=perturbation)._summary()

    assert summary("[-2, 2]").startswith("Trap of")
    assert summary("[-2, 0.9]").startswith("Region of")
