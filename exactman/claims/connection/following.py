"""Follows one connection in doubles as a parameter moves, until it runs into a switch.

Every point of the orbit is an unknown, which keeps the equations well conditioned however long it
is. Nothing here decides anything.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from exactman.arithmetic.balls import Floats
from exactman.dynamics.rules import Rules
from exactman.dynamics.words import Steps, flipped
from exactman.search.float_map import FloatCycle, FloatMap

_TAIL_PERIODS = 40
_NEWTON_STEPS = 8
_ROUNDING = 1e-13  # of a margin, relative to the orbit's size
_ON_SWITCH = 100 * _ROUNDING  # a margin this small at a corner is taken to be zero
_JUMP = 1e-6  # a clearance this large at its sign change has jumped, as when a cycle is lost
# Steps in the parameter, relative to the range and to the value.
_DIFFERENCE_OF_RANGE, _DIFFERENCE_OF_VALUE = 1e-7, 1e-13  # for a derivative
_JUST_PAST = 1e-10  # to see that the cycles outlive a corner

Tight = tuple[tuple[int, int], ...]  # margins that are zero: the step, and the row in that step


class Contact(NamedTuple):
    """Near `value`, the orbits with the itinerary `steps` shrink to one, on these margins.

    Its letters there are those that the map gives to a point on the switch.
    """

    value: float
    steps: Steps
    tight: Tight

    def neighbours(self) -> Iterator[Steps]:
        """Yield the itinerary, and each that has the other letter at a tight switch."""
        yield self.steps
        for step, k in self.tight:
            if k < len(self.steps[step]):  # later margins are walls
                yield flipped(self.steps, step, k)


class Lost(Exception):
    """The connection ends with one of its cycles, near the value given, and not at a corner."""


class Track:
    """The orbits that repeat `source`, follow `steps`, and then repeat `target`."""

    def __init__(
        self, rules: Rules, source: Steps, steps: Steps, target: Steps, indices: tuple[int, int]
    ) -> None:
        self.rules, self.indices = rules, indices
        while steps[: len(source)] == source:
            steps = steps[len(source) :]
        while steps[-len(target) :] == target:
            steps = steps[: -len(target)]
        self.source, self.steps, self.target = source, steps, target

    def _cycle(self, float_map: FloatMap, word: Steps, index: int) -> FloatCycle:
        cycle = float_map.cycle(word)
        sizes = cycle.unstable.shape[1], cycle.stable.shape[1]
        if sizes != (index, float_map.size - index) or not float_map.margin(word, cycle.point) > 0:
            raise np.linalg.LinAlgError("the cycle is gone")
        return cycle

    def _tail(self, float_map: FloatMap, word: Steps, cycle: FloatCycle, stable: bool) -> Floats:
        """Return the margins on the way to the cycle in order of time, as rows over (place, 1)."""
        basis = cycle.stable if stable else cycle.unstable
        plane, rows = np.column_stack([np.pad(basis, ((0, 1), (0, 0))), cycle.point]), []
        for pattern in word:
            rows.append(float_map.tests(pattern) @ plane)
            plane = float_map.piece(pattern) @ plane
        inward = np.eye(basis.shape[1] + 1)
        inward[:-1, :-1] = basis.T @ plane[:-1, :-1]
        step, periods = inward if stable else np.linalg.inv(inward), [np.vstack(rows)]
        for _ in range(_TAIL_PERIODS):
            periods.append(periods[-1] @ step)
        return np.vstack(periods[:-1] if stable else periods[:0:-1])

    def _margins(self, value: float) -> tuple[Floats, float]:
        """Return all margins, as rows over the free coordinates and 1, and the orbit's size."""
        float_map, n, length = FloatMap(self.rules, [value]), self.rules.size, len(self.steps)
        start = self._cycle(float_map, self.source, self.indices[0])
        end = self._cycle(float_map, self.target, self.indices[1])
        d, count = self.indices[0], n * (length + 1)
        system = np.zeros((count + n, d + count + n - self.indices[1]))
        system[:count, d : d + count] = np.eye(count)
        system[:n, :d] = -start.unstable
        system[count:, d + count - n :] = np.hstack([np.eye(n), -end.stable])
        pieces = [float_map.piece(pattern)[:-1] for pattern in self.steps]
        for i, piece in enumerate(pieces):
            system[n * i + n : n * i + 2 * n, d + n * i : d + n * i + n] = -piece[:, :-1]
        right = np.concatenate([start.point[:-1], *(p[:, -1] for p in pieces), end.point[:-1]])
        if system.shape[0] == system.shape[1]:
            solutions = np.linalg.solve(system, right)[:, None]
        else:
            q, r = np.linalg.qr(system.T, "complete")
            particular = q[:, : len(right)] @ np.linalg.solve(r[: len(right)].T, right)
            solutions = np.column_stack([q[:, len(right) :], particular])
        one = np.eye(solutions.shape[1])[-1:]
        rows = [self._tail(float_map, self.source, start, False) @ np.vstack([solutions[:d], one])]
        for i, pattern in enumerate(self.steps):
            rows.append(float_map.tests(pattern) @ np.vstack([solutions[d + n * i :][:n], one]))
        last = np.vstack([solutions[d + count :], one])
        rows.append(self._tail(float_map, self.target, end, True) @ last)
        return np.vstack(rows), np.abs(right).max()

    def _best(self, value: float) -> tuple[Floats, list[int]] | None:
        """Return the margins of the orbit that is furthest from all switches, and which bind it."""
        try:
            rows, size = self._margins(value)
        except np.linalg.LinAlgError:
            return None
        if not np.isfinite(rows).all():
            return None
        rows, free = rows / size, rows.shape[1] - 1
        if not free:
            return rows[:, 0], [int(rows.argmin())]
        from scipy.optimize import linprog

        rows[:, :-1] *= size
        sides = np.column_stack([-rows[:, :-1], np.ones(len(rows))])
        best = linprog(-np.eye(free + 1)[-1], sides, rows[:, -1], bounds=(None, None))
        if best.status:
            return None
        place = best.x
        tight = sorted(np.argsort(rows @ np.append(place[:-1], 1))[: free + 1].tolist())
        with suppress(np.linalg.LinAlgError):  # the solver's tolerance is far above rounding
            place = np.linalg.solve(sides[tight], rows[tight, -1])
        return rows @ np.append(place[:-1], 1), tight

    def clearance(self, value: float) -> float:
        """Return the best orbit's least margin, or -1 where a cycle is gone."""
        best = self._best(value)
        return best[0][best[1]].min() if best else -1.0

    def lasts_to(self, value: float) -> bool:
        return self.clearance(value) > _ROUNDING

    def revived(self, value: float, lower: float, upper: float) -> float | None:
        """From a near miss, seek by Newton's method a value in a range that has the orbits."""
        step = _DIFFERENCE_OF_RANGE * (upper - lower) + _DIFFERENCE_OF_VALUE * abs(value)
        for _ in range(_NEWTON_STEPS):
            here = self.clearance(value)
            if here > _ROUNDING and lower <= value <= upper:
                return value
            change = self.clearance(value + step) - here
            if not change:
                return None
            value += step * (np.sign(change) - here / change)
            if not lower <= value <= upper:
                return None
        return None

    def contact(self, alive: float, gone: float) -> Contact:
        """Return where the orbits end between two values, or raise `Lost`."""
        from scipy.optimize import brentq

        if self.clearance(gone) >= 0 or self.clearance(alive) <= 0:
            value = gone if self.clearance(gone) >= 0 else alive
        else:
            tolerance = 1e-16 * abs(alive - gone)
            value = brentq(self.clearance, alive, gone, xtol=tolerance, maxiter=200, disp=False)
        best = self._best(value)
        past = value + np.sign(gone - alive) * _JUST_PAST * max(abs(value), abs(alive - gone))
        if not best or abs(self.clearance(value)) > _JUMP or not self._best(past):
            raise Lost(value)
        each = self.rules.switches + len(self.rules.walls)
        word = [*self.source * _TAIL_PERIODS, *self.steps, *self.target * _TAIL_PERIODS]
        zeros = sorted({*best[1], *np.flatnonzero(abs(best[0]) < _ON_SWITCH).tolist()})
        for step, k in (divmod(i, each) for i in zeros if i % each < self.rules.switches):
            word[step] = word[step][:k] + self.rules.on_switch[k] + word[step][k + 1 :]
        first = min(zeros[0] // each // len(self.source), _TAIL_PERIODS) * len(self.source)
        last = len(self.source) * _TAIL_PERIODS + len(self.steps)
        last += max(0, (zeros[-1] // each - last) // len(self.target) + 1) * len(self.target)
        tight = tuple((i // each - first, i % each) for i in best[1])
        return Contact(value, tuple(word[first:last]), tight)
