"""Networks by formula and by the names of their arrays, against NumPy on fractions."""

import pickle
import re
from fractions import Fraction as F

import numpy as np
import pytest
import scipy.io

import exactman as em
from exactman.dynamics.rules import Network
from exactman.formats.maps.map_files import companions
from tests.oracles import MAPS, ROOT

SHAPES = {"A": (3,), "W": (3, 3), "h": (3,), "W1": (3, 4), "W2": (4, 3), "h1": (3,), "h2": (4,)}
SHAPES |= {"H": (3, 2), "alphas": (2,), "stack": (2, 3, 3)}
RNG = np.random.RandomState(1)
ARRAYS = {name: RNG.normal(size=shape).astype(np.float32) for name, shape in SHAPES.items()}
exactly = np.vectorize(lambda x: F(float(x)), otypes=[object])
POINTS = exactly(RNG.normal(size=(6, 3)) * 2)
NUMPY = {name: exactly(x) for name, x in ARRAYS.items()} | {"np": np, "P": 2, "dt": F(1, 10)}
NUMPY |= {"relu": lambda x: np.maximum(x, 0), "concatenate": np.concatenate, "diag": np.diag}


def some(*names, **renamed):
    return {name: ARRAYS[name] for name in names} | {k: ARRAYS[x] for k, x in renamed.items()}


def by_formula(formula, weights=ARRAYS, **keys):
    table = {"weights": weights, "dimension": 3, "formula": formula}
    return em.load_map(table | {"parameters": {"P": 2, "dt": "0.1"}} | keys)


def agrees(f, formula):
    return all(f(z) == tuple(eval(formula, NUMPY | {"z": z})) for z in POINTS)


@pytest.mark.parametrize(
    ("formula", "switches"),
    [
        ("A*z + W1 @ (relu(W2 @ z + h2) - relu(W2 @ z)) + h1", 8),
        ("A*z + W @ (relu(z[:, None] - H) @ alphas) + h", 6),
        ("A*z + W @ np.sum(alphas*relu(z[:, None] - H), axis=1) + h", 6),
        ("A*z + (alphas @ relu(z - H.T)) @ W.T + h", 6),
        ("A*z + W @ (alphas[0]*relu(z - H[:, 0]) + alphas[-1]*relu(z - H[:, 1])) + h", 6),
        ("A*z + W @ concatenate([z[:-P], relu(z[-P:])]) + h", 2),
        ("z + dt*(-z + relu(W @ z + h))", 3),
        ("diag(diag(W)) @ z + (W - diag(diag(W))) @ relu(z - np.mean(z))", 3),
        ("np.clip(stack[1] @ z, -1, A*A)[::-1]", 6),
        ("[np.max(z), z[0], abs(z[1]) - (W @ W)[0, 1]]", 3),
    ],
)
def test_a_formula_means_what_it_does_in_numpy(formula, switches):
    f = by_formula(formula)
    assert agrees(f, formula) and f.switches == switches
    assert isinstance(f._rules, Network)


def test_each_formula_in_the_manual_gives_a_network():
    table = (ROOT / "docs" / "networks.md").read_text().split("| Network |")[1].split("\n\n")[0]
    layers = {"0.weight": "W2", "0.bias": "h2", "2.weight": "W1", "2.bias": "h1", "4.weight": "W"}
    rnn = {"weight_hh_l0": "W", "bias_hh_l0": "h", "bias_ih_l0": "h1"}
    arrays = ARRAYS | some(**layers, **rnn, **{"4.bias": "h"})
    formulas = re.findall(r"\| `(.*)` \|", table)
    assert len(formulas) == 6
    assert all(isinstance(by_formula(x, arrays)._rules, Network) for x in formulas)


def test_a_formula_may_jump():
    formula = "A*z + W @ (z > h) + np.where(z < 0, z, 1)"
    assert agrees(f := by_formula(formula), formula) and not f.is_continuous
    assert by_formula("mod(2*z, 1)", domain=["[0, 1)"] * 3)(["1/4", "1/2", "3/4"])[1] == 0


def test_a_formula_and_the_usual_names_give_the_same_network():
    f = by_formula("A*z + W @ relu(z) + h")
    assert f._same(em.load_map(some("A", "W", "h")))
    assert any("'W1', 'W2'" in note for note in f.notes) and "'P', 'dt'" in f.notes[-1]


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("relu(W*z)", r"shape \(3, 3\), but the dimension is 3"),
        ("relu(W1 @ z)", r"'W1 @ z' multiplies the shapes \(3, 4\) and \(3,\)"),
        ("relu(z + h2)", "'z . h2' does not fit"),
        ("relu(V @ z)", r"'V' is unknown; there are z, P, dt and the arrays 'A' \(3,\)"),
        ("relu(V[0] + z)", "'V' is unknown"),
        ("relu(z[3])", "does not fit"),
        ("relu(z[dt])", "whole number"),
        ("tanh(W @ z)", "not piecewise linear"),
        ("z*relu(z)", "not piecewise linear"),
        ("np.max(z, 0)", "write maximum"),
        ("W @ z", "no switch"),
        (["relu(z)"], "must be text"),
    ],
)
def test_a_wrong_formula_is_refused_with_its_cause(formula, cause):
    with pytest.raises(em.InputError, match=cause):
        by_formula(formula)


