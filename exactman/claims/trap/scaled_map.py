"""A map in doubles, in coordinates that make an unstable manifold about one unit across."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from flint import fmpq

from exactman._errors import Undecided
from exactman.arithmetic import linear
from exactman.arithmetic.balls import Floats, approximate, from_double
from exactman.arithmetic.linear import Matrix
from exactman.dynamics.cycle import Cycle
from exactman.dynamics.maps import Map
from exactman.dynamics.seeds import Seed
from exactman.dynamics.words import SIGN
from exactman.geometry.hulls import Part, normalised
from exactman.geometry.lazy import BITS

_ORBITS = 16
_STEPS = 600
_ESCAPE = 1000  # times as far out in an orbit's second half as in its first
_HUGE = 1e150


def _require_range(fits: object) -> None:
    if not fits:
        raise Undecided("the search is beyond the range of doubles; rescale the map's variables")


def _doubles(exact: Matrix) -> Floats:
    values = linear.floats(exact)
    _require_range(np.abs(values).max() < _HUGE)
    return values


class Viewport:
    """The map in coordinates z, where x = centre + scale z. Nothing here decides anything."""

    def __init__(self, f: Map, centre: Sequence[fmpq], scale: Sequence[fmpq]) -> None:
        self.map, self.scale = f, linear.array(scale)
        self.outward = linear.identity(f.dimension + 1)
        self.outward[:-1] *= self.scale[:, None]
        self.outward[:-1, -1] = centre
        self._inward = linear.inverse(self.outward)
        self.piece = cache(
            lambda step: _doubles(self._inward @ f._rules.piece(step) @ self.outward)
        )
        self.test = cache(self._test)

    def _test(self, prefix: str) -> Floats:
        row = _doubles(self.map._rules.test(prefix) @ self.outward)
        return row / (np.abs(row).max() or 1)

    def points(self, vectors: Iterable[Matrix]) -> Floats:
        """Return exact homogeneous points in these coordinates."""
        return np.array([_doubles(self._inward @ vector) for vector in vectors])

    def on_seed(self, seed: Seed, offsets: Floats) -> Floats:
        """Return the points of a seed's plane that have these offsets along its axes."""
        graph = approximate(seed.cycle._splitting.graph(seed.stable, BITS))
        points = self.points(seed.cycle._orbit()[:1]).repeat(len(offsets), axis=0)
        points[:, :-1] += offsets @ graph.T / linear.floats(self.scale)
        return points

    def step(self, point: Floats) -> Floats:
        letters = ""
        for _ in range(self.map.switches):
            letters += self.map._rules.letter(int(np.sign(self.test(letters) @ point)))
        return self.piece(letters) @ point

    def images(self, whole: Part) -> Iterator[tuple[str, Floats]]:
        """Yield each step that a polyhedron takes or nearly takes, and that part's image."""
        pending = [("", whole)]
        while pending:
            letters, part = pending.pop()
            if len(letters) == self.map.switches:
                yield letters, normalised(part.points @ self.piece(letters).T)
                continue
            for letter, sign in SIGN.items():
                if side := part.cut(sign * self.test(letters)):
                    pending.append((letters + letter, side))


class Survey(NamedTuple):
    """What float orbits on an unstable manifold suggest about it."""

    view: Viewport
    escapes: bool
    widths: Floats  # of the part that stays bounded, in the view's coordinates


def _reaches(view: Viewport, cycle: Cycle) -> Floats:
    """Return how far the first point can move along each axis and keep its itinerary a while."""
    point, rows = view.points(cycle._orbit()[:1])[0], []
    motion = np.eye(len(point))
    for step in cycle._steps * -(-cycle.map.dimension // cycle.period):
        tests = np.array([view.test(step[:k]) for k in range(len(step))])
        rows.append(np.abs((tests @ point)[:, None] / (tests @ motion)[:, :-1]))
        point, motion = view.piece(step) @ point, view.piece(step) @ motion
    return np.concatenate(rows).min(axis=0)


def _orbit(view: Viewport, start: Floats) -> tuple[Floats, bool]:
    """Return an orbit, and whether it seems to escape."""
    points = [start]
    while len(points) < _STEPS and np.abs(points[-1]).max() < _HUGE:
        points.append(view.step(points[-1]))
    sizes = np.abs(np.array(points)[:, :-1]).max(axis=1)
    escapes = len(points) < _STEPS or sizes.max() > _ESCAPE * sizes[: _STEPS // 2].max()
    return np.array(points), bool(escapes)


@np.errstate(all="ignore")
def survey(cycle: Cycle, seed: Seed | None) -> Survey:
    """Follow orbits from a saddle's unstable seed, or from near any other cycle."""
    f, random = cycle.map, np.random.default_rng(0)
    origin = _doubles(linear.array(cycle._start))
    view = Viewport(f, [from_double(y) for y in origin], [fmpq(1)] * f.dimension)
    seen = [view.points(cycle._orbit())]
    reaches = _reaches(view, cycle)
    unbounded = ~(reaches < _HUGE)
    reaches[unbounded] = np.maximum(np.abs(origin), 1)[unbounded]
    _require_range(reaches.min() > 0)
    if seed:
        offsets = linear.floats(linear.array(seed._offsets))
        sizes = random.uniform(0.2, 1, (_ORBITS, 1))
        starts = view.on_seed(seed, np.resize(offsets, (_ORBITS, seed.dimension)) * sizes)
    else:
        starts = seen[0][:1].repeat(_ORBITS if cycle.unstable_index else 0, axis=0)
        starts[:, :-1] += random.uniform(-1, 1, starts[:, :-1].shape) * reaches / 256
    orbits = [_orbit(view, start) for start in starts]
    bounded = [points for points, escapes in orbits if not escapes]
    seen += bounded or [points[: cycle.period + 1] for points, _ in orbits]
    lower, upper = (end(np.concatenate(seen)[:, :-1], axis=0) for end in (np.min, np.max))
    # A coordinate that hardly moves is measured by its effect on the switches.
    widths = np.where(upper - lower > 1e-9 * reaches, upper - lower, reaches)
    _require_range(1 / _HUGE < widths.min() <= widths.max() < _HUGE)
    scale = [fmpq(2) ** round(math.log2(width) - 1) for width in widths]
    middles = view.outward[:-1, -1] + [from_double(x) for x in (lower + upper) / 2]
    centre = [(x / s).round() * s for x, s in zip(middles, scale, strict=True)]
    view = Viewport(f, centre, scale)
    return Survey(view, len(bounded) < len(orbits), widths / linear.floats(view.scale))
