"""Every periodic orbit up to a given period, with a proof that there is no other.

Short itineraries that no point has are found by cutting the whole space. Only words that avoid
them are solved, many at a time and in integers, so the cost follows the itineraries that exist.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any, overload

import numpy as np
from flint import fmpq, fmpz_mat

from exactman._display import Drawable
from exactman._errors import Undecided
from exactman._progress import progress
from exactman.arithmetic import linear, polynomials
from exactman.arithmetic.inputs import whole
from exactman.arithmetic.linear import Matrix
from exactman.arithmetic.reals import Point, exact_point
from exactman.dynamics.cycle import Cycle, lies_on_switch, orbit, periodic_set
from exactman.dynamics.language import Language
from exactman.dynamics.maps import Map
from exactman.dynamics.words import Steps, chunks, spell
from exactman.geometry.cells import Cell

MAX_PERIOD = 1000
_BATCH_ENTRIES = 20_000
_BLOCK_LETTERS = 8


@dataclass(frozen=True, eq=False)
class Degenerate:
    """The periodic orbits with one word, where they are not a single hyperbolic cycle.

    `reasons` are among "on-switch", "non-hyperbolic" and "not-isolated". `dimension` is that of
    their set of first points, and `points` is one orbit from inside that set.
    """

    word: str
    period: int
    reasons: tuple[str, ...]
    dimension: int
    points: tuple[Point, ...]


class Cycles(Sequence[Cycle], Drawable):
    """All hyperbolic cycles up to `max_period`. Any other periodic orbit is in `degenerate`."""

    def __init__(self, f: Map, max_period: int, forbidden: list[str]) -> None:
        self.map, self.max_period = f, max_period
        self.degenerate: list[Degenerate] = []
        self._cycles: list[Cycle] = []
        self._forbidden = forbidden

    def __len__(self) -> int:
        return len(self._cycles)

    @overload
    def __getitem__(self, index: int) -> Cycle: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Cycle]: ...
    def __getitem__(self, index: int | slice) -> Cycle | Sequence[Cycle]:
        return self._cycles[index]

    def __repr__(self) -> str:
        return (
            f"<{len(self)} hyperbolic cycles and {len(self.degenerate)} degenerate ones "
            f"up to period {self.max_period}>"
        )


def cycles(f: Map, max_period: int) -> Cycles:
    """Return every cycle of prime period up to `max_period`, once each, by period and word."""
    max_period = whole(max_period, "--max-period", 1, MAX_PERIOD)
    language = Language(f._stepper, max_period)
    result = Cycles(f, max_period, language.forbidden)
    solver = _Solver(f)
    size = max(16, _BATCH_ENTRIES // (f.dimension + 1) ** 2)
    with progress("cycles", unit=" words") as advance:
        for period, words in enumerate(language.lyndon_words(), 1):
            for start in range(0, len(words), size):
                batch = words[start : start + size]
                regular, irregular = solver.solve(batch)
                result._cycles += regular
                for steps in irregular:
                    result.degenerate += _degenerate(f, steps, max_period)
                advance(len(batch), f"period {period}")
    result.degenerate.sort(key=lambda entry: (entry.period, entry.word))
    return result


class _Solver:
    """Solves words of one length together, as arrays of Python integers or exact numbers."""

    def __init__(self, f: Map) -> None:
        self.f, self.integers = f, f._field is None
        self.block = cache(self._block)

    def _scaled(self, matrix: Matrix) -> Matrix:
        if not self.integers:
            return matrix
        scale = math.lcm(*(int(x.q) for x in matrix.flat))
        return linear.array(int(x.p) * (scale // int(x.q)) for x in matrix.flat).reshape(
            matrix.shape
        )

    def _block(self, letters: str) -> Matrix:
        """Return the switches along a few steps as rows, above the matrix of those steps."""
        rules, m = self.f._rules, self.f.switches
        if len(letters) == m:
            return self._scaled(np.vstack([rules.tests(letters), rules.piece(letters)]))
        before, split = self.block(letters[:-m]), len(letters) - m
        return np.vstack([before[:split], self.block(letters[-m:]) @ before[split:]])

    def _stack(self, keys: list[str]) -> Matrix:
        distinct = {key: i for i, key in enumerate(dict.fromkeys(keys))}
        return np.array([self.block(key) for key in distinct])[[distinct[key] for key in keys]]

    def _fixed_points(self, products: Matrix) -> Matrix:
        """Return homogeneous solutions, with weight 0 where I - M is singular."""
        size = self.f.dimension
        systems, offsets = -products[:, :-1, :-1], products[:, :-1, -1:]
        systems[:, range(size), range(size)] += products[:, -1, -1:]
        if self.integers and size > 4:
            return linear.array(map(_solve_in_flint, systems, offsets))
        polynomial, adjugate = linear.leverrier(-systems)
        return np.column_stack([(adjugate[0] @ offsets)[..., 0], polynomial[0]])

    def solve(self, words: list[str]) -> tuple[list[Cycle], list[Steps]]:
        """Return the hyperbolic cycles, and the words that need a closer look."""
        f, m = self.f, self.f.switches
        width = max(1, _BLOCK_LETTERS // m) * m
        places, size = range(0, len(words[0]), width), f.dimension + 1
        blocks = [self._stack([word[i : i + width] for word in words]) for i in places]
        products = reduce(lambda a, b: b @ a, (block[:, -size:] for block in blocks))
        starts = self._fixed_points(products)
        starts[starts[:, -1] < 0] *= -1
        irregular = starts[:, -1] == 0
        alive = np.flatnonzero(~irregular)
        vectors = starts[alive, :, None]
        right = np.frombuffer("".join(words).encode(), np.uint8).reshape(len(words), -1) == ord("R")
        touching = np.zeros(len(words), dtype=bool)
        for i, block in zip(places, blocks, strict=True):
            values = (block[alive, :-size] @ vectors)[..., 0]
            zero = values == 0
            good = (zero | ((values > 0) == right[alive, i : i + width])).all(axis=1)
            touching[alive] |= zero.any(axis=1)
            alive, vectors = alive[good], vectors[good]
            if i != places[-1]:
                vectors = block[alive, -size:] @ vectors
        irregular[alive] = touching[alive]
        regular = []
        alive = alive[~touching[alive]]
        for k, polynomial in zip(alive.tolist(), self._polynomials(products[alive]), strict=True):
            index, neutral = polynomials.circle_count(polynomial)
            if neutral:
                irregular[k] = True
                continue
            regular.append(Cycle(f, chunks(words[k], m), starts[k].tolist(), polynomial, index))
        return regular, [chunks(words[k], m) for k in np.flatnonzero(irregular)]

    def _polynomials(self, products: Matrix) -> list[list[Any]]:
        """Return multiples of the characteristic polynomials."""
        if not len(products):
            return []
        if self.integers and self.f.dimension > 4:
            return [linear.characteristic(h[:-1, :-1] * fmpq(1, h[-1, -1])) for h in products]
        coefficients = linear.leverrier(products[:, :-1, :-1])[0]
        scaled = [c * products[:, -1, -1] ** i for i, c in enumerate(coefficients)]
        return np.column_stack(scaled).tolist()


def _solve_in_flint(system: Matrix, offset: Matrix) -> list[int]:
    try:
        top, bottom = fmpz_mat(system.tolist()).solve(fmpz_mat(offset.tolist())).numer_denom()
    except ZeroDivisionError:
        return [0] * (len(system) + 1)
    return [*map(int, top.entries()), int(bottom)]


def _degenerate(f: Map, steps: Steps, max_period: int) -> Iterator[Degenerate]:
    """Describe the orbits of a word that is no hyperbolic cycle, and those of its repetitions."""
    polynomial = linear.characteristic(f._rules.composed(steps)[:-1, :-1])
    neutral = polynomials.circle_count(polynomial)[1] > 0
    dimensions: dict[int, int] = {}
    for k in range(1, max_period // len(steps) + 1 if neutral else 2):
        cell = periodic_set(f, steps * k)
        if cell is None:
            return
        if all(cell.dimension > d for j, d in dimensions.items() if k % j == 0):
            flags = (lies_on_switch(f, steps * k, cell), neutral, cell.dimension > 0)
            names = ("on-switch", "non-hyperbolic", "not-isolated")
            reasons = tuple(name for name, flag in zip(names, flags, strict=True) if flag)
            points = _sample(f, steps * k, cell)
            yield Degenerate(spell(steps * k), len(steps) * k, reasons, cell.dimension, points)
        dimensions[k] = cell.dimension


def _sample(f: Map, steps: Steps, cell: Cell) -> tuple[Point, ...]:
    """Return an orbit from the relative interior of a cell, with the word's length as period."""
    generators = [g.exact()[:, 0] for g in (*cell.lines, *(ray for ray, _ in cell.rays))]
    for base in range(2, 3 + len(generators) * len(steps)):
        vector = sum(g * fmpq(1, base) ** i for i, g in enumerate(generators))
        vectors = orbit(f, steps, vector / vector[-1])
        if all(any(v - vectors[0]) for v in vectors[1:]):
            return tuple(exact_point(v[:-1]) for v in vectors)
    raise Undecided(f"found no orbit of full period with the word {spell(steps)}")