def test_a_formula_is_refused_past_its_limits():
    wide = {"v": np.ones(2000), "bad": np.array([1, np.inf, 0])}
    for formula, cause in [
        ("v[:, None] + v", "more entries than the limit"),
        ("diag(v[:300]) @ diag(v[:300])", "products"),
        ("relu(z + bad)", "not a finite"),
    ]:
        with pytest.raises(em.InputError, match=cause):
            by_formula(formula, wide)


def test_a_vector_times_the_state_gets_a_note():
    assert "write A*z" in " ".join(by_formula("A @ z + relu(z)").notes)


def test_weights_lie_beside_the_map_file(tmp_path, command):
    scipy.io.savemat(tmp_path / "net.mat", {"model": some("A", "W", "h"), "title": "text"})
    text = 'weights = "net.mat"\ndimension = 3\nformula = "A*z + g*W @ relu(z) + h"\n'
    (path := tmp_path / "net.toml").write_text("[parameters]\ng = 1\n" + text)
    f = em.load_map(path)
    assert agrees(f, "A*z + W @ relu(z) + h") and "'title'" in " ".join(f.notes)
    assert companions(path) == ["net.mat"] and companions(tmp_path / "net.mat") == []
    (tmp_path / "net.mat").unlink()
    assert agrees(pickle.loads(pickle.dumps(f)).with_parameters(g=2), "A*z + 2*W @ relu(z) + h")


def test_an_export_never_replaces_the_weights(command, among_maps):
    (among_maps / "named.toml").write_text('weights = "network.npz"')
    ran = command("grow named.toml --cycle LLRLLL --steps 1 --export network.npz")
    assert ran.code == 2 and "would replace" in ran.err


def test_arrays_in_memory_are_copied_and_exact():
    class Tensor:
        def __init__(self, array):
            self.detach = self.cpu = self.double = lambda: self
            self.is_floating_point, self.numpy = lambda: True, lambda: array

    class Module:
        def state_dict(self):
            return {f"cell.{name}": Tensor(x) for name, x in some("A", "W", "h").items()}

    assert agrees(em.load_map(Module()), "A*z + W @ relu(z) + h")
    arrays = {"A": np.array([0.5]), "W": [["1/3"]], "h": [0.1]}
    f = em.load_map(arrays)
    arrays["A"][0] = 7
    assert f.with_parameters()([3]) == (F(5, 2) + F(0.1),)
    with pytest.raises(em.InputError, match="not 'list'"):
        em.load_map([1])


def test_shapes_settle_which_matrix_is_applied_first():
    published = em.load_map(some("A", "W1", "W2", "h1", "h2"))
    assert agrees(published, "A*z + W1 @ relu(W2 @ z + h2) + h1")
    assert "read as A z + W1 relu(W2 z + h2) + h1;" in published.notes[0]
    other = em.load_map(some("A", W1="W2", W2="W1", h1="h2", h2="h1"))
    assert other._same(published) and "read as A z + W2 relu(W1 z + h1) + h2;" in other.notes[0]
    with pytest.raises(em.InputError, match="shapes do not fit.*formula ="):
        em.load_map(some("A", "W1", "W2", h1="h2", h2="h1"))


def test_square_matrices_get_a_note_on_how_to_choose():
    square = some("A", "h1", W1="W", h2="h") | {"W2": ARRAYS["stack"][0]}
    f = em.load_map(square)
    assert agrees(f, "A*z + stack[0] @ relu(W @ z + h1) + h") and "--set inner=2" in f.notes[0]
    assert agrees(f.with_parameters(inner=2), "A*z + W @ relu(stack[0] @ z + h) + h1")


def test_what_is_dropped_or_assumed_is_named():
    notes = em.load_map(some("A", "W", "h", "H", "alphas")).notes
    assert "--set rectified=P" in notes[0] and "not used: 'H', 'alphas'" in notes[1]
    assert agrees(
        by_formula(notes[2].split('"')[1]),
        "A*z + W @ sum(alphas[b]*relu(z - H[:, b]) for b in (0, 1)) + h",
    )
    counted = some("A", "W", "h") | {"P": np.array(2)}
    assert "last 2 of 3 units rectified, as the array P says" in em.load_map(counted).notes[0]
    assert "not used: 'P'" in em.load_map(counted, rectified=1).notes[1]


def test_the_map_file_shown_for_an_rnn_gives_its_three_fixed_points(among_maps):
    with pytest.raises(em.InputError, match=r"'weight_hh_l0' \(4, 4\).*with ReLU") as error:
        em.load_map("rnn.pt")
    shown = str(error.value).rpartition(": ")[2].replace("; ", "\n")
    (among_maps / "shown.toml").write_text(shown)
    f = em.load_map("shown.toml")
    assert f._same(em.load_map(MAPS / "rnn.toml")) and "'weight_ih_l0'" in f.notes[0]
    found = sorted(float(c.points[0][1]) for c in em.cycles(f, 1))
    assert found == pytest.approx([0, 0.011783, 0.527752], abs=1e-6)
