"""The polynomial whose roots hold every parameter at which two planes of saddles meet.

The unstable plane of one cycle, carried along an itinerary, meets the stable plane of another when
one determinant is zero. Both planes are polynomial in the parameter and in the product of their
cycle's unstable multipliers, and resultants remove those two products.
"""

from functools import reduce
from itertools import combinations
from typing import Any

import numpy as np
from flint import arb, fmpq, fmpq_mpoly_ctx, fmpq_poly, fmpz_poly

from exactman.arithmetic import linear
from exactman.arithmetic.balls import precision
from exactman.arithmetic.extensions import irreducible_factors
from exactman.arithmetic.fields import common_field
from exactman.arithmetic.linear import Matrix
from exactman.arithmetic.symbolic import Symbolic, Terms
from exactman.dynamics.rules import Rules
from exactman.dynamics.sketch import Sketch
from exactman.dynamics.words import Steps

# The parameter, the two products of multipliers, and the generator of the other entries' field.
_RING = fmpq_mpoly_ctx.get(("p", "u", "v", "t"))


def _quotient(x: Any) -> tuple[Terms, Terms]:
    return (x.numerator, x.denominator) if isinstance(x, Symbolic) else ({(0,): x}, {(0,): fmpq(1)})


class _Family:
    def __init__(self, rules: Rules, guess: float) -> None:
        self.rules, self.guess, self.sketch = rules, guess, Sketch(rules, [guess])
        parts = (terms for x in rules.entries() for terms in _quotient(x))
        self.field = common_field(c for terms in parts for c in terms.values())

    def polynomial(self, terms: Terms) -> Any:
        express = self.field.express if self.field else lambda c: fmpq_poly([c])
        return _RING.from_dict(
            {
                (i, 0, 0, j): a
                for (i,), c in terms.items()
                for j, a in enumerate(express(c).coeffs())
            }
        )

    def piece(self, pattern: str) -> Matrix:
        """Return a piece's homogeneous matrix, cleared of denominators."""
        matrix = self.rules.piece(pattern)
        pairs = [tuple(map(self.polynomial, _quotient(x))) for x in matrix.flat]
        scale = reduce(lambda a, b: a * b / a.gcd(b), (bottom for _, bottom in pairs))
        return _array([top * (scale / bottom) for top, bottom in pairs]).reshape(matrix.shape)

    def composed(self, steps: Steps) -> Matrix:
        size = self.rules.size + 1
        one = _array([_RING.constant(x) for x in linear.identity(size).flat]).reshape(size, size)
        pieces = {pattern: self.piece(pattern) for pattern in set(steps)}
        return reduce(lambda product, pattern: pieces[pattern] @ product, steps, one)

    def _terms_at(self, polynomial: Any, product: Any = 0) -> list[arb]:
        values = (
            arb(self.guess),
            arb(product),
            arb(product),
            self.field.root(64) if self.field else 0,
        )
        return [
            reduce(
                lambda a, b: a * b,
                (x ** int(e) for x, e in zip(values, k, strict=True) if e),
                arb(c),
            )
            for k, c in polynomial.to_dict().items()
        ]

    def saddle(self, steps: Steps, name: str, transposed: bool) -> tuple[Matrix, Matrix, Any]:
        """Return a cycle's point, its unstable space's minors, and the equation of `name`."""
        product, size = self.composed(steps), self.rules.size
        matrix, weight = product[:-1, :-1], product[-1, -1]
        shifted = matrix.copy()
        shifted[range(size), range(size)] -= _array([weight] * size)
        polynomial, adjugate = linear.leverrier(shifted)
        point = _array([*(adjugate[0] @ product[:-1, -1]), polynomial[0]])
        multipliers = np.linalg.eigvals(self.sketch.cycle(steps).matrix)
        unstable = multipliers[np.abs(multipliers) > 1]
        compound = linear.compound(matrix.T if transposed else matrix, len(unstable))
        polynomial, adjugate = linear.leverrier(compound)
        z = _RING.gen(_RING.variable_to_index(name))
        # At a simple eigenvalue, almost every mix of the adjugate's columns is an eigenvector.
        mix = linear.array(fmpq(3 * i * i + i + 1) for i in range(len(compound)))
        minors = [
            sum((term @ mix)[j] * z**i for i, term in enumerate(adjugate)) for j in range(len(mix))
        ]
        equation = sum(c * z**i for i, c in enumerate(polynomial))
        with precision(64):
            value = float(np.prod(unstable).real) * sum(self._terms_at(weight)) ** len(unstable)

            def residual(factor: Any) -> float:
                terms = self._terms_at(factor, value)
                return float(abs(sum(terms)) / sum(map(abs, terms)))

            factors = [f for f, _ in equation.factor()[1] if f.degrees()[1] + f.degrees()[2] > 0]
            return point, _array(minors), min(factors, key=residual)


def _array(entries: list[Any]) -> Matrix:
    result = np.empty(len(entries), dtype=object)
    for i, entry in enumerate(entries):
        result[i] = entry
    return result


def meeting_polynomials(
    rules: Rules, source: Steps, itinerary: Steps, target: Steps, index: int, guess: float
) -> list[fmpz_poly]:
    """Return irreducible polynomials, one of which has the meeting near `guess` as a root."""
    family, size = _Family(rules, guess), rules.size
    start, tangent, first = family.saddle(source, "u", False)
    end, normal, second = family.saddle(target, "v", True)
    along = family.composed(itinerary)
    moved = along @ start
    gap = [moved[i] * end[-1] - end[i] * moved[-1] for i in range(size)]
    carried = linear.compound(along[:-1, :-1], index) @ tangent
    minors = dict(zip(combinations(range(size), index), carried, strict=True))
    condition = sum(
        weight * gap[i] * minors[rows[:k] + rows[k + 1 :]] * (-1) ** k
        for rows, weight in zip(combinations(range(size), index + 1), normal, strict=True)
        for k, i in enumerate(rows)
    )
    eliminated = [(first, "u"), (second, "v")]
    if family.field:
        modulus = {(0, 0, 0, j): c for j, c in enumerate(family.field.modulus.coeffs())}
        eliminated.append((_RING.from_dict(modulus), "t"))
    parts = [condition]
    for equation, name in eliminated:  # factor by factor, which keeps the degrees low
        parts = [f.resultant(equation, name) for part in parts if part for f, _ in part.factor()[1]]
    found = []
    for terms in (part.to_dict() for part in parts if part):
        coefficients = [terms.get((i, 0, 0, 0), 0) for i in range(max(terms)[0] + 1)]
        found += irreducible_factors(fmpq_poly(coefficients))
    return found
