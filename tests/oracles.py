"""Plain, slow ways to the same answers. Nothing here uses exactman's own methods."""

import itertools
import random
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import sympy
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

import exactman as em

ROOT = Path(__file__).parent.parent
MAPS = ROOT / "proofs" / "maps"


def formulas(*texts, **keys):
    return em.load_map({"formulas": list(texts), **keys})


def tent(left, right):
    return em.load_map({"family": "skew-tent"}, s_L=left, s_R=right)


def planar(**parameters):
    return em.load_map({"family": "bcnf"}, **parameters)


def normal_form(*values):
    names = ["tau_L", "delta_L", "tau_R", "delta_R"]
    return em.load_map({"family": "bcnf"}, **dict(zip(names, values, strict=True)))


def example(name, **parameters):
    return em.load_map(MAPS / f"{name}.toml", **parameters)


def fractions(rows):
    return np.vectorize(Fraction, otypes=[object])(np.array(rows, dtype=object))


def identity(size):
    return fractions(np.eye(size, dtype=int).tolist())


class Plain:
    """A map as a Python function of its variables, the number 1 and relu, over any numbers."""

    def __init__(self, size, switches, function):
        self.size, self.switches, self.function = size, switches, function

    def affine(self, pattern):
        """Return the switches, signed to be positive on the pattern, and the homogeneous matrix."""
        *variables, one = identity(self.size + 1)
        tests = []

        def relu(row):
            right = pattern[len(tests)] == "R"
            tests.append(row if right else -row)
            return row * int(right)

        rows = self.function(variables, one, relu)
        return np.array(tests), np.array([*rows, one])

    def patterns(self):
        return ["".join(p) for p in itertools.product("LR", repeat=self.switches)]


class Halves(Plain):
    """Two affine maps, given as rows with the constant last, that switch at x[0] = 0."""

    def __init__(self, left, right):
        self.sides = {"L": fractions(left), "R": fractions(right)}
        self.size, self.switches = len(left), 1

    def affine(self, pattern):
        units = identity(self.size + 1)
        return units[:1] * (1 if pattern == "R" else -1), np.vstack(
            [self.sides[pattern], units[-1]]
        )

    def load(self):
        table = {"c": [1] + [0] * (self.size - 1)}
        for letter, rows in self.sides.items():
            table |= {f"A_{letter}": rows[:, :-1].tolist(), f"b_{letter}": rows[:, -1].tolist()}
        return em.load_map(table)


