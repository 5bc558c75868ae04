"""Patterns that no fixed point of a network has, ruled out many at a time."""

from fractions import Fraction
from typing import Any

from .context import Context
from .fields import cleared
from .linear import Matrix, dot, eliminate, identity, product, transpose
from .parsing import quoted, read_list, read_object, read_string, require


def _slack_columns(context: Context) -> Matrix:
    """The columns of the matrix that gives u - s from (u, 1) if f(x) = x, up to a factor > 0."""
    f = context.stated
    require(f.network and not context.field, "excluded needs a network with rational entries")
    n, m = f.size, len(f.switches)
    system = [
        cleared([int(i == j) - c for j, c in enumerate(row[:n])] + row[n:])[0]
        for i, row in enumerate(f.outputs[""])
    ]
    rows, pivots = eliminate(system, n)
    require(len(pivots) == n, "excluded needs the fixed point to be a function of the units")
    units = identity(m + 1)
    state = [[c * Fraction(1, row[i]) for c in row[n:]] for i, row in enumerate(rows)] + units
    padded = [row[:-1] + [0] * (m - k) + row[-1:] for k, row in enumerate(f.switches)]
    values = product(padded, state)
    flat = cleared([units[k][j] - values[k][j] for k in range(m) for j in range(m + 1)])[0]
    return transpose([flat[k * (m + 1) : (k + 1) * (m + 1)] for k in range(m)])


def read_excluded(context: Context, value: Any, max_period: int) -> set[str]:
    """Verify that no fixed point has a pattern that starts with any of the strings."""
    require(max_period == 1, "excluded is only for max_period 1")
    *columns, constants = _slack_columns(context)
    strings = set()
    for entry in read_list(value, "excluded"):
        node = read_object(entry, "an entry of excluded", "letters weights")
        letters = read_string(node["letters"], "excluded letters")
        require(
            0 < len(letters) <= len(columns) and not letters.strip("LR"),
            "excluded letters must be L and R, at most one per switch",
        )
        weights = read_list(node["weights"], "excluded weights", len(columns))
        require(all(type(x) is int for x in weights), "excluded weights must be integers")
        holds = dot(weights, constants) < 0 and all(
            (letter == "R" or weight >= 0) and (letter == "L" or dot(weights, column) <= 0)
            for letter, weight, column in zip(
                letters.ljust(len(columns)), weights, columns, strict=True
            )
        )
        require(holds, f"the weights do not exclude a fixed point with {quoted(letters)}")
        strings.add(letters)
    return strings
