"""Branch and bound for the fixed points of a network with too many regions to try each.

At a fixed point the state is an affine function of the units u, and so is the slack u - s. Both u
and the slack are non-negative; a letter L makes the unit zero, and R the slack. Weights that show
the first letters to be infeasible rule out every pattern that starts with them.
"""

import math
from dataclasses import dataclass

import numpy as np
from flint import fmpq_mat, fmpz_mat

from exactman._errors import Undecided
from exactman._progress import progress
from exactman.arithmetic import linear
from exactman.arithmetic.balls import Floats
from exactman.arithmetic.linear import Matrix
from exactman.dynamics.rules import Network, Rules

MAX_NODES = 1_000_000
_FEW_REGIONS = 3000
_MARGIN = 1e-7  # by which a guess must hold, so that it survives rounding
_SCALE = 1e10


@dataclass
class Branching:
    """Every fixed point has one of `patterns`. `excluded` has the weights against the rest."""

    patterns: list[str]
    excluded: dict[str, list[int]]


def _slack(rules: Network) -> Matrix | None:
    """Return u - s as rows over (u, 1), if the units determine the fixed point."""
    n, m = rules.size, rules.switches
    inverse, singular = linear.generalised_inverse(linear.identity(n) - rules.outputs[:, :n])
    if len(singular):
        return None
    state = np.vstack([linear.product(inverse, rules.outputs[:, n:]), linear.identity(m + 1)])
    padded = [
        np.insert(row, [-1] * (m - k), linear.zeros(1)) for k, row in enumerate(rules.switch_rows)
    ]
    return linear.identity(m + 1)[:-1] - linear.product(np.array(padded), state)


def _guess(columns: Floats, target: Floats) -> list[int] | None:
    """Guess weights that are negative on the columns and positive on the target."""
    from scipy.optimize import nnls

    tilted = columns + _MARGIN * target[:, None]
    try:
        residual = target - tilted @ nnls(tilted, target)[0]
    except (RuntimeError, ValueError, np.linalg.LinAlgError):
        return None
    size = np.linalg.norm(residual)
    return np.rint(residual * (_SCALE / size**2)).astype(np.int64).tolist() if size > 1e-5 else None


def branch(rules: Rules) -> Branching | None:
    """Return the patterns that a fixed point may have, or None where this method does not suit."""
    m = rules.switches
    regions = sum(math.comb(m, k) for k in range(min(rules.size, m) + 1))
    if regions < _FEW_REGIONS or not isinstance(rules, Network):
        return None
    slack = _slack(rules) if linear.is_rational(linear.array(rules.entries())) else None
    if slack is None:
        return None
    integers = fmpq_mat(slack.tolist()).numer_denom()[0]
    with np.errstate(all="ignore"):
        vectors = np.hstack([linear.floats(slack), -np.eye(m)])
        vectors = np.nan_to_num(vectors / np.linalg.norm(vectors, axis=0))

    def weights_against(letters: str) -> list[int] | None:
        letters = letters.ljust(m)
        units = [j for j, letter in enumerate(letters) if letter != "L"]
        slacks = [j for j, letter in enumerate(letters) if letter != "R"]
        weights = _guess(vectors[:, units + [m + 1 + j for j in slacks]], -vectors[:, m])
        if weights is None or any(weights[j] < 0 for j in slacks):
            return None
        sums = (fmpz_mat([weights]) * integers).entries()
        return weights if sums[m] < 0 and all(sums[j] <= 0 for j in units) else None

    found, pending = Branching([], {}), ["R", "L"]
    with progress("fixed points", unit=" branches") as advance:
        for _ in range(MAX_NODES):
            if not pending:
                return found
            letters = pending.pop()
            if weights := weights_against(letters):
                found.excluded[letters] = weights
            elif len(letters) == m:
                found.patterns.append(letters)
            else:
                pending += [letters + "R", letters + "L"]
            advance()
    raise Undecided(f"the fixed points need more than the limit of {MAX_NODES} branches")
