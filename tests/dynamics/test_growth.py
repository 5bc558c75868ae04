"""The filter in doubles against the exact path, from any polytope and for every kind of map."""

import itertools
import random
from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from flint import fmpq

import exactman as em
from exactman.certify.files import certified
from exactman.claims.manifold import manifold as manifolds
from exactman.claims.manifold import volume
from exactman.dynamics import growth
from exactman.dynamics.growth import Grower, keys_of
from exactman.geometry import batches, incidence
from exactman.geometry.boxes import box_rows
from exactman.geometry.cells import hull
from exactman.geometry.lazy import Tally, column_of
from tests.oracles import MAPS, Halves, example, random_halves, random_network

OFFSETS = [0, F(1, 10**15), -F(1, 10**17), F(1, 10**40), -F(1, 10**300)]


def polytope(points):
    return hull([column_of([fmpq(*F(x).as_integer_ratio()) for x in (*p, 1)]) for p in points]).cell


def random_polytope(seed, size, dimension):
    """Return a skew cross-polytope, whose vertices lie on more facets than they need."""
    rng = random.Random(seed)
    centre, *axes = np.array(
        [[F(rng.randint(-999, 999), 997) for _ in range(size)] for _ in range(dimension + 1)]
    )
    return polytope([centre / 5 + s * axis for axis in axes for s in (1, -1)] or [centre])


def cube(side, size):
    return ((fmpq(-side), fmpq(side)),) * size


def assert_encloses(batch, cells):
    """Each exact vertex is within the radii of a column, and a polygon's are in order."""
    centres, radii = np.split(batch.data.T, 2, axis=1)
    for i, cell in cells:
        start = batch.counts[:i].sum()
        assert batch.counts[i] == len(cell.rays)
        for vertex in cell.vertices():
            *entries, w = (F(str(x)) for x in vertex.exact()[:, 0])
            assert any(
                all(
                    r == np.inf or abs(x / w - F(c)) <= F(r)
                    for x, c, r in zip(entries, centres[k], radii[k], strict=True)
                )
                for k in range(start, start + len(cell.rays))
            )


