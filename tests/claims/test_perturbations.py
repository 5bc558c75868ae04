"""`trap` and `chaos` with a perturbation, and in many dimensions, against simulation."""

import json
import re
from fractions import Fraction as F
from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy.spatial import ConvexHull

import exactman as em
from exactman import checker
from exactman.claims import contents
from tests.oracles import ROOT, example, formulas, tent

SIZE = 0.005


def floats(rows):
    return np.array([[float(F(x)) for x in row] for row in rows])


def lozi(points):
    x, y = points.T
    return np.column_stack([1 - 1.7 * abs(x) + y, x / 2])


def cell_rows(witness):
    """For each cell, rows that are negative inside it."""
    cells = [np.array(cell["points"], dtype=float) for cell in witness["cells"]]
    return [ConvexHull(points[:, :-1] / points[:, -1:]).equations for points in cells]


def depth(cells, points):
    """How far inside some cell each point is."""
    return np.max([-(points @ x[:, :-1].T + x[:, -1]).max(axis=1) for x in cells], axis=0)


def hostile_orbits(step, height, points, size, steps=40):
    """Yield points whose noise is chosen, from a few corners, to leave the least height."""
    random = np.random.default_rng(0)
    for _ in range(steps):
        offers = step(points) + size * random.choice([-1, 1], (8, *points.shape))
        heights = np.array([height(offer) + 0.1 * height(step(offer)) for offer in offers])
        points = offers[heights.argmin(axis=0), np.arange(len(points))]
        yield points


@cache
def perturbed_lozi():
    return em.chaos(example("lozi"), perturbation=str(SIZE))


def test_hostile_noise_stays_in_the_trap_and_auto_is_near_the_true_limit():
    proof = em.trap(example("lozi"), "R", perturbation="auto")
    cells, size = cell_rows(proof._certificate["witness"]), float(proof.perturbation)
    starts = np.array([x for polytope in proof.polytopes for x in polytope], dtype=float)

    def least_depth(noise):
        orbits = hostile_orbits(lozi, lambda x: depth(cells, x), np.tile(starts, (20, 1)), noise)
        return min(depth(cells, points).min() for points in orbits)

    assert least_depth(size) > 0
    assert least_depth(3 * size) < -100  # they escape to infinity, so there is no such trap


def rough_lozi(points):
    """A map within SIZE of the Lozi map that is curved, and jumps at the switch. And Jacobians."""
    x, y = points.T
    side, zero = np.where(x < 0, -1, 1), np.zeros(len(x))
    error = np.column_stack([side * np.sin(x + 0.3), np.cos(y / 2 + x / 2)])
    slope = -np.sin(y / 2 + x / 2) / 2
    plain = np.array([[-1.7 * side, zero + 1], [zero + 0.5, zero]])
    change = np.array([[side * np.cos(x + 0.3), zero], [slope, slope]])
    return lozi(points) + SIZE * error, np.moveaxis(plain + SIZE * change, 2, 0)


def test_a_perturbed_map_has_the_exponent_and_the_horseshoe():
    proof = perturbed_lozi()
    witness = proof._certificate["witness"]
    cells, horseshoe = cell_rows(witness), witness["horseshoe"]
    centres = [
        [np.linalg.solve(rows[:, :-1], -rows[:, -1]) for rows in map(floats, blocks)]
        for blocks in ([horseshoe["base"], *loop["blocks"]] for loop in horseshoe["loops"])
    ]
    assert proof.horseshoe and proof.exponent > 0.25
    found = set()
    for choices in product((0, 1), repeat=3):
        word = "".join(horseshoe["loops"][k]["word"] for k in choices)
        points = np.array([x for k in choices for x in centres[k]])
        for _ in range(8):  # Newton's method, for the whole cycle at once
            images, jacobians = rough_lozi(points)
            system = -np.roll(np.eye(points.size), 2, axis=1)
            for i, jacobian in enumerate(jacobians):
                system[2 * i : 2 * i + 2, 2 * i : 2 * i + 2] += jacobian
            gaps = images - np.roll(points, -1, axis=0)
            points = points - np.linalg.solve(system, gaps.ravel()).reshape(-1, 2)
        assert abs(gaps).max() < 1e-12 and depth(cells, points).min() > 0
        assert "".join("L" if x < 0 else "R" for x in points[:, 0]) == word
        multiplier = abs(np.linalg.eigvals(np.linalg.multi_dot(jacobians[::-1]))).max()
        assert np.log(multiplier) / len(word) > proof.exponent
        found.add(word)
    assert len(found) == 8


