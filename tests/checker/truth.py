"""For each kind of claim, a slow oracle that fails an assertion if it finds the claim false.

Where truth cannot be decided, an oracle tests what must follow: on sampled orbits, on every short
cycle or itinerary, and at the corners and the centre of a range.
"""

import itertools
import math
from fractions import Fraction as F

import numpy as np
from scipy.optimize import brentq, nnls
from scipy.spatial import ConvexHull

from tests.checker.stated import (
    NEAR,
    Plane,
    StatedMap,
    box_rows,
    corners,
    dimension,
    facets,
    meeting,
    regions,
    root,
    stated_seed,
    stays,
)


def first_rotation(word):
    return min(word[k:] + word[:k] for k in range(len(word)))


def within(points, box):
    rows = box_rows(box)
    return (np.array(points, dtype=float) @ rows[:, :-1].T + rows[:, -1] > -NEAR).all(axis=-1)


def named_cycles(f, claim):
    for node in claim["cycles"]:
        cycle = f.hyperbolic(node)
        errors = [f.number(x) - y for x, y in zip(node["point"], cycle.points[0], strict=True)]
        assert max(map(abs, errors)) < 1e-40
        stated = [float(f.number(x)) for x in node["characteristic"]]
        assert len(stated) == f.size + 1
        assert abs(np.poly(cycle.multipliers)[::-1] - stated).max() < NEAR
    words = [first_rotation(f.word(node["word"])) for node in claim["cycles"]]
    assert len(set(words)) == len(words)
    return set(words)


def returning_words(f, max_period):
    """The words of the periodic points on a grid, which finds families of them."""
    for start in itertools.product([F(k, 3) for k in range(-3, 4)], repeat=f.size):
        point, word = np.array([*start, 1]), ()
        while len(word) < max_period:
            step = next((step for step, piece in f.pieces.items() if piece.holds(point)), None)
            if step is None:
                break
            point, word = f.pieces[step].matrix @ point, (*word, step)
            if tuple(point[:-1]) == start:
                yield first_rotation(word)
                break


def cycles(f, claim):
    listed, singular = named_cycles(f, claim), False
    odd = {f.word(node["word"]): node for node in claim["degenerate"]}
    assert all(len(word) <= claim["max_period"] for word in [*listed, *odd])
    for word in f.words(claim["max_period"]):
        orbit = f.orbit(word)
        singular |= orbit is None or orbit.neutral > 0
        assert not (orbit and orbit.follows) or word in listed or word in odd
    for word, node in odd.items():
        if orbit := f.orbit(word):
            reasons = ["on-switch"] * orbit.touches + ["non-hyperbolic"] * (orbit.neutral > 0)
            assert orbit.follows and reasons and node["reasons"] == reasons
            assert node["dimension"] == 0
        else:
            matrix = f.along(word)[1] - np.eye(f.size + 1)
            assert 0 <= node["dimension"] <= f.size - np.linalg.matrix_rank(matrix, NEAR)
            assert "non-hyperbolic" in node["reasons"]
            assert ("not-isolated" in node["reasons"]) == (node["dimension"] > 0)
    assert not singular or set(returning_words(f, claim["max_period"])) <= listed | set(odd)


def cycles_at_a_value(f, claim):
    listed = [f.hyperbolic(node).word for node in claim["cycles"]]
    for node in claim.get("degenerate", []):
        cycle = f.cycle(node["word"])
        listed.append(cycle.word)
        assert "point" not in node or list(map(F, node["point"])) == list(cycle.points[0])
    assert len(set(map(first_rotation, listed))) == len(listed)
    if claim["max_period"] is not None:
        orbits = map(f.orbit, f.words(claim["max_period"]))
        assert {x.word for x in orbits if x and x.follows} == set(map(first_rotation, listed))


def images(f, plane, start, walls, steps):
    for word, rows, chart in next(itertools.islice(regions(f, start, plane.chart), steps, None)):
        yield word, corners(np.vstack([rows, walls @ chart]))


