"""Grows a manifold as far as the data needs, finding a piece for each row and each element."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from exactman._errors import Undecided
from exactman._progress import progress
from exactman.arithmetic import linear
from exactman.arithmetic.balls import Floats
from exactman.dynamics.seeds import Seed
from exactman.formats.tables import Table
from exactman.validation.elements import Elements
from exactman.validation.errors import (
    GROW,
    TINY,
    Errors,
    Indices,
    Mask,
    Tolerance,
    norms,
    reading_radii,
)
from exactman.validation.index import PointTree
from exactman.validation.layers import Layer, grown

_EXACT_PAIRS = 5000
_PATIENCE = 3  # periods without progress, during which the pieces must also multiply
_MULTIPLE = 4
_FEWEST_PIECES = 100
_IDLE_STEPS = 300
_IDLE_COST = 150_000  # in pieces, over all steps
_MAX_COST = 3_000_000
_MAX_STEPS = 2000


class _Probes:
    """Points in a tree that is rebuilt as they drop out of the search."""

    def __init__(self, points: Floats, radii: Floats) -> None:
        self._points, self._radii = points, radii
        self.everything = self._tree = PointTree(points, radii)
        self._members = np.arange(len(points))

    def pairs(self, layer: Layer, reach: Floats) -> Iterator[tuple[Indices, Indices]]:
        if 8 * np.count_nonzero(reach >= 0) < len(self._members):
            self._members = np.flatnonzero(reach >= 0)
            self._tree = PointTree(self._points[self._members], self._radii[self._members])
        for own, pieces in self._tree.pairs(layer, reach[self._members]):
            yield self._members[own], pieces


class Matching:
    """The state of the comparison after the steps in `layers`."""

    def __init__(self, table: Table, elements: Elements, tolerance: Tolerance) -> None:
        self.table, self.elements, self.tolerance = table, elements, tolerance
        x = table.values
        self.radii = norms(reading_radii(x)) * GROW
        self.allowance = norms(table.resolution)
        # Looking as far as the file's rounding tells a short format from a wrong point.
        extent = np.median(norms(x[:: len(x) // 1000 + 1])) / 20
        self.reach = np.maximum(np.minimum(self.allowance, extent), tolerance.above) * GROW + TINY
        self.errors = Errors(self.reach.copy(), np.full(len(x), np.inf), tolerance)
        self.in_doubt = np.zeros(len(x), bool)
        self.homes = np.full((len(elements), 2), -1)
        """For each element, the step and the piece that hold all of it."""
        self.layers: list[Layer] = []
        self.needed = 0
        self.rows = _Probes(x, self.radii)
        self._centres = _Probes(*elements.centres(np.arange(len(elements))))
        self._exact_pairs = 0

    def _near(self, layer: Layer, rows: Indices, pieces: Indices) -> Mask:
        """Decide which rows are within the tolerance of their pieces, and note their distances."""
        errors, tolerance = self.errors, self.tolerance
        lower, upper, _ = layer.decisive(
            self.table.values[rows], self.radii[rows], pieces, tolerance
        )
        near = upper <= tolerance.below
        for i in np.flatnonzero(~near & (lower <= tolerance.above)).tolist():
            self._exact_pairs += 1
            if self._exact_pairs > _EXACT_PAIRS:
                self.in_doubt[rows[i]] = True
            else:
                point = linear.array(self.table.exact(rows[i]))
                near[i] = layer.is_near(point, pieces[i], tolerance)
        upper[near] = np.minimum(upper[near], tolerance.above)
        np.minimum.at(errors.lower, rows, lower)
        np.minimum.at(errors.upper, rows, upper)
        errors.good[rows[near]] = True
        return near

    def add(self, layer: Layer) -> None:
        errors, elements, homeless = self.errors, self.elements, self.homes[:, 0]
        self.layers.append(layer)
        reach = np.where(errors.good, -1, np.minimum(self.reach, errors.upper))
        for rows, pieces in self.rows.pairs(layer, reach):
            fresh = ~errors.good[rows]
            self._near(layer, rows[fresh], pieces[fresh])
        ready = np.logical_and.reduceat(errors.good[elements.rows], elements.starts)
        reach = np.where(ready & (homeless < 0), self.tolerance.above, -1)
        for own, pieces in self._centres.pairs(layer, reach):
            # A piece is convex, so what holds the vertices holds all between them.
            for j in range(elements.counts[own].max()):
                keep = homeless[own] < 0
                ask = keep & (j < elements.counts[own])
                rows = elements.rows[elements.starts[own[ask]] + j]
                keep[ask] = self._near(layer, rows, pieces[ask])
                own, pieces = own[keep], pieces[keep]
            self.homes[own, 0], self.homes[own, 1] = layer.step, pieces

    def unexplained(self) -> tuple[int, int]:
        """Count the rows and elements not yet placed, and the rows off by more than rounding."""
        good = self.errors.good
        ready = np.logical_and.reduceat(good[self.elements.rows], self.elements.starts)
        far = ~good & ~(self.errors.upper <= self.reach)
        return int((~good).sum() + (ready & (self.homes[:, 0] < 0)).sum()), int(far.sum())

    def grow(self, seed: Seed, max_steps: int | None, max_memory: int | str | None) -> None:
        """Add steps until all is explained, `max_steps` is reached, or more would not help."""
        period, count = seed.cycle.period, len(self.table)
        cost, before, last = 0, (count + len(self.elements), count), (0, 1)
        with progress("validate", unit=" steps") as advance:
            for layer in grown(seed, self.table.values, max_memory):
                self.add(layer)
                step, cost, now = layer.step, cost + layer.cost, self.unexplained()
                advance(1, f"{now[0]} left")
                if now != before:
                    self.needed = step
                # Stray rows are explained now and then by chance, which is no reason to go on.
                if (
                    abs(before[0] - now[0]) * 50 > before[0]
                    or (before[1] - now[1]) * 50 > before[1]
                ):
                    last = (step, layer.cost)
                before, idle = now, step - last[0]
                if not now[0] or (max_steps is not None and step >= max_steps + period - 1):
                    break
                if max_steps is not None or step < period - 1:
                    continue
                if cost > _MAX_COST or step >= _MAX_STEPS:
                    if idle < period:
                        raise Undecided(
                            f"{now[0]} rows, segments or faces are not explained after {step} "
                            "steps, but the last step explained others; give a larger --max-steps"
                        )
                    break
                patient = idle >= _PATIENCE * period
                multiplied = layer.cost >= max(_FEWEST_PIECES, _MULTIPLE * last[1])
                if patient and (cost > _IDLE_COST or idle >= _IDLE_STEPS or not layer.cost):
                    break
                if patient and multiplied and 2 * now[1] <= count:
                    break
        self.errors.bad = ~self.errors.good & ~self.in_doubt
        self.errors.lower[~self.errors.bad] = 0
