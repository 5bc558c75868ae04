import importlib
import random
from fractions import Fraction as F
from functools import partial

import mpmath
import numpy as np
import pytest

import exactman as em
from exactman.certify.files import certified
from exactman.claims.manifold.manifold import Manifold
from exactman.dynamics import growth
from exactman.geometry.lazy import Tally
from tests.oracles import (
    MAPS,
    ROOT,
    Halves,
    clipped_pieces,
    example,
    precise,
    random_halves,
    with_saddles,
)


def counts(name, word, seed, steps, stable=False):
    start = em.grow(example(name).cycle(word), 0, seed=MAPS / seed, stable=stable).seed
    grower = growth.Grower(start.cycle.map, [start._cell], stable)
    front, found = grower.start(), [1]
    for _ in range(steps):
        front = grower.advance(front)
        found.append(len(front))
    return found


def exact_pieces(manifold):
    return {
        piece.itinerary: sorted(tuple(x.as_fraction() for x in v) for v in piece.vertices)
        for piece in manifold
    }


def assert_fast_is_exact(seed, steps):
    """The batches give the pieces of the all-exact path, and hold each exact vertex."""
    fast, slow = Manifold(seed, steps), Manifold(seed, steps, doubles=False)
    assert fast.itineraries == slow.itineraries
    vertices, radii, offsets = fast.arrays(tolerance=np.inf)
    for i, piece in list(enumerate(slow))[:: 1 + len(slow) // 60]:
        rows = range(offsets[i], offsets[i + 1])
        exact = piece._manifold._grower.cell(piece._step, piece._key).vertices()
        assert len(exact) == len(rows)
        for vertex in map(em.geometry.lazy.point_of, exact):
            assert any(
                all(
                    F(c) - F(r) <= x <= F(c) + F(r)
                    for x, c, r in zip(vertex, vertices[k], radii[k], strict=True)
                )
                for k in rows
            )
    return fast


def test_example_a_has_the_papers_533_polygons():
    found = counts("a", "R", "a_seed.csv", 22)
    assert found[:13] == [1, 2, 4, 6, 9, 13, 20, 33, 54, 97, 176, 307, 533]
    assert (found[16], found[20], found[22]) == (4765, 45395, 140442)


def test_the_stable_manifolds_of_examples_b_and_c():
    b = counts("b", "L", "b_stable_seed.csv", 20, stable=True)
    assert b[:15] + b[20:] == [1, 1, 1, 2, 3, 5, 8, 14, 20, 26, 32, 38, 44, 50, 56, 92]
    c = counts("c", "LLR", "c_stable_seed.csv", 12, stable=True)
    assert c == [1, 1, 2, 4, 8, 16, 32, 62, 108, 200, 344, 578, 964]
    seed = MAPS / "c_stable_seed.csv"
    assert len(em.grow(example("c").cycle("LLR"), 10, stable=True, seed=seed)) == 1886


def test_the_counts_in_four_dimensions():
    found = counts("four_dimensions", "R", "four_dimensions_seed.csv", 13)
    assert found == [1, 1, 1, 1, 2, 3, 5, 8, 12, 16, 27, 43, 61, 98]


@pytest.mark.parametrize("seed", range(15))
def test_random_maps_have_the_pieces_of_the_plain_loop(seed):
    draw = partial(random_halves, size=2 + seed % 2, jump=seed % 5 == 0, denominator=1000)
    plain, (cycle, *_) = with_saddles(draw, seed)
    manifold = em.grow(cycle, 6)
    with mpmath.workdps(90):
        start, expected = [precise(v) for v in manifold.seed.vertices], {}
        for i in range(cycle.period):
            expected |= clipped_pieces(plain, start, 6 + i)
        assert manifold.itineraries == sorted(expected)
        for piece in manifold:
            found = sorted(precise(v) for v in piece.vertices)
            wanted = expected[piece.itinerary]
            assert len(found) == len(wanted)
            for vertex in found:
                assert min(mpmath.norm(np.subtract(vertex, w).tolist()) for w in wanted) < 1e-60
    certified(manifold)


@pytest.mark.parametrize("stable", [False, True])
@pytest.mark.parametrize("seed", range(9))
def test_doubles_agree_with_the_exact_path_on_random_maps(seed, stable, monkeypatch):
    monkeypatch.setattr(growth, "CHUNK_VERTICES", 16)  # so that chunks and threads are used
    draw = partial(random_halves, size=3, jump=seed % 4 == 0, denominator=1000)
    cycle = with_saddles(draw, 100 + seed)[1][0]
    assert_fast_is_exact(em.grow(cycle, 0, stable=stable).seed, 7)


def lattice_map(seed):
    """Small integers and a rational eigenspace, so that vertices land exactly on the plane."""
    rng = random.Random(seed)
    block = rng.choice([[[2, 0], [0, -2]], [[1, -1], [1, 1]], [[0, 2], [-1, 0]], [[-2, 1], [0, 2]]])
    right = [[*block[0], 1, 1 - block[0][0]], [*block[1], 0, -block[1][0]], [0, 0, F(1, 2), 0]]
    left = [[rng.randint(-2, 2), *row[1:]] for row in right]
    if seed % 3 == 0:
        left[0][-1] += 1
    return Halves(left, right)


@pytest.mark.parametrize("offset", [0, F(1, 10**17), -F(1, 10**40), F(1, 10**300)])
@pytest.mark.parametrize("seed", range(12))
def test_ties_and_near_ties_leave_no_empty_or_doubled_piece(seed, offset):
    plain = lattice_map(seed)
    corners = [(F(1, 2) + offset, 0, 0), (1, F(1, 4), 0), (F(3, 2), offset, 0), (1, -F(1, 4), 0)]
    start = em.grow(plain.load().cycle("R"), 0, seed=corners).seed
    before = Tally.exact + Tally.balls
    manifold = assert_fast_is_exact(start, 6)
    assert Tally.exact + Tally.balls > before
    expected = clipped_pieces(plain, [tuple(map(F, corner)) for corner in corners], 6)
    assert manifold.itineraries == sorted(expected)
    for itinerary, vertices in exact_pieces(manifold).items():
        assert set(vertices) <= set(expected[itinerary])
        assert len(set(vertices)) == len(vertices)
    certified(manifold)


@pytest.mark.parametrize("shift", [0, F(1, 10**300), -F(1, 10**300)])
def test_a_tie_in_an_irrational_eigenspace(shift):
    cycle = example("lozi").cycle("R")
    slope = (np.sqrt(1.7**2 + 2) - 1.7) / 2 - 1.7 + 1.7
    ends = [[x, 5 / 22 - slope * (float(x) - 5 / 11)] for x in (shift, F(1, 2))]
    manifold = assert_fast_is_exact(em.grow(cycle, 0, seed=ends).seed, 1)
    assert manifold.itineraries == (["L", "R"] if shift < 0 else ["R"])
    certified(manifold)


@pytest.mark.parametrize("letter", "LR")
def test_a_piece_inside_the_plane_goes_one_way(letter):
    table = {"A_L": [[0, 0], [1, 0]], "A_R": [[2, 0], [0, "1/2"]], "c": [1, 0], "on_switch": letter}
    f = em.load_map(table | {"b_L": [0, 0], "b_R": [-1, 0]})
    manifold = em.grow(f.cycle("R"), 2, seed=[["-1/2", 0], [2, 0]])
    assert manifold.itineraries == ["L" + letter, "RL", "RR"]
    certified(manifold)


@pytest.mark.parametrize("scale", ["1e-320", "1e-170", "1e170", "1e307"])
def test_underflow_and_overflow_change_no_piece(scale):
    def pieces(s):
        f = em.load_map({"variables": ["x", "y"], "formulas": ["s - 1.7*abs(x) + y", "x/2"]}, s=s)
        ends = [[x.bounds(40)[0] * F(s) for x in v] for v in unit.vertices]
        return assert_fast_is_exact(em.grow(f.cycle("R"), 0, seed=ends).seed, 8).itineraries

    unit = em.grow(example("lozi").cycle("R"), 0).seed
    assert pieces(scale) == pieces("1")


def test_dense_matrices_give_the_same_pieces_with_few_exact_signs(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "tests" / "benchmarks")
    files = importlib.import_module("run").dense_files(tmp_path)
    before = Tally.doubles, Tally.balls
    manifold = em.grow(em.load_map(files["path"]).cycle("R"), 25, seed=files["seed"])
    assert len(manifold) == 763_038
    assert Tally.balls - before[1] < (Tally.doubles - before[0]) / 100


def test_an_itinerary_longer_than_a_machine_word():
    manifold = em.grow(example("b").cycle("L"), 70, stable=True, seed=MAPS / "b_stable_seed.csv")
    assert all(len(itinerary) == 70 for itinerary in manifold.itineraries)
    assert manifold[-1].itinerary == manifold.itineraries[-1]
    certified(manifold)


def test_a_map_with_irrational_entries():
    f = example("lozi", a="sqrt(3)", b="1/sqrt(5)")
    manifold = em.grow(f.cycle("LR"), 5)
    assert manifold[0].vertices[0][0].is_rational is False
    certified(manifold)


def test_a_memory_limit_stops_at_a_finished_step():
    with pytest.raises(em.Undecided, match=r"step \d+ was the last finished; raise --max-memory"):
        em.grow(example("a").cycle("R"), 40, max_memory="50M")