def preimages(f, plane, start, walls, steps):
    far = box_rows([[-1000, 1000]] * f.size)
    for word in itertools.product(f.pieces, repeat=steps):
        margins, matrix = f.along(word)
        points = meeting(matrix, np.vstack([margins, walls, far]), plane, start)
        strict = [flag for step in word for flag in f.pieces[step].strict]
        if (points @ margins[strict].T > NEAR).any(axis=0).all():
            assert abs(points).max(initial=0) < 999
            yield word, points


def manifold(f, claim):
    plane, seed = stated_seed(f, claim["seed"], claim["stable"])
    starts = {f"{j}:": facets(part) for j, part in enumerate(claim.get("parts", []))}
    assert all((corners(part) @ seed.T > -NEAR).all() for part in starts.values())
    walls = [wall.astype(float) for wall, _ in f.walls]
    walls += list(box_rows(claim["within"])) if "within" in claim else []
    walls, grown = np.reshape(walls, (-1, f.size + 1)), preimages if claim["stable"] else images
    names, volume = [], 0
    for label, start in (starts or {"": seed}).items():
        for phase in range(len(plane.cycle.word)):
            for word, points in grown(f, plane, start, walls, claim["steps"] + phase):
                if dimension(points) >= plane.size:
                    names.append(label + ("," * (f.count > 1)).join(word))
                    volume += "volume" in claim and ConvexHull(points[:, :-1]).volume
    assert claim["itineraries"] == sorted(names)
    assert (claim["pieces"], claim["dimension"]) == (len(names), plane.size)
    assert F(claim.get("volume", 0)) < volume + NEAR


def is_transversal(chart, margins, points, target):
    planes = np.column_stack([chart[:-1, :-1], target.chart[:-1, :-1]])
    spans = np.linalg.matrix_rank(planes, NEAR) == len(planes)
    return spans and (margins @ points.mean(axis=0) > NEAR).all()


def connections(f, claim):
    assert claim["connections"]
    for node in claim["connections"]:
        source, start = stated_seed(f, node["from"], False)
        target, end = stated_seed(f, node["to"], True)
        word = f.word(node["itinerary"])
        assert not stays(source.cycle.word, word, target.cycle.word)
        margins, chart = (x @ source.chart for x in f.along(word))
        points = meeting(chart, np.vstack([start, margins]), target, end)
        assert len(points) and node["dimension"] == dimension(points)
        assert node["transversal"] == is_transversal(chart, margins, points, target)
        places = points @ source.chart[:-1].T
        assert len(places) == len(node["points"])
        assert any(all(map(within, x, node["points"])) for x in itertools.permutations(places))
        for box, entries in zip(node["points"], node.get("exact_points", []), strict=False):
            exact = [float(f.number(x)) for x in entries]
            assert within(exact, box) and abs(places - exact).max(axis=1).min() < NEAR


def departures(f, source, start, target, steps):
    """The parts of an unstable seed, up to so many steps, but for those that stay on the cycle."""
    for level in itertools.islice(regions(f, start, source.chart), steps + 1):
        yield from (x for x in level if not stays(source.cycle.word, x[0], target.cycle.word))


def separation(f, claim):
    source, start = stated_seed(f, claim["from"], False)
    target, end = stated_seed(f, claim["to"], True)
    others = corners(end) @ target.chart[:-1].T
    for _, rows, chart in departures(f, source, start, target, claim["steps"]):
        gaps = ((corners(rows) @ chart[:-1].T)[:, None] - others).reshape(-1, f.size).T
        weights = nnls(np.vstack([gaps, np.ones(gaps.shape[1])]), np.eye(f.size + 1)[-1])[0]
        distance = np.linalg.norm(gaps @ weights) / weights.sum()
        assert claim["distance"] is not None and 0 < F(claim["distance"]) < distance + NEAR


def found_connections(f, first, second, steps):
    """For each connection of so many steps between two seeds, whether it is transversal."""
    source, target = Plane(f, first, False), Plane(f, second, True)
    start, end = source.cube(), target.cube()
    for _, rows, chart in departures(f, source, start, target, steps):
        if len(points := meeting(chart, rows, target, end)):
            yield is_transversal(chart, rows[len(start) :], points, target)


