"""A family of maps in doubles, for guesses. Nothing here decides anything."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from exactman.arithmetic.balls import Floats
from exactman.arithmetic.fields import to_float
from exactman.arithmetic.linear import Matrix
from exactman.arithmetic.symbolic import Symbolic
from exactman.dynamics.rules import Rules
from exactman.dynamics.words import Steps


class SketchedCycle(NamedTuple):
    point: Floats  # homogeneous
    matrix: Floats
    unstable: Floats  # orthonormal columns
    stable: Floats


class Sketch:
    """The map with its free parameters set to these values."""

    def __init__(self, rules: Rules, values: Iterable[float]) -> None:
        self.size, self._values = rules.size, [np.float64(x) for x in values]
        self.piece = cache(lambda pattern: self._at(rules.piece(pattern)))
        self.tests = cache(lambda pattern: self._at(rules.margins(pattern)))
        self._rules, self._test = rules, cache(lambda prefix: self._at(rules.test(prefix)))
        self.cycle = cache(self._cycle)

    def _at(self, matrix: Matrix) -> Floats:
        entries = [
            x.at(self._values, to_float) if isinstance(x, Symbolic) else to_float(x)
            for x in matrix.flat
        ]
        return np.array(entries).reshape(matrix.shape)

    def composed(self, steps: Steps) -> Floats:
        product = np.eye(self.size + 1)
        for pattern in steps:
            product = self.piece(pattern) @ product
        return product

    def margin(self, steps: Steps, point: Floats) -> float:
        """Return the least value of a switch along the orbit, signed to be positive if right."""
        least = np.inf
        for pattern in steps:
            least = min(least, (self.tests(pattern) @ point).min())
            point = self.piece(pattern) @ point
        return least

    def tail_margin(
        self, word: Steps, plane: Floats, place: Floats, stable: bool, periods: int
    ) -> float:
        """Return the margin of the point `plane @ place` on its way to the cycle."""
        inward = np.linalg.lstsq(plane, self.composed(word) @ plane)[0]
        inward, least = inward if stable else np.linalg.inv(inward), np.inf
        place = place if stable else inward @ place
        for _ in range(periods):
            least, place = min(least, self.margin(word, plane @ place)), inward @ place
        return least

    def images(self, points: Floats, prefix: str = "") -> Floats:
        """Map homogeneous rows, whose first switches have the letters of `prefix`."""
        if len(prefix) == self._rules.switches:
            return points @ self.piece(prefix).T
        values, result = points @ self._test(prefix), np.empty_like(points)
        right = values >= 0 if self._rules.on_switch[len(prefix)] == "R" else values > 0
        for letter, chosen in (("L", ~right), ("R", right)):
            if chosen.any():
                result[chosen] = self.images(points[chosen], prefix + letter)
        return result

    def _cycle(self, steps: Steps) -> SketchedCycle:
        """Solve a word, on whatever sides its points fall. May raise `LinAlgError`."""
        from scipy.linalg import schur

        product = self.composed(steps)
        if not np.isfinite(product).all():
            raise np.linalg.LinAlgError("overflow")
        matrix = product[:-1, :-1]
        point = np.append(np.linalg.solve(np.eye(self.size) - matrix, product[:-1, -1]), 1)
        spaces = [schur(matrix, sort=order)[1:] for order in ("ouc", "iuc")]
        return SketchedCycle(point, matrix, *(basis[:, :count] for basis, count in spaces))
