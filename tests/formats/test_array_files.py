"""Arrays, workbooks, meshes and network weights."""

import contextlib
import gzip
import json
import pickle
import struct
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq
from scipy.io import savemat
from scipy.sparse import eye

from exactman._errors import InputError
from exactman.formats.maps.weights import read_weights
from exactman.formats.tables import grid
from exactman.formats.tables.reading import TableOptions, read_table

P = np.random.default_rng(0).random((5, 3))
FACES = [(0, 1, 2), (0, 1, 2, 3), (0, 1, 2, 3, 4)]


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, content):
    with open(name, "wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
    return name


def contents(name):
    with open(name, "rb") as file:
        return file.read()


@pytest.mark.parametrize("source", [P, P.T, P.tolist(), P + 0j, np.rec.fromarrays(P.T)])
def test_arrays_in_memory(source):
    table = read_table(source, 3)
    assert (table.values == P).all()
    assert table.exact(4)[1] == fmpq(*P[4, 1].as_integer_ratio())


def test_types_keep_their_values():
    single = read_table(np.array([[0.1, 1.5]], np.float32), 2)
    assert single.exact(0)[0] == fmpq(13421773, 2**27)
    assert single.resolution[0, 1] == 2.0**-24
    assert read_table([2**60 + 1], 1).exact(0) == [2**60 + 1]
    assert read_table([[Fraction(1, 3), 2]], 2).exact(0) == [fmpq(1, 3), 2]


@pytest.mark.parametrize("source", [[P[:1], P[1:]], [P[:1].T, P[1:].T]])
def test_polylines_in_memory(source):
    table = read_table(source, 3)
    assert (table.values == P).all()
    assert table.polylines == [(0, 1), (1, 5)]


@pytest.mark.parametrize(
    "source",
    [[], None, [[1, 2, 3], [1]], P + 1j, [["a"] * 3], P[:, :2], P * np.inf, [[10**400] * 3]],
)
def test_bad_arrays(source):
    with pytest.raises(InputError):
        read_table(source, 3)


@pytest.mark.parametrize("name", ["a.npz", "a.mat"])
def test_choice_of_array(name):
    def save(**arrays):
        np.savez(name, **arrays) if name == "a.npz" else savemat(name, arrays)
        return name

    assert (read_table(save(orbit=P, tau=1.5, note="text"), 3).values == P).all()
    assert (read_table(save(x=P[:, 0], y=P[:, 1], z=P[:, 2]), 3).values == P).all()
    with pytest.raises(InputError, match="'a', 'b'.*--key"):
        read_table(save(a=P, b=2 * P), 3)
    assert (read_table(name, 3, TableOptions(key="b")).values == 2 * P).all()


def test_matlab_patch_and_cells():
    faces = [[1, 2, 3, np.nan], [2, 3, 4, 1]]
    savemat("a.mat", {"fv": {"Vertices": P, "Faces": faces}}, do_compression=True)
    assert read_table("a.mat", 3).faces == [(0, 1, 2), (1, 2, 3, 0)]
    savemat("a.mat", {"curves": np.array([P[:2], P[2:]], object)})
    assert read_table("a.mat", 3).polylines == [(0, 2), (2, 5)]


def test_numpy_mesh():
    np.savez("a.npz", vertices=P, faces=[[1, 2, 3, -1]], edges=[[1, 4]])
    table = read_table("a.npz", 3)
    assert (table.faces, table.edges.tolist()) == ([(1, 2, 3)], [[1, 4]])
    np.savez("a.npz", vertices=P, faces=[[0, 1, 5]])
    with pytest.raises(InputError, match="beyond"):
        read_table("a.npz", 3)


def test_refused_formats():
    np.save("a.npy", np.array([P, None], object))
    np.savez("a.npz", w=np.array([P, None], object))
    for name in ("a.npy", "a.npz", write("a.dat", pickle.dumps(P))):
        for reader in (lambda path: read_table(path, 3), read_weights)[: 1 + (name != "a.npy")]:
            with pytest.raises(InputError, match="pickle"):
                reader(name)
    with pytest.raises(InputError, match="-v7"):
        read_table(write("a.mat", b"MATLAB 7.3 MAT-file".ljust(600)), 3)


def test_compressed_size_is_limited(monkeypatch):
    monkeypatch.setattr(grid, "MAX_BYTES", 10_000)
    np.savez_compressed("a.npz", a=np.zeros((1000, 3)))
    savemat("a.mat", {"a": np.zeros((1000, 3))}, do_compression=True)
    for name in ("a.npz", "a.mat", write("a.csv.gz", gzip.compress(b"0,0,0\n" * 5000))):
        with pytest.raises(InputError, match="unpacks to more"):
            read_table(name, 3)


def test_damaged_matlab_file_is_never_a_crash():
    savemat("a.mat", {"s": {"a": P[:1], "t": "x"}, "e": eye(2).tocsc()})
    whole = contents("a.mat")
    for at in range(128, len(whole)):
        damaged = bytearray(whole)
        damaged[at] ^= 8
        with contextlib.suppress(InputError):
            read_weights(write("b.mat", damaged))
    with pytest.raises(InputError, match="damaged"):
        read_weights(write("b.mat", whole[:-10]))


def test_workbook():
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    for row in (["Title"], [], [None, "x", "y"], [None, 0.1, 2], [None, "0,25", -1e-20]):
        sheet.append(row)
    book.save("a.xlsx")
    table = read_table("a.xlsx", 2)
    assert table.values.tolist() == [[0.1, 2], [0.25, -1e-20]]
    assert table.exact(0) == [fmpq(1, 10), 2]
    book.copy_worksheet(sheet).append([None, "=B4", "=C4"])
    book.save("a.xlsx")
    with pytest.raises(InputError, match="--key"):
        read_table("a.xlsx", 2)
    with pytest.raises(InputError, match="row 6: a formula"):
        read_table("a.xlsx", 2, TableOptions(key="Data Copy"))


@pytest.mark.parametrize(
    ("name", "options"),
    [("a.obj", {}), ("a.vtu", {})]
    + [(name, {"binary": binary}) for name in ("a.ply", "a.vtk") for binary in (True, False)],
)
def test_meshes(name, options, capsys):
    meshio = pytest.importorskip("meshio")
    kinds = zip(("triangle", "quad", "polygon"), FACES, strict=True)
    cells = [(kind, np.array([face], np.int32)) for kind, face in kinds]
    meshio.write(name, meshio.Mesh(P * [1, 1, 0], cells), **options)
    capsys.readouterr()
    table = read_table(name, 2)
    assert (table.values == P[:, :2]).all()
    assert table.faces == FACES
    whole = contents(name)
    for size in range(0, 0 if name == "a.obj" else len(whole) - 8, 23):
        with pytest.raises(InputError):
            read_table(write(name, whole[:size]), 2)
    assert capsys.readouterr() == ("", "")


def test_obj_and_off():
    vertices = "0.1 0 0\n1 0 0\n1 1 0\n0 1 0.5\n"
    obj = "".join(f"v {line}\n" for line in vertices.splitlines()) + "l 1 2 3\nf -4/1 2 \\\n3 -1\n"
    assert read_table(write("a.obj", obj), 3).edges.tolist() == [[0, 1], [1, 2]]
    for name in ("a.obj", write("a.off", f"OFF\n4 1 0\n{vertices}4 0 1 2 3\n")):
        table = read_table(name, 3)
        assert (table.faces, table.exact(0)[0]) == ([(0, 1, 2, 3)], fmpq(1, 10))
        with pytest.raises(InputError, match="2 coordinates"):
            read_table(name, 2)
    with pytest.raises(InputError, match="line 1"):
        read_table(write("a.obj", "v a b c\n" + obj), 3)


def test_weights_keep_their_types():
    weights = {"A": P.astype(np.float32), "n": np.array([[2**60 + 1]])}
    np.savez("w.npz", note="text", **weights)
    savemat("w.mat", {"note": "text", **weights})
    for name in ("w.npz", "w.mat"):
        found = read_weights(name).arrays
        assert found.keys() == weights.keys()
        assert all(found[k].dtype == v.dtype and (found[k] == v).all() for k, v in weights.items())


def test_safetensors():
    pytest.importorskip("safetensors")
    header = json.dumps(
        {
            "half": {"dtype": "F16", "shape": [1], "data_offsets": [0, 2]},
            "brain": {"dtype": "BF16", "shape": [1, 2], "data_offsets": [2, 6]},
        }
    ).encode()
    data = struct.pack("<Q", len(header)) + header + struct.pack("<eHH", 0.1, 0x3F81, 0x8001)
    found = read_weights(write("w.safetensors", data)).arrays
    assert found["half"].tolist() == [819 / 8192]
    assert found["brain"].tolist() == [[1 + 2**-7, -(2.0**-133)]]
    with pytest.raises(InputError, match="damaged"):
        read_weights(write("w.safetensors", data[:-1]))
