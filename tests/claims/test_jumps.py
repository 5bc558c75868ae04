"""Maps with several jumps and a domain, against their cases followed point by point."""

import itertools
import json
import random
from collections import Counter
from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from flint import fmpq

import exactman as em
from exactman.arithmetic import linear
from exactman.certify.files import certified
from exactman.checker import check
from exactman.claims.manifold.manifold import Manifold
from exactman.dynamics.maps import Map
from exactman.dynamics.rules import Piecewise, Span, Unit
from tests.checker.building import changed, refused
from tests.oracles import spelled


class Cases:
    """A map in the general form, in fractions. `domain` is a bracket, two ends and a bracket."""

    def __init__(self, switches, on_switch, units, outputs, domain=None):
        self.switches, self.on_switch, self.units = switches, on_switch, units
        self.outputs, self.domain, self.size = outputs, domain, len(outputs)

    def load(self):
        def row(entries):
            return linear.array(fmpq(*F(x).as_integer_ratio()) for x in entries)

        domain = self.domain and [
            Span(*row([a, b]), p == "(", q == ")") for p, a, b, q in self.domain
        ]
        units = [Unit(k, row(left), row(right)) for k, left, right in self.units]
        outputs = np.array([*map(row, self.outputs)])
        rules = Piecewise([*map(row, self.switches)], self.on_switch, units, outputs, domain)
        return Map(lambda _: (rules, ("x", "y")[: self.size], {}), {})

    def holds(self, point):
        return all(
            (a < x or (a == x and p == "[")) and (x < b or (x == b and q == "]"))
            for x, (p, a, b, q) in zip(point, self.domain or (), strict=False)
        )

    def step(self, point, forced=None):
        """Return a point's letters and image, or its image under the piece `forced`."""
        values, letters = list(point), ""

        def value(row):
            return sum(a * x for a, x in zip(row[:-1], values, strict=False)) + row[-1]

        for k, switch in enumerate(self.switches):
            s = value(switch)
            letters += forced[k] if forced else self.on_switch[k] if s == 0 else "LR"[s > 0]
            for unit in self.units[len(values) - self.size :]:
                if unit[0] > k:
                    break
                values.append(value(unit[1 + (letters[unit[0]] == "R")]))
        return letters, tuple(map(value, self.outputs))

    def follow(self, point, count):
        """Return the itinerary and the last point, or None if the orbit leaves the domain."""
        word = []
        for _ in range(count):
            if not self.holds(point):
                return None
            letters, point = self.step(point)
            word.append(letters)
        return (tuple(word), point) if self.holds(point) else None

    def isolated_orbits(self, period):
        found = set()
        patterns = ["".join(p) for p in itertools.product("LR", repeat=len(self.switches))]
        for word in itertools.product(patterns, repeat=period):
            if any(word[i:] + word[:i] <= word for i in range(1, period)):
                continue
            images = [(F(0),) * self.size, *map(tuple, np.eye(self.size, dtype=int).tolist())]
            for pattern in word:
                images = [self.step(x, pattern)[1] for x in images]
            origin, *ends = map(sympy.Matrix, images)
            system = sympy.eye(self.size) - sympy.Matrix.hstack(*(x - origin for x in ends))
            if system.det():
                point = tuple(F(str(x)) for x in system.solve(origin))
                found |= (
                    {(spelled(word), point)}
                    if self.follow(point, period) == (word, point)
                    else set()
                )
        return found


def random_cases(seed, size):
    """Small whole numbers and halves make many ties."""
    rng = random.Random(seed)

    def row(width):
        return [F(rng.randint(-4, 4), 2) for _ in range(width + 1)]

    switches = [[1, *row(size - 1)], row(size + 1)]
    units = [(0, row(size), row(size)), (1, row(size + 1), row(size + 1))]
    sides = [
        (rng.choice("[("), -rng.randint(1, 3), rng.randint(1, 3), rng.choice("])"))
        for _ in range(size)
    ]
    outputs = [[x / 2 for x in row(size + 2)] for _ in range(size)]
    letters = rng.choice("LR") + rng.choice("LR")
    return Cases(switches, letters, units, outputs, sides if seed % 3 else None)


