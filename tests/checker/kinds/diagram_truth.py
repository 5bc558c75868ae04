"""The diagrams' claims, tested by solving for each cycle at random rational parameters."""

import math
import random
from fractions import Fraction as F

import numpy as np

from tests.checker.stated import NEAR, StatedMap
from tests.checker.truth import cycle_life

POINTS = 8


def random_values(claim, count):
    rng, sides = random.Random(1), [(F(x["lower"]), F(x["upper"])) for x in claim["parameters"]]
    for _ in range(count):
        yield [a + (b - a) * F(rng.randrange(1, 10007), 10007) for a, b in sides]


def value_of(f, polynomial):
    a, b = f.values
    rows = enumerate(polynomial)
    return sum(f.number(c) * a**i * b**j for i, row in rows for j, c in enumerate(row))


def holds(f, region, key):
    factors = [value_of(f, x) for x in region["factors"]]
    return all(f.number(c) * math.prod(factors[k] for k in ks) > 0 for c, *ks in region[key])


def state_of(f, word):
    """Whether the cycle exists off the switches, and whether it is stable too."""
    orbit = f.orbit(word)
    exists = bool(orbit and orbit.follows and not orbit.touches)
    return exists, exists and bool((abs(orbit.multipliers) < 1 - NEAR).all())


def check_region(f, region):
    exists = holds(f, region, "exists")
    stated = exists, exists and holds(f, region, "stable")
    assert stated == state_of(f, f.word(region["word"])), (region["word"], f.values)


def check_examples(claim, region):
    for key, part in ("exists_at", 0), ("stable_at", 1):
        if region[key]:
            f = StatedMap(claim, [F(x) for x in region[key]])
            assert state_of(f, f.word(region["word"]))[part]


def check_points(claim, regions):
    for point in claim["points"]:
        f = StatedMap(claim, [F(x) for x in point["centre"]])
        if point["kind"] == "shrinking-point":
            margins = f.orbit(f.word(point["word"])).margins
            assert sorted(np.flatnonzero(margins < NEAR)) == sorted(point["curves"])
            assert min(margins) > -NEAR
        else:
            (region,) = (x for x in regions if x["word"] == point["word"])
            curves = [region["factors"][k] for k in point["curves"]]
            assert all(abs(value_of(f, curve)) < F(point["radius"]) * 10**20 for curve in curves)


def cycle_region(claim, count=POINTS):
    for values in random_values(claim, count):
        check_region(StatedMap(claim, values), claim["region"])
    check_examples(claim, claim["region"])
    check_points(claim, [claim["region"]])


def stable_regions(claim, count=POINTS):
    """Return how many stable cycles it met."""
    met = 0
    for values in random_values(claim, count):
        f = StatedMap(claim, values)
        for region in claim["regions"]:
            check_region(f, region)
        stable = {word for word in f.words(claim["max_period"]) if state_of(f, word)[1]}
        assert stable <= {f.word(region["word"]) for region in claim["regions"]}, values
        met += len(stable)
    for region in claim["regions"]:
        check_examples(claim, region)
    check_points(claim, claim["regions"])
    return met


def cycle_lives(claim, count=POINTS):
    """Return how many cycles it met."""
    met = 0
    for life in claim["lives"]:
        cycle_life(claim | life)
    for values in random_values(claim, count):
        f = StatedMap(claim, values)
        assert not any(f.orbit(f.word(word)) for word in claim["singular"])
        found = {
            word for word in f.words(claim["max_period"]) if (x := f.orbit(word)) and x.follows
        }
        assert found <= {f.word(life["word"]) for life in claim["lives"]}
        met += len(found)
    return met


ORACLES = {
    "cycle-region": cycle_region,
    "stable-regions": stable_regions,
    "cycle-lives": cycle_lives,
}
