"""A map in doubles, on coordinates z in which a box is the unit cube. Nothing here decides."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from exactman._errors import Undecided
from exactman.arithmetic import linear
from exactman.arithmetic.balls import Floats
from exactman.arithmetic.linear import Matrix
from exactman.arithmetic.symbolic import Box
from exactman.dynamics.rules import Rules
from exactman.dynamics.words import SIGN, Steps

_HUGE = 1e100


def _doubles(exact: Matrix) -> Floats:
    values = linear.floats(exact)
    if not np.abs(values).max(initial=0) < _HUGE:
        raise Undecided("the search is beyond the range of doubles; rescale the map's variables")
    return values


class Chart:
    """Points are (z, 1). Orbits must keep the exact rows `walls`, and the domain's, positive."""

    def __init__(self, rules: Rules, box: Box, walls: Sequence[Matrix] = ()) -> None:
        self.box, self.size, self.switches = box, rules.size, rules.switches
        self._rules, self.outward = rules, linear.identity(rules.size + 1)
        for i, (lower, upper) in enumerate(box):
            self.outward[i, i], self.outward[i, -1] = upper - lower, lower
        inward = linear.inverse(self.outward)
        self.piece = cache(lambda step: _doubles(inward @ rules.piece(step) @ self.outward))
        self.sides, self.margins = cache(self._sides), cache(self._margins)
        rows = [*walls, *(wall.row for wall in rules.walls)]
        self.walls = np.array([*map(self.row, rows)]).reshape(-1, self.size + 1)

    def row(self, exact: Matrix) -> Floats:
        """Return an exact row over (x, 1) as one over (z, 1), of size 1 unless it is zero."""
        row = exact @ self.outward
        return _doubles(row / (max(map(abs, row)) or 1))

    def _sides(self, letters: str) -> list[tuple[str, Floats]]:
        """Return each letter that may come next, with a row that is positive where it does."""
        row = self.row(self._rules.test(letters))
        if not row.any():
            return [(self._rules.on_switch[len(letters)], np.eye(self.size + 1)[-1])]
        return [(letter, sign * row) for letter, sign in SIGN.items()]

    def _margins(self, step: str) -> Floats:
        rows = [dict(self.sides(step[:k]))[letter] for k, letter in enumerate(step)]
        return np.vstack([rows, self.walls])

    def step_at(self, point: Floats) -> str:
        letters = ""
        for _ in range(self.switches):
            sides = self.sides(letters)
            letters += sides[-1 if sides[-1][1] @ point >= 0 else 0][0]
        return letters

    def composed(self, steps: Steps) -> Floats:
        matrix = np.eye(self.size + 1)
        for step in steps:
            matrix = self.piece(step) @ matrix
        return matrix

    def cycle(self, steps: Steps) -> Floats | None:
        """Return the points that a word's pieces permute, on whatever sides they fall."""
        matrix, n = self.composed(steps), self.size
        try:
            start = np.linalg.solve(np.eye(n) - matrix[:n, :n], matrix[:n, n])
        except np.linalg.LinAlgError:
            return None
        points = [np.append(start, 1)]
        for step in steps[:-1]:
            points.append(self.piece(step) @ points[-1])
        return np.array(points) if np.abs(points).max() < _HUGE else None

    def follows(self, steps: Steps, points: Floats, margin: float = 1e-13) -> bool:
        """Whether the points take these steps inside the walls, by more than the margin."""
        pairs = zip(steps, points, strict=True)
        return all((self.margins(step) @ z).min() > margin for step, z in pairs)
