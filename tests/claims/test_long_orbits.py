"""Long cycles and connections, and wide maps, against exact algebra and against NumPy."""

import json
import pickle
from fractions import Fraction as F

import numpy as np
import pytest

import exactman as em
from exactman.certify.cycle_lists import cycle_json
from exactman.certify.files import certified
from exactman.claims import contents
from exactman.claims.connection import search
from exactman.claims.connection.claim import find_connection
from exactman.claims.cycles import census
from exactman.dynamics import cycle, words
from exactman.dynamics.cycle import LargeCycle
from exactman.dynamics.powers import with_powers
from exactman.dynamics.seeds import automatic_seed
from exactman.search import shadowing
from exactman.search.float_map import FloatMap
from tests.oracles import example, formulas


def orbit(step, start, count):
    points = [np.array(start, dtype=float)]
    for _ in range(count - 1):
        points.append(np.array(step(*points[-1])))
    return np.array(points)


def dense(size, seed):
    random = np.random.default_rng(seed)
    left = random.integers(-99, 100, (size, size))
    right = np.column_stack([random.integers(-99, 100, size), left[:, 1:]])
    unit = [1] + [0] * (size - 1)
    sides = {"A_L": left, "A_R": right}
    rows = {key: [[f"{x}/110" for x in row] for row in side] for key, side in sides.items()}
    return em.load_map({**rows, "b": unit, "c": unit})


@pytest.fixture
def all_large(monkeypatch):
    monkeypatch.setattr(cycle, "_ORBIT_BITS", -1)


@pytest.mark.parametrize(
    ("make", "word"),
    [
        (lambda: example("lozi"), "R^70L"),
        (lambda: example("lozi", b="-1", a="3"), "R^40L"),  # the multipliers' product is 1
        (lambda: example("lozi", a="sqrt(3)"), "R^9L"),
        (lambda: example("a"), "R"),  # a complex pair
        (lambda: formulas("1 - 1.8*abs(x)", "x", "y"), "R^33L"),  # 0 twice over
    ],
)
def test_enclosures_agree_with_exact_algebra(make, word, monkeypatch):
    exact = make().cycle(word)
    monkeypatch.setattr(cycle, "_ORBIT_BITS", -1)
    large = make().cycle(word)
    assert isinstance(large, LargeCycle) and not isinstance(exact, LargeCycle)
    assert large.unstable_index == exact.unstable_index
    (entry,) = large.as_json(40)["cycles"]
    for sides, point in zip(entry["points"], exact.points, strict=True):
        assert all(F(a) <= x <= F(b) for (a, b), x in zip(sides, point, strict=True))
    for stated, multiplier in zip(entry["multipliers"], exact.multipliers, strict=True):
        lower, upper = map(F, stated["real"])
        assert lower <= multiplier.real <= upper < lower + F(1, 10**39)
    assert large.points[-1] == exact.points[-1]
    assert np.allclose(large._doubles, exact._doubles)
    assert f"unstable index {exact.unstable_index}" in large.theorem.short
    assert pickle.loads(pickle.dumps(large)).word == large.word


def test_what_enclosures_refute_or_leave_open(all_large):
    with pytest.raises(em.Refuted, match="point 2 of its orbit would not be on side L"):
        example("lozi").cycle("LLR")
    with pytest.raises(em.InputError, match="switching plane"):
        formulas("max(x/4, x/2)").cycle("R")
    with pytest.raises(em.InputError, match="modulus one"):
        formulas("1 - abs(x)").cycle("R")


def test_a_wide_census_is_checked_without_exact_algebra(monkeypatch):
    exact = em.cycles(dense(6, 2), 3)
    monkeypatch.setattr(cycle, "_COUNTING_BITS", 0)
    monkeypatch.setattr(census, "_MANY_DIMENSIONS", 6)
    found = em.cycles(dense(6, 2), 3)
    assert len(found) and found.as_json() == exact.as_json()
    written = json.loads(certified(found)[0])
    assert len(found) < len(written["witness"]["enclosed"]) == 5
    assert all("bounds" in entry for entry in written["claim"]["cycles"])
    assert [c.word for c in contents(written)[1]] == [c.word for c in exact]


def test_a_census_in_arrays_is_written_as_each_cycle_is():
    for found in em.cycles(example("lozi"), 13), em.cycles(example("a"), 12):
        last = [c for c in found if c.period == found.max_period]
        assert len(last) >= 50
        assert found._json(30)["cycles"][-len(last) :] == [cycle_json(c, 30) for c in last]


def test_near_finds_the_cycle_of_a_rounded_file(command, among_maps):
    (among_maps / "m.toml").write_text(
        'formulas = ["x + 1/150 + y/1000 if x < 1 else x/5 - 1/5", "y/2 + x/7"]'
    )

    def step(x, y):
        return x + 1 / 150 + y / 1000 if x < 1 else x / 5 - 1 / 5, y / 2 + x / 7

    rows = orbit(step, (0, 0), 2000)
    resets = np.flatnonzero(rows[:, 0] >= 1)
    np.savetxt("o.csv", rows, fmt="%.6g", delimiter=",", header="x,y", comments="")
    ran = command("cycles m.toml --near o.csv --json -o c.json")
    (entry,) = json.loads(ran.out)["cycles"]
    assert entry["period"] == resets[-1] - resets[-2] > 100 and entry["stability"] == "stable"
    assert [float(F(x)) for x in entry["points"][-1]] == pytest.approx(rows[-1], abs=1e-6)
    early = em.cycles(em.load_map("m.toml"), near=rows[:20])
    assert early[0].period == entry["period"] and "do not repeat yet" in early.notes[0]