def compare(f, root, steps, backwards=False, box=(), thin=False):
    """Assert that both paths agree, and return the numbers of signs by doubles and otherwise."""
    fast, slow = (Grower(f, [root], backwards, thin=thin, doubles=d) for d in (True, False))
    rows, expected, front = box_rows(box), [], slow.start()
    for _ in range(steps):
        expected.append(sorted((front := slow.advance(front)).keys()))
    wanted = dict(slow.clipped(front, rows, root.dimension).cells)
    before, front = (Tally.doubles, Tally.balls + Tally.exact), fast.start()
    for keys in expected:
        assert sorted(fast.advance(replace(front), placed=False).keys()) == keys
        assert sorted((front := fast.advance(front)).keys()) == keys
    signs = Tally.doubles - before[0], Tally.balls + Tally.exact - before[1]
    front = fast.clipped(front, rows, root.dimension)
    assert sorted(front.keys()) == sorted(wanted)
    for batch in front.batches:
        cells = [(i, wanted[key]) for i, key in enumerate(keys_of(batch.labels))]
        assert all(cell.is_bounded for _, cell in cells)
        assert batch.counts.tolist() == [len(cell.rays) for _, cell in cells]
        assert_encloses(batch, cells[:: 1 + len(cells) // 4])
    return signs


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize(("size", "dimension"), [(2, 0), (3, 3), (4, 3), (4, 4), (5, 5)])
def test_solids_under_dense_maps(size, dimension, backwards, monkeypatch):
    monkeypatch.setattr(growth, "CHUNK_VERTICES", 64)  # so that chunks and threads are used
    monkeypatch.setattr(incidence, "_BLOCK", 500)
    for seed in range(3 if size < 5 else 1):
        f = random_halves(seed, size, jump=seed % 2, denominator=1000).load()
        root = random_polytope(seed, size, dimension)
        doubles, others = compare(f, root, 5 if size < 5 else 3, backwards, cube(30, size))
        assert doubles and not others


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize("dimension", [2, 3])
def test_networks(dimension, backwards):
    for seed in range(2):
        f = random_network(seed, 3, 3)[1]
        doubles, others = compare(f, random_polytope(seed, 3, dimension), 2, backwards)
        assert doubles > 10 * others


def rectified(seed, size):
    """Return W relu(x) + b, whose regions have kernels of every dimension."""
    rng = random.Random(seed)
    names = [f"x{i}" for i in range(size)]
    terms = [*(f"relu({name})" for name in names), "1"]
    formulas = [" + ".join(f"{rng.randint(-199, 199)}/101*{t}" for t in terms) for _ in names]
    return em.load_map({"variables": names, "formulas": formulas})


@pytest.mark.parametrize("box", [False, True])
@pytest.mark.parametrize(("size", "dimension"), [(1, 1), (2, 1), (2, 2), (3, 1), (3, 2), (3, 3)])
def test_preimages_under_singular_networks(size, dimension, box):
    doubles = others = 0
    for seed in range(6):
        f, root = rectified(seed, size), random_polytope(seed, size, dimension)
        signs = compare(f, root, 3, True, cube(7, size) if box else ())
        doubles, others = doubles + signs[0], others + signs[1]
    assert doubles > 10 * others


def test_a_constant_piece_has_a_whole_region_as_preimage():
    formulas = ["relu(y) - relu(x)/3", "relu(z) + relu(x)/7", "relu(x)*2"]
    f = em.load_map({"variables": list("xyz"), "formulas": formulas})
    assert compare(f, random_polytope(1, 3, 3), 3, True, cube(5, 3))[0]


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize(
    ("formulas", "domain"),
    [
        (["mod(1.7*x + 0.31*y + 0.11, 1)", "mod(0.43*x + 1.3*y + 0.07, 1)"], ["[0, 1)"] * 2),
        (["0.9 - 1.6*abs(x) + y", "0.4*x + 0.13*sign(y - 0.1)"], ["[-1.1, 1.2]", "(-0.9, 0.7)"]),
        (["1.6*x + y + 1 if x < 0 else 1 - 1.7*x + y", "0.2*relu(-x)"], ["[-3, 3]", "[-2, 2]"]),
        (["1 - 1.9*abs(x)", "0.3*x + 0.1"], None),  # its preimages hold whole lines
    ],
)
@pytest.mark.parametrize("thin", [False, True])
def test_jumps_and_domains(formulas, domain, backwards, thin):
    table = {"variables": ["x", "y"], "formulas": formulas}
    f = em.load_map(table | ({"domain": domain} if domain else {}))
    for dimension in (1, 2):
        doubles, others = compare(
            f, random_polytope(3, 2, dimension), 3, backwards, cube(2, 2), thin
        )
        assert doubles > others or thin or not domain


@pytest.mark.parametrize("thin", [False, True])
def test_switches_that_vanish_or_repeat_an_earlier_one(thin):
    formulas = ["1 - 1.3*abs(x) + y + relu(2*relu(x))/7 + abs(-3*relu(x - y))/5", "x/3 + sign(x)/9"]
    f = em.load_map({"variables": ["x", "y"], "formulas": formulas})
    doubles, others = compare(f, random_polytope(3, 2, 2), 4, thin=thin)
    assert doubles and bool(others) == thin


@pytest.mark.parametrize("offset", OFFSETS)
@pytest.mark.parametrize("backwards", [False, True])
def test_solids_on_ties_and_near_ties(backwards, offset):
    """Small integers put vertices on the switch, and singular pieces put whole cells there."""
    corners = [(x + offset, y, z) for x, y, z in itertools.product((0, 1), (-1, 1), (-1, 0))]
    others = 0
    for seed in range(6):
        rng = random.Random(seed)
        left = [[rng.randint(-1, 1) for _ in range(4)] for _ in range(3)]
        right = [[rng.randint(-2, 2), *row[1:-1], row[-1] + seed % 2] for row in left]
        f = Halves(left, right).load()
        others += compare(f, polytope(corners), 3, backwards, cube(4, 3), thin=seed == 5)[1]
    assert others


@pytest.mark.parametrize("offset", OFFSETS)
def test_a_segment_that_ends_on_or_near_the_range_of_a_singular_piece(offset):
    for ends in ([(F(1, 3), offset), (1, 1)], [(F(1, 3), offset), (1, -offset)]):
        doubles, others = compare(example("singular"), polytope(ends), 5, True, cube(4, 2))
        assert doubles if offset else others


@pytest.mark.parametrize("scale", [F(1, 10**320), F(1, 10**170), 10**170, 10**307])
@pytest.mark.parametrize("singular", [False, True])
def test_solids_through_underflow_and_overflow(scale, singular):
    last = "relu(x)/2" if singular else "x/2"
    formulas = [f"{scale} - 1.7*abs(x) + y", "z + x/3", last]
    f = em.load_map({"variables": list("xyz"), "formulas": formulas})
    corners = [(1, 2, -3), (-4, 1, 1), (2, -5, 1), (1, 3, 4)]
    assert any(compare(f, polytope([[x * scale for x in p] for p in corners]), 4, True))


@pytest.mark.parametrize("limit", ["MAX_CONSTRAINTS", "_MAX_VERTICES"])
def test_a_solid_with_too_many_facets_or_vertices_is_cut_exactly(limit, monkeypatch):
    for module in (batches, incidence):
        monkeypatch.setattr(module, limit, 8, raising=False)
    assert all(compare(example("a"), random_polytope(0, 3, 3), 4))
    assert compare(rectified(1, 3), random_polytope(0, 3, 3), 3, True)[0]


@pytest.mark.parametrize("sides", [59, 61, 62, 63])
def test_a_word_of_facet_bits_fills_up(sides):
    base = [(F(i - 30, 31) + F(1, 97), F(i - 30, 31) ** 2, F(-1, 3)) for i in range(sides)]
    compare(example("a"), polytope([*base, (F(1, 7), F(1, 2), 1)]), 4)
    compare(rectified(1, 3), polytope([*base, (F(1, 7), F(1, 2), 1)]), 1, True)


CASES = {
    "polygons": ("a", "R", 10, {"seed": MAPS / "a_seed.csv"}),
    "period three": ("c", "LLR", 5, {"seed": MAPS / "c_stable_seed.csv", "stable": True}),
    "a box": ("a", "R", 10, {"seed": MAPS / "a_seed.csv", "within": (-1, 1)}),
    "solids": ("four_dimensions", "R", 12, {"seed": MAPS / "four_dimensions_seed.csv"}),
    "singular": ("singular", "R", 8, {"stable": True, "within": (-4, 4)}),
}


@pytest.mark.parametrize("case", CASES)
def test_growing_in_parts_changes_nothing(case, monkeypatch):
    name, word, steps, options = CASES[case]
    whole = em.grow(example(name).cycle(word), steps, **options)
    monkeypatch.setattr(manifolds, "_LARGE_BYTES", 3000)
    parts = em.grow(example(name).cycle(word), steps, **options)
    assert whole._kept is not None and parts._kept is None
    assert certified(parts)[0] == certified(whole)[0]
    ours, theirs = parts.arrays(), whole.arrays()
    assert np.array_equal(ours.offsets, theirs.offsets)
    assert np.allclose(ours.vertices, theirs.vertices)
    assert [piece.itinerary for piece in parts] == whole.itineraries


def test_a_certificate_that_would_not_fit_in_memory_is_not_begun(monkeypatch):
    manifold = em.grow(example("a").cycle("R"), 22, seed=MAPS / "a_seed.csv")
    monkeypatch.setattr(manifold._grower.budget, "room", lambda: 30 << 20)
    with pytest.raises(em.Undecided, match="certificate of 140442 pieces .* raise --max-memory"):
        certified(manifold)


@pytest.mark.parametrize("scale", [1, F(1, 10**120), 10**120])
@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_volumes_in_doubles_are_just_below_the_exact_ones(size, scale):
    """A map that keeps volume cuts a cube into pieces of the same volume in all."""
    names = [f"x{i}" for i in range(size)]
    formulas = [f"{names[-1]} + {scale} - 1.7*abs(x0)", *names[:-1]] if size > 1 else None
    formulas = formulas or [f"x0 + {scale} if x0 < 0 else x0 - {scale}"]
    f = em.load_map({"variables": names, "formulas": formulas})
    corners = itertools.product((-F(2, 3) * scale, F(4, 3) * scale), repeat=size)
    grower = Grower(f, [polytope(corners)])
    front, rebuilt = grower.start(), []
    for _ in range(5):
        front = grower.advance(front)

    def exact(step, key):
        rebuilt.append(key)
        return grower.cell(step, key)

    share = F(str(volume.basin_volume([front], exact))) / (2 * scale) ** size
    assert len(front) > 1 and 1 - F(1, 10**9) < share <= 1
    assert not rebuilt or scale != 1


@pytest.mark.parametrize("size", [3, 4, 5])
def test_a_face_that_several_bits_name_is_counted_once(size):
    cell = random_polytope(0, size, size)
    front = growth.Front(0, [batches.Batch.of([cell], np.zeros((1, 1), np.uint64))])
    share = volume.basin_volume([front], lambda *_: None) / volume.cell_volume(cell)
    assert 1 - fmpq(1, 10**9) < share < 1


def test_switches_that_agree_only_in_doubles_are_not_taken_for_one():
    formulas = ["1 - 1.3*abs(x - 0.1) + y + relu(x - 0.1 - 1e-30)/7", "x/3"]
    f = em.load_map({"variables": ["x", "y"], "formulas": formulas})
    assert compare(f, random_polytope(3, 2, 2), 2)[1]
