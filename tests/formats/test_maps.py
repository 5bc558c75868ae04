import json
from fractions import Fraction as F

import numpy as np
import pytest
import scipy.io
from safetensors.numpy import save_file

import exactman as em
from tests.oracles import MAPS, example

LOZI = (MAPS / "lozi.toml").read_text()


def image(f, point):
    return [x.as_fraction() for x in f(point)]


def test_the_three_forms_give_the_same_map():
    matrices = {
        "A_L": [["a", 1], ["1/2", 0]],
        "A_R": [["-a", 1], [0.5, 0]],
        "b": [1, 0],
        "c": [1, 0],
    }
    others = [
        em.load_map({"family": "lozi"}, a="1.7", b=F(1, 2)),
        em.load_map(matrices | {"parameters": {"a": "17/10"}}),
        em.load_map({"formulas": ["1 + y - 1.7*max(x, -x)", "x/2"]}),
        em.load_map(
            {"family": "bcnf"}, tau_L="1.7", tau_R="-tau_L", delta_L="-0.5", delta_R="delta_L"
        ),
    ]
    for f in [example("lozi"), *others]:
        assert image(f, ["-1/3", 2]) == [F(73, 30), F(-1, 6)]
        assert [c.word for c in em.cycles(f, 4)] == ["L", "R", "LR", "LRRR"]
        assert f.is_continuous and f.is_invertible


def test_an_offset_moves_the_switch():
    table = {"A_L": [[2]], "A_R": [[-2]], "b_L": [0], "b_R": [2], "c": [1], "offset": "1/2"}
    tent = em.load_map(table)
    assert tent.is_continuous and tent.cycle("R").points == ((F(2, 3),),)


def test_a_test_that_occurs_twice_is_one_switch():
    f = em.load_map(
        {"formulas": ["abs(x - y) + relu(2*y - 2*x) + min(x, y)", "max(0, x) + abs(-x/3)"]}
    )
    assert f.switches == 2
    for x, y in [(3, 1), (-2, 5), (-1, -4)]:
        assert image(f, [x, y]) == [
            abs(x - y) + max(2 * y - 2 * x, 0) + min(x, y),
            max(0, x) + F(abs(x), 3),
        ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("ending", ["toml", "json"])
def test_a_file_as_people_save_it_is_the_same_map(tmp_path, encoding, ending):
    as_json = '{"name": "\u00e9",\n"formulas": ["1-a*abs(x)+y", "x*0.5"],\n"parameters":{"a":1.7}}'
    text = "# Lozi \u00e9\n" + LOZI if ending == "toml" else as_json
    (path := tmp_path / f"map.{ending}").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert em.load_map(path)._same(example("lozi"))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (
            {"formulas": ["abs(x)*y", "x"]},
            r"formula 1: the term 'abs\(x\)\*y' is not piecewise linear",
        ),
        ({"formulas": ["abs(x)", "1 + sin(y)"]}, r"'sin\(y\)' is not piecewise linear"),
        ({"formulas": ["abs(x) + 1/x"]}, "'1/x' is not piecewise linear"),
        ({"formulas": ["abs(x) + x^2"]}, r"'x\^2' is not piecewise linear"),
        ({"formulas": ["2x + abs(x)"]}, r"is a \* missing"),
        ({"formulas": ["2*x"]}, "no switch"),
        (
            {"formulas": ["alpha*abs(x)"], "parameters": {"alfa": 1}},
            "'alpha' is unknown; did you mean alfa",
        ),
        ({"formulas": ["a*abs(x)"], "parameters": {"a": "b", "b": "a"}}, "in terms of itself"),
        ({"formulas": ["abs(x)"], "variables": ["x", "y"]}, "2 variables"),
        ({"formulas": ["abs(x)"], "parameters": {"x": 1}}, "both a variable and a parameter"),
        ({"formula": ["abs(x)"]}, "did you mean formulas"),
        ({"family": "henon"}, "family 'henon' is unknown"),
        ({"family": "lozi", "parameters": {"a": 1}}, "needs a value for b"),
        ({"family": "skew-tent", "parameters": {"s_L": 1, "s_r": 1}}, "did you mean s_R"),
        (
            {"A_L": [[1, 0], [0]], "A_R": [[1, 0], [0, 1]], "b": [0, 0], "c": [1, 0]},
            "A_L, row 2 has 1",
        ),
        (
            {"A_L": [[1, 0], [0, 1]], "A_R": [[1, 0], [0, 2]], "b": [0, 0], "c": [1, 0]},
            "row 2, column 2",
        ),
        ({"A_L": [[1]], "A_R": [[2]], "b": [0], "c": [0]}, "c is zero"),
        ({"A_L": [[1]], "A_R": [[2]], "b": [0], "c": [1], "offset": 1}, "discontinuous"),
        ({"A_L": [[0.1]], "A_R": [[2]], "b": [0], "c": [1]}, "float 0.1"),
        ({}, "exactly one of"),
    ],
)
def test_a_wrong_map_is_refused_with_its_cause(table, cause):
    with pytest.raises(em.InputError, match=cause):
        em.load_map(table)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("m.toml", LOZI.replace("1.7", "1e999999999"), "limit"),
        ("m.toml", LOZI.replace("1.7", "inf"), "'inf' is unknown"),
        ("m.toml", LOZI.replace("1.7", "17/10"), "needs quotes"),
        ("m.toml", LOZI.replace("1.7", "1" * 5000), "quotes"),
        ("m.toml", "b = " + "[" * 5000 + "]" * 5000, "nested"),
        ("m.toml", "domain = [[0, 1)]", "each interval needs quotes"),
        ("m.toml", "formulas = [\u201cabs(x)\u201d]", "plain quotes"),
        ("m.toml", "a = 1\nb =\u00a01", "'b = 1'; it has a no-break space"),
        ("m.toml", "\u03c3_L = 1", "outside ASCII"),
        ("m.json", '{"c": 1, "c": 2}', "twice"),
        ("m.json", "[" * 100_000, "nested"),
        ("m.json", json.dumps([1]), "one JSON object"),
    ],
    ids=range(12),
)
def test_a_wrong_file_is_refused_with_its_cause(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text, encoding="utf-8")
    with pytest.raises(em.InputError, match=cause):
        em.load_map(tmp_path / name)


