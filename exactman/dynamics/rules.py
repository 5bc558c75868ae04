"""The model of a map: sign tests in order, and an affine piece for each pattern of outcomes.

Rows and matrices are homogeneous, with the constant last. Their entries are exact numbers, or
rational functions where parameters are left free. Pieces are built on demand, never all at once.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from exactman.arithmetic import linear
from exactman.arithmetic.linear import Matrix
from exactman.dynamics.words import Steps

MAX_DIMENSION = 256
MAX_SWITCHES = 1024


class Rules(ABC):
    """A piecewise-linear map of R^size. Where a test is zero, its letter is `on_switch`."""

    size: int
    switches: int
    on_switch: str = "R"

    @abstractmethod
    def test(self, prefix: str) -> Matrix:
        """Return the next switch as a row, given the letters of the earlier ones."""

    @abstractmethod
    def rows(self, pattern: str) -> Matrix:
        """Return the map's components as rows, given the letters of all switches."""

    @abstractmethod
    def entries(self) -> Iterator[Any]:
        """Yield every number in the definition."""

    def discontinuity(self) -> tuple[int, int] | None:
        """Return the row and column of an entry that makes the map jump, if there is one."""
        return None

    def piece(self, pattern: str) -> Matrix:
        return np.vstack([self.rows(pattern), linear.identity(self.size + 1)[-1:]])

    def tests(self, pattern: str) -> Matrix:
        return np.array([self.test(pattern[:k]) for k in range(self.switches)])

    def composed(self, steps: Steps) -> Matrix:
        product = linear.identity(self.size + 1)
        for pattern in steps:
            product = self.piece(pattern) @ product
        return product

    def letter(self, sign: int) -> str:
        return self.on_switch if sign == 0 else "R" if sign > 0 else "L"


class TwoPiece(Rules):
    """One switching plane, with any affine map on each side."""

    def __init__(self, switch: Matrix, left: Matrix, right: Matrix, on_switch: str = "R") -> None:
        self.switch, self.sides = switch, {"L": left, "R": right}
        self.size, self.switches, self.on_switch = len(left), 1, on_switch

    def test(self, prefix: str) -> Matrix:
        return self.switch

    def rows(self, pattern: str) -> Matrix:
        return self.sides[pattern]

    def entries(self) -> Iterator[Any]:
        for part in (self.switch, *self.sides.values()):
            yield from part.flat

    def discontinuity(self) -> tuple[int, int] | None:
        pivot = next(j for j, c in enumerate(self.switch) if c)
        for i, jump in enumerate(self.sides["R"] - self.sides["L"]):
            for j, c in enumerate(self.switch):
                if jump[j] * self.switch[pivot] - jump[pivot] * c:
                    return i, j
        return None


class Network(Rules):
    """Switches over x and the rectified earlier switches, and outputs over x and all of them."""

    def __init__(self, switch_rows: list[Matrix], outputs: Matrix) -> None:
        self.switch_rows, self.outputs = switch_rows, outputs
        self.size, self.switches = len(outputs), len(switch_rows)
        self._sources = [[j for j, c in enumerate(row[self.size : -1]) if c] for row in switch_rows]
        self._test = lru_cache(maxsize=1 << 16)(self._resolve)
        self._rows = lru_cache(maxsize=1 << 12)(self._outputs)

    def _direct(self, rows: Matrix) -> Matrix:
        return rows[..., [*range(self.size), -1]]

    def _resolve(self, k: int, active: tuple[int, ...], prefix: str) -> Matrix:
        row = self._direct(self.switch_rows[k])
        for j in active:
            row = row + self.test(prefix[:j]) * self.switch_rows[k][self.size + j]
        return row

    def test(self, prefix: str) -> Matrix:
        active = tuple(j for j in self._sources[len(prefix)] if prefix[j] == "R")
        # A switch that reads no active unit is the same row after every prefix.
        return self._test(len(prefix), active, prefix[: active[-1]] if active else "")

    def _outputs(self, pattern: str) -> Matrix:
        active = [j for j, letter in enumerate(pattern) if letter == "R"]
        rows = self._direct(self.outputs)
        if active:
            units = np.array([self.test(pattern[:j]) for j in active])
            rows = rows + linear.product(self.outputs[:, [self.size + j for j in active]], units)
        return rows

    def rows(self, pattern: str) -> Matrix:
        return self._rows(pattern)

    def entries(self) -> Iterator[Any]:
        for part in (*self.switch_rows, self.outputs):
            yield from part.flat
