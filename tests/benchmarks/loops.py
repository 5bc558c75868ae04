"""The paper's loop for polygons, written two ways without exactman, to time it against.

    python loops.py numpy|flint MAP.toml SEED.csv STEPS [--stable]

Each takes a continuous map with one switching plane through the origin and prints the number of
polygons. The seed's rows are put in order round their centre. None writes a certificate.
"""

import math
import sys
import tomllib
from fractions import Fraction


def read_map(path, number):
    """Return A_L, A_R, b and c, from a three-dimensional normal form or from matrices."""
    with open(path, "rb") as file:
        table = tomllib.load(file, parse_float=str)
    if "family" in table:
        p = {name: Fraction(value) for name, value in table["parameters"].items()}
        for s in "LR":
            table[f"A_{s}"] = [
                [p[f"tau_{s}"], 1, 0],
                [-p[f"sigma_{s}"], 0, 1],
                [p[f"delta_{s}"], 0, 0],
            ]
        table["b"] = table["c"] = [1, 0, 0]
    left, right = ([[number(x) for x in row] for row in table[f"A_{s}"]] for s in "LR")
    return left, right, [number(x) for x in table["b"]], [number(x) for x in table["c"]]


def read_seed(path):
    with open(path) as file:
        rows = [line.strip().split(",") for line in file]
    centre = [sum(float(row[i]) for row in rows) / len(rows) for i in (0, 1)]
    return sorted(rows, key=lambda r: math.atan2(float(r[1]) - centre[1], float(r[0]) - centre[0]))


def to_float(x):
    return float(Fraction(x))


def numpy_loop(path, seed, steps, stable):
    """All polygons' vertices in one array, and no Python loop over them."""
    import numpy as np

    left, right, b, c = (np.array(x) for x in read_map(path, to_float))
    maps, offset = [(left, b), (right, b)], 0.0
    if stable:
        maps = [(inverse, -inverse @ b) for inverse in map(np.linalg.inv, (left, right))]
        c, offset = c @ maps[0][0], c @ maps[0][1]
    points = np.array(read_seed(seed), dtype=float)
    counts = np.array([len(points)])
    for _ in range(steps):
        values = points @ c + offset
        positive, ends = values > 0, np.cumsum(counts)
        following = np.arange(1, len(points) + 1)
        following[ends - 1] = ends - counts
        crosses = positive != positive[following]
        i = np.flatnonzero(crosses)
        j = following[i]
        share = (values[i] / (values[i] - values[j]))[:, None]
        new = points[i] + share * (points[j] - points[i])
        images, sizes = [], []
        for keep, (matrix, shift) in zip((~positive, positive), maps, strict=True):
            emitted = keep.astype(np.intp) + crosses
            places = np.cumsum(emitted)
            part = np.empty((places[-1], points.shape[1]))
            part[(places - emitted)[keep]] = points[keep]
            part[places[i] - 1] = new
            size = np.diff(places[ends - 1], prepend=0)
            images.append(part @ matrix.T + shift)
            sizes.append(size[size > 0])
        points, counts = np.concatenate(images), np.concatenate(sizes)
    return len(counts)


def plain_loop(polygon, steps, maps, value, is_positive, between, image):
    polygons = [polygon]
    for _ in range(steps):
        following = []
        for polygon in polygons:
            values = [value(v) for v in polygon]
            signs = [is_positive(s) for s in values]
            parts = ([], [])
            for i, v in enumerate(polygon):
                if signs[i - 1] != signs[i]:
                    point = between(polygon[i - 1], v, values[i - 1], values[i])
                    parts[0].append(point)
                    parts[1].append(point)
                parts[signs[i]].append(v)
            following += [[image(maps[k], v) for v in part] for k, part in enumerate(parts) if part]
        polygons = following
    return len(polygons)


def _operations(b, c):
    used = [(i, x) for i, x in enumerate(c) if x != 0]

    def value(v):
        return sum(x * v[i] for i, x in used)

    def image(matrix, v):
        x, y, z = v
        return [r[0] * x + r[1] * y + r[2] * z + shift for r, shift in zip(matrix, b, strict=True)]

    return value, image


def flint_loop(path, seed, steps):
    """Exact, in the cubic field of the real multiplier of the fixed point R, with signs by arb."""
    from flint import arb_poly, ctx, fmpq, fmpq_mat, fmpq_poly

    def rational(x):
        return fmpq(*Fraction(x).as_integer_ratio())

    ctx.prec = 256
    left, right, b, c = read_map(path, rational)
    matrix, one = fmpq_mat(right), fmpq_mat([[1, 0, 0], [0, 1, 0], [0, 0, 1]])
    modulus, t = matrix.charpoly(), fmpq_poly([0, 1])
    root = next(z.real for z, _ in modulus.complex_roots() if z.imag.is_zero())
    y = (one - matrix).solve(fmpq_mat(3, 1, b)).entries()
    value, image = _operations(b, c)

    def inverse(x):
        unit, result, _ = x.xgcd(modulus)
        return result / unit[0]

    def between(p, q, s, t):
        share = s * inverse(s - t) % modulus
        return [x + share * (y - x) % modulus for x, y in zip(p, q, strict=True)]

    def is_positive(s):
        return arb_poly(s.numer().coeffs())(root) > 0

    # In the normal form, (t^2, t, 1) is the left eigenvector, so it is normal to the seed's plane.
    polygon = []
    for row in read_seed(seed):
        u, v = rational(row[0]), rational(row[1])
        polygon.append([fmpq_poly([u]), fmpq_poly([v]), y[2] - t * t * (u - y[0]) - t * (v - y[1])])
    return plain_loop(polygon, steps, (left, right), value, is_positive, between, image)


if __name__ == "__main__":
    kind, map_file, seed_file, count = sys.argv[1:5]
    if kind == "numpy":
        print(numpy_loop(map_file, seed_file, int(count), "--stable" in sys.argv))
    else:
        print(flint_loop(map_file, seed_file, int(count)))