CAT = Cases(
    [[2, 1, -1], [2, 1, -2], [1, 1, -1]],
    "RRR",
    [(k, [0] * (3 + k), [0] * (2 + k) + [1]) for k in range(3)],
    [[2, 1, -1, -1, 0, 0], [1, 1, 0, 0, -1, 0]],
    [("[", 0, 1, ")")] * 2,
)
DOUBLING = Cases([[2, -1]], "R", [(0, [2, 0], [2, -1])], [[0, 1, 0]], [("[", 0, 1, ")")])


def written(result):
    return json.loads(certified(result)[0])


def exact(point):
    return tuple(x.as_fraction() for x in point)


@pytest.mark.parametrize("size", [1, 2])
def test_the_cycles_are_those_of_every_word(size):
    seen = Counter()
    for seed in range(30):
        cases = random_cases(seed, size)
        found = em.cycles(cases.load(), 3)
        listed = [*found, *(d for d in found.degenerate if not d.dimension)]
        isolated = {x for period in (1, 2, 3) for x in cases.isolated_orbits(period)}
        assert isolated <= {(c.word, exact(c.points[0])) for c in listed}
        for cycle in [*found, *found.degenerate]:
            word, point = cases.follow(exact(cycle.points[0]), cycle.period)
            assert (spelled(word), point) == (cycle.word, exact(cycle.points[0]))
        certified(found)
        seen.update(regular=len(found), degenerate=len(found.degenerate))
    assert seen["regular"] > 15
    assert seen["degenerate"] or size == 2  # in the plane, chance seldom puts a cycle on a switch


@pytest.mark.parametrize("stable", [False, True])
def test_the_pieces_hold_the_orbits_that_stay_in_the_domain(stable):
    tried = 0
    for seed in range(120):
        cases = random_cases(seed, 1 + seed % 2)
        for cycle in em.cycles(cases.load(), 1):
            if cycle.unstable_index != (0 if stable else cases.size):
                continue
            tried += 1
            manifold = em.grow(cycle, 3, stable=stable, within=(-4, 4))
            certified(manifold)
            slow = Manifold(manifold.seed, 3, within=manifold._within, doubles=False)
            assert manifold.itineraries == slow.itineraries
            for piece in manifold:
                middle = tuple(np.array([*map(exact, piece.vertices)]).sum(0) / len(piece.vertices))
                assert cases.holds(middle)
                assert not stable or spelled(cases.follow(middle, 3)[0]) == piece.itinerary
            corners = np.array([*map(exact, manifold.seed.vertices)])
            for weights in np.random.default_rng(0).integers(
                1, 10**6, (20 * (not stable), len(corners))
            ):
                orbit = cases.follow(tuple(weights.tolist() @ corners / int(weights.sum())), 3)
                if orbit and max(map(abs, orbit[1])) < 4:
                    assert spelled(orbit[0]) in manifold.itineraries
    assert tried > 10


def test_the_cat_map_has_its_periodic_points_and_a_homoclinic_orbit():
    f = CAT.load()
    found = em.cycles(f, 5)
    periods = [c.period for c in [*found, *found.degenerate]]
    assert [sum(p for p in periods if n % p == 0) for n in range(1, 6)] == [1, 5, 16, 45, 121]
    text = certified(found)[1].text
    assert "discontinuous" in text and "0 <= x < 1" in text
    assert f.is_invertible and not f.is_continuous
    cycle = found[0]
    orbit = em.connect(cycle, cycle)
    assert cycle.period == 2 and orbit.transversal
    certified(orbit)
    for stable in (False, True):
        manifold = em.grow(cycle, 4, stable=stable)
        vertices = manifold.arrays().vertices
        assert vertices.min() > -1e-12 and vertices.max() < 1 + 1e-12
        certified(manifold)


