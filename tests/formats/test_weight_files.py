"""Weights as people save them: in several files, under any names, and beside other things."""

import json
import pickle
import struct
import zipfile
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import exactman as em
from exactman.formats import checkpoints
from exactman.formats.maps.map_files import companions

TORCH = Path(__file__).parent / "torch"
W, H = np.array([[0.5, -1], [1.5, 0.25]]), np.array([1, -0.5])


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def network(weights, formula="W @ relu(z) + h"):
    return em.load_map({"weights": weights, "dimension": 2, "formula": formula})


PLAIN = network({"W": W, "h": H})


@pytest.mark.parametrize(
    ("weights", "formula"),
    [
        ('["a.npz", "b.mat"]', "W @ relu(z) + h"),
        ('["a.npz", "b.mat"]', "a.W @ relu(z) + b.h"),
        ('{ plant = "a.npz", policy = "b.mat" }', "plant.W @ relu(z) + h"),
        ('{ plant = "a.npz", h = [1, -0.5] }', "plant.W @ relu(z) + h"),
    ],
)
def test_weights_in_several_files(tmp_path, weights, formula):
    (folder := tmp_path / "maps").mkdir()
    np.savez(folder / "a.npz", W=W)
    savemat(folder / "b.mat", {"h": H})
    (folder / "f.toml").write_text(f'weights = {weights}\ndimension = 2\nformula = "{formula}"')
    assert em.load_map(folder / "f.toml")._same(PLAIN)
    assert companions(folder / "f.toml") == [x for x in ("a.npz", "b.mat") if x in weights]


def test_a_name_in_two_files_must_be_told_apart():
    np.savez("a.npz", W=W, h=H)
    np.savez("b.npz", W=2 * W)
    with pytest.raises(em.InputError, match="could be 'a.W', 'b.W'"):
        network(["a.npz", "b.npz"])
    with pytest.raises(em.InputError, match="give each file a name"):
        network(["a.npz", "./a.npz"])
    assert network({"W": W, "h": H, "resumed_from": "missing.pt"})._same(PLAIN)


def test_names_as_keras_writes_them():
    np.savez("k.npz", **{"net/dense-1/kernel:0": W.T, "net/dense-1/bias:0": H})
    assert network("k.npz", "relu(z) @ kernel + dense_1.bias")._same(PLAIN)


@pytest.mark.parametrize("other", [np.array([1j]), np.array({"rate": 1})])
def test_an_array_that_cannot_be_read_matters_only_if_it_is_used(other):
    np.savez("a.npz", A=np.zeros(2), W=W, h=H, other=other)
    for f in network("a.npz"), em.load_map("a.npz"):
        assert f._same(PLAIN) and "not read: 'other'" in f.notes[-1]
    with pytest.raises(em.InputError, match="'other' .*not read"):
        network("a.npz", "relu(z + other)")
    np.savez("b.npz", A=np.zeros(2), W=W, h=H, P=other)
    with pytest.raises(em.InputError, match="'P'"):
        em.load_map("b.npz")


def test_an_unused_tensor_of_eight_bits():
    pytest.importorskip("safetensors")
    header = json.dumps(
        {
            "h": {"dtype": "F64", "shape": [2], "data_offsets": [0, 16]},
            "q": {"dtype": "F8_E4M3", "shape": [1], "data_offsets": [16, 17]},
        }
    ).encode()
    Path("a.safetensors").write_bytes(struct.pack("<Q", len(header)) + header + H.tobytes() + b"0")
    assert network("a.safetensors", "relu(z) + h")([0, 0]) == (1, F(-1, 2))


def test_a_buffer_and_a_checkpoint_without_checksums():
    buffer, unchecked = network(TORCH / "buffer.pt"), network(TORCH / "no_checksums.pt")
    assert buffer._same(unchecked)
    assert buffer([0, 0]) == (F(-5604791, 268435456), F(-12054095, 16777216))


def rewritten(change):
    with zipfile.ZipFile(TORCH / "buffer.pt") as source, zipfile.ZipFile("new.pt", "w") as target:
        for name in source.namelist():
            data = source.read(name)
            target.writestr(name, change(data) if name.endswith("data.pkl") else data)
    return "new.pt"


def test_a_tensor_of_an_unknown_class_is_not_read():
    with pytest.raises(em.InputError, match="class 'other.Masked'"):
        network(rewritten(lambda data: data.replace(b"torch\nTensor\n", b"other\nMasked\n")))


def test_a_long_log_beside_the_weights(monkeypatch):
    monkeypatch.setattr(checkpoints, "MAX_REPEATS", 100)
    log = [{"step": i, "loss": 0.5, "rate": 0.1, "phase": "train"} for i in range(300)]
    entry = b"".join(pickle.dumps(x, 2)[2:-1] for x in ("log", log)) + pickle.SETITEM
    f = network(rewritten(lambda data: data[:-1] + entry + pickle.STOP))
    assert f._same(network(TORCH / "buffer.pt")) and "and 1192 more" in f.notes[0]
