"""Exports hold the manifold, read back through the table reader, and never vary."""

import csv
import json
import re
import sys
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from exactman import InputError, cycles, export, grow, load_map
from exactman.arithmetic.reals import point_json
from exactman.claims.manifold.export import require_format
from exactman.formats.tables.reading import read_table

MAPS = Path(__file__).parents[2] / "proofs" / "maps"
DOUBLES = [".csv", ".npz", ".mat", ".vtk", ".vtu", ".ply", ".obj"]


CAT = {"formulas": ["mod(2*x + y + 1/3, 1)", "mod(x + y + 1/2, 1)"], "domain": ["[0, 1)", "[0, 1)"]}
TENT = {"formulas": ["1 - 1.8*abs(x)"]}
SINK = {"formulas": ["1 - abs(x)/2 + y/5", "z/3", "x/3"]}
# By name: the map, its parameters, and how to grow the manifold of its fixed point.
SAMPLES = {
    "seed": ("lozi", {}, {"steps": 0}),
    "segments": ("lozi", {}, {"steps": 6}),
    "polygons": ("a", {}, {"steps": 8}),
    "flattened": ("a", {"delta_L": 0, "sigma_L": 0}, {"steps": 7}),
    "solids": ("four_dimensions", {}, {"steps": 3}),
    "stable": ("b", {}, {"steps": 6, "stable": True, "within": "-3:3"}),
    "balanced": ("lozi", {}, {"distance": 9, "stable": True}),
    "rational": ("lozi", {"a": "1.5", "b": 1}, {"steps": 5}),
    "irrational": ("lozi", {"a": "sqrt(3)"}, {"steps": 4}),
    "singular": ("lozi", {"b": 0}, {"steps": 3, "stable": True, "within": "-2:2"}),
    "five": ("five_dimensions", {}, {"steps": 2, "stable": True}),
    "point": ("lozi", {"a": "0.2"}, {"steps": 2}),
    "basin": ("lozi", {"a": "0.2"}, {"steps": 5, "stable": True, "within": "-4:4"}),
    "solid basin": (SINK, {}, {"steps": 2, "stable": True}),
    "line": (TENT, {}, {"steps": 5}),
    "preimages": (TENT, {}, {"steps": 4, "stable": True}),
    "jumps": (CAT, {}, {"steps": 3}),
}


@cache
def sample(name):
    source, parameters, options = SAMPLES[name]
    f = load_map(MAPS / f"{source}.toml" if isinstance(source, str) else source, **parameters)
    return grow(cycles(f, 1)[-1] if source is CAT else f.cycle("R"), **options)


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


@pytest.mark.parametrize("name", SAMPLES)
def test_json_has_the_numbers_that_exact_arithmetic_gives(tmp_path, name):
    manifold, digits = sample(name), {"segments": 0, "stable": 90}.get(name, 30)
    export(manifold, tmp_path / "m.json", digits=digits)
    assert json.loads((tmp_path / "m.json").read_text())["pieces"] == [
        {"itinerary": p.itinerary, "vertices": [point_json(v, digits) for v in p.vertices]}
        for p in manifold
    ]


@pytest.mark.parametrize("name", SAMPLES)
def test_every_kind_of_manifold_goes_into_every_format(tmp_path, name):
    manifold = sample(name)
    size = manifold.map.dimension
    exact = np.array([list(map(float, v)) for piece in manifold for v in piece.vertices])
    for suffix in DOUBLES:
        chosen = "1,2,3" if size > 3 and suffix in DOUBLES[3:] else None
        export(manifold, path := tmp_path / f"m{suffix}", coordinates=chosen)
        read = read_table(path, 3 if chosen else size).values
        gaps = np.abs(read[:, None] - exact[None, :, : read.shape[1]]).max(axis=2)
        assert gaps.min(axis=0).max() < 1e-9, suffix


def test_vtk_gets_no_type_that_its_own_reader_refuses(tmp_path):
    export(sample("polygons"), tmp_path / "m.vtk")
    assert set(re.findall(rb"vtktype\w+", (tmp_path / "m.vtk").read_bytes())) == {b"vtktypeint64"}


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


def test_the_command_chooses_coordinates_before_any_work(command):
    line = "grow four_dimensions.toml --cycle R --export m.obj --steps"
    assert "--coordinates" in command(f"{line} 9999").err
    assert command(f"{line} 3 --coordinates 4,1").code == 0
    exact = [[float(v[3]), float(v[0])] for piece in sample("solids") for v in piece.vertices]
    assert np.allclose(read_table("m.obj", 2).values, exact)
