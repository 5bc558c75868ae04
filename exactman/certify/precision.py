"""The precisions at which a certificate with seeds is offered to the checker."""

import math
from collections.abc import Iterator

from exactman.arithmetic.balls import norm_bound
from exactman.dynamics.maps import Map

# Multiples of the first precision, and whether the checker gets the exact eigenspaces.
_ATTEMPTS = ((1, False), (3, False), (3, True), (16, True), (64, True))
_MAX_BITS = 32768


def _first_bits(f: Map, steps: int, backwards: bool = False) -> int:
    """Guess the precision that the checker needs, from how fast a step can widen an enclosure."""
    patterns = [letter * f.switches for letter in "LR"]
    matrices = [f._stepper.lift(p).matrix if backwards else f._stepper.piece(p) for p in patterns]
    sizes = (min(float(norm_bound(matrix.ball.entries())), 1e300) for matrix in matrices)
    loss = steps * math.log2(max(2, *sizes))
    return 128 * (1 + int(loss / 96))


def attempts(
    f: Map, steps: int, *, backwards: bool = False, tie: bool = False
) -> Iterator[tuple[int, bool]]:
    """Yield bits, and whether to give exact eigenspaces, without which no `tie` can be shown."""
    bits = _first_bits(f, steps, backwards)
    for factor, exact in _ATTEMPTS:
        if exact or not tie:
            yield min(bits * factor, _MAX_BITS), exact
