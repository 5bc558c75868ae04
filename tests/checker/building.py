"""Small certificates, built with mpmath and plain fractions, and no help from the prover."""

import copy
import itertools
from fractions import Fraction

import mpmath
import pytest

from exactman.checker import Rejected, check

mp = mpmath.mp.clone()
mp.dps = 70


def strings(value):
    """Nested lists of numbers, as nested lists of rational strings."""
    if isinstance(value, list | tuple):
        return [strings(x) for x in value]
    if isinstance(value, mp.mpf):
        value = Fraction(int(mp.nint(value * 2**128)), 2**128)
    return str(Fraction(str(value)))


def real(x):
    x = Fraction(x)
    return mp.mpf(x.numerator) / x.denominator


def certificate(kind, f, claim, witness):
    return copy.deepcopy(
        {
            "format": "exactman-certificate",
            "version": 1,
            "claim": {"kind": kind, "map": f, **claim},
            "witness": {"precision": 128, **witness},
        }
    )


def changed(original, changes):
    """A copy in which each dotted path has a new value. The value ... deletes the entry."""
    result = copy.deepcopy(original)
    for path, value in changes.items():
        *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
        node = result
        for key in parents:
            node = node[key]
        if value is ...:
            del node[last]
        else:
            node[last] = value
    return result


def refused(original, changes, reason, error=Rejected):
    with pytest.raises(error, match=reason):
        check(changed(original, changes))


def two_piece(left, right, switch=None, on_switch="R"):
    n = len(left)
    return {
        "form": "two-piece",
        "variables": list("xyz")[:n] if n <= 3 else [f"x{i}" for i in range(n)],
        "switch": strings(switch or [1] + [0] * n),
        "L": strings(left),
        "R": strings(right),
        "on_switch": on_switch,
    }


def lozi(a="1.7", b="0.5"):
    a, b = Fraction(a), Fraction(b)
    return two_piece([[a, 1, 1], [b, 0, 0]], [[-a, 1, 1], [b, 0, 0]])


def normal_form(left, right):
    """The three-dimensional border-collision normal form, from (tau, sigma, delta) on each side."""
    pieces = [[[t, 1, 0, 1], [-s, 0, 1, 0], [d, 0, 0, 0]] for t, s, d in (left, right)]
    return two_piece(*pieces)


def word_matrix(f, word):
    n = len(f["variables"])
    total = mp.eye(n + 1)
    for letter in word:
        total = mp.matrix([*([real(x) for x in row] for row in f[letter]), [0] * n + [1]]) * total
    return total


def cycle_point(f, word):
    matrix, n = word_matrix(f, word), len(f["variables"])
    return mp.lu_solve(mp.eye(n) - matrix[:n, :n], matrix[:n, n])


def eigenbasis(f, word):
    """Real eigenvectors as columns, largest modulus first, and the moduli."""
    n = len(f["variables"])
    values, vectors = mp.eig(word_matrix(f, word)[:n, :n])
    columns, moduli = [], []
    for k in sorted(range(n), key=lambda k: -abs(values[k])):
        vector = vectors[:, k] / next(x for x in vectors[:, k] if abs(x) > 1e-30)
        parts = [mp.re] if abs(mp.im(values[k])) < 1e-40 else [mp.re, mp.im]
        if mp.im(values[k]) > -1e-40:
            columns += [[part(x) for x in vector] for part in parts]
            moduli += [abs(values[k])] * len(parts)
    return mp.matrix(columns).T, moduli


def frame(f, word):
    basis, moduli = eigenbasis(f, word)
    a = min((x for x in moduli if x > 1), default=mp.mpf(2))
    c = max((x for x in moduli if x < 1), default=mp.mpf(0))
    return {
        "basis": strings(basis.tolist()),
        "expansion": strings((1 + 3 * a) / 4),
        "contraction": strings((1 + 3 * c) / 4),
    }


def seed(word, index, axes, vertices):
    return {"word": word, "index": index, "axes": axes, "vertices": strings(vertices)}


def seed_point(f, claimed, k, stable=False):
    basis, index = eigenbasis(f, claimed["word"])[0], claimed["index"]
    span = basis[:, index:] if stable else basis[:, :index]
    over = mp.matrix([span.tolist()[axis] for axis in claimed["axes"]])
    return cycle_point(f, claimed["word"]) + span * mp.lu_solve(over, [real(x) for x in k])


def clip(polygon, side):
    """The part of a segment or polygon where side * x >= 0, or [] if that is thin."""
    if all(side * p[0] < 1e-30 for p in polygon):
        return []
    result = []
    for k, (p, q) in enumerate(zip(polygon, polygon[1:] + polygon[:1], strict=True)):
        if side * p[0] >= 0:
            result.append(p)
        if p[0] * q[0] < 0 and (len(polygon) > 2 or k == 0):
            result.append(
                [(p[0] * y - q[0] * x) / (p[0] - q[0]) for x, y in zip(p, q, strict=True)]
            )
            result[-1][0] = 0.0
    return result


