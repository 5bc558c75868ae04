"""Any dimension, many switches, networks, jumps and folds, against linear programming."""

from fractions import Fraction as F
from functools import partial

import numpy as np
import pytest

import exactman as em
from exactman.certify.files import certified
from tests.oracles import (
    MAPS,
    Halves,
    Plain,
    as_halves,
    every_cycle,
    example,
    fractions,
    random_halves,
    random_network,
    saddles,
    solid_itineraries,
    with_saddles,
)


def assert_matches_programming(plain, cycle, steps, stable=False, box=None):
    manifold = em.grow(cycle, steps, stable=stable, within=box and (-box, box))
    expected = [
        itinerary
        for i in range(cycle.period)
        for itinerary in solid_itineraries(plain, manifold.seed, steps + i, box)
    ]
    assert manifold.itineraries == sorted(expected)
    certified(manifold)
    return manifold


def test_a_manifold_of_dimension_three():
    f = example("four_dimensions")
    assert len(assert_matches_programming(as_halves(f), f.cycle("R"), 5)) > 10


@pytest.mark.parametrize("stable", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_random_maps_of_four_and_five_dimensions(seed, stable):
    draw = partial(random_halves, size=4 + seed % 2, jump=seed % 4 == 3, denominator=1000)
    plain, found = with_saddles(draw, seed, 1)
    assert_matches_programming(plain, found[0], 4, stable)


@pytest.mark.parametrize(("index", "stable"), [(2, False), (2, True), (10, False)])
def test_a_saddle_in_twenty_dimensions(index, stable):
    rng = np.random.RandomState(index)
    right = np.diag([1.8] * index + [0.5] * (20 - index)) + rng.uniform(-0.06, 0.06, (20, 20))
    right = fractions(np.round(right * 1000).astype(int).tolist()) / 1000
    right = np.column_stack([right, np.eye(20, dtype=int)[0] - right[:, 0]])
    left = right.copy()
    left[:, 0] += fractions(rng.randint(-50, 50, 20).tolist()) / 100
    plain = Halves(left.tolist(), right.tolist())
    manifold = assert_matches_programming(plain, plain.load().cycle("R"), 2, stable)
    assert manifold.dimension == (20 - index if stable else index)
    lower, upper = manifold[0].vertices[0][-1].bounds(200)
    assert 0 < upper - lower <= F(1, 10**200)


@pytest.mark.parametrize("stable", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_random_nested_networks(seed, stable):
    plain, found = with_saddles(partial(random_network, size=2 + seed % 2, switches=3), seed, 1)
    assert_matches_programming(plain, found[0], 3, stable)


def test_many_steps_raise_the_checkers_precision_and_need_no_number_field():
    manifold = em.grow(example("b").cycle("L"), 300, stable=True, seed=MAPS / "b_stable_seed.csv")
    first = next(manifold._drafts())
    assert first["witness"]["precision"] >= 512 and "graph" not in first["witness"]["seed"]


def test_the_projects_map_with_nested_switches():
    def function(v, one, relu):
        x, y = v
        first, second = 2 * relu(x) - x, 2 * relu(y) - y
        return [one - F(17, 10) * (second + relu(first - second)) + y, x / 2 + first / 10]

    f = example("nested")
    assert f.switches == 3
    assert len(assert_matches_programming(Plain(2, 3, function), f.cycle("RRR"), 5)) > 10


def test_a_trained_style_network_has_the_fixed_points_of_every_pattern():
    weights = {name: fractions(x.tolist()) for name, x in np.load(MAPS / "network.npz").items()}

    def function(z, one, relu):
        z = np.array(z)
        units = np.array([relu(row) for row in weights["W1"] @ z + np.outer(weights["h1"], one)])
        return weights["A"][:, None] * z + weights["W2"] @ units + np.outer(weights["h2"], one)

    plain, f = Plain(3, 6, function), em.load_map(MAPS / "network.npz")
    found = em.cycles(f, 1)
    assert {c.word: c.unstable_index for c in found} == {
        w: e[1] for w, e in every_cycle(plain, 1).items()
    }
    assert len(found) >= 3
    assert_matches_programming(plain, saddles(f, 1)[0], 3)


@pytest.mark.parametrize("stable", [False, True])
def test_a_discontinuous_map(stable):
    f = example("jump")
    manifold = assert_matches_programming(as_halves(f), f.cycle("R"), 6, stable)
    assert not f.is_continuous and len(manifold) > 5
    assert "relative interior" in certified(manifold)[1].text


def test_a_fold_has_several_preimages():
    f = example("singular", delta_R="-0.3")
    assert not f.is_invertible
    assert len(assert_matches_programming(as_halves(f), f.cycle("L"), 6, stable=True)) > 6


@pytest.mark.parametrize("word", "LR")
def test_a_singular_piece_gives_unbounded_preimages(word):
    f = example("singular")
    with pytest.raises(em.InputError, match="--within"):
        em.grow(f.cycle(word), 5, stable=True)
    manifold = assert_matches_programming(as_halves(f), f.cycle(word), 5, stable=True, box=4)
    for piece in manifold:
        assert all(-4 <= x <= 4 for vertex in piece.vertices for x in vertex)
        point = np.array(piece.vertices, dtype=float).mean(axis=0)
        point = [F(x) for x in point]
        for _ in range(25):
            point = f(point)
        assert np.allclose(
            np.array(point, dtype=float), np.array(f.cycle(word).points[0], dtype=float), atol=1e-3
        )


def test_a_singular_piece_flattens_polygons():
    f = example("a", sigma_L=0, delta_L=0, tau_L="1/2")
    manifold = assert_matches_programming(as_halves(f), f.cycle("R"), 5)
    flat = [piece for piece in manifold if "LL" in piece.itinerary]
    assert flat and all(piece.dimension == 1 and len(piece.vertices) == 2 for piece in flat)


@pytest.mark.parametrize("seed", range(18))
def test_prover_and_checker_agree_on_singular_maps_full_of_ties(seed):
    draw = partial(random_halves, size=2 + seed % 2, jump=seed % 4 == 0, denominator=2)
    for cycle in with_saddles(draw, seed)[1][:2]:
        for stable in (False, True):
            manifold = em.grow(cycle, 4, stable=stable, within=(-50, 50))
            assert len(set(manifold.itineraries)) == len(manifold)
            certified(manifold)


@pytest.mark.parametrize(
    ("formulas", "invertible"),
    [
        (["1 - 1.7*abs(x) + y", "x/2"], True),
        (["abs(x)", "y"], False),
        (["2*x + abs(x)", "3*y + abs(y - x) + abs(y)"], True),
        (["relu(x)", "y + abs(y)/2"], False),
        # Every piece keeps orientation, but the plane is wrapped twice round the origin.
        (["abs(x) - abs(y)", "abs(x + y) - abs(x - y)"], False),
    ],
)
def test_invertibility_is_decided(formulas, invertible):
    assert em.load_map({"formulas": formulas}).is_invertible is invertible


def test_a_jump_may_or_may_not_be_invertible():
    table = {"A_L": [[1, 0], [0, 1]], "A_R": [[2, 0], [0, 1]], "b_L": [0, 0], "c": [1, 0]}
    assert em.load_map(table | {"b_R": [0, 1]}).is_invertible
    assert not em.load_map(table | {"b_R": [1, 0]}).is_invertible
    assert em.load_map(table | {"b_R": [0, 0]}).is_continuous