def test_the_ends_of_a_domain_mean_what_they_say():
    f = DOUBLING.load()
    original = written(em.cycles(f, 2))
    assert [d["word"] for d in original["claim"]["degenerate"]] == ["L"]
    assert not f.is_invertible
    with pytest.raises(em.InputError, match="outside the domain"):
        f([1])
    with pytest.raises(em.Refuted, match="not in the domain"):
        f.cycle("R")
    with pytest.raises(em.InputError, match="boundary"):
        f.cycle("L")
    refused(original, {"claim.map.domain.0.3": "]"}, "'R' is missing")
    refused(original, {"claim.map.domain.0.0": "("}, "'L' does not belong")
    refused(original, {"claim.map.domain": ...}, "missing")
    refused(original, {"claim.map.domain.0.2": "0.6"}, "'LR' does not belong")
    refused(
        original, {"claim.map.domain.0.2": "2/3", "claim.map.domain.0.3": "]"}, "'LR' is missing"
    )
    refused(original, {"witness.forbidden": ["RR"]}, "forbidden")


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"claim.map.on_switch": "RR"}, "one letter"),
        ({"claim.map.on_switch": "X"}, "one letter"),
        ({"claim.map.units.0.switch": 1}, "from 0 to 0"),
        ({"claim.map.units.0.L": ["2", "0", "0"]}, "2 entries"),
        ({"claim.map.switches.0": ["2", "1", "-1"]}, "do not settle"),
        ({"claim.map.switches.0": ["2", "0", "0", "-1"]}, "do not settle"),
        ({"claim.map.switches.0": ["2"]}, "at least 2"),
        ({"claim.map.outputs.0": ["1", "0"]}, "3 entries"),
        ({"claim.map.domain.0.0": ")"}, "brackets"),
        ({"claim.map.domain.0.3": "["}, "brackets"),
        ({"claim.map.domain.0.1": None}, "must be open"),
        ({"claim.map.domain": []}, "1 entries"),
    ],
)
def test_a_malformed_map_is_refused(changes, reason):
    refused(written(em.cycles(DOUBLING.load(), 1)), changes, reason)


def test_seeds_pieces_and_orbits_must_keep_to_the_domain():
    cycle = DOUBLING.load().cycle("LR")
    orbit = written(em.connect(cycle, cycle))
    point = F(orbit["claim"]["connections"][0]["points"][0][0][0])
    assert not F(1, 4) < point < F(3, 4)
    tight = {"claim.map.domain.0.1": "1/4", "claim.map.domain.0.2": "3/4"}
    refused(orbit, tight, "no point|not admissible")
    manifold = em.grow(cycle, 3, seed=[["0.32"], ["0.35"]])
    refused(written(manifold), {"claim.map.domain.0.2": "0.67"}, "has no piece|not admissible")
    refused(written(manifold), {"claim.map.domain.0.2": "2/3"}, "does not follow")
    assert "relative interior" in certified(manifold)[1].text


def test_continuity_is_decided_on_the_domain():
    def claimed(cases):
        f = cases.load()
        original = written(em.cycles(f, 1))
        assert ("the continuous" in check(changed(original, {})).text) == f.is_continuous
        return f.is_continuous

    units = [(0, [0, 0], [0, 1]), (0, [0, 0, 0], [1, 0, -1])]  # two jumps that cancel
    assert claimed(Cases([[1, 0]], "R", units, [[F(1, 2), 1, 1, 1]]))
    assert not claimed(Cases([[1, 0]], "R", units, [[F(1, 2), 1, 2, 1]]))
    step = [(0, [0, 0], [0, 1])]
    assert claimed(Cases([[1, 0]], "R", step, [[F(1, 2), 1, 0]], [("[", 0, 5, "]")]))
    assert not claimed(Cases([[1, 0]], "L", step, [[F(1, 2), 1, 0]], [("[", 0, 5, "]")]))
    assert claimed(Cases([[1, 0]], "R", [(0, [1, 0], [-1, 0])], [[0, F(1, 2), 1]]))


def test_invertibility_minds_the_ends():
    def rotation(on_switch, domain):
        units = [(0, [1, F(1, 3)], [1, F(-2, 3)])]
        return Cases([[1, F(-2, 3)]], on_switch, units, [[0, 1, 0]], [domain]).load().is_invertible

    assert rotation("R", ("[", 0, 1, ")")) and rotation("L", ("(", 0, 1, "]"))
    assert not rotation("L", ("[", 0, 1, ")")) and not rotation("R", ("[", 0, 1, "]"))
    assert not rotation("R", ("(", 0, 1, ")"))
