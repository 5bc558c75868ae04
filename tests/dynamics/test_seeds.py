from fractions import Fraction as F
from functools import partial

import mpmath
import numpy as np
import pytest

import exactman as em
from exactman.certify.files import certified
from tests.oracles import MAPS, Halves, example, precise, random_halves, with_saddles


def around(matrix):
    """Return a continuous map whose fixed point R is (1, 0, ...), with this derivative."""
    right = [[*row, int(i == 0) - F(row[0])] for i, row in enumerate(matrix)]
    return Halves([[F(row[0]) / 2, *row[1:]] for row in right], right).load()


def test_a_seed_that_fails_late_is_refused_at_its_step():
    cycle = example("slow_rotation").cycle("R")
    with pytest.raises(em.Refuted, match=r"vertex 3 .* step 1143 "):
        em.grow(cycle, 1, seed=MAPS / "slow_rotation_bad_seed.csv")
    certified(em.grow(cycle, 1, seed=MAPS / "slow_rotation_good_seed.csv"))


def test_the_bad_seed_of_example_a_is_refused():
    with pytest.raises(em.Refuted, match="not admissible"):
        em.grow(example("a").cycle("R"), 1, seed=MAPS / "a_bad_seed.csv")


@pytest.mark.parametrize(("end", "verdict"), [("-1", "switching plane"), ("-1 - 1e-300", "leaves")])
def test_a_preimage_on_or_just_past_the_plane_is_not_admissible(end, verdict):
    cycle = around([[2, 0], [0, "1/2"]]).cycle("R")
    with pytest.raises(em.Refuted, match=f"vertex 1 .*{verdict}.* step 1 "):
        em.grow(cycle, 1, seed=[[end, 0], [2, 0]])
    certified(em.grow(cycle, 1, seed=[["-1 + 1e-300", 0], [2, 0]]))


def test_a_stable_seed_must_itself_keep_to_its_side():
    cycle = around([["1/2", 0], [0, 2]]).cycle("R")
    with pytest.raises(em.Refuted, match="vertex 1 .* step 0 "):
        em.grow(cycle, 1, stable=True, seed=[["-1/2", 0], [2, 0]])


def test_the_step_of_a_failure_counts_within_a_period():
    cycle = example("lozi").cycle("LRRR")
    y, ends = np.array(cycle.points[0], dtype=float), em.grow(cycle, 0).seed.vertices
    seed = [y + 1.1 * (np.array(end, dtype=float) - y) for end in ends]

    def first_wrong_step(point):
        for i in range(1, 9):
            x = point[1] / 0.5
            point = (x, point[0] - 1 + 1.7 * abs(x))
            if "LR"[int(x > 0)] != "LRRR"[-i % 4]:
                return i
        return 99

    with pytest.raises(em.Refuted, match=f"step {min(map(first_wrong_step, seed))} backwards"):
        em.grow(cycle, 0, seed=seed)


@pytest.mark.parametrize("stable", [False, True])
@pytest.mark.parametrize(
    "matrix",
    [
        [[-2, 1, 0], [0, "-1/2", 1], [0, 0, "1/3"]],  # negative
        [[2, 1, 0], [0, 2, 1], [0, 0, "1/2"]],  # a Jordan block that expands
        [["1/2", 50, 1], [0, "1/2", 1], [0, 0, -3]],  # one that contracts, far from normal
        [[3, 0, 1], [0, 3, 0], [0, 0, "1/2"]],  # repeated
        [["1/2", "-1/2", 1], ["1/2", "1/2", 0], [1, 0, 3]],  # complex
        [["1.000001", 1], [0, "0.999999"]],  # near the unit circle
        [[10**12, 1], [1, 0]],  # far from it
    ],
)
def test_every_kind_of_multiplier_gets_a_seed(matrix, stable):
    manifold = em.grow(around(matrix).cycle("R"), 2, stable=stable)
    assert f"{len(manifold)} " in certified(manifold)[1].text


@pytest.mark.parametrize("seed", range(10))
def test_an_automatic_seed_is_on_the_manifold_and_near_the_largest(seed):
    plain, (cycle, *_) = with_saddles(partial(random_halves, size=3), seed)
    found = em.grow(cycle, 0, stable=False).seed
    with mpmath.workdps(400):
        word = cycle.word[::-1] * (60 // cycle.period)
        inverses = {s: mpmath.matrix(plain.affine(s)[1].tolist()) ** -1 for s in set(word)}
        for vertex in found.vertices:
            point = mpmath.matrix([*precise(vertex, 380), 1])
            for letter in word:
                point = inverses[letter] * point
                assert (point[0] > 0) == (letter == "R")
    y = np.array(cycle.points[0], dtype=float)
    with pytest.raises(em.Refuted):
        em.grow(cycle, 0, seed=y + 1.1 * (np.array(found.vertices, dtype=float) - y))


def test_rows_may_come_in_any_order_with_inner_points_and_few_digits():
    rows = np.loadtxt(MAPS / "a_seed.csv", delimiter=",")
    cycle = example("a").cycle("R")
    assert (
        len(em.grow(cycle, 8, seed=[*rows[::-1].round(5), rows.mean(axis=0), rows[0].round(5)]))
        == 54
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda rows: rows + [[0, 0, 0], [0, 0, 0.01], [0, 0, 0], [0, 0, 0]], "row 2 of the seed"),
        (lambda rows: rows[:2], "span 1 dimension"),
        (lambda rows: (rows + rows[0] * 3) / 4, "strictly inside"),
        (lambda rows: rows[:, :2], "3 coordinates"),
    ],
)
def test_a_seed_of_the_wrong_shape_is_bad_input(change, cause):
    rows = np.loadtxt(MAPS / "a_seed.csv", delimiter=",")
    with pytest.raises(em.InputError, match=cause):
        em.grow(example("a").cycle("R"), 1, seed=change(rows))
