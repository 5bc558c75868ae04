"""Decides exactly whether a map is continuous on its domain."""

from dataclasses import replace

from exactman.arithmetic import linear
from exactman.dynamics.rules import Piecewise, TwoPiece
from exactman.dynamics.stepping import Stepper


def is_continuous(stepper: Stepper) -> bool:
    """The map is continuous exactly when each piece is right on the closure of its region."""
    rules = stepper.rules
    if isinstance(rules, TwoPiece):
        return rules.discontinuity() is None
    if not isinstance(rules, Piecewise) or _cases_agree(rules):
        return True
    for pattern, region in stepper.each_region():
        for other, part in stepper.parts(replace(region, strict=1)):
            jump = rules.rows(pattern) - rules.rows(other)
            generators = (*part.lines, *(ray for ray, _ in part.rays))
            if any(any(jump @ generator.exact()[:, 0]) for generator in generators):
                return False
    return True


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
