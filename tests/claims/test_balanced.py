import itertools
from collections import Counter

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

import exactman as em
from exactman.certify.files import certified
from tests.oracles import example


def boundary_distances(manifold):
    """Shortest paths from the cycle over the polygons' own mesh, to points of its free edges."""
    nodes, edges, links = {}, Counter(), {}
    y = np.array(manifold.cycle.points[0], dtype=float)

    def node(point):
        return nodes.setdefault(tuple(np.round(point, 7) + 0.0), len(nodes))

    origin = node(y)
    for piece in manifold:
        corners, own = np.array(piece.vertices, dtype=float), []
        for p, q in zip(corners, np.roll(corners, 1, axis=0), strict=True):
            p, q = sorted((p, q), key=lambda v: tuple(np.round(v, 7)))
            along = [p + (q - p) * t for t in np.linspace(0, 1, 9)]
            edges[tuple(map(node, along))] += 1
            own += along
        own += [y] if set(piece.itinerary) <= set(manifold.cycle.word) else []
        links |= {
            (node(p), node(q)): np.linalg.norm(p - q) + 1e-12
            for p, q in itertools.combinations(own, 2)
        }
    graph = coo_array((list(links.values()), np.array(list(links)).T), shape=(len(nodes),) * 2)
    distances = dijkstra(graph, directed=False, indices=origin)
    return distances[[k for edge, count in edges.items() if count == 1 for k in edge]]


@pytest.mark.parametrize(("name", "distance"), [("tenfold", 10), ("a", 3)])
@pytest.mark.slow
def test_the_boundary_is_at_an_even_distance(name, distance):
    manifold = em.grow(example(name).cycle("R"), distance=distance)
    found = boundary_distances(manifold)
    assert found.max() <= 1.5 * found.min()
    assert found.min() < 1.05 * distance and found.max() > 0.95 * distance
    certified(manifold)


def test_plain_growth_is_lopsided_on_the_same_map():
    found = boundary_distances(em.grow(example("tenfold").cycle("R"), 3))
    assert found.max() > 100 * found.min()


@pytest.mark.parametrize("stable", [False, True])
def test_a_curve_is_grown_to_its_length_each_way(stable):
    manifold = em.grow(example("lozi").cycle("R"), distance=15, stable=stable)
    ends = manifold.arrays().vertices
    assert np.linalg.norm(ends[::2] - ends[1::2], axis=1).sum() == pytest.approx(30, rel=0.05)
    certified(manifold)


def test_a_tiny_map_is_balanced_like_any_other():
    f = em.load_map({"formulas": ["1e-20 - 1.7*abs(x) + y", "x/2"]})
    assert em.grow(f.cycle("R"), distance="5e-20").reach == pytest.approx((5e-20, 5e-20), 0.05, 0)


@pytest.mark.slow
def test_a_manifold_of_dimension_three_is_balanced():
    manifold = em.grow(example("five_dimensions").cycle("R"), distance="1.5")
    assert manifold.reach[1] <= 1.5 * manifold.reach[0]
    certified(manifold)