def test_the_exponent_allows_for_the_worst_derivative():
    """The tent with slopes 1.79 and -1.79 is within 0.01 of this one, on its trap."""
    proof = em.chaos(tent("1.8", "-1.8"), perturbation="0.0102")
    assert np.log(1.78) < proof.exponent < np.log(1.79)


def test_the_keys_are_those_without_the_option(command):
    line = "lozi.toml --cycle R --json"
    for name in ("trap", "chaos"):
        plain = json.loads(command(f"{name} {line}").out)
        perturbed = json.loads(command(f"{name} {line} --perturbation 1e-3").out)
        assert plain.keys() == perturbed.keys()
        assert (plain["perturbation"], perturbed["perturbation"]) == (None, "0.001")


def test_bands_are_kept_apart_until_the_noise_joins_them():
    f = tent("1/2", "-4.3")
    assert len(em.trap(f, "LLR", perturbation="1e-4").components) == 3
    assert len(em.trap(f, "LLR", perturbation="0.05").components) == 1


def test_a_range_and_a_perturbation_together():
    f, ranges = tent("1.8", "-1.8"), {"s_R": ("-1.85", "-1.5")}
    proof = em.chaos(f, ranges=ranges, perturbation="0.01")
    assert proof.horseshoe and proof.perturbation == F("0.01") and proof.exponent < np.log(1.49)
    trap = em.trap(f, "R", ranges=ranges, perturbation="0.01")
    assert trap.attracting and trap.bounds[0][0] < 1 - 1.85 * 1.01 - 0.01
    with pytest.raises(em.Undecided, match="escape") as failure:
        em.trap(f, "R", ranges={"s_R": ("-2.6", "-1.8")}, perturbation="0.01", max_boxes=12)
    assert failure.value.proof.ranges["s_R"][0] > -2.25


def test_what_is_false_or_cannot_be_proved_is_not_claimed():
    with pytest.raises(em.Undecided, match="noise of that size appear to escape"):
        em.trap(tent("1.8", "-1.8"), "R", perturbation="0.2")
    with pytest.raises(em.Undecided, match="range of doubles"):
        em.trap(tent("1.8", "-1.8"), "R", perturbation="1e400")
    with pytest.raises(em.Refuted, match="stable cycle"):
        em.chaos(tent("1/2", "-1.3"), perturbation="1e-4")
    doubling = formulas("mod(2*x, 1)", domain=["[0, 1)"])
    with pytest.raises(em.Undecided, match="domain's boundary"):
        em.chaos(doubling, perturbation="1e-4")
    assert not em.trap(doubling, "LR", perturbation="1e-4").attracting
    for size in (0, "-1", "big", "sqrt(2)"):
        with pytest.raises(em.InputError, match="positive rational"):
            em.trap(doubling, perturbation=size)


def test_without_a_horseshoe_nothing_is_called_chaos():
    proof = em.chaos(tent("1.8", "-1.8"), perturbation="0.01", horseshoe=False)
    assert not proof.horseshoe and "chao" not in (proof.theorem.text + repr(proof)).lower()


@cache
def dense_network(size=9):
    """A Lozi map that is coupled to coordinates that contract, all mixed by a random matrix."""
    random = np.random.default_rng(1)
    matrix = random.normal(size=(size, size)) / 1000
    matrix[:2, :2] = [[0, 1], [0.5, 0]]
    matrix[2:, 2:] = 0.6 * np.linalg.qr(random.normal(size=(size - 2, size - 2)))[0]
    mixing = random.normal(size=(size, size))
    unmixing = np.linalg.inv(mixing)
    weights = {"M": mixing @ matrix @ unmixing, "e": mixing[:, 0], "h": unmixing[:1]}
    formula = "M @ z + e*(1 - 1.7*abs((h @ z)[0]))"
    return weights, em.load_map({"weights": weights, "dimension": size, "formula": formula})


def test_a_dense_map_of_many_dimensions_is_chaotic_and_is_drawn():
    proof = em.chaos(dense_network()[1])
    assert proof.horseshoe and 0.26 < proof.exponent < 0.29  # the Lozi map's least is 0.279
    _, region, orbits, blocks = contents(proof._certificate)
    box = floats(proof.bounds)
    for patches in (region, orbits, blocks):
        points = np.concatenate(patches.cells)[:, :-1]
        assert (box[:, 0] - 0.1 < points).all() and (points < box[:, 1] + 0.1).all()


