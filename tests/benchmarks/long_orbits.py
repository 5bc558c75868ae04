"""Long cycles and a long connection, each beside the same orbit in NumPy or in flint's balls.

`rows(folder)` yields the table's rows. Run as a script, this file is the peer.
"""

import json
import sys

import numpy as np

SPEED = 0.02  # of the sampled flow: the smaller, the longer its orbits


def lifted(size, a, w, k, h, slopes):
    """Return the weights of z -> A z + W relu(C z + k) + h, in `size` dimensions.

    The first coordinates have a small map, whose two units read the first of them. The others
    filter those and feed back weakly. All are then mixed, so that every matrix is dense.
    """
    random, n = np.random.default_rng(size), len(a)
    filters = np.diag(random.uniform(0.3, 0.9, size - n))
    feed, back = random.normal(size=(size - n, n)) / 10, random.normal(size=(n, size - n)) / 10**5
    mix = np.linalg.qr(random.normal(size=(size, size)))[0]
    weights = {
        "A": mix @ np.block([[np.array(a), back], [feed, filters]]) @ mix.T,
        "W": np.outer(mix[:, 0], w),
        "C": np.outer(slopes, mix[:, 0]),
        "k": k,
        "h": mix[:, 0] * h,
    }
    return {name: np.array(x, np.float32).astype(float) for name, x in weights.items()}


def lozi(size):
    return lifted(size, [[0, 1], [0.5, 0]], [-1.7, -1.7], [0, 0], 1, [1, -1])


def chua(size):
    """Chua's circuit, sampled by Euler's method."""
    a = np.eye(3) + SPEED * np.array([[-18 / 7, 9, 0], [1, -1, 1], [0, -16, 0]])
    gain = SPEED * 27 / 7
    return lifted(size, a, [gain, -gain], [1, -1], -gain, [1, 1])


def piece(weights, active):
    """Return the homogeneous matrix where these units are on."""
    gated = weights["W"] * active
    top = np.column_stack(
        [weights["A"] + gated @ weights["C"], weights["h"] + gated @ weights["k"]]
    )
    return np.vstack([top, np.eye(len(top) + 1)[-1]])


def orbit(weights, count):
    z, points = np.full(len(weights["h"]), 0.01), []
    for _ in range(count):
        z = weights["A"] @ z + weights["W"] @ np.maximum(weights["C"] @ z + weights["k"], 0)
        z += weights["h"]
        points.append(z)
    return np.array(points)


def write_map(folder, make, size):
    path = folder / f"{make.__name__}{size}.toml"
    np.savez(path.with_suffix(".npz"), **make(size))
    formula = "A @ z + W @ relu(C @ z + k) + h"
    path.write_text(f'weights = "{path.stem}.npz"\ndimension = {size}\nformula = "{formula}"\n')
    return path


def write_cycle(path, size, period):
    """Save, to 7 digits, one turn of a cycle that an orbit comes near, and return its word."""
    weights = lozi(size)
    points = orbit(weights, 30_000)
    for start in np.argsort(np.abs(points[period:] - points[:-period]).max(axis=1)):
        units = points[start : start + period] @ weights["C"].T
        word = ",".join("".join(np.where(row > 0, "R", "L")) for row in units)
        if cycle := peer_cycle(weights, word):
            np.savetxt(path, [list(map(float, x.entries()[:-1])) for x in cycle], "%.7g", ",")
            return word
    raise ValueError("no stretch of the orbit has the word of a cycle")


def in_balls(weights, patterns, bits):
    """Multiply a word out in balls, and return its matrix and its pieces."""
    from flint import arb_mat, ctx

    ctx.prec = bits
    pieces = {x: arb_mat(piece(weights, x).tolist()) for x in set(patterns)}
    product = pieces[patterns[0]]
    for pattern in patterns[1:]:
        product = pieces[pattern] * product
    return product, pieces


def peer_cycle(weights, word):
    """Enclose a given word's cycle and test its letters. It finds no word, and no index."""
    from flint import arb_mat

    patterns, n = [tuple(x == "R" for x in step) for step in word.split(",")], len(weights["h"])
    product, pieces = in_balls(weights, patterns, 256 + 4 * len(patterns))
    system = arb_mat([[int(i == j) - product[i, j] for j in range(n)] for i in range(n)])
    offset = arb_mat(n, 1, [product[i, n] for i in range(n)])
    point = arb_mat(n + 1, 1, [*system.solve(offset).entries(), 1])
    switches = arb_mat(np.column_stack([weights["C"], weights["k"]]).tolist())
    points = []
    for pattern in patterns:
        points.append(point)
        values = (switches * point).entries()
        if not all(x > 0 if on else x < 0 for x, on in zip(values, pattern, strict=True)):
            return None
        point = pieces[pattern] * point
    return points


def peer_connection(weights, word):
    """Multiply out a given itinerary in balls. It finds no orbit, and encloses no eigenspace."""
    patterns = [tuple(x == "R" for x in step) for step in word.split(",")]
    in_balls(weights, patterns, 256 + 2 * len(patterns))


def rows(folder):
    from timing import compare, line, once, python

    def ours(*arguments):
        return python("-m", "exactman", *arguments, "--json")

    for size, period in (20, 200), (10, 2000):
        path = write_map(folder, lozi, size)
        word = write_cycle(path.with_suffix(".csv"), size, period)
        job = ours("cycles", path, "--near", path.with_suffix(".csv"))
        (cycle,) = json.loads(once(job).output)["cycles"]
        peer = python(__file__, "cycle", path.with_suffix(".npz"), word)
        name = f"A cycle of period {cycle['period']:,} in {size} dimensions, from its orbit"
        yield line(name, "Its word given, in flint's balls", *compare(job, peer))
    path = write_map(folder, chua, 20)
    job = ours("connect", path, "--from", "RL", "--to", "RL")
    itinerary = json.loads(once(job).output)["connections"][0]["itinerary"]
    peer = python(__file__, "connection", path.with_suffix(".npz"), itinerary)
    name = f"A homoclinic orbit of {itinerary.count(',') + 1} steps in 20 dimensions"
    yield line(name, "Its itinerary given, in flint's balls", *compare(job, peer))


if __name__ == "__main__":
    kind, file, letters = sys.argv[1:]
    {"cycle": peer_cycle, "connection": peer_connection}[kind](dict(np.load(file)), letters)
