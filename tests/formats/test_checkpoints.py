"""Files that torch wrote (see torch/write.py), and damaged or hostile ones."""

import io
import json
import os
import pickle
import random
import zipfile
from collections import Counter
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest

import exactman as em
from exactman.formats import checkpoints
from exactman.formats.maps.weights import read_weights

TORCH = Path(__file__).parent / "torch"
EXPECTED = json.loads((TORCH / "expected.json").read_text())


def members(name):
    with zipfile.ZipFile(TORCH / name) as archive:
        return {key.partition("/")[2]: archive.read(key) for key in archive.namelist()}


def packed(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for key, data in parts.items():
            archive.writestr(f"archive/{key}", data)
    return file.getvalue()


@pytest.mark.parametrize("name", ["views.pt", "views_old.pth", "protocol_4.pt"])
def test_every_view_and_type_has_the_values_that_torch_gives_it(name):
    found = read_weights(TORCH / name).arrays
    for key, values in EXPECTED["views"].items():
        assert found[f"model.views.{key}"].tolist() == values, key


@pytest.mark.parametrize("name", ["views.pt", "views_old.pth"])
def test_what_is_no_plain_tensor_is_skipped_by_name(name):
    found = read_weights(TORCH / name)
    assert found.arrays["history.0.0"].shape == (6,)
    causes = {"epoch": "int", "losses": "list", "options": "argparse.Namespace", "array": "numpy"}
    causes |= {"complex": "ComplexFloat", "sparse": "sparse", "negated": "negated"}
    assert found.skipped.keys() == causes.keys()
    assert all(cause in found.skipped[key] for key, cause in causes.items())
    table = {"weights": TORCH / name, "dimension": 6}
    assert "'epoch'" in em.load_map(table | {"formula": "relu(z + row)"}).notes[-1]
    with pytest.raises(em.InputError, match="'array' is a pickled 'numpy"):
        em.load_map(table | {"formula": "relu(z + array)"})


def test_a_deep_network_is_the_function_that_torch_computes():
    with pytest.raises(em.InputError, match=r"'state_dict.2.weight' \(3, 4\)") as error:
        em.load_map(TORCH / "deep.pt")
    shown = str(error.value).rpartition('formula = "')[2][:-1]
    short = "4.weight @ relu(2.weight @ relu(0.weight @ z + 0.bias) + 2.bias) + 4.bias"
    table = {"weights": TORCH / "deep.pt", "dimension": 2}
    f = em.load_map(table | {"formula": short})
    assert f._same(em.load_map(table | {"formula": shown})) and f.switches == 7 and not f.notes
    for point, image in zip(*EXPECTED["deep"], strict=True):
        assert [*map(float, f([*map(F, point)]))] == pytest.approx(image, abs=1e-14)
    with pytest.raises(em.InputError, match="'weight' could be .*; write more"):
        em.load_map(table | {"formula": "relu(weight @ z)"})


def test_the_other_byte_order_is_honoured():
    parts = members("deep.pt")
    swapped = {
        key: np.frombuffer(data, "<f4").astype(">f4").tobytes()
        for key, data in parts.items()
        if key.startswith("data/")
    }
    big = checkpoints.load(packed(parts | swapped | {"byteorder": b"big"}), "big.pt")
    little = read_weights(TORCH / "deep.pt").arrays
    assert len(big) == 6 and all((big[key] == little[key]).all() for key in little)


def test_nothing_in_a_pickle_is_run(tmp_path):
    class Folder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    found = checkpoints.load(packed({"data.pkl": pickle.dumps({"x": Folder()})}), "x.pt")
    assert "mkdir" in found["x"] and not (tmp_path / "made").exists()


def endless():
    table = {}
    table["again"] = table
    return table


def doubling():
    table = {}
    for _ in range(40):
        table = {"a": table, "b": table}
    return table


DEEP = members("deep.pt")
REFUSED = {
    "a.pt": ((TORCH / "module.pt").read_bytes(), "'torch.nn.modules.linear.Linear'.*state_dict"),
    "b.pt": (packed(DEEP | {"constants.pkl": b""}), "TorchScript"),
    "c.pt": (packed(DEEP | {"data/0": DEEP["data/0"][:-4]}), "past its storage"),
    "d.pt": (packed({"data.pkl": pickle.dumps(endless())}), "limits"),
    "e.pt": (packed({"data.pkl": pickle.dumps(doubling())}), "limits"),
    "f.pt": (packed({"data.pkl": pickle.dumps({"a": {"b": 1}, "a.b": 2})}), "both named"),
    "g.pt": (packed({"data.pkl": pickle.dumps({"epoch": 1})}), "no arrays.*'epoch'"),
    "h.pth": ((TORCH / "views_old.pth").read_bytes()[:-3], "ends in the middle"),
    "i.pkl": (pickle.dumps({"A": [1]}), "pickle, which is never loaded"),
    "j.onnx": (b"\x08\x07\x12\x07pytorch", "ONNX.*numpy.savez"),
    "k.jld2": (b"\x89HDF\r\n\x1a\n", "HDF5.*numpy.savez"),
    "l.pt": (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_file_that_cannot_be_read_is_refused_with_its_cause(tmp_path, name):
    (tmp_path / name).write_bytes(REFUSED[name][0])
    with pytest.raises(em.InputError, match=REFUSED[name][1]):
        em.load_map(tmp_path / name)


def read_damaged(seed, parts, old):
    rng = random.Random(seed)
    data = bytearray(old if seed % 2 else parts["data.pkl"])
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(1, len(data))
        data[at : at + rng.choice([1, 1, 1, 0, 3])] = [rng.choice([*data, *range(256)])]
    try:
        found = checkpoints.load(
            bytes(data) if seed % 2 else packed(parts | {"data.pkl": bytes(data)}), "x.pt"
        )
    except em.InputError as error:
        assert "\n" not in str(error)
        return "refused"
    assert all(isinstance(x, str) or len(x.tobytes()) == x.nbytes for x in found.values())
    return "read"


def test_a_damaged_checkpoint_is_read_or_refused_with_one_line():
    parts, old = members("views.pt"), (TORCH / "views_old.pth").read_bytes()
    seen = Counter(read_damaged(seed, parts, old) for seed in range(400))
    assert seen["read"] > 20 and seen["refused"] > 200