def grow(f, claimed, steps, stable=False):
    """Pieces by itinerary, in floats, for an invertible map that switches on x = 0."""
    corners = [[float(x) for x in seed_point(f, claimed, k, stable)] for k in claimed["vertices"]]
    maps = {
        letter: [
            [float(x) for x in row] for row in (word_matrix(f, letter) ** (1 - 2 * stable)).tolist()
        ]
        for letter in "LR"
    }

    def image(polygon, letter):
        rows = maps[letter][:-1]
        return [
            [sum(a * x for a, x in zip(r, [*p, 1], strict=True)) for r in rows] for p in polygon
        ]

    level, found = {"": corners}, {}
    for depth in range(1, steps + len(claimed["word"])):
        pairs, level = itertools.product(level.items(), (("L", -1), ("R", 1))), {}
        for (name, polygon), (letter, side) in pairs:
            if stable and (part := clip(image(polygon, letter), side)):
                level[letter + name] = part
            elif not stable and (part := clip(polygon, side)):
                level[name + letter] = image(part, letter)
        if depth >= steps:
            found.update(level)
    return found


def manifold(f, claimed, steps, stable=False, itineraries=None, **extra):
    names = sorted(grow(f, claimed, steps, stable) if itineraries is None else itineraries)
    claim = {
        "seed": claimed,
        "stable": stable,
        "dimension": len(claimed["axes"]),
        "steps": steps,
        "pieces": len(names),
        "itineraries": names,
    }
    witness = {"seed": {"frame": frame(f, claimed["word"])}}
    return certificate("manifold", f, claim | extra, witness)


def cycles(f, max_period, forbidden=()):
    """The cycles of a generic planar two-piece map that switches on x = 0, by brute force."""
    entries = []
    for period in range(1, max_period + 1):
        for word in map("".join, itertools.product("LR", repeat=period)):
            if any(word[k:] + word[:k] <= word for k in range(1, period)):
                continue
            total, partial = [[1, 0, 0], [0, 1, 0], [0, 0, 1]], []
            for letter in word:
                partial.append(total[0])
                rows = [*([Fraction(x) for x in row] for row in f[letter]), [0, 0, 1]]
                total = [
                    [sum(r[k] * total[k][j] for k in range(3)) for j in range(3)] for r in rows
                ]
            (a, b, p), (c, d, q), _ = total
            det = (1 - a) * (1 - d) - b * c
            x, y = ((1 - d) * p + b * q) / det, (c * p + (1 - a) * q) / det
            if word == "".join("LR"[r[0] * x + r[1] * y + r[2] > 0] for r in partial):
                root = complex((a + d) ** 2 - 4 * (a * d - b * c)) ** 0.5
                entries.append(
                    {
                        "word": word,
                        "point": strings([x, y]),
                        "index": sum(abs(float(a + d) + r) > 2 for r in (root, -root)),
                        "characteristic": strings([a * d - b * c, -a - d, 1]),
                    }
                )
    claim = {"max_period": max_period, "cycles": entries, "degenerate": []}
    return certificate("cycles", f, claim, {"forbidden": list(forbidden)})


def homoclinic_solution(f, itinerary):
    """Eigenbasis coordinates of the two ends of a planar homoclinic orbit of the fixed point R."""
    basis, y, matrix = eigenbasis(f, "R")[0], cycle_point(f, "R"), word_matrix(f, itinerary)
    system = mp.matrix([list(matrix[:2, :2] * basis[:, 0]), list(-basis[:, 1])]).T
    u, s = mp.lu_solve(system, y - matrix[:2, :2] * y - matrix[:2, 2])
    return u, s, y + basis[:, 0] * u


def lozi_range(kind, claim, tree):
    def multiple(factor, powers):
        return {"numerator": [[factor, powers]], "denominator": [["1", [0, 0]]]}

    f = lozi()
    f["L"][0][0], f["R"][0][0] = multiple("1", [1, 0]), multiple("-1", [1, 0])
    f["L"][1][0], f["R"][1][0] = multiple("1", [0, 1]), multiple("1", [0, 1])
    return certificate(kind, f, claim, {"tree": tree})


def parameters(box):
    return [
        {"name": name, "lower": strings(lower), "upper": strings(upper)}
        for name, (lower, upper) in zip("ab", box, strict=True)
    ]


def sloped_frame(box, word):
    """A frame for the Lozi map over a box of (a, b), with slopes by central differences."""
    (a0, a1), (b0, b1) = ([Fraction(x) for x in bounds] for bounds in box)
    a, b = (a0 + a1) / 2, (b0 + b1) / 2
    slopes = [
        (eigenbasis(lozi(*high), word)[0] - eigenbasis(lozi(*low), word)[0]) / 2
        for low, high in (((a0, b), (a1, b)), ((a, b0), (a, b1)))
    ]
    return frame(lozi(a, b), word) | {"slopes": [strings(x.tolist()) for x in slopes]}
