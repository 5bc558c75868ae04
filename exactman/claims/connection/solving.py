"""Finds, exactly, a parameter at which two manifolds that generically miss each other meet."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from flint import fmpq, fmpz

from exactman import _limits as limits
from exactman._errors import ExactmanError, InputError, Undecided
from exactman._progress import progress
from exactman.arithmetic.balls import Floats, from_double
from exactman.arithmetic.extensions import real_roots
from exactman.arithmetic.fields import Algebraic, to_float
from exactman.arithmetic.inputs import interval
from exactman.arithmetic.reals import Real
from exactman.certify.encoding import Json
from exactman.claims.connection.elimination import Meeting
from exactman.claims.connection.intersections import Connection, Connections, along
from exactman.claims.connection.separation import Surroundings
from exactman.dynamics.growth import Grower
from exactman.dynamics.maps import Map
from exactman.dynamics.seeds import Seed, automatic_seed
from exactman.dynamics.sketch import Sketch
from exactman.dynamics.words import Steps

_GROWN = 9  # parameter values at which the manifold is grown to find itineraries
_SAMPLED = 65  # values at which each itinerary's miss is sampled
_MAX_CANDIDATES = 6000
_FURTHER_STEPS = 4  # searched after the first solution, to tell the user of others
_MAX_PROOFS = 6


class WrongDimensions(InputError):
    """One parameter is not what these two manifolds need to meet."""


class Solution(Connections):
    """A connection at the exact parameter `value`, which is a root of `polynomial`.

    `map` is the map at that value. `others` are further values in the range at which doubles
    suggest one. They are not proved.
    """

    def __init__(
        self, name: str, value: Real, connection: Connection, others: tuple[float, ...]
    ) -> None:
        super().__init__([connection])
        self.name, self.value, self.connection, self.others = name, value, connection, others
        if others:
            self._notes = (
                "the range seems to hold several solutions; the one with the shortest itinerary is "
                f"proved. Narrow the range for another: {name} near "
                + ", ".join(f"{x:.12g}" for x in others[:6])
                + (f" and {len(others) - 6} more" if len(others) > 6 else ""),
            )

    @property
    def polynomial(self) -> list[int]:
        """Irreducible over the integers, constant first."""
        return self.value.minimal_polynomial()

    def __repr__(self) -> str:
        return f"<{self._summary()}>"

    def _summary(self) -> str:
        return f"at {self.name} = {self.value._text(20)}, {super()._summary()}"

    def _text(self, digits: int) -> str:
        value, degree = self.value._text(max(digits, 20)), len(self.polynomial) - 1
        return f"At {self.name} = {value}, algebraic of degree {degree}:\n{super()._text(digits)}"

    def _json(self, digits: int) -> Json:
        parameter = {
            "name": self.name,
            "value": self.value._json(digits),
            "polynomial": [str(fmpz(c)) for c in self.polynomial],
            "other_values_not_proved": self.others,
        }
        return {**super()._json(digits), "parameter": parameter}


def _seeds(f: Map, source: str, target: str) -> tuple[Seed, Seed]:
    return automatic_seed(f.cycle(source), False), automatic_seed(f.cycle(target), True)


class _Hunt:
    """Looks in doubles for sign changes of the signed miss of each nearby itinerary."""

    def __init__(
        self, f: Map, name: str, ends: tuple[fmpq, fmpq], source: str, target: str
    ) -> None:
        self.rules = f._symbolic([name], (ends,))
        self.pairs: list[tuple[Seed, Seed]] = []
        errors = []
        for i in sorted(range(_GROWN), key=lambda i: abs(2 * i + 1 - _GROWN)):
            value = ends[0] + (ends[1] - ends[0]) * fmpq(i, _GROWN - 1)
            try:
                pair = _seeds(f.with_parameters(**{name: value}), source, target)
            except ExactmanError as error:
                errors.append(error)
                continue
            if pair[0].cycle.map.switches == self.rules.switches:
                self.pairs.append(pair)
        if not self.pairs:
            cause = errors[0] if errors else "two switches coincide"
            raise Undecided(f"at each of {_GROWN} values tried in the range, {cause}")
        usable = [p for p in self.pairs if p[0].dimension + p[1].dimension == f.dimension - 1]
        self.start, self.end = (usable or self.pairs)[0]
        if not usable:
            raise WrongDimensions(_wrong_dimensions(self.start, self.end))
        self.pairs = [p for p in usable if p[0].dimension == self.start.dimension]
        self.grid = np.linspace(to_float(ends[0]), to_float(ends[1]), _SAMPLED)
        self.frames = lru_cache(4 * _SAMPLED)(self._frames)
        self.finished = -1

    def _frames(self, value: float) -> tuple[Sketch, Floats, Floats] | None:
        """Return both planes as homogeneous columns over the seeds' axes, the point last."""
        sketch, planes = Sketch(self.rules, [value]), []
        try:
            for seed in (self.start, self.end):
                cycle = sketch.cycle(seed.cycle._steps)
                basis = cycle.stable if seed.stable else cycle.unstable
                graph = basis @ np.linalg.inv(basis[seed._axes])
                planes.append(np.column_stack([np.pad(graph, ((0, 1), (0, 0))), cycle.point]))
        except np.linalg.LinAlgError:
            return None
        return sketch, planes[0], planes[1]

    def _system(self, value: float, steps: Steps) -> Floats:
        frames = self.frames(value)
        if frames is None:
            return np.full((self.rules.size + 1,) * 2, np.nan)
        return np.hstack([frames[0].composed(steps) @ frames[1], frames[2]])

    def _is_orbit(self, value: float, steps: Steps) -> bool:
        frames, system = self.frames(value), self._system(value, steps)
        if frames is None or not np.isfinite(system).all():
            return False
        sketch, unstable, stable = frames
        null, d = np.linalg.svd(system)[2][-1], self.start.dimension
        first, last = null[: d + 1] / null[d], null[d + 1 :] / null[-1]
        point = unstable @ first
        if np.abs(sketch.composed(steps) @ point - stable @ last).max() > 1e-6:
            return False
        tails = (
            sketch.tail_margin(self.start.cycle._steps, unstable, first, False, 30),
            sketch.tail_margin(self.end.cycle._steps, stable, last, True, 30),
        )
        return min(tails) > 0 and sketch.margin(steps, point) > -1e-9

    def _roots(self, steps: Steps, misses: Floats) -> Iterator[float]:
        from scipy.optimize import brentq

        for i in np.flatnonzero(misses[:-1] * misses[1:] <= 0):
            try:
                root = brentq(
                    lambda p: np.linalg.det(self._system(p, steps)),
                    *self.grid[i : i + 2],
                    xtol=1e-300,
                )
            except (ValueError, RuntimeError):
                continue
            if self._is_orbit(root, steps):
                yield root

    def guesses(self, last: int) -> Iterator[list[tuple[float, Steps]]]:
        """Yield the parameter values and itineraries found at each length in turn."""
        growers = [Grower(start.cycle.map, [start._cell]) for start, _ in self.pairs]
        fronts = [grower.start() for grower in growers]
        reaches = [max(abs(x) for k in end._offsets for x in k) for _, end in self.pairs]
        rows = [Surroundings(p[1]).rows(r / 2) for p, r in zip(self.pairs, reaches, strict=True)]
        frames = [self.frames(value) for value in self.grid]
        known = [frame for frame in frames if frame]
        valid = np.array([frame is not None for frame in frames])
        unstable, stable = (np.array([frame[k] for frame in known]) for k in (1, 2))
        pieces = lru_cache(None)(lambda p: np.array([frame[0].piece(p) for frame in known]))
        count = 0
        for step in range(last + 1 if known else 0):
            candidates = {
                grower.itinerary(step, key)
                for grower, front, near in zip(growers, fronts, rows, strict=True)
                for key in grower.meeting(front, near).keys()  # noqa: SIM118
            }
            count += len(candidates)
            if count > _MAX_CANDIDATES or sum(front.nbytes for front in fronts) > 200 << 20:
                return
            found = []
            for steps in sorted(candidates):
                moved, misses = unstable, np.full(len(frames), np.nan)
                for pattern in steps:
                    moved = pieces(pattern) @ moved
                misses[valid] = np.linalg.det(np.concatenate([moved, stable], axis=2))
                found += [(root, steps) for root in self._roots(steps, misses)]
            self.finished = step
            yield sorted(found)
            fronts = [grower.advance(front) for grower, front in zip(growers, fronts, strict=True)]


