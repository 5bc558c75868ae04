"""Exports hold the manifold, read back through the table reader, and never vary."""

import csv
import json
import sys
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from exactman import InputError, export, grow, load_map
from exactman.claims.manifold.export import require_format
from exactman.formats.tables.reading import read_table

MAPS = Path(__file__).parents[2] / "proofs" / "maps"
DOUBLES = [".csv", ".npz", ".mat", ".vtk", ".vtu", ".ply", ".obj"]


@cache
def sample(name):
    if name == "flattened":
        return grow(load_map(MAPS / "a.toml", delta_L=0, sigma_L=0).cycle("R"), 7)
    file, steps = {
        "seed": ("lozi", 0),
        "segments": ("lozi", 6),
        "polygons": ("a", 8),
        "solids": ("four_dimensions", 3),
    }[name]
    return grow(load_map(MAPS / f"{file}.toml").cycle("R"), steps)


@pytest.mark.parametrize("suffix", DOUBLES)
@pytest.mark.parametrize("name", ["seed", "segments", "polygons", "flattened"])
def test_doubles_read_back_and_repeat(tmp_path, name, suffix):
    manifold, path = sample(name), tmp_path / f"m{suffix}"
    export(manifold, path)
    first = path.read_bytes()
    export(manifold, path)
    assert path.read_bytes() == first and b"Created" not in first[:100]
    table = read_table(path, manifold.map.dimension)
    assert np.array_equal(table.values, manifold.arrays().vertices)
    if suffix == ".csv":
        assert max(1, len(table.polylines)) == len(manifold)
    else:
        assert len(table.faces) == sum(piece.dimension == 2 for piece in manifold)
        assert len(table.faces) + len(table.edges) == len(manifold)


def test_json_encloses_the_vertices(tmp_path):
    manifold = sample("segments")
    export(manifold, tmp_path / "m.json", digits=40)
    pieces = json.loads((tmp_path / "m.json").read_text())["pieces"]
    assert [piece["itinerary"] for piece in pieces] == manifold.itineraries
    for written, piece in zip(pieces, manifold, strict=True):
        for row, vertex in zip(written["vertices"], piece.vertices, strict=True):
            for number, x in zip(row, vertex, strict=True):
                lower, upper = map(Fraction, [number] * 2 if isinstance(number, str) else number)
                assert lower <= x <= upper and upper - lower <= Fraction(1, 10**40)


def test_array_files_name_each_piece(tmp_path):
    manifold = sample("polygons")
    export(manifold, tmp_path / "m.npz")
    export(manifold, tmp_path / "m.mat")
    npz, mat = np.load(tmp_path / "m.npz"), loadmat(tmp_path / "m.mat")
    assert npz["itineraries"].tolist() == mat["itineraries"].tolist() == manifold.itineraries
    assert np.array_equal(npz["radii"], manifold.arrays().radii)
    assert np.array_equal(np.nan_to_num(mat["faces"]) - 1, npz["faces"])


def test_solids_are_closed_surfaces(tmp_path):
    manifold = sample("solids")
    export(manifold, tmp_path / "m.npz")
    arrays = np.load(tmp_path / "m.npz")
    for i, piece in enumerate(manifold):
        faces = [row[row >= 0].tolist() for row in arrays["faces"][arrays["face_pieces"] == i]]
        edges = [frozenset(e) for f in faces for e in zip(f, f[1:] + f[:1], strict=True)]
        assert all(edges.count(edge) == 2 for edge in edges)
        assert len(piece.vertices) - len(edges) // 2 + len(faces) == 2
    with pytest.raises(InputError, match="three coordinates"):
        export(manifold, tmp_path / "m.ply")
    export(manifold, tmp_path / "m.ply", coordinates="1,2,4")
    assert np.array_equal(
        read_table(tmp_path / "m.ply", 3).values, arrays["vertices"][:, [0, 1, 3]]
    )


def test_names_are_not_spreadsheet_formulas(tmp_path):
    rows = {"A_L": [["1.7", 1], ["0.5", 0]], "A_R": [["-1.7", 1], ["0.5", 0]]}
    f = load_map(rows | {"b": [1, 0], "c": [1, 0], "variables": ["=SUM(1,2)", "a;@b"]})
    export(grow(f.cycle("R"), 3), tmp_path / "m.csv")
    with open(tmp_path / "m.csv", newline="") as file:
        assert next(csv.reader(file)) == ["'=SUM(1,2)", "a;'@b", "itinerary"]
    assert read_table(tmp_path / "m.csv", 2).polylines


def test_refusals(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"must end in \.json"):
        require_format(tmp_path / "m.txt")
    with pytest.raises(InputError, match="does not exist"):
        require_format(tmp_path / "none" / "m.json")
    with pytest.raises(InputError, match="no coordinate 'w'"):
        export(sample("polygons"), tmp_path / "m.obj", coordinates="x,w")
    monkeypatch.setitem(sys.modules, "meshio", None)
    with pytest.raises(InputError, match="pip install meshio"):
        require_format(tmp_path / "m.vtk")
    assert not list(tmp_path.iterdir())


def test_vertices_past_the_range_of_doubles_are_refused(tmp_path):
    rows = [[2, 0], [1, "0.5"]]
    f = load_map({"A_L": rows, "A_R": rows, "b": [-1, 0], "c": [2, -3], "offset": -9})
    with pytest.raises(InputError, match="range of doubles"):
        export(grow(f.cycle("R"), 1100), tmp_path / "m.npz")
    assert not list(tmp_path.iterdir())
