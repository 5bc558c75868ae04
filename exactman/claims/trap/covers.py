"""Searches in doubles for a union of polyhedra that the map sends into itself.

There is one polyhedron for each recent past, of `depth` steps. Each grows to hold the images that
arrive with that past, until nothing changes. If one swallows what it must avoid, the search starts
again with less padding, and then with a longer past. Nothing here decides anything.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from flint import fmpq

from exactman._progress import progress
from exactman.arithmetic import linear
from exactman.arithmetic.balls import Floats, approximate, decimal_exponent, from_double, round_down
from exactman.claims.trap.scaled_map import Survey, Viewport
from exactman.dynamics.cycle import Cycle
from exactman.dynamics.seeds import Seed
from exactman.dynamics.words import Steps, repeated
from exactman.geometry.hulls import FINEST, Hull, Shapeless, normalised
from exactman.geometry.lazy import BITS

FEW_CELLS = 100  # with more, only one padding is tried
_MAX_DEPTH = 1000
_EFFORT_PER_CELL = 5000  # in facets found
_EFFORT_PER_IMAGE = 40


class Key(NamedTuple):
    """What the points of one cell have in common."""

    past: Steps
    branch: int = 0
    facet: int | None = None  # of the seed, while the orbit still follows the cycle's word
    age: int = 0


@dataclass
class Cover:
    """Cells in a viewport's coordinates. The first ones hold the search's starts, in order."""

    padding: float
    cells: dict[Key, Hull] = field(default_factory=dict)
    next: dict[Key, dict[str, Key]] = field(default_factory=dict)

    def vertices(self) -> Floats:
        return np.concatenate([cell.vertices for cell in self.cells.values()])


class Start(NamedTuple):
    points: Floats
    branch: int = 0
    facet: int | None = None


def shrink_factor(seed: Seed) -> fmpq:
    """Return s such that one period maps the seed, shrunk by s, into the seed."""
    offsets = linear.floats(linear.array(seed._offsets))
    rows = np.array([linear.floats(facet.exact()[0]) for facet in seed._hull.facets])
    growth = (-(rows[:, :-1] / rows[:, -1:]) @ _restricted(seed) @ offsets.T).max()
    factor = from_double(0.99 / growth)
    return round_down(factor, 2 - decimal_exponent(factor))


def _restricted(seed: Seed) -> Floats:
    """Return the matrix of one period on the offsets of a seed."""
    graph = approximate(seed.cycle._splitting.graph(False, BITS))
    return linear.floats(seed.cycle._matrix[seed._axes]) @ graph


def rim(seen: Survey, seed: Seed, shrink: fmpq) -> list[Start]:
    """Return the hull of each facet of the seed and its shrunken copy."""
    # Facets share no cells if they may escape in opposite directions, or are a curve's branches.
    apart = seen.escapes or (seed.dimension == 1 and _restricted(seed)[0, 0] > 0)
    vertices, starts = linear.array([[*k, fmpq(1)] for k in seed._offsets]), []
    for j, facet in enumerate(seed._hull.facets):
        corners = vertices[vertices @ facet.exact()[0] == 0, :-1]
        offsets = linear.floats(np.concatenate([corners, corners * shrink]))
        starts.append(Start(normalised(seen.view.on_seed(seed, offsets)), j if apart else 0, j))
    return starts


class Search:
    """Covers of the forward orbits of `starts`, which lie about the cycle's first point."""

    def __init__(
        self, view: Viewport, cycle: Cycle, starts: list[Start], spoilt: Callable[[Hull], bool]
    ) -> None:
        self._view, self._word, self._starts, self._spoilt = view, cycle._steps, starts, spoilt
        self._effort = 0
        # Vertices multiply with the dimension, and thick padding saves most of them.
        thickest = [2.0**-6] if cycle.map.dimension > 3 else []
        self._paddings = [*thickest, 2.0**-10, 2.0**-20, FINEST]

    def covers(self, max_cells: int) -> Iterator[Cover]:
        """Yield invariant covers with no spoilt cell, coarsest first, until the budget is spent."""
        self._effort = _EFFORT_PER_CELL * max(max_cells, FEW_CELLS)
        depth = cells = 0
        with progress("trapping", unit=" hulls") as advance:
            while depth <= _MAX_DEPTH and cells <= max_cells and self._effort > 0:
                before = cells
                for padding in self._paddings if cells < FEW_CELLS else self._paddings[-2:-1]:
                    cover = Cover(padding)
                    closed = self._close(cover, depth, max_cells, advance)
                    cells = len(cover.cells)
                    if closed:
                        yield cover
                        break
                depth += 1 if cells > 1.6 * before else 1 + depth // 4

    def _following(self, key: Key, step: str, depth: int) -> Key:
        past, period = (*key.past, step)[1:], len(self._word)
        if key.facet is None or step != self._word[key.age % period]:
            return Key(past, key.branch)
        # A part that never leaves the word ends in a loop, of two periods in case it flips.
        age = key.age + 1
        return Key(
            past, key.branch, key.facet, age - 2 * period * (age == 2 * (depth + 2) * period)
        )

    def _close(self, cover: Cover, depth: int, most: int, advance: Callable[..., None]) -> bool:
        """Grow the cover until it is invariant, and say whether it got there."""
        past = repeated(self._word[::-1], depth)[::-1]
        pending = {Key(past, s.branch, s.facet): [s.points] for s in self._starts}
        while pending:
            key = next(iter(pending))
            points, cell = np.concatenate(pending.pop(key)), cover.cells.get(key)
            spent = cell.effort if cell else 0
            try:
                if cell is None:
                    cell = cover.cells[key] = Hull(points, cover.padding)
                    grown = True
                else:
                    grown = cell.absorb(points)
            except Shapeless:
                self._effort -= _EFFORT_PER_CELL + (cell.effort - spent if cell else 0)
                return False
            self._effort -= cell.effort - spent
            if not grown:
                continue
            advance(1, f"depth {depth}, {len(cover.cells)} cells")
            if self._spoilt(cell) or len(cover.cells) > most:
                return False
            for step, image in self._view.images(cell.whole()):
                following = self._following(key, step, depth)
                cover.next.setdefault(key, {})[step] = following
                pending.setdefault(following, []).append(image)
                self._effort -= _EFFORT_PER_IMAGE
                if self._effort <= 0:
                    return False
        return True
