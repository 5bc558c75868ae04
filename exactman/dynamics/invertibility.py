"""Decides exactly whether a map is a bijection."""

from itertools import count

from flint import fmpq

from exactman.arithmetic import linear
from exactman.arithmetic.fields import sign
from exactman.dynamics.rules import TwoPiece
from exactman.dynamics.stepping import Stepper
from exactman.dynamics.words import SIGN


def is_bijection(stepper: Stepper) -> bool:
    rules = stepper.rules
    if isinstance(rules, TwoPiece):
        return _halves_fit(rules)
    solid = [pattern for pattern, cell in stepper.regions.items() if cell.dimension == rules.size]
    if {sign(linear.determinant(rules.piece(pattern))) for pattern in solid} not in ({1}, {-1}):
        return False
    # A continuous map whose pieces all keep, or all reverse, orientation is open and proper, so
    # it is a bijection exactly when one regular value has one preimage.
    inverses = {pattern: linear.inverse(rules.piece(pattern)) for pattern in solid}
    for t in count(2):  # the moment curve meets each plane only a few times
        value = linear.array([*(fmpq(t, 7) ** (i + 1) for i in range(rules.size)), fmpq(1)])
        margins = [
            min(
                SIGN[letter] * sign(row @ (inverse @ value)) if any(row) else 1
                for letter, row in zip(pattern, rules.tests(pattern), strict=True)
            )
            for pattern, inverse in inverses.items()
        ]
        if 0 not in margins:
            break
    return margins.count(1) == 1


def _halves_fit(rules: TwoPiece) -> bool:
    """Whether the images of the two sides are the two sides of one plane."""
    if not all(linear.determinant(rules.piece(letter)) for letter in "LR"):
        return False
    left, right = (rules.switch @ linear.inverse(rules.piece(letter)) for letter in "LR")
    pivot = next(j for j, c in enumerate(left) if c)
    ratio = right[pivot] / left[pivot]
    return sign(ratio) > 0 and not any(right - left * ratio)