SAVERS = {
    "npz": lambda path, arrays: np.savez(path, **arrays),
    "mat": scipy.io.savemat,
    "safetensors": lambda path, arrays: save_file(
        {f"model.{k}": v for k, v in arrays.items()}, path
    ),
}


def exactly(array):
    return np.vectorize(lambda x: F(float(x)), otypes=[object])(array)


@pytest.mark.parametrize("ending", SAVERS)
@pytest.mark.parametrize("form", ["all", "some", "shallow"])
def test_a_network_has_exactly_its_binary_weights(tmp_path, ending, form):
    rng = np.random.RandomState(0)
    shapes = {"A": (3,), "W": (3, 3), "h": (3,)}
    if form == "shallow":
        shapes = {"A": (3, 3), "W1": (2, 4, 3), "W2": (2, 3, 4), "h1": (4,), "h2": (3,)}
    arrays = {name: rng.normal(size=shape).astype(np.float32) for name, shape in shapes.items()}
    SAVERS[ending](path := tmp_path / f"net.{ending}", arrays)
    w, z = {name: exactly(array) for name, array in arrays.items()}, exactly([-1, 2, -0.5])
    if form == "shallow":
        f = em.load_map(path, i=1)
        expected = w["A"] @ z + w["W2"][1] @ np.maximum(w["W1"][1] @ z + w["h1"], 0) + w["h2"]
        with pytest.raises(em.InputError, match="--set i=0"):
            em.load_map(path)
    else:
        f = em.load_map(path, **({"rectified": 2} if form == "some" else {}))
        expected = w["A"] * z + w["W"] @ [z[0] if form == "some" else 0, z[1], 0] + w["h"]
    assert f.switches == {"all": 3, "some": 2, "shallow": 4}[form]
    assert image(f, z) == list(expected)


def test_a_network_with_a_wrong_array_is_refused(tmp_path):
    np.savez(tmp_path / "n.npz", A=np.ones(2), W=np.eye(2), h=[1, np.nan])
    with pytest.raises(em.InputError, match="h holds a value that is not a finite"):
        em.load_map(tmp_path / "n.npz")
    np.savez(tmp_path / "n.npz", A=np.ones(3), W=np.eye(2), h=np.ones(2))
    with pytest.raises(em.InputError, match="A has the shape"):
        em.load_map(tmp_path / "n.npz")
