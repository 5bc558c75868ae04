"""Searches for a trapping region with room for noise, in all the coordinates or in a frame.

The cells grow as for a box of parameters, with the errors that the checker's own enclosures have.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain, islice, product

import numpy as np
from flint import fmpq

from exactman import checker
from exactman._budget import scaled
from exactman._errors import InputError
from exactman._progress import waiting
from exactman.arithmetic import linear
from exactman.arithmetic.balls import Floats, from_double, to_fraction
from exactman.arithmetic.linear import Matrix
from exactman.certify.encoding import Json
from exactman.checker.core.linear import transform
from exactman.checker.dynamics.leaves import enclosed_cycle
from exactman.checker.dynamics.reductions import ReducedMap
from exactman.checker.dynamics.regions import Region as CheckedRegion
from exactman.checker.dynamics.regions import robust_region
from exactman.dynamics.maps import Map
from exactman.search.float_map import FloatMap
from exactman.search.regions.covers import FEW_CELLS, HullBudget
from exactman.search.regions.periodic import TrappedOrbit
from exactman.search.regions.region import Region
from exactman.search.regions.sinks import sink_region
from exactman.search.regions.trapping import MAX_DIMENSION, band_counts, trapping_regions
from exactman.search.scaled_map import HUGE, ScaledMapOnBox, require_range
from exactman.search.slack.frames import (
    MOST_ACTIVE,
    BallFrame,
    enlarged,
    frames,
    with_spare_contraction,
)
from exactman.search.subdivision.enclosed_map import EnclosedMap
from exactman.search.survey import Survey, along_orbit, near_periodic, with_room_for

MAX_FRAME_DIMENSION = 64  # checking a frame takes time in proportion to the cube of the dimension
_FRAMES_FROM = 4  # dimensions: with fewer, cells in all the coordinates are cheap, and tighter
_FACETS = 150_000  # that one search for cells may find, with the default number of cells
_FACETS_PER_CELL = 75  # the same, with more cells
_FACETS_ON_A_BOX = 25_000  # past these, it is cheaper to halve a box of parameters
_DEARER_HULLS = 20  # times as many, above three dimensions
_SLOW = 0.9  # a multiplier of greater modulus is named as an obstacle to a ball
_NEGLIGIBLE_COUPLING = 1e-3  # costs a theorem little, so no more coordinates need be active
_HOPELESS_COUPLING = 0.5  # errors of this share of the orbits' spread leave no attractor to find
_RADII = 4  # that are tried with one frame
_NEARLY_ALL = 0.999  # of the ball's room may be used, since its numbers are rounded
_REGIONS = 3  # that are offered in one system of coordinates
_BITS = 128  # of enclosures, and some more for each binary digit in the scale of a coordinate:
_BITS_PER_DIGIT = 4
_NO_FRAME = "no coordinates contract strongly enough to be kept in a ball"


def vet_dimension(f: Map) -> None:
    if f.dimension > MAX_FRAME_DIMENSION:
        raise InputError(
            f"the search for trapping regions is limited to {MAX_FRAME_DIMENSION} dimensions"
        )


def precision_for(seen: Survey) -> int:
    """Return enough bits for enclosures about these orbits."""
    digits = np.abs(np.log2(linear.floats(seen.view.scale))).max()
    return _BITS + _BITS_PER_DIGIT * math.ceil(digits)


class Reduction(EnclosedMap):
    """The checker's map of the active coordinates, given that of all the coordinates."""

    map: ReducedMap

    def __init__(self, full: EnclosedMap, noise: fmpq, frame: BallFrame | None) -> None:
        self.witness: Json = {"frame": frame.as_json()} if frame else {}
        self.space = full.space
        self.map = ReducedMap(full.space, full.map, to_fraction(noise), self.witness)
        self.switch, self.piece, self.walls = self.map.switch, self.map.matrix, self.map.walls

    def float_terms(self, rows: list[list[object]]) -> tuple[Floats, Floats]:
        """Return `terms` in doubles, with the centre and the slopes in one stack."""
        terms, remainder = self.terms(rows)
        return np.array([linear.floats(term) for term in terms]), remainder

    def corner_maps(self, centre: Map) -> list[FloatMap]:
        """Return the map without its errors, at each corner of the box of parameters."""
        signs = product((-1, 1), repeat=self.space.count)
        return [_CornerMap(centre, self, np.array([1, *corner])) for corner in signs]

    def contraction(self, steps: set[str]) -> float:
        """Return a factor by which each of the steps shrinks the ball."""
        active, norms = self.map.size, []
        for step in steps:
            terms, rest = self.float_terms([x[active:-1] for x in self.map.piece(step)[active:]])
            norms.append(np.linalg.norm([*terms, rest], 2, axis=(1, 2)).sum())
        return with_spare_contraction(float(max(norms)))


