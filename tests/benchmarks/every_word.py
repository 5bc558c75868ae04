"""Counts the Lozi map's cycles by trying every word in NumPy doubles: python every_word.py PERIOD.

Products are shared between words with the same start, the work goes in blocks that fit the cache,
and a word is dropped at its first wrong letter.
"""

import sys

import numpy as np

A, B = 1.7, 0.5
BLOCK = 15


def extended(maps, slope):
    """Compose x -> 1 + slope x + y, y -> B x with affine maps held as six rows."""
    first = slope * maps[:3] + maps[3:]
    first[2] += 1
    return np.concatenate([first, B * maps[:3]])


def all_words(length):
    """Column k is the map of the word whose letter i is bit i of k."""
    maps = np.array([[1.0, 0, 0, 0, 1, 0]]).T
    for _ in range(length):
        maps = np.concatenate([extended(maps, A), extended(maps, -A)], axis=1)
    return maps


def periodic_points(period):
    low = min(period, BLOCK)
    heads, count = all_words(low), 0
    for high, (a, b, e, c, d, f) in enumerate(all_words(period - low).T):
        m = np.concatenate([a * heads[:3] + b * heads[3:], c * heads[:3] + d * heads[3:]])
        p, q, r, s, u, v = 1 - m[0], -m[1], -m[3], 1 - m[4], m[2] + e, m[5] + f
        determinant = p * s - q * r
        x, y = (s * u - q * v) / determinant, (p * v - r * u) / determinant
        words = np.arange(1 << low) + (high << low)
        for i in range(period):
            keep = np.flatnonzero((x > 0) == (words >> i & 1))
            x, y, words = x[keep], y[keep], words[keep]
            x, y = 1 - A * np.abs(x) + y, B * x
            if not len(words):
                break
        count += len(words)
    return count


if __name__ == "__main__":
    cycles = {}
    for n in range(1, int(sys.argv[1]) + 1):
        shorter = sum(k * count for k, count in cycles.items() if n % k == 0)
        cycles[n] = (periodic_points(n) - shorter) // n
    print(sum(cycles.values()))
