"""A curve in order."""

import numpy as np
import pytest

import exactman as em
from exactman.claims.manifold.polyline import polyline
from tests.oracles import ROOT


def cycle(name, word, **parameters):
    return em.load_map(ROOT / "proofs" / "maps" / f"{name}.toml", **parameters).cycle(word)


def segments(pairs):
    return sorted(tuple(sorted(map(tuple, np.round(pair, 9) + 0.0))) for pair in pairs)


@pytest.mark.parametrize(
    ("start", "options", "curves"),
    [
        (("lozi", "R"), {"steps": 10}, 1),
        (("lozi", "R"), {"steps": 6, "stable": True}, 1),
        (("lozi", "LR"), {"steps": 7}, 2),
        (("lozi", "R"), {"distance": 6}, 1),
        (("b", "L"), {"steps": 20}, 1),
        (("c", "LLR"), {"steps": 12}, 3),
        (("nested", "RRR"), {"steps": 8}, 1),
        (("jump", "R"), {"steps": 8}, None),
        (("lozi", "R"), {"steps": 7, "stable": True, "within": (-2, 2)}, None),
    ],
)
def test_the_polyline_runs_once_along_every_piece(start, options, curves):
    manifold = em.grow(cycle(*start), **options)
    line = polyline(manifold)
    gaps = np.isnan(line[:, 0])
    drawn = [line[i : i + 2] for i in range(len(line) - 1) if not gaps[i : i + 2].any()]
    pieces = [np.array(piece.vertices, dtype=float) for piece in manifold]
    assert len(pieces) > 3 and segments(drawn) == segments(pieces)
    assert gaps.sum() + 1 == curves if curves else 0 < gaps.sum() < len(pieces)


def test_a_folded_curve_is_followed_through_its_folds():
    tent = em.load_map({"family": "skew-tent", "parameters": {"s_L": 2, "s_R": -2}})
    line = polyline(em.grow(tent.cycle("R"), 8))[:, 0]
    turns = np.sign(np.diff(line))
    assert len(line) > 20 and (turns[1:] == -turns[:-1]).all()


def test_a_surface_is_refused():
    with pytest.raises(em.InputError, match="dimension 1"):
        polyline(em.grow(cycle("a", "R"), 2))