def random_halves(seed, size, jump=False, denominator=10):
    """Return a dense map with one switch, continuous unless `jump`."""
    rng = random.Random(seed)

    def entry():
        return Fraction(rng.randint(-14 * denominator // 10, 14 * denominator // 10), denominator)

    left = [[entry() for _ in range(size + 1)] for _ in range(size)]
    right = [[entry(), *row[1:-1], entry() if jump else row[-1]] for row in left]
    return Halves(left, right)


def random_network(seed, size, switches):
    """Return a nested network both ways: as a plain function, and as formulas."""
    rng = random.Random(seed)

    def row(length):
        return [Fraction(rng.randint(-130, 130), 101) for _ in range(length)]

    inner = [row(size + 1 + k) for k in range(switches)]
    outer = [row(size + 1 + switches) for _ in range(size)]

    def function(x, one, relu):
        values = [*x, one]
        for weights in inner:
            values.append(relu(sum(w * v for w, v in zip(weights, values, strict=True))))
        return [sum(w * v for w, v in zip(weights, values, strict=True)) for weights in outer]

    names = [f"x{i}" for i in range(size)]
    terms = [*names, "1"]

    def text(weights):
        return " + ".join(f"({w})*{t}" for w, t in zip(weights, terms, strict=True))

    for weights in inner:
        terms.append(f"relu({text(weights)})")
    formulas = [text(weights) for weights in outer]
    return Plain(size, switches, function), em.load_map({"variables": names, "formulas": formulas})


def spelled(steps):
    return ("," if steps and len(steps[0]) > 1 else "").join(steps)


def every_cycle(plain, max_period):
    """Try every word. Return word -> (points, index) for the cycles that are off the switches."""
    found, pieces = {}, {p: plain.affine(p) for p in plain.patterns()}
    for period in range(1, max_period + 1):
        for word in itertools.product(pieces, repeat=period):
            if any(word[i:] + word[:i] <= word for i in range(1, period)):
                continue
            product = identity(plain.size + 1)
            for pattern in word:
                product = pieces[pattern][1] @ product
            solutions = sympy.Matrix(product - identity(plain.size + 1)).nullspace()
            if len(solutions) != 1 or not solutions[0][-1]:
                continue
            point, points = fractions([str(x / solutions[0][-1]) for x in solutions[0]]), []
            for pattern in word:
                if not (pieces[pattern][0] @ point > 0).all():
                    break
                points.append(tuple(point[:-1]))
                point = pieces[pattern][1] @ point
            else:
                moduli = np.abs(np.linalg.eigvals(product[:-1, :-1].astype(float)))
                if np.abs(moduli - 1).min() > 1e-7:
                    found[spelled(word)] = (points, int((moduli > 1).sum()))
    return found


def clipped_pieces(plain, vertices, steps):
    """The paper's loop for a segment or polygon. Return itinerary -> vertices.

    It is exact for Fractions. For mpmath numbers it is right unless there is a tie.
    """
    number = (lambda x: x) if isinstance(vertices[0][0], Fraction) else _mpf
    pieces = {(): [np.array([*v, number(Fraction(1))], dtype=object) for v in vertices]}
    convert = np.vectorize(number, otypes=[object])
    affine = {p: [convert(part) for part in plain.affine(p)] for p in plain.patterns()}
    for _ in range(steps):
        following = {}
        for (itinerary, polygon), pattern in itertools.product(pieces.items(), affine):
            tests, matrix = affine[pattern]
            for test, letter in zip(tests, pattern, strict=True):
                polygon = polygon and _clipped(polygon, test, letter == "R")
            if polygon:
                following[(*itinerary, pattern)] = [matrix @ v for v in polygon]
        pieces = following
    return {spelled(key): [tuple(v[:-1]) for v in polygon] for key, polygon in pieces.items()}


def _mpf(x):
    return mpmath.mpf(x.numerator) / x.denominator


def precise(point, digits=80):
    return [_mpf(x.bounds(digits)[0]) for x in point]


def _clipped(polygon, test, owns_plane):
    values = [test @ v for v in polygon]
    if max(values) <= 0:
        return polygon if owns_plane and min(values) == 0 else None
    kept = []
    for i, (v, s) in enumerate(zip(polygon, values, strict=True)):
        if (i or len(polygon) > 2) and s * values[i - 1] < 0:
            kept.append(v + (polygon[i - 1] - v) * (s / (s - values[i - 1])))
        if s >= 0:
            kept.append(v)
    return kept


def _inner_radius(rows, equations):
    """Return the radius of the largest ball in a polyhedron, within the plane of its equations."""
    from scipy.linalg import null_space

    base = np.linalg.lstsq(equations[:, :-1], -equations[:, -1])[0]
    if np.abs(equations @ [*base, 1]).max(initial=0) > 1e-8:
        return -1
    slopes, values = rows[:, :-1] @ null_space(equations[:, :-1], 1e-11), rows @ [*base, 1]
    norms = np.linalg.norm(slopes, axis=1)
    flat = norms < 1e-12
    if (values[flat] < -1e-12).any():
        return -1
    matrix = np.column_stack([-slopes[~flat] / norms[~flat, None], np.ones((~flat).sum())])
    bounds = [(None, None)] * slopes.shape[1] + [(None, 1)]
    objective = [0] * slopes.shape[1] + [-1]
    return -linprog(objective, matrix, values[~flat] / norms[~flat], bounds=bounds).fun


def solid_itineraries(plain, seed, steps, box=None):
    """Return, by linear programming in doubles, the itineraries of a seed's solid pieces."""
    vertices = np.array(seed.vertices, dtype=float)
    centre, d = vertices.mean(axis=0), seed.dimension
    axes = np.linalg.svd(vertices - centre)[2]
    chart = np.column_stack([axes, -axes @ centre])
    local = (vertices - centre) @ axes[:d].T
    facets = (
        -ConvexHull(local).equations if d > 1 else np.array([[1, -local.min()], [-1, local.max()]])
    )
    rows = facets @ np.vstack([chart[:d], np.eye(plain.size + 1)[-1]])
    affine = {p: [part.astype(float) for part in plain.affine(p)] for p in plain.patterns()}
    level = {(): (rows, chart[d:], np.eye(plain.size + 1))}
    for _ in range(steps):
        following = {}
        for (word, (rows, equations, product)), pattern in itertools.product(level.items(), affine):
            tests, matrix = affine[pattern]
            if seed.stable:
                key, cell = (
                    (pattern, *word),
                    (np.vstack([rows @ matrix, tests]), equations @ matrix, product),
                )
            else:
                key, cell = (
                    (*word, pattern),
                    (np.vstack([rows, tests @ product]), equations, matrix @ product),
                )
            if _inner_radius(*cell[:2]) > 1e-10:
                following[key] = cell
        level = following
    if box:
        units = np.eye(plain.size)
        walls = np.vstack([np.column_stack([s * units, np.full(plain.size, box)]) for s in (1, -1)])
        level = {
            word: None
            for word, (rows, equations, product) in level.items()
            if _inner_radius(np.vstack([rows, walls @ product]), equations) > 1e-10
        }
    return sorted(map(spelled, level))


def as_halves(f):
    """Read a map with one switch at x[0] = 0 off its values, to hand it to an oracle."""
    sides = []
    for sign in (-1, 1):
        base = [sign] + [0] * (f.dimension - 1)
        at = [
            base,
            *(
                [b + Fraction(int(i == j), 2) for j, b in enumerate(base)]
                for i in range(f.dimension)
            ),
        ]
        first, *moved = (np.array([x.as_fraction() for x in f(point)]) for point in at)
        columns = [2 * (image - first) for image in moved]
        sides.append(np.column_stack([*columns, first - sign * columns[0]]).tolist())
    return Halves(*sides)


def saddles(f, max_period=2):
    return [cycle for cycle in em.cycles(f, max_period) if cycle.is_saddle]


def with_saddles(draw, seed, max_period=2):
    """Draw maps, from this seed on, until one has a saddle. Return it, and all its saddles.

    `draw` takes a seed and gives `Halves`, or a plain map and the same map loaded.
    """
    for attempt in range(200):
        drawn = draw(seed + 1000 * attempt)
        plain, f = drawn if isinstance(drawn, tuple) else (drawn, drawn.load())
        if found := saddles(f, max_period):
            return plain, found
    raise AssertionError("no map has a saddle")
