"""The map on many points at once, in doubles with rigorous error bounds."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from exactman.arithmetic import linear
from exactman.arithmetic.balls import Floats, precision, to_doubles
from exactman.arithmetic.doubles import GROW, TINY, UNIT, Mask
from exactman.arithmetic.linear import Matrix
from exactman.dynamics.maps import Map
from exactman.dynamics.rules import Network, TwoPiece
from exactman.formats.tables.reading import Table

_BLOCK_NUMBERS = 1 << 18


class Images(NamedTuple):
    """Enclosed images; for each switch, the likely side and whether the whole box is on it."""

    centres: Floats
    radii: Floats
    right: Mask
    sure: Mask


class _Rows:
    """Homogeneous rows, applied to boxes."""

    def __init__(self, rows: Matrix) -> None:
        with precision(128):
            found = to_doubles(linear.balls(rows, 128).entries())
        self.centre, radius = (x.reshape(rows.shape).T for x in found)
        self.weight = np.abs(self.centre) + radius
        self.slack = radius + np.abs(self.centre) * (len(self.centre) + 2) * UNIT

    def __call__(self, x: Floats, radii: Floats) -> tuple[Floats, Floats]:
        error = radii @ self.weight[:-1] + np.abs(x) @ self.slack[:-1] + self.slack[-1]
        return x @ self.centre[:-1] + self.centre[-1], error * GROW + TINY


class FloatMap:
    """Encloses the images of boxes. Overflow gives inf or NaN, which decides nothing."""

    def __init__(self, f: Map) -> None:
        self.map, rules = f, f._rules
        if isinstance(rules, TwoPiece):
            self._tests = [_Rows(rules.switch[None])]
            self._pieces = [_Rows(rules.sides[letter]) for letter in "LR"]
        else:
            assert isinstance(rules, Network)
            self._tests = [_Rows(row[None]) for row in rules.switch_rows]
            self._pieces = [_Rows(rules.outputs)]

    def blocks(self, count: int) -> Iterator[slice]:
        size = max(256, _BLOCK_NUMBERS // (self.map.dimension + self.map.switches))
        return (slice(start, min(start + size, count)) for start in range(0, count, size))

    def __call__(self, x: Floats, radii: Floats) -> Images:
        return self._two_pieces(x, radii) if len(self._pieces) == 2 else self._network(x, radii)

    def _two_pieces(self, x: Floats, radii: Floats) -> Images:
        value, error = self._tests[0](x, radii)
        right, sure = value >= 0, (np.abs(value) > error) & np.isfinite(value)
        (a, a_error), (b, b_error) = (piece(x, radii) for piece in self._pieces)
        either = (np.abs(a - b) + a_error + b_error) * GROW
        spread = np.where(sure, np.where(right, b_error, a_error), either)
        return Images(np.where(right, b, a), spread, right, sure)

    def _network(self, x: Floats, radii: Floats) -> Images:
        n, m = self.map.dimension, self.map.switches
        values, errors = (np.empty((len(x), n + m), order="F") for _ in range(2))
        right, sure = (np.empty((len(x), m), bool) for _ in range(2))
        values[:, :n], errors[:, :n] = x, radii
        for k, test in enumerate(self._tests):
            value, error = (a[:, 0] for a in test(values[:, : n + k], errors[:, : n + k]))
            right[:, k], sure[:, k] = value >= 0, (np.abs(value) > error) & np.isfinite(value)
            # Rectifying moves no two numbers apart, so it needs no sign.
            values[:, n + k] = np.where(np.isfinite(value), np.maximum(value, 0), np.nan)
            errors[:, n + k] = np.where(sure[:, k] & ~right[:, k], 0, error)
        return Images(*self._pieces[0](values, errors), right, sure)


def vector(table: Table, row: int) -> Matrix:
    """Return a row exactly as written, as a homogeneous vector."""
    return linear.array([*table.exact(row), 1])
