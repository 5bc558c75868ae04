"""The polynomial whose roots hold every parameter at which two planes of saddles meet.

The unstable plane of one cycle, carried along an itinerary, meets the stable plane of another when
one determinant is zero. Both planes are polynomial in the parameter and in the product of their
cycle's unstable multipliers, and resultants remove those two products.
"""

from functools import reduce
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from flint import arb, fmpq, fmpq_mpoly_ctx, fmpq_poly, fmpz_poly

from exactman.arithmetic import linear
from exactman.arithmetic.balls import precision
from exactman.arithmetic.extensions import irreducible_factors
from exactman.arithmetic.fields import Exact, common_field
from exactman.arithmetic.linear import Matrix
from exactman.arithmetic.polynomials import Polynomial, gcd, trimmed
from exactman.arithmetic.symbolic import Symbolic, Terms
from exactman.dynamics.rules import Rules
from exactman.dynamics.sketch import Sketch
from exactman.dynamics.words import Steps

# The parameter, the two products of multipliers, and the generator of the other entries' field.
_RING = fmpq_mpoly_ctx.get(("p", "u", "v", "t"))


def _quotient(x: Any) -> tuple[Terms, Terms]:
    return (x.numerator, x.denominator) if isinstance(x, Symbolic) else ({(0,): x}, {(0,): fmpq(1)})


class _Saddle(NamedTuple):
    point: Matrix  # homogeneous
    minors: Matrix  # of the unstable space
    equation: Any  # of the product of the unstable multipliers, times `scale`
    scale: Any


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

    def saddle(self, steps: Steps, name: str, transposed: bool) -> _Saddle:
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
        equation: Any = sum(c * z**i for i, c in enumerate(polynomial))
        with precision(64):
            value = float(np.prod(unstable).real) * sum(self._terms_at(weight)) ** len(unstable)

            def residual(factor: Any) -> float:
                terms = self._terms_at(factor, value)
                return float(abs(sum(terms)) / sum(map(abs, terms)))

            factors = [f for f, _ in equation.factor()[1] if f.degrees()[1] + f.degrees()[2] > 0]
            return _Saddle(
                point, _array(minors), min(factors, key=residual), weight ** len(unstable)
            )


def _array(entries: list[Any]) -> Matrix:
    """Unlike `np.array`, this does not take a polynomial for a sequence."""
    return np.fromiter(entries, dtype=object)


class Meeting:
    """`polynomials` are irreducible, and one has the meeting near `guess` as a root."""

    def __init__(
        self, rules: Rules, source: Steps, itinerary: Steps, target: Steps, index: int, guess: float
    ) -> None:
        self._family = family = _Family(rules, guess)
        self._source = family.saddle(source, "u", False)
        self._target = family.saddle(target, "v", True)
        along, end, size = family.composed(itinerary), self._target.point, rules.size
        moved = along @ self._source.point
        gap = [moved[i] * end[-1] - end[i] * moved[-1] for i in range(size)]
        carried = linear.compound(along[:-1, :-1], index) @ self._source.minors
        minors = dict(zip(combinations(range(size), index), carried, strict=True))
        normals = zip(combinations(range(size), index + 1), self._target.minors, strict=True)
        self._condition = sum(
            weight * gap[i] * minors[rows[:k] + rows[k + 1 :]] * (-1) ** k
            for rows, weight in normals
            for k, i in enumerate(rows)
        )
        self._without_u = _eliminated([self._condition], self._source.equation, "u")
        parts = _eliminated(self._without_u, self._target.equation, "v")
        if family.field:
            modulus = {(0, 0, 0, j): c for j, c in enumerate(family.field.modulus.coeffs())}
            parts = _eliminated(parts, _RING.from_dict(modulus), "t")
        self.polynomials: list[fmpz_poly] = []
        for terms in (part.to_dict() for part in parts):
            coefficients = [terms.get((i, 0, 0, 0), 0) for i in range(max(terms)[0] + 1)]
            self.polynomials += irreducible_factors(fmpq_poly(coefficients))

    def _substituted(self, polynomial: Any, values: list[Exact]) -> Polynomial:
        """Put values in for the variables; the one whose value is None stays."""
        for position in (0, 3, 2, 1):
            if values[position] is not None:
                groups: dict[tuple[int, ...], dict[int, Exact]] = {}
                terms = polynomial if isinstance(polynomial, dict) else polynomial.to_dict()
                for key, c in terms.items():
                    rest = (*key[:position], 0, *key[position + 1 :])
                    groups.setdefault(rest, {})[int(key[position])] = c
                polynomial = {key: _horner(g, values[position]) for key, g in groups.items()}
        powers = {int(sum(key)): c for key, c in polynomial.items()}
        return trimmed([powers.get(i, fmpq(0)) for i in range(max(powers, default=0) + 1)])

    def products(self, root: Exact) -> tuple[Exact, Exact] | None:
        """Return the likely products of unstable multipliers at a root, as numbers of its field.

        They are common roots of the eliminated equations, which spares factoring over that field.
        """
        field = self._family.field
        values = [root, fmpq(0), None, field.generator if field else fmpq(0)]
        for position, saddle, others in (
            (2, self._target, self._without_u),
            (1, self._source, [self._condition]),
        ):
            values[position] = None
            own = self._substituted(saddle.equation, values)
            shared = (gcd(own, self._substituted(other, values)) for other in others if own)
            simple = next((p for p in shared if len(p) == 2), None)
            if simple is None:
                return None
            values[position] = -simple[0]
        scales = [self._substituted(s.scale, values) for s in (self._source, self._target)]
        return (values[1] / scales[0][0], values[2] / scales[1][0]) if all(scales) else None


def _horner(coefficients: dict[int, Exact], x: Exact) -> Exact:
    total = fmpq(0)
    for i in range(max(coefficients), -1, -1):
        total = total * x + coefficients.get(i, 0)
    return total


def _eliminated(parts: list[Any], equation: Any, name: str) -> list[Any]:
    """Take resultants factor by factor, which keeps the degrees low."""
    found = (f.resultant(equation, name) for part in parts if part for f, _ in part.factor()[1])
    return [part for part in found if part]
