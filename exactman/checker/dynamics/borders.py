"""What a map with parameters does across one of its switches, for all their values."""

from collections.abc import Callable
from typing import Any

from ..core.linear import Row
from .maps import Map

IsZero = Callable[[Any], bool]
MOST_SWITCHES_MET = 6  # At one point. Where more meet, the pieces are not compared.


def across(step: str, k: int) -> str:
    """The step with letter k changed."""
    return step[:k] + ("R" if step[k] == "L" else "L") + step[k + 1 :]


class Borders:
    """The tests say whether an entry of the map is zero, or a constant, for all parameters."""

    def __init__(self, f: Map, is_zero: IsZero, is_constant: IsZero) -> None:
        self.f, self._is_zero, self._is_constant = f, is_zero, is_constant

    def _agree_on(self, switch: Row, left: Row, right: Row) -> bool:
        """Whether two rows are shown to be equal wherever the switch is zero."""
        jump = [x + -y for x, y in zip(left, right, strict=True)]
        if all(map(self._is_zero, jump)):
            return True
        pivots = (k for k, x in enumerate(switch) if self._is_constant(x) and not self._is_zero(x))
        k = next(pivots, None)
        return k is not None and all(
            self._is_zero(x * switch[k] + -(jump[k] * s)) for x, s in zip(jump, switch, strict=True)
        )

    def is_continuous(self, step: str, k: int) -> bool:
        """Whether the piece and the later switches are the same on switch k, from both sides."""
        f = self.f
        if k >= len(step):  # A wall.
            return False
        other = across(step, k)
        pairs = [(f.switch(step[:j]), f.switch(other[:j])) for j in range(k + 1, len(step))]
        if any(all(map(self._is_zero, a)) != all(map(self._is_zero, b)) for a, b in pairs):
            return False  # A switch that is zero on just one side may change its letter too.
        if f.network:  # It is made of sums and maxima.
            return True
        pairs += zip(f.matrix(step), f.matrix(other), strict=True)
        return all(self._agree_on(f.switch(step[:k]), *pair) for pair in pairs)

    def changes_nothing(self, step: str, zeros: list[int]) -> bool:
        """Whether f is one affine map near a point of the step where just these margins are 0.

        If f is continuous across each, a step near the point differs only in their letters.
        """
        if len(zeros) > MOST_SWITCHES_MET or any(k >= len(step) for k in zeros):
            return False
        steps = [step]
        for k in zeros:
            steps += [across(other, k) for other in steps]
        return all(
            self._same_piece(step, other) and self.is_continuous(other, k)
            for other in steps
            for k in zeros
        )

    def _same_piece(self, step: str, other: str) -> bool:
        rows = zip(self.f.matrix(step), self.f.matrix(other), strict=True)
        return all(self._is_zero(x + -y) for a, b in rows for x, y in zip(a, b, strict=True))