def _wrong_dimensions(start: Seed, end: Seed) -> str:
    size = start.cycle.map.dimension
    advice = (
        "can cross without a special parameter, so run connect without --solve"
        if start.dimension + end.dimension >= size
        else "need more than one special parameter to meet"
    )
    return f"manifolds of dimensions {start.dimension} and {end.dimension} in R^{size} {advice}"


def _prove(
    f: Map, hunt: _Hunt, name: str, ends: tuple[fmpq, fmpq], guess: float, steps: Steps
) -> tuple[Real, Connection] | None:
    source, target = hunt.start.cycle, hunt.end.cycle
    meeting = Meeting(hunt.rules, source._steps, steps, target._steps, source.unstable_index, guess)
    centre = from_double(guess)
    window = (1 + abs(centre)) / 10**7
    roots = [x for p in meeting.polynomials for x in real_roots(p) if abs(x - centre) < window]
    for root in sorted(roots, key=lambda x: abs(to_float(x - centre))):
        if not ends[0] <= root <= ends[1]:
            continue
        if isinstance(root, Algebraic):
            root.field.name = name
        try:
            seeds = _seeds(f.with_parameters(**{name: root}), source.word, target.word)
        except ExactmanError:
            continue
        for seed, product in zip(seeds, meeting.products(root) or (), strict=False):
            seed.cycle._splitting.likely_product = product
        if connection := along(*seeds, steps):
            return Real._of(root), connection
    return None


