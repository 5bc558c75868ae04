"""Counts the solids of an unstable manifold in Python floats: solids.py MAP.toml SEED.csv STEPS

The map is a normal form in four dimensions, and the seed is an octahedron with opposite vertices
in consecutive rows. Each vertex has a bit for each facet through it; an edge lies in two facets.
"""

import sys
import tomllib

import numpy as np


def divided(solid, bit):
    """Return the vertices of the parts with x < 0 and with x > 0."""
    left, right = [], []
    for vertex in solid:
        (left if vertex[0] < 0 else right).append(vertex)
    new = []
    for x, y, z, w, facets in left:
        for far_x, far_y, far_z, far_w, others in right:
            if (facets & others).bit_count() > 1:
                t = x / (x - far_x)
                point = y + t * (far_y - y), z + t * (far_z - z), w + t * (far_w - w)
                new.append((0.0, *point, facets & others | bit))
    return left + new, right + new


def grown(columns, corners, steps):
    # Facet k takes from pair j the vertex that bit j of k names.
    facets = [sum(1 << k for k in range(8) if k >> i // 2 & 1 == i % 2) for i in range(6)]
    solids = [[(*corner, mask) for corner, mask in zip(corners, facets, strict=True)]]
    for step in range(steps):
        solids = [
            [(1 + a * x + y, b * x + z, c * x + w, d * x, mask) for x, y, z, w, mask in part]
            for solid in solids
            for part, (a, b, c, d) in zip(divided(solid, 256 << step), columns, strict=True)
            if part
        ]
    return solids


if __name__ == "__main__":
    with open(sys.argv[1], "rb") as file:
        table = tomllib.load(file)
    first_columns = [[row[0] for row in table[name]] for name in ("A_L", "A_R")]
    seed = np.loadtxt(sys.argv[2], delimiter=",").tolist()
    print(len(grown(first_columns, seed, int(sys.argv[3]))))