def test_hostile_noise_stays_in_a_trap_with_a_frame():
    (weights, f), size = dense_network(), 1e-5
    proof = em.trap(f, "R", perturbation=str(size))
    rows, radius = floats(proof.frame[0]), float(proof.frame[1])
    cells, active = cell_rows(proof._certificate["witness"]), len(proof.polytopes[0][0])

    def step(z):
        return z @ weights["M"].T + (1 - 1.7 * abs(z @ weights["h"].T)) * weights["e"]

    def height(z):
        u, v = np.split(z @ rows[:, :-1].T + rows[:, -1], [active], axis=1)
        return np.minimum(depth(cells, u), 1 - np.linalg.norm(v, axis=1) / radius)

    u = np.tile(np.array([x for cell in proof.polytopes for x in cell], dtype=float), (30, 1))
    v = np.random.default_rng(0).normal(size=(len(u), f.dimension - active))
    edge = np.column_stack([u, radius * v / np.linalg.norm(v, axis=1, keepdims=True)])
    starts, box = np.linalg.solve(rows[:, :-1], (edge - rows[:, -1]).T).T, floats(proof.bounds)
    assert (box[:, 0] <= starts).all() and (starts <= box[:, 1]).all()
    assert min(height(z).min() for z in hostile_orbits(step, height, starts, size, 10)) > 0


def test_too_many_active_coordinates_get_a_reason():
    tents = [f"1 - 1.8*abs(x{i})" for i in range(5)]
    f = formulas(*tents, "x0/9", "x1/9", variables=[f"x{i}" for i in range(7)])
    with pytest.raises(em.Undecided, match="5 of its 7 multipliers above 0.9"):
        em.trap(f, "RRRRR")


def test_the_arithmetic_of_the_smooth_model():
    page = " ".join((ROOT / "docs/perturbations.md").read_text().split())

    def claim(name):
        certificate = json.loads((ROOT / f"certificates/normal_form_{name}.json").read_text())
        assert "piecewise-smooth" in checker.check(certificate).text
        return certificate["claim"]

    def numbers(pattern):
        return map(F, re.search(pattern.replace("#", r"([\d.]*\d)"), page).groups())

    chaos, trap = claim("chaos"), claim("trap")
    assert chaos["map"] == trap["map"] and chaos["horseshoe"]
    for point in ([1, 2, 3], [-1, -2, F(1, 3)]):
        (x, y, z), nu = point, F(1, 7)
        side = chaos["map"][
            "L" if np.dot([*map(F, chaos["map"]["switch"])], [*point, 1]) < 0 else "R"
        ]
        g = [np.dot([*map(F, row)], [*point, 1]) for row in side] - np.array([0, nu * y**2, 0])
        x, y, z = x * nu, y * nu, z * nu
        assert [*g * nu] == [F("0.03") * z, F("0.03") * x - y**2 + nu, F("-1.2") * abs(x + y + z)]

    reach, nu = numbers(r"\|Y\| <= # on K\. So for nu <= #")
    size = F(chaos["perturbation"])
    assert max(abs(F(y)) for y in chaos["bounds"][1]) <= reach
    assert [*numbers(r"\| # \* #\^2 = # \| #")] == [nu, reach, nu * reach**2, size]
    assert [*numbers(r"\| 2 \* # \* # = # \| #")] == [nu, reach, 2 * nu * reach, size]
    assert max(nu * reach**2, 2 * nu * reach) < size
    end, exponent = numbers(r"nu in \(0, #\], the model is chaotic.*?at least #")
    assert end == nu and exponent <= F(chaos["exponent"])

    pattern = r"\|Y\| <= #, and # \* #\^2 = #, which is below #\..*?nu in \(0, #\]"
    reach, nu, again, value, size, end = numbers(pattern)
    assert max(abs(F(y)) for y in trap["bounds"][1]) <= reach == again and end == nu
    assert nu * reach**2 == value < size == F(trap["perturbation"])


def test_a_switch_that_hardly_matters_is_left_to_the_ball():
    rest = [f"x{i}/3 + relu(x{i + 1})/5" if i > 3 else f"x{i}/3" for i in range(1, 7)]
    proof = em.trap(formulas("1 - 1.7*abs(x1) + x7/1000", *rest))
    assert proof.attracting and len(proof.polytopes[0][0]) <= 2


def test_a_stable_cycle_in_four_dimensions_has_room_for_noise():
    f = formulas("0.9*x2 + abs(x1)/50 + 1", "-0.9*x1 + x3/9", "0.9*x4", "-0.9*x3 + x1/9")
    assert em.trap(f, "R", perturbation="1e-6").attracting