def connections_at_a_value(f, claim):
    assert claim["connections"]
    for node in claim["connections"]:
        assert any(found_connections(f, f.hyperbolic(node["from"]), f.hyperbolic(node["to"]), 9))


def no_connection(f, claim):
    first, second = f.cycle(claim["from"]), f.cycle(claim["to"])
    assert not first.neutral and not first.touches
    assert claim.get("index", first.index) == first.index
    assert not first.index or next(found_connections(f, first, second, 6), None) is None


def near_cycle(f, cycle):
    """Points of its unstable manifold."""
    plane = Plane(f, cycle, False)
    ends = corners(plane.cube()) @ plane.chart.T
    centre = plane.chart[:, -1]
    return np.vstack([centre + (ends - centre) * t for t in np.linspace(0.001, 0.01, 8)])


def trap(f, claim):
    cycle, boxes = f.cycle(claim["word"]), claim.get("components", [claim["bounds"]])
    assert within(cycle.points, claim["bounds"]).all() and len(cycle.word) % len(boxes) == 0
    if not cycle.neutral and not cycle.touches:
        for step, (points, _) in enumerate(f.iterates(near_cycle(f, cycle), 60)):
            points = points[~np.isnan(points).any(axis=1)]
            assert within(points, claim["bounds"]).all()
            assert within(points, boxes[step % len(boxes)]).all()


def stable_cycle(f, claim):
    assert within(f.hyperbolic({"word": claim["word"], "index": 0}).points, claim["bounds"]).all()


