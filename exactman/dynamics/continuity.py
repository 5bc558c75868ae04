"""Decides exactly whether a map is continuous on its domain."""

from collections.abc import Iterator
from dataclasses import replace
from os.path import commonprefix
from typing import NamedTuple

from exactman.arithmetic import linear
from exactman.dynamics.rules import Piecewise, TwoPiece
from exactman.dynamics.stepping import MAX_REGIONS, Stepper


class Jump(NamedTuple):
    """A convex set on which the map jumps, with the first switch whose letter changes there."""

    switch: int
    dimension: int


def is_continuous(stepper: Stepper) -> bool:
    return next(jumps(stepper), None) is None


def jumps(stepper: Stepper, most: int = MAX_REGIONS) -> Iterator[Jump]:
    """Yield each part of a region's closure on which the map differs from the region's piece."""
    rules = stepper.rules
    if isinstance(rules, TwoPiece) and rules.discontinuity():
        yield Jump(0, rules.size - 1)
    if not isinstance(rules, Piecewise) or _cases_agree(rules):
        return
    for pattern, region in stepper.each_region(most):
        for other, part in stepper.parts(replace(region, strict=1)):
            jump = rules.rows(pattern) - rules.rows(other)
            generators = (*part.lines, *(ray for ray, _ in part.rays))
            if any(any(jump @ generator.exact()[:, 0]) for generator in generators):
                yield Jump(len(commonprefix([pattern, other])), part.dimension)


def _cases_agree(rules: Piecewise) -> bool:
    """Whether the two cases of each unit differ by a multiple of its switch."""
    width = rules.size + len(rules.units)
    for unit in rules.units:
        switch, jump = (
            [*row[:-1], *linear.zeros(width + 1 - len(row)), row[-1]]
            for row in (rules.switch_rows[unit.switch], unit.right - unit.left)
        )
        pivot = next((j for j, c in enumerate(switch) if c), None)
        pairs = zip(jump, switch, strict=True)
        if pivot is None or any(a * switch[pivot] - b * jump[pivot] for a, b in pairs):
            return False
    return True