def solve_connection(
    f: Map, source: str, target: str, max_steps: int | None = None, /, **parameter: Any
) -> Solution:
    """Find where, in one parameter's range, the cycle `source` connects to `target`, and prove it.

    Of several such values, the one with the shortest itinerary is proved. The search is in
    doubles, so finding none raises `Undecided`.
    """
    if len(parameter) != 1:
        raise InputError('name one parameter and its range, as in tau_L=("0.72", "0.73")')
    ((name, given),) = parameter.items()
    ends = interval(given, f"the range of {name}")
    last = limits.ITINERARY_TO_SOLVE(max_steps)
    proved, seen, attempts = None, list[float](), 0
    with np.errstate(all="ignore"), progress("solve", last, " steps") as advance:
        hunt = _Hunt(f, name, ends, source, target)
        for found in hunt.guesses(last):
            for guess, steps in found:
                if any(abs(guess - old) < 1e-11 * (1 + abs(old)) for old in seen):
                    continue
                seen.append(guess)
                if proved is None and attempts < _MAX_PROOFS:
                    attempts += 1
                    if proved := _prove(f, hunt, name, ends, guess, steps):
                        chosen, last = guess, hunt.finished + _FURTHER_STEPS
            advance()
            if hunt.finished >= last:
                break
    if proved is None:
        tried = f", and {attempts} that doubles suggested failed the proof" if attempts else ""
        raise Undecided(
            f"found no solution for {name} in the range with up to {hunt.finished} steps{tried}; "
            "this search proves no absence, so change the range or raise --max-steps"
        )
    return Solution(name, *proved, tuple(sorted(x for x in seen if x != chosen)))