def chaos(f, claim):
    """With no word to say where the region is, some orbit from a grid must do."""
    least, box, steps = F(claim["exponent"]), claim["bounds"], 100
    if "word" in claim:
        starts = near_cycle(f, f.cycle(claim["word"]))
    else:
        sides = [np.linspace(float(F(a)), float(F(b)), 8) for a, b in box]
        starts = np.array(list(itertools.product(*sides, [1])))
    product, visited = np.eye(f.size), []
    for points, jacobians in f.iterates(starts, steps):
        product = jacobians @ product
        visited.append(points)
    growth = np.log(np.sqrt((product**2).sum(axis=(1, 2))) + 1e-300) / steps
    good = within(visited, box).all(axis=0) & (growth > least - 0.01)
    assert least > 0 and (good.all() if "word" in claim else good.any())
    visited = np.array(visited)[:, good]
    for orbit in filter(None, map(f.orbit, f.words(4 // f.count))):
        distance = abs(visited - orbit.points[0].astype(float)).max(axis=2).min()
        if orbit.follows and distance < 0.01:
            assert abs(orbit.multipliers).max() > math.exp(least * len(orbit.word)) - NEAR


def entropy(f, claim):
    """Itineraries bound it from above. On a line so do the slopes, and from below too."""
    lower, upper, steps = F(claim["lower"]), F(claim["upper"]), 3
    box = claim.get("within") or claim.get("bounds") or [x[1:3] for x in f.node["domain"]]
    walls, charts = box_rows(box), []
    for word in itertools.product(f.pieces, repeat=steps):
        visits = [walls @ f.along(word[:k])[1] for k in range(steps)]
        margins, matrix = f.along(word)
        if len(points := corners(np.vstack([margins, *visits]))):
            charts.append(points @ matrix[:-1].T)
    assert upper >= 0 and lower <= upper and lower < math.log(len(charts) or 1) / steps + NEAR
    if "word" in claim:
        trap(f, claim)
    if f.size == 1:
        slopes = [abs(matrix[0, 0]) for _, matrix in f.doubles.values()]
        assert lower < math.log(max(1, *slopes)) + NEAR
        if "word" in claim or all(within(x, box).all() for x in charts):  # K is invariant
            assert upper > math.log(max(1, min(slopes))) - NEAR


def cycle_life(claim):
    (parameter,) = claim["parameters"]
    values = [root(node) for node in claim["bifurcations"]]
    ends = [F(parameter["lower"]), *values, F(parameter["upper"])]
    assert ends == sorted(ends) and len(set(values)) == len(values)

    def orbit(value):
        f = StatedMap(claim, [value])
        return f.orbit(f.word(claim["word"]))

    stretches = [(a, b) for a, b in itertools.pairwise(ends) if a < b]
    assert len(stretches) == len(claim["stretches"])
    for (a, b), stated in zip(stretches, claim["stretches"], strict=True):
        for share in F(1, 10**5), F(3, 7), 1 - F(1, 10**5):
            x = orbit(a + (b - a) * share)
            exists = x and x.follows
            found = exists and {"index": x.index, "neutral": x.neutral, "on_border": x.touches}
            assert stated == (found or None)
    for value, node in zip(values, claim["bifurcations"], strict=True):
        x = orbit(value) or orbit(value + F(1, 10**30))
        on_circle = x.multipliers[abs(abs(x.multipliers) - 1) < NEAR]
        kinds = {
            "border-collision": min(abs(x.margins)) < NEAR,
            "multiplier-one": any(abs(on_circle - 1) < NEAR),
            "flip": any(abs(on_circle + 1) < NEAR),
            "torus": any(abs(on_circle.imag) > NEAR),
        }
        assert node["kinds"] == [kind for kind, holds in kinds.items() if holds] != []


def corner(claim):
    (parameter,) = claim["parameters"]

    def system(value):
        """The planes, the margins over the first, and the equations over both."""
        f = StatedMap(claim, [F(value)])
        source, target = (
            Plane(
                f, x := f.hyperbolic(claim[key]), stable, [*range(abs(f.size * stable - x.index))]
            )
            for key, stable in (("from", False), ("to", True))
        )
        word = f.word(claim["itinerary"])
        margins, chart = (x @ source.chart for x in f.along(word))
        width, tight = len(margins) // len(word), claim["tight"]
        assert tight and all(0 <= i < len(word) and 0 <= k < width for i, k in tight)
        assert not any(f.pieces[word[i]].strict[k] for i, k in tight)
        first = np.vstack([chart[:-1], [margins[i * width + k] for i, k in tight]])
        second = np.vstack([target.chart[:-1], np.zeros((len(tight), target.size + 1))])
        equations = np.column_stack([first[:, :-1], -second[:, :-1], first[:, -1] - second[:, -1]])
        assert equations.shape[0] == equations.shape[1]
        return source, target, margins, equations

    def miss(value):
        return np.linalg.det(system(value)[-1])

    ends = float(F(parameter["lower"])), float(F(parameter["upper"]))
    assert ends[0] < ends[1] and miss(ends[0]) * miss(ends[1]) <= 0
    source, target, margins, equations = system(brentq(miss, *ends))
    places = np.linalg.lstsq(equations[:, :-1], -equations[:, -1], rcond=None)[0]
    first, last = [*places[: source.size], 1.0], [*places[source.size :], 1.0]
    assert (margins @ first > -NEAR).all() and source.admits([first]) and target.admits([last])


def throughout(oracle):
    """Apply an oracle to the stated map, at the corners and the centre of its range if any."""

    def judge(claim):
        box = [(F(x["lower"]), F(x["upper"])) for x in claim.get("parameters", [])]
        for values in {*itertools.product(*box), tuple((a + b) / 2 for a, b in box)}:
            oracle(StatedMap(claim, values), claim)

    return judge


ORACLES = {
    "cycles": throughout(cycles),
    "named-cycles": throughout(named_cycles),
    "cycles-in-range": throughout(cycles_at_a_value),
    "cycle-life": cycle_life,
    "corner": corner,
    "manifold": throughout(manifold),
    "connections": throughout(connections),
    "connections-in-range": throughout(connections_at_a_value),
    "no-connection-within": throughout(separation),
    "no-connection": throughout(no_connection),
    "no-connection-in-range": throughout(no_connection),
    "trap": throughout(trap),
    "trap-in-range": throughout(trap),
    "stable-cycle": throughout(stable_cycle),
    "chaos": throughout(chaos),
    "chaos-in-range": throughout(chaos),
    "entropy": throughout(entropy),
}
