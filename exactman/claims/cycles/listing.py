"""The JSON text of many short cycles at once, from arrays of integers.

A census has millions of coordinates. This writes the same entries as `cycle_json`, several times
faster, for a map with rational entries. It fills templates, since building the nested lists and
then encoding them would take longer than finding the cycles.
"""

import json
import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from exactman.arithmetic import linear
from exactman.certify.cycle_lists import cycle_json, stability
from exactman.certify.result import WriteEach
from exactman.dynamics.cycle import Cycle

_MANY = 50  # cycles of one period. With fewer, arrays save nothing.
_BATCH_NUMBERS = 10_000
_MAX_BITS = 2000  # of an integer that Python is sure to write in decimals, whatever its settings
_ENTRY = (
    '{"word": "%s", "period": %d, "points": %s, "unstable_index": %d, "stability": "%s", '
    '"multipliers": %s}'
)
_REAL_PAIR = '[{"real": ["%s", "%s"], "imag": "0"}, {"real": ["%s", "%s"], "imag": "0"}]'


class _Denominators(dict[int, str]):
    """What follows a numerator. The points of a cycle share a few denominators."""

    def __missing__(self, denominator: int) -> str:
        self[denominator] = text = "" if denominator == 1 else f"/{denominator}"
        return text


def _orbits(cycles: Sequence[Cycle]) -> list[str] | None:
    """Write the points of cycles of one period, unless their integers are too long."""
    f, period = cycles[0].map, cycles[0].period
    patterns = sorted({pattern for cycle in cycles for pattern in cycle._steps})
    exact = np.array([f._rules.rows(pattern) for pattern in patterns])
    entries, scale = linear.without_denominators(exact.flat)
    pieces = linear.array(entries).reshape(exact.shape)
    codes = {pattern: i for i, pattern in enumerate(patterns)}
    words = np.array([[codes[pattern] for pattern in cycle._steps] for cycle in cycles])
    vectors = linear.array(cycle._vector for cycle in cycles)
    vectors //= np.gcd.reduce(vectors, axis=1)[:, None]
    growth = int(np.abs(pieces).sum(axis=2).max()) + scale  # of the integers, in one step
    if (np.abs(vectors).max() * growth**period).bit_length() > _MAX_BITS:
        return None
    fractions = np.empty((len(cycles), period, f.dimension, 2), dtype=object)
    denominator_text = np.frompyfunc(_Denominators().__getitem__, 1, 1)
    for step, letters in enumerate(words.T):
        numerators, denominators = vectors[:, :-1], vectors[:, -1:]
        common = np.gcd(numerators, denominators)
        fractions[:, step, :, 0] = numerators // common
        fractions[:, step, :, 1] = denominator_text(denominators // common)
        images = (pieces[letters] @ vectors[..., None])[..., 0]
        vectors = np.column_stack([images, denominators * scale])
    template = json.dumps([["%d%s"] * f.dimension] * period)
    return [template % tuple(orbit) for orbit in fractions.reshape(len(cycles), -1).tolist()]


def _decimal(units: int, places: int) -> str:
    digits = str(abs(units)).zfill(places + 1)
    text = f"{digits[:-places]}.{digits[-places:]}".rstrip("0").rstrip(".")
    return f"-{text}" if units < 0 else text


def _real_quadratic_roots(coefficients: Sequence[int], digits: int) -> str | None:
    """Write the roots of c + b z + a z^2 for a > 0, larger first, if they are real irrationals."""
    c, b, a = coefficients
    discriminant, places = b * b - 4 * a * c, digits + 1
    if discriminant <= 0 or not b or math.isqrt(discriminant) ** 2 == discriminant:
        return None
    unit = 10**places
    root = math.isqrt(discriminant * unit * unit)  # less than 1 below the true root
    first, second = (-b * unit + root) // (2 * a), (-b * unit - root - 1) // (2 * a)
    if b > 0:
        first, second = second, first
    return _REAL_PAIR % tuple(_decimal(x, places) for x in (first, first + 1, second, second + 1))


def _multipliers(cycle: Cycle, digits: int) -> str:
    multiple = cycle._multiple
    is_short = max(map(abs, multiple)) < 1 << _MAX_BITS and digits < _MAX_BITS // 4
    if len(multiple) == 3 and is_short and (roots := _real_quadratic_roots(multiple, digits)):
        return roots
    return json.dumps([multiplier._json(digits) for multiplier in cycle.multipliers])


def _is_in_integers(cycle: Cycle) -> bool:
    return type(cycle) is Cycle and all(type(x) is int for x in cycle._vector)


def _entries(cycles: Sequence[Cycle], digits: int, known: dict[tuple[int, ...], str]) -> list[str]:
    is_suited = len(cycles) >= _MANY and all(map(_is_in_integers, cycles))
    orbits = _orbits(cycles) if is_suited else None
    if orbits is None:
        return [json.dumps(cycle_json(cycle, digits)) for cycle in cycles]
    entries = []
    for cycle, points in zip(cycles, orbits, strict=True):
        if (key := tuple(cycle._multiple)) not in known:
            known[key] = _multipliers(cycle, digits)
        index = cycle.unstable_index
        kind = stability(index, cycle.map.dimension)
        entries.append(_ENTRY % (cycle.word, cycle.period, points, index, kind, known[key]))
    return entries


def listed_json(cycles: Sequence[Cycle], digits: int, write_each: WriteEach) -> list[str]:
    """Return the entries, in batches, of cycles that come in order of period."""
    batches = []
    for period, same_period in groupby(cycles, key=lambda cycle: cycle.period):
        group = list(same_period)
        size = max(_MANY, _BATCH_NUMBERS // (period * group[0].map.dimension))
        batches += [group[start : start + size] for start in range(0, len(group), size)]
    known: dict[tuple[int, ...], str] = {}  # a word and its reverse often share multipliers
    return list(write_each(lambda batch: ", ".join(_entries(batch, digits, known)), batches))
