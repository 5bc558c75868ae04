"""Decides whether two sets of rules are one function, however each is written.

Every answer is exact. Two affine pieces agree on a convex set exactly when they agree on its
generators, so it is enough to cut each region of one map by the regions of the other. Networks
first cancel the units that they share, since they may have too many regions for that.
"""

from collections.abc import Iterator
from itertools import combinations, product
from typing import Any

import numpy as np
from flint import fmpq

from exactman._errors import Undecided
from exactman.arithmetic import linear
from exactman.arithmetic.fields import sign
from exactman.arithmetic.linear import Matrix
from exactman.arithmetic.symbolic import Symbolic
from exactman.dynamics.rules import Network, Rules, TwoPiece
from exactman.dynamics.stepping import Stepper

MAX_COMPARED = (
    5000  # convex sets on which two pieces are compared: some seconds in a few dimensions
)
MAX_FAMILY_SWITCHES = 10  # of both families together, since every pair of patterns is tried

Sum = dict[int, fmpq]  # coefficients, none zero: of x_i at i, of 1 at n, and of units after that


def _all_equal(left: Iterator[Any], right: Iterator[Any]) -> bool:
    return not any(x - y for x, y in zip(left, right, strict=True))


def same_domain(a: Rules, b: Rules) -> bool:
    if [wall.strict for wall in a.walls] != [wall.strict for wall in b.walls]:
        return False
    return _all_equal(*((x for wall in rules.walls for x in wall.row) for rules in (a, b)))


def _combined(coefficients: Matrix, terms: list[Sum]) -> Sum:
    total: Sum = {}
    for factor, term in zip(coefficients, terms, strict=True):
        if factor:
            for key, c in term.items():
                total[key] = total.get(key, 0) + factor * c
    return {key: c for key, c in total.items() if c}


class _SharedUnits:
    """Rectified units, each listed once up to a factor: relu(-s) is relu(s) - s."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.arguments: dict[int, Sum] = {}
        self._keys: dict[str, int] = {}

    def _rectified(self, argument: Sum) -> Sum:
        if not argument:
            return {}
        lead = argument[min(argument)]
        scaled = {key: c / lead for key, c in sorted(argument.items())}
        key = self._keys.setdefault(str(scaled), self.size + 1 + len(self._keys))
        self.arguments[key] = scaled
        return {key: lead} if lead > 0 else {**argument, key: -lead}

    def outputs(self, network: Network) -> list[Sum]:
        terms: list[Sum] = [{i: fmpq(1)} for i in range(self.size)]
        one = {self.size: fmpq(1)}
        for row in network.switch_rows:
            terms.append(self._rectified(_combined(row, [*terms, one])))
        return [_combined(row, [*terms, one]) for row in network.outputs]


def _difference(a: Network, b: Network) -> Rules:
    """Return the network a - b, with only the units that do not cancel."""
    n, units = a.size, _SharedUnits(a.size)
    pairs = zip(units.outputs(a), units.outputs(b), strict=True)
    outputs = [_combined(linear.array([fmpq(1), fmpq(-1)]), [*pair]) for pair in pairs]
    used = {key for output in outputs for key in output}
    for key in reversed(units.arguments):
        if key in used:
            used.update(units.arguments[key])
    kept = sorted(key for key in used if key > n)

    def row(terms: Sum, count: int) -> Matrix:
        return linear.array(terms.get(key, fmpq(0)) for key in (*range(n), *kept[:count], n))

    rows = np.array([row(output, len(kept)) for output in outputs])
    if not kept:
        return _affine(rows)
    return Network([row(units.arguments[key], k) for k, key in enumerate(kept)], rows)


def _affine(rows: Matrix) -> Rules:
    return TwoPiece(linear.identity(len(rows) + 1)[0], rows, rows)


def _is_rational_network(rules: Rules) -> bool:
    return isinstance(rules, Network) and all(isinstance(x, fmpq) for x in rules.entries())


def same_function(a: Rules, b: Rules) -> bool:
    """For exact rules of one size and domain. Raises Undecided if they have too many regions."""
    if isinstance(a, Network) and isinstance(b, Network) and all(map(_is_rational_network, (a, b))):
        a, b = _difference(a, b), _affine(linear.identity(a.size + 1)[:-1] * fmpq(0))
    other, compared = Stepper(b), 0
    for pattern, region in Stepper(a).each_region(MAX_COMPARED + 1):
        for letters, part in other.parts(region):
            compared += 1
            if compared > MAX_COMPARED:
                raise Undecided(f"they have more than {MAX_COMPARED:,} regions to compare")
            gap = a.rows(pattern) - b.rows(letters)
            generators = (*part.lines, *(ray for ray, _ in part.rays))
            if any(gap.flat) and any(any(gap @ x.exact()[:, 0]) for x in generators):
                return False
    return True


def row_factor(row: Matrix, plane: Matrix) -> Any:
    """Return the c with row = c plane at every parameter, or None.

    The pivot must keep its sign, or the plane could vanish where the row does not.
    """
    pivot = next((j for j, c in enumerate(plane) if _known_sign(c)), None)
    if pivot is None or any(
        x * plane[pivot] - y * row[pivot] for x, y in zip(row, plane, strict=True)
    ):
        return None
    return row[pivot] / plane[pivot]


def _known_sign(x: Any) -> int:
    return (x.sign() or 0) if isinstance(x, Symbolic) else sign(x)


def _pieces_agree(gap: Matrix, margins: list[tuple[Matrix, bool]]) -> bool:
    """Whether the gap is zero wherever all margins hold, as two of them show by being opposite."""
    if not any(gap.flat):
        return True
    for (first, strict), (second, also_strict) in combinations(margins, 2):
        factor = row_factor(second, first)
        opposite = factor is not None and _known_sign(factor) < 0
        if opposite and (strict or also_strict):
            return True
        if opposite and all(row_factor(row, first) is not None for row in gap):
            return True
    return False


def shown_same_family(a: Rules, b: Rules) -> bool:
    """Whether rules with free parameters are shown to be one function at each value in their box.

    False means only that this was not shown. The rules must have one size and one domain.
    """
    if a.switches + b.switches > MAX_FAMILY_SWITCHES:
        return False

    def pieces(rules: Rules) -> Iterator[tuple[Matrix, list[tuple[Matrix, bool]]]]:
        for pattern in map("".join, product("LR", repeat=rules.switches)):
            margins = zip(rules.margins(pattern), rules.strict(pattern), strict=True)
            yield rules.rows(pattern), list(margins)

    return all(
        _pieces_agree(rows - other_rows, margins + other_margins)
        for (rows, margins), (other_rows, other_margins) in product(pieces(a), pieces(b))
    )
