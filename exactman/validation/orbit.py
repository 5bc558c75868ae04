"""Rows as an orbit: each must be the image of the one before."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from exactman._errors import InputError
from exactman.arithmetic.balls import Floats
from exactman.arithmetic.doubles import Indices, rounding_radii
from exactman.arithmetic.fields import Exact, sign
from exactman.arithmetic.linear import Matrix
from exactman.dynamics.enclosures import FloatMap
from exactman.dynamics.maps import Map
from exactman.formats.tables.reading import Table
from exactman.validation.distances import (
    Errors,
    Tolerance,
    distance_bounds,
    norms,
    root,
)
from exactman.validation.long_run import describe_collapse, describe_exact_orbit
from exactman.validation.report import Comparison, Finding, size_text

_SIDE_CHECKS = 200


class _Orbit:
    """The error of row k is that of the step into it. A row that starts an orbit has none."""

    def __init__(self, f: Map, table: Table, tolerance: Tolerance) -> None:
        self.f, self.table, self.tolerance, self.floats = f, table, tolerance, FloatMap(f)
        x, count = table.values, len(table)
        self.runs = table.polylines or [(0, count)]
        self.follows = np.ones(count + 1, bool)
        self.follows[[count, *(start for start, _ in self.runs)]] = False
        if not self.follows.any():
            raise InputError(f"an orbit needs two rows in succession, and {table.name} has none")
        self.images, lower, upper = np.empty_like(x), np.zeros(count), np.zeros(count)
        self.near_switch = np.empty(count, bool)
        for block in self.floats.blocks(count):
            radii = rounding_radii(x[block])
            images = self.floats(x[block], radii)
            self.images[block] = images.centres
            self.near_switch[block] = ~self.floats(x[block], radii + tolerance.above).sure.all(1)
            after = slice(block.start + 1, block.stop + 1)
            size = len(x[after])
            radii = images.radii[:size] + rounding_radii(x[after])
            lower[after], upper[after] = distance_bounds(images.centres[:size], x[after], radii)
        lower[~self.follows[:-1]] = upper[~self.follows[:-1]] = 0
        self.errors = Errors(lower, upper, tolerance)
        self.square = lru_cache(1 << 15)(self._square)
        self.errors.settle(self.square)

    def _square(self, row: int, pattern: str | None = None) -> Exact:
        before = self.table.vector(row - 1)
        miss = self.f._rules.rows(pattern or self.f._pattern(before)) @ before
        miss -= self.table.vector(row)[:-1]
        return miss @ miss

    def _skipping(self, rows: Indices) -> Floats:
        """Estimate the error at each row if the row before it were recomputed."""
        result = np.empty(len(rows))
        for block in self.floats.blocks(len(rows)):
            mended = self.images[rows[block] - 2]
            twice = self.floats(mended, np.zeros_like(mended)).centres
            result[block] = norms(twice - self.table.values[rows[block]])
        return result

    def culprits(self) -> Indices:
        """Return, for each step, the row to blame: the one that it reaches, or the one before."""
        bad, size, follows = self.errors.bad, self.errors.lower, self.follows
        blame = np.arange(len(bad))
        rows = np.flatnonzero(bad)
        inner = rows[follows[rows - 1]]
        blame[inner[self._skipping(inner) < size[inner] / 4]] -= 1
        # A first row is to blame if the rest follows from the second row but not from the first.
        second = rows[~follows[rows - 1] & follows[rows + 1]]
        second = second[~bad[second + 1]]
        kept = self.errors.upper[second + 1] * 4
        blame[second[~(self._skipping(second + 1) <= kept)]] -= 1
        return blame

    def first_in_doubt(self) -> int | None:
        """Return the first row that is within the tolerance of a switching plane."""
        for row in np.flatnonzero(self.near_switch)[:_SIDE_CHECKS].tolist():
            point = self.table.vector(row)
            for test in self.f._rules.tests(self.f._pattern(point)):
                slope = test[:-1] @ test[:-1]
                if slope and self.tolerance.admits((test @ point) ** 2 / slope):
                    return row
        return None

    def other_side(self, row: int) -> str | None:
        """Return a pattern, one switch from the true one, that explains the step into a row."""
        before, square = self.table.vector(row - 1), self.square(row)
        pattern = self.f._pattern(before)
        heights = np.abs(self.f._rules.tests(pattern) @ before)
        for k in np.argsort(heights)[:16].tolist():
            other = self._flipped(before, pattern, k)
            miss = self._square(row, other)
            if self.tolerance.admits(miss) and sign(square - 16 * miss) > 0:
                return other
        return None

    def _flipped(self, point: Matrix, pattern: str, k: int) -> str:
        rules, other = self.f._rules, pattern[:k] + "LR"[pattern[k] == "L"]
        while len(other) < len(pattern):
            other += rules.letter(sign(rules.test(other) @ point), len(other))
        return other

    def allowance(self) -> Floats:
        """Return how far the rounding of two rows can move the step between them."""
        x, resolution = self.table.values, self.table.resolution
        result = norms(resolution)
        for block in self.floats.blocks(len(x) - 1):
            images = self.floats(x[block], resolution[block])
            smooth = self.f.is_continuous | images.sure.all(axis=1)
            result[1:][block] += np.where(smooth, norms(images.radii), 0)
        return result


def check_orbit(f: Map, table: Table, tolerance: Tolerance) -> Comparison:
    orbit = _Orbit(f, table, tolerance)
    errors, blame = orbit.errors, orbit.culprits()
    failed = np.flatnonzero(errors.bad)
    # A wrong row spoils two steps, and the first of them measures it.
    named = errors.bad & ~((blame != np.arange(len(blame))) & errors.bad[blame])
    cost = f.dimension * (f.dimension + f.switches)
    findings = []
    for step in errors.worst(named if len(failed) else orbit.follows[:-1], orbit.square, cost):
        reason = ""
        if blame[step] != step:
            reason = f"this is the step out of it, to row {step + 1}"
        elif step + 1 < len(blame) and blame[step + 1] == step:
            spoilt = size_text(root(orbit.square(step + 1)))
            reason = f"it also spoils the step to row {step + 2}, by {spoilt}"
        findings.append(Finding(int(blame[step]) + 1, root(orbit.square(step)), reason))
    outcome = Comparison(
        "an orbit of the map",
        "its distance from the exact image of the row before",
        errors,
        findings,
        np.unique(blame[failed]).tolist(),
        orbit.allowance() if len(failed) else np.zeros(len(table)),
    )
    _describe_sides(orbit, failed, outcome)
    describe_exact_orbit(f, table, orbit.runs[0][1], tolerance, outcome)
    describe_collapse(f, table, max(orbit.runs, key=lambda run: run[1] - run[0]), outcome)
    return outcome


def _describe_sides(orbit: _Orbit, failed: Indices, outcome: Comparison) -> None:
    doubt = orbit.first_in_doubt()
    outcome.details |= {"side_in_doubt": None if doubt is None else doubt + 1, "wrong_side": None}
    if doubt is not None:
        outcome.remarks.append(
            f"Row {doubt + 1} is the first whose side is in doubt: it is within the tolerance of "
            "a switch."
        )
    for step in failed[: max(5, _SIDE_CHECKS // orbit.f.switches)].tolist():
        if other := orbit.other_side(step):
            outcome.details["wrong_side"] = step
            outcome.remarks.append(
                f"Row {step} is the first that was mapped by the wrong side: it is on side "
                f"{orbit.f._pattern(orbit.table.vector(step - 1))}, but row {step + 1} is its "
                f"image under {other}."
            )
            return
