"""Rows that claim to be periodic, and the searches for true points near them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from exactman.arithmetic import linear
from exactman.arithmetic.balls import Floats, precision, to_doubles
from exactman.arithmetic.doubles import GROW, TINY, UNIT, rounding_radii
from exactman.arithmetic.fields import Exact, enclose
from exactman.dynamics import words
from exactman.dynamics.maps import Map
from exactman.formats.tables.reading import Table
from exactman.validation.distances import (
    Tolerance,
    distance_bounds,
    norms,
)
from exactman.validation.long_cycles import ReturnSearch, linked
from exactman.validation.periodic import Catalogue, Periodic
from exactman.validation.walks import Walker

_ORDERED_ROWS = 2000
_GUESSES = 20_000
_LINKED_LETTERS = 200_000
_FAILURES = 20  # rows, in one dimension, that are followed in vain
_TRIED_WORDS = 12
_CHANCE = 0.01  # the most with which a cycle of a period that was not asked for may fit by luck
_FAR = 1e150

Target = tuple[Periodic, int]  # an orbit, and a place in its word


class PeriodicRows:
    """The rows, the periods that they may have, and the true points nearest to them."""

    def __init__(self, f: Map, table: Table, tolerance: Tolerance, periods: list[int]) -> None:
        self.f, self.table, self.tolerance, self.periods = f, table, tolerance, periods
        self.catalogue, self.walker = Catalogue(f), Walker(f)
        self.floats = self.walker.floats
        self.by_chance: dict[int, int] = {}
        """For rows that a long cycle passes as closely as it would pass any point, its period."""
        self.point = cache(lambda row: linear.array(table.exact(row)))
        self._enclosures = cache(_enclosed)

    def _returns(self, radii: Floats, steps: int) -> Iterator[tuple[Floats, Floats, Any]]:
        """Yield each step's distance from the start, a lower bound for the boxes, and the sides."""
        start = x = self.table.values
        spread = radii
        for _ in range(steps):
            x, spread, right, _ = self.floats(x, spread)
            yield norms(x - start), distance_bounds(x, start, spread + radii)[0], right

    def in_order(self, free: bool) -> Iterator[Periodic]:
        """Yield the cycles that runs of rows spell, with or without a closing row."""
        for start, stop in sorted(
            {(0, len(self.table)), *self.table.polylines, *self.table.blocks}
        ):
            if stop - start <= _ORDERED_ROWS:
                steps = tuple(self.f._pattern(self.table.vector(i)) for i in range(start, stop))
                for word in map(words.primitive, (steps, steps[:-1] or steps)):
                    if (free or len(word) in self.periods) and (found := self.catalogue.add(word)):
                        yield found
                        break

    def guess(self, longest: int, free: bool) -> None:
        """Solve the words of rows that nearly return."""
        table, m = self.table, self.f.switches
        noise = norms(table.resolution) + self.tolerance.above
        history, tries = [], np.zeros(len(table), int)
        guesses: dict[bytes, None] = {}
        for period, (miss, _, right) in enumerate(self._returns(0 * table.values, longest), 1):
            history.append(np.where(right, np.uint8(ord("R")), np.uint8(ord("L"))))
            if not free and period not in self.periods:
                continue
            rows = np.flatnonzero((miss < np.clip(1000 * noise, 1e-4, 0.05)) & (tries < 3))
            tries[rows] += np.where(miss[rows] < 10 * noise[rows], 3, 1)
            letters = np.hstack([sides[rows] for sides in history])
            guesses |= dict.fromkeys(map(bytes, letters))
        for guess in list(guesses)[:_GUESSES]:
            self.catalogue.add(words.chunks(guess.decode(), m))

    def link(self, rows: list[int], free: bool) -> None:
        """Solve the words of the loops that these rows form, in whatever order they stand."""
        reach = 100 * (norms(self.table.resolution[rows]) + self.tolerance.above)
        letters = 0
        for word in linked(self.walker, self.table.values[rows], reach):
            if len(word) <= _ORDERED_ROWS and (free or len(word) in self.periods):
                self.catalogue.add(word)
                if (letters := letters + len(word)) > _LINKED_LETTERS:
                    return

    def follow(self, rows: list[int], free: bool) -> None:
        """Search along the orbit of each of these rows, until too many have led nowhere."""
        search, x = ReturnSearch(self.walker), self.table.values
        left, failures = np.array(rows, int), 0
        while len(left) and failures < _FAILURES // self.f.dimension + 1:
            if found := self._returning(search, int(left[0]), free):
                self.catalogue.add(found.steps)
                if found.points:
                    tree = KDTree(_enclosed(found)[0].clip(-_FAR, _FAR))
                    near = tree.query(x[left].clip(-_FAR, _FAR))[0] < self.tolerance.below
                    near[0] = False
                    left = left[~near]
            left, failures = left[1:], failures + (not found)

    def _returning(self, search: ReturnSearch, row: int, free: bool) -> Periodic | None:
        """Return a cycle near a row, if its period was asked for or it is no accident."""
        x = self.table.values[row]
        noise = min(float(norms(self.table.resolution[row])), self.tolerance.above)
        guesses = search.guesses(x, noise + UNIT * float(norms(x)) + TINY, self.tolerance.above)
        guesses.sort(key=lambda guess: len(guess.steps) not in self.periods)
        for chance, steps in guesses[:_TRIED_WORDS]:
            asked = len(steps) in self.periods
            found = self.catalogue.solve(steps) if asked or free else None
            if found and self.tolerance.admits(found.square(self.point(row), 0)):
                if asked or chance < _CHANCE:
                    return found
                self.by_chance[row] = found.period
                break
        return None

    def may_return(self) -> Any:
        """Mark the rows for which doubles cannot rule out a periodic point within the tolerance."""
        radii = (rounding_radii(self.table.values) + self.tolerance.above) * GROW
        bounds = enumerate(self._returns(radii, max(self.periods)), 1)
        return np.any([lower == 0 for period, (_, lower, _) in bounds if period in self.periods], 0)

    def index(self, orbits: list[Periodic]) -> None:
        self.targets = [(x, place) for x in orbits for place in range(len(x.points))]
        self.continua = [(x, place) for x in orbits if not x.points for place in range(x.period)]
        if self.targets:
            centres, radii = np.concatenate([self._enclosures(x) for x in orbits if x.points], 1)
            # Clipping moves no two points apart, and keeps the tree's squares finite.
            self.tree = KDTree(centres.clip(-_FAR, _FAR))
            self.slack = norms(radii)[norms(centres) < _FAR].max(initial=0)

    def options(self, row: int) -> list[tuple[Exact, Target]]:
        """Return the true points within the tolerance, nearest first, or else the nearest."""
        found = list(self.continua)
        if self.targets:
            x = self.table.values[row].clip(-_FAR, _FAR)
            reach = max(self.tree.query(x)[0], self.tolerance.above) * GROW
            reach += 4 * (self.slack + UNIT * norms(x) + TINY)
            found += [
                self.targets[i] for i in self.tree.query_ball_point(x, reach, return_sorted=True)
            ]
        measured = [(orbit.square(self.point(row), i), (orbit, i)) for orbit, i in found]
        measured.sort(key=lambda item: (item[0], item[1][0].period))
        return [item for item in measured if self.tolerance.admits(item[0])] or measured[:1]

    def return_square(self, row: int) -> Exact:
        """Return the squared distance by which a row misses itself, at its best period."""
        x, squares = self.table.vector(row), []
        for period in range(1, max(self.periods) + 1):
            x = self.f._rules.image(self.f._pattern(x), x)
            if period in self.periods:
                squares.append((x[:-1] - self.point(row)) @ (x[:-1] - self.point(row)))
        return min(squares)


def _enclosed(orbit: Periodic) -> Floats:
    with precision(128):
        found = to_doubles(enclose(x, 128) for point in orbit.points for x in point)
    return np.array(found).reshape(2, orbit.period, -1)