class _CornerMap(FloatMap):
    def __init__(self, centre: Map, reduction: Reduction, weights: Floats) -> None:
        def at_corner(rows: list[list[object]]) -> Floats:
            return np.tensordot(weights, reduction.float_terms(rows)[0], 1)

        super().__init__(centre._rules, ())
        self.piece = cache(lambda step: at_corner(reduction.piece(step)))
        self.tests = cache(lambda step: at_corner(reduction.map.margins(step)))


@dataclass(frozen=True)
class SlackRegion:
    """Cells that the checker has found to be mapped into their interior, with room for errors."""

    reduction: Reduction
    centre: Map  # of the active coordinates, at the centre of the box, with no errors
    region: Region
    checked: CheckedRegion
    parts: int

    @property
    def witness(self) -> Json:
        return {"cells": self.region.as_json(), **self.reduction.witness}


class SlackSearch:
    """The search about surveyed orbits of `full`, or of the centre of its box of parameters.

    If they come from a periodic `orbit`, the first cell holds it. When no more regions come,
    `obstacle` says why.
    """

    def __init__(
        self, full: EnclosedMap, seen: Survey, orbit: TrappedOrbit | None, noise: fmpq, most: int
    ) -> None:
        self._full, self._seen, self._orbit, self._noise = full, seen, orbit, noise
        self._map, self._most = seen.view.map, most
        self.obstacle = ""

    def regions(self, bands: bool = False) -> Iterator[SlackRegion]:
        """Yield regions, likeliest first. With `bands`, try to keep components apart."""
        size = self._map.dimension
        require_range(self._noise < from_double(HUGE))
        seen = with_room_for(self._seen, np.full(size, float(self._noise)))
        if self._seen.escapes or seen is None:
            noisy = "" if self._seen.escapes else " with noise of that size"
            self.obstacle = f"in floating point, some orbits{noisy} appear to escape to infinity"
            return
        # With no noise, the plain search has tried all the coordinates already.
        unframed = self._unframed(seen, bands) if size <= MAX_DIMENSION and self._noise else ()
        framed = self._framed(seen) if size >= _FRAMES_FROM else ()
        if size > _FRAMES_FROM and not bands:
            yield from chain(framed, unframed)
        else:
            yield from chain(unframed, framed)

    def _unframed(self, seen: Survey, bands: bool) -> Iterator[SlackRegion]:
        reduction = Reduction(self._full, self._noise, None)
        for parts in band_counts(seen, len(self._orbit.steps)) if bands and self._orbit else [1]:
            yield from islice(self._closed(reduction, seen, parts), _REGIONS)
        self.obstacle = self._no_cells("")

    def _framed(self, seen: Survey) -> Iterator[SlackRegion]:
        for frame in self._promising(frames(seen, float(self._noise))):
            yield from islice(self._in_frame(frame), _REGIONS)

    def _no_cells(self, where: str) -> str:
        errors = "noise of that size" if self._noise else "the other coordinates"
        return f"no cells{where} seem to leave room for {errors}; --effort may help"

    def _too_many_active(self, found: list[BallFrame]) -> str:
        step = Counter(self._seen.past).most_common(1)[0][0]
        moduli = np.abs(np.linalg.eigvals(self._seen.view.piece(step)[:-1, :-1]))
        if found:
            reason = "the rest contract too slowly for how strongly they act on those"
        else:
            reason = "the rest must shrink in one norm at every step, and no such norm was found"
        return (
            f"above {MAX_DIMENSION} dimensions, at most {MOST_ACTIVE} coordinates may be active, "
            f"and here {reason} (the piece {step} has {(moduli > _SLOW).sum()} of its "
            f"{len(moduli)} multipliers above {_SLOW} in modulus); more effort will not help, but "
            "`exactman connect` can prove a homoclinic orbit in any dimension"
        )

    def _promising(self, found: list[BallFrame]) -> list[BallFrame]:
        """Return the frames that are worth a search, best first."""
        hopeful = [frame for frame in found if frame.coupling < _HOPELESS_COUPLING]
        if hopeful:
            counts = f"up to {max(frame.active for frame in hopeful)}"
            self.obstacle = self.obstacle or self._no_cells(f" in {counts} active coordinates")
        elif self._map.dimension > MAX_DIMENSION:
            self.obstacle = self.obstacle or self._too_many_active(found)
        else:  # cells in all the coordinates are tried too, and their failure says more
            self.obstacle = self.obstacle or _NO_FRAME
        cheap = [frame for frame in hopeful if frame.active < MOST_ACTIVE]
        cheap.sort(key=lambda frame: max(frame.coupling, _NEGLIGIBLE_COUPLING))
        return cheap + [frame for frame in hopeful if frame.active == MOST_ACTIVE]

    def _budget(self, size: int) -> HullBudget:
        if self._full.space.count:
            facets = scaled(_FACETS_ON_A_BOX) * max(1, self._most // FEW_CELLS)
        else:
            facets = max(scaled(_FACETS), _FACETS_PER_CELL * self._most)
        return HullBudget(facets * _DEARER_HULLS if size > 3 else facets)

    def _closed(self, reduction: Reduction, seen: Survey, parts: int) -> Iterator[SlackRegion]:
        """Yield regions whose cells are verified. The ball is not."""
        if self._orbit and reduction.space.count:
            first = enclosed_cycle(reduction.space, self._full.map, self._orbit.steps)[2]
            moved = transform(reduction.map.coordinates.inward, [*first, 1])
            start = ScaledMapOnBox(seen.view, reduction).spanning([*moved[: seen.view.size], 1])
            seen = seen._replace(start=start)
        size = seen.view.size
        # A frame's last coordinates matter least, so intervals may do for them.
        bases = [[0, 1], [0, 1, 2]] if reduction.map.has_ball and size > 3 else None
        budget = self._budget(size)
        guesses = trapping_regions(
            seen, self._most, parts=parts, enclosed=reduction, budget=budget, bases=bases
        )
        # Hulls are dear above three dimensions, and a stable cycle's own trap may have the room.
        sink = sink_region(seen) if size > 3 and self._orbit and not reduction.space.count else None
        for region in chain([sink], guesses) if sink and len(sink) <= self._most else guesses:
            try:
                with waiting("checking the region"):
                    checked = robust_region(reduction.space, reduction.map, region.as_json())
            except checker.Rejected:
                continue
            if checked.interior:
                yield SlackRegion(reduction, seen.view.map, region, checked, parts)

    def _projected_survey(self, frame: BallFrame) -> Survey:
        centre, seen = frame.projected(self._map), self._seen
        if self._orbit:
            first: Matrix = frame.projection @ self._orbit.first
            return near_periodic(centre, self._orbit.steps, first, seed=None, index=None)
        change = linear.floats(frame.projection @ seen.view.outward).T
        return along_orbit(centre, np.concatenate([*seen.orbits, seen.start]) @ change, seen.past)

    def _in_frame(self, frame: BallFrame) -> Iterator[SlackRegion]:
        """The cells must allow for the ball, and the ball, which may grow, for the cells."""
        plain = self._projected_survey(frame)
        for _ in range(_RADII):
            reduction = Reduction(self._full, self._noise, frame)
            errors = reduction.terms(reduction.piece(plain.past[-1]))[1][:-1, -1]
            seen = with_room_for(plain, errors)
            for found in self._closed(reduction, seen, 1) if seen else ():
                contraction = reduction.contraction(found.region.steps)
                greatest = float(reduction.map.greatest_input(found.checked))
                if not contraction < 1:
                    continue
                if greatest >= (1 - contraction) * frame.radius * _NEARLY_ALL:
                    frame = enlarged(frame, contraction, greatest)
                    break
                final = replace(frame, contraction=contraction)
                yield replace(found, reduction=Reduction(self._full, self._noise, final))
            else:
                return