def test_near_finds_a_saddle_from_one_period_and_the_shortest_word():
    f = example("lozi")
    saddle = f.cycle("R^70L")
    (found,) = em.cycles(f, near=saddle._doubles.round(5))
    assert found.word == saddle.word and found.unstable_index == 1
    spiral = orbit(lambda x, y: (1 - 0.45 * abs(x) + y, x / 2), (0.3, 0.2), 200)
    assert em.cycles(f.with_parameters(a="0.45"), near=spiral)[0].word == "R"


def test_near_refutes_nothing_and_names_rows_of_another_map():
    rows = orbit(lambda x, y: (1 - 1.7 * abs(x) + y, x / 2), (0.1, 0.1), 6)
    with pytest.raises(em.Undecided, match="follow no isolated cycle"):
        em.cycles(example("lozi"), near=rows, effort=0.02)
    with pytest.raises(em.Undecided, match="lies on a switching plane"):
        em.cycles(formulas("max(x/4, x/2)"), near=[0.5**k for k in range(40)])
    other = em.cycles(example("lozi", a="0.2"), near=rows)
    assert "not an orbit of this map" in other.notes[0]
    with pytest.raises(em.InputError, match="cannot be used with --cycle"):
        em.cycles(example("lozi"), near=rows, words=["R"])


def test_a_slow_multiplier_gets_as_many_repeats_as_it_needs():
    f = formulas("1 - 1.7*abs(x) + y", "0.5*x", "0.95*z + 100*relu(-x)")
    found = em.connect(f, "R", "R", itinerary="L")
    assert found.transversal and found.itinerary.rstrip("R") == "L" and len(found.itinerary) > 50
    with pytest.raises(em.Undecided, match="that itinerary"):
        em.connect(f, "R", "R", itinerary="L^9")


def test_a_connection_past_the_exhaustive_search_is_found_and_checked_in_balls():
    """Every orbit that leaves R needs about 100 steps to come back, along a slow ramp."""
    f = formulas("3*x - 1 if x >= 0 else (x - 1/100 if x > -2 else -20*x - 39.6)", "y/2 + x/9")
    saddle = next(c for c in em.cycles(f, 1) if c.points[0][0] == F(1, 2))
    with pytest.raises(em.NoConnection):
        em.connect(saddle, saddle, max_steps=60)
    found = em.connect(saddle, saddle)
    assert found.transversal and len(found._steps) > 100 and "need not be" in found.notes[-1]
    assert json.loads(certified(found)[0])["witness"]["connections"][0]["in_balls"]
    assert "transversal homoclinic orbit" in found.theorem.short


@pytest.mark.parametrize(("name", "source", "target"), [("a", "R", "R"), ("c", "R", "LLR")])
def test_doubles_find_connections_of_surfaces_for_other_claims(name, source, target, monkeypatch):
    monkeypatch.setattr(search, "_FEW_DIMENSIONS", 0)
    monkeypatch.setattr(search, "search", None)  # the exhaustive search is not reached
    f = example(name)
    found = find_connection(automatic_seed(f.cycle(source), False), f.cycle(target), None, None)
    assert found.transversal and found.dimension == 2 - found.target.unstable_index


def test_following_only_the_ends_of_a_seed_changes_no_answer(monkeypatch):
    def answers():
        with pytest.raises(em.NoConnection) as absent:
            em.connect(example("lozi", a="1.3"), "R", "R", max_steps=20)
        assert absent.value.proof.theorem.kind == "no-connection-within"
        found = em.connect(example("b", tau_L="1.6"), "L", "L", max_steps=30)
        return absent.value.proof.distance, len(found.itinerary)

    whole = answers()
    monkeypatch.setattr(search, "_RESTART", 2)
    assert answers() == whole and whole[1] > 4


@pytest.mark.parametrize("switches", [1, 2])
def test_powers_are_read_back_as_the_same_word(switches):
    random = np.random.default_rng(switches)
    blocks = ["".join(random.choice(["L", "R"], switches * k)) for k in random.integers(1, 4, 30)]
    steps = words.chunks("".join(x * random.integers(1, 9) for x in blocks), switches)
    assert "^" in with_powers(steps) and words.parse(with_powers(steps), switches) == steps


@pytest.mark.parametrize("period", [1, 2, 7, 301])
def test_shooting_stays_accurate_on_a_long_unstable_word(period):
    f = formulas("x/2 + y/3 + z/5 + 1 + relu(x)/100", "x + y + 1", "z/2 - x")
    float_map = FloatMap(f._rules, ())
    points = shadowing._solved(float_map, ("R",) * period, shadowing.EndConditions.periodic(3))
    assert len(points) == period + 1
    assert np.abs(points - float_map.cycle(("R",)).point).max() < 1e-10
