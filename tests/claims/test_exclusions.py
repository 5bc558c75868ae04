import copy
import json

import numpy as np
import pytest

import exactman as em
from exactman import checker
from exactman.certify.files import certified
from exactman.claims.cycles import network_fixed_points as exclusions
from tests.oracles import every_cycle, random_network


def recurrent(tmp_path, size, seed):
    rng = np.random.RandomState(seed)
    weights = {"A": rng.uniform(0.2, 0.8, size), "h": rng.normal(0, 0.3, size)}
    weights["W"] = rng.normal(0, 1 / np.sqrt(size), (size, size)) + np.eye(size) * 0.3
    weights = {name: array.astype(np.float32) for name, array in weights.items()}
    np.savez(tmp_path / "network.npz", **weights)
    return em.load_map(tmp_path / "network.npz"), weights


@pytest.mark.parametrize("seed", range(3))
def test_fourteen_units_have_the_fixed_points_of_all_patterns(tmp_path, seed):
    f, w = recurrent(tmp_path, 14, seed)
    active = np.arange(2**14)[:, None] >> np.arange(14) & 1
    points = np.linalg.solve(np.diag(1 - w["A"]) - w["W"] * active[:, None], w["h"])
    expected = sorted(
        "".join("LR"[k] for k in row) for row in active[((points > 0) == active).all(axis=1)]
    )
    found = em.cycles(f, 1)
    assert [cycle.word for cycle in found] == expected
    assert 0 < len(found._excluded) < 2**14 / 8
    certified(found)


@pytest.fixture
def always(monkeypatch):
    monkeypatch.setattr(exclusions, "_FEW_REGIONS", 0)


@pytest.mark.parametrize("seed", range(12))
def test_nested_networks_keep_all_their_fixed_points(seed, always):
    plain, f = random_network(seed, 3, 5)
    found = em.cycles(f, 1)
    assert [cycle.word for cycle in found] == list(every_cycle(plain, 1))
    assert found._excluded
    certified(found)


def test_a_degenerate_fixed_point_is_not_excluded(always):
    found = em.cycles(em.load_map({"formulas": ["relu(x)", "relu(y)/2 + 1"]}), 1)
    assert [(d.word, d.dimension) for d in found.degenerate] == [("RR", 1)]
    certified(found)


def test_no_weights_hide_a_fixed_point(always):
    f = em.load_map({"formulas": ["2*relu(x) - relu(y)/4 - 1", "3*relu(y) + x/5 - 1"]})
    certificate = json.loads(certified(em.cycles(f, 1))[0])
    assert len(certificate["claim"]["cycles"]) == 4
    for k, cycle in enumerate(certificate["claim"]["cycles"]):
        for letters in (cycle["word"], cycle["word"][:1]):
            for weights in np.ndindex(7, 7):
                forged = copy.deepcopy(certificate)
                del forged["claim"]["cycles"][k]
                forged["witness"]["excluded"] = [
                    {"letters": letters, "weights": [w - 3 for w in weights]}
                ]
                with pytest.raises(checker.Rejected, match="do not exclude"):
                    checker.check(forged)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda c: c["claim"].update(max_period=2), "only for max_period 1"),
        (lambda c: c["claim"]["map"]["outputs"][0].__setitem__(0, "1"), "function of the units"),
        (lambda c: c["witness"]["excluded"][0].update(letters="L "), "must be L and R"),
        (lambda c: c["witness"]["excluded"][0].update(weights=[True, 1]), "integers"),
        (lambda c: c["witness"]["excluded"][0].update(weights=[1]), "excluded weights"),
    ],
)
def test_the_rule_keeps_its_hypotheses(always, change, cause):
    f = em.load_map({"formulas": ["relu(x)/2 + 1", "relu(y)/2 - 1"]})
    certificate = json.loads(certified(em.cycles(f, 1))[0])
    change(certificate)
    with pytest.raises(checker.Rejected, match=cause):
        checker.check(certificate)
