"""An index and a proof of chaos in many dimensions, each beside what NumPy estimates.

`rows(folder)` yields the table's rows. Run as a script, this file is the peer.
"""

import json
import sys

import numpy as np
from long_orbits import lozi, piece, write_map

STEPS = 100_000  # of the orbit along which the peer averages, for about three digits


def write_dense(folder, size):
    """Write a map with random dense pieces and a fixed point R, and save that piece for NumPy."""
    random, axis = np.random.default_rng(size), np.eye(size, dtype=int)[0].tolist()
    right = (random.normal(size=(size, size)) * 1.05 / size**0.5).round(3)
    left = np.column_stack([right[::-1, 0], right[:, 1:]])
    offset = (np.sign(np.linalg.inv(np.eye(size) - right)[0, 0]) * np.array(axis)).tolist()
    table = {"A_L": left.tolist(), "A_R": right.tolist(), "b": offset, "c": axis}
    path = folder / f"dense{size}.toml"
    path.write_text("".join(f"{name} = {value}\n" for name, value in table.items()))
    np.savez(path.with_suffix(".npz"), A=right, b=offset)
    return path


def peer_index(weights):
    matrix = weights["A"]
    assert np.linalg.solve(np.eye(len(matrix)) - matrix, weights["b"])[0] > 0
    print((abs(np.linalg.eigvals(matrix)) > 1).sum())


def peer_exponent(weights):
    """Average the growth of one tangent vector along one orbit."""
    size, pieces, total = len(weights["h"]), {}, 0
    point, tangent = np.append(np.full(size, 0.01), 1), np.append(np.ones(size), 0)
    for _ in range(STEPS):
        active = tuple(weights["C"] @ point[:-1] + weights["k"] > 0)
        if active not in pieces:
            pieces[active] = piece(weights, active)
        point, tangent = pieces[active] @ point, pieces[active] @ tangent
        length = np.linalg.norm(tangent)
        total, tangent = total + np.log(length), tangent / length
    print(total / STEPS)


def rows(folder):
    from timing import Failed, compare, line, python

    for size in 200, 256:
        path = write_dense(folder, size)
        job = python("-m", "exactman", "cycles", path, "--cycle", "R")
        ours, theirs = compare(job, python(__file__, "index", path.with_suffix(".npz")))
        if f"index {theirs.output.strip()}." not in ours.output:
            raise Failed("the peer finds another index")
        yield line(f"A fixed point and its index in {size} dimensions", "NumPy", ours, theirs)
    for size in 10, 20:
        path = write_map(folder, lozi, size)
        job = python("-m", "exactman", "chaos", path, "--json")
        ours, theirs = compare(job, python(__file__, "exponent", path.with_suffix(".npz")))
        proved = json.loads(ours.output)
        if not proved["horseshoe"] or float(proved["exponent"]) > float(theirs.output):
            raise Failed("there is no horseshoe, or the peer's exponent is below the bound")
        against = f"An exponent in NumPy, over {STEPS:,} steps"
        yield line(f"`chaos` in {size} dimensions", against, ours, theirs)


if __name__ == "__main__":
    kind, file = sys.argv[1:]
    {"index": peer_index, "exponent": peer_exponent}[kind](dict(np.load(file)))
