"""The search for lobes, which show that an unstable manifold's closure is a whole attracting set.

It lists the itineraries that miss the lobes chosen so far, and the cycles that those allow. Then it
adds a lobe that holds points of many such cycles. A saddle that no lobe reaches lies on the
attractor's rim, and its own unstable manifold then gives sides to more lobes. The checker judges.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from exactman import checker
from exactman._budget import scaled
from exactman._errors import InputError, Refuted, Undecided
from exactman._progress import progress
from exactman.arithmetic.balls import Floats
from exactman.certify.encoding import Json, certificate
from exactman.checker.core.cells import hull
from exactman.checker.dynamics.context import Context
from exactman.checker.dynamics.lobes import (
    pasts_are_cycles,
    require_open_and_dissipative,
    words_outside,
)
from exactman.claims.attractor.chords import periods_to_settle, stable_patches
from exactman.claims.attractor.plate_map import PRECISION, PlateMap, at_one_value
from exactman.claims.attractor.shapes import bounding_shape, hull_of
from exactman.dynamics.words import Steps, first_rotation, primitive, spell
from exactman.search.graphs import adjacency
from exactman.search.hulls import Part
from exactman.search.regions.region import Region

_PIECES = 120  # of each manifold
_REACH = 3  # times the trap's own size, within which stable sides are sought
_SHRINKING = 1e-6  # of a lobe towards its middle, and of a segment, to keep inequalities strict
_LEAST_SIZE = 1e-5  # the distance from a lobe's middle to its sides
_FIRST_LENGTH, _LONGEST = 4, 60  # of the itineraries
_ROUNDS = 40
# Work is counted in comparisons of a polytope with a lobe, so that no result depends on the
# machine. 10,000 take about a second, and rounds differ greatly in cost.
_COMPARISONS = 12_000  # in one round
_ALL_COMPARISONS = 100_000  # after which no round begins
_COMPARISONS_PER_PIECE = 14  # that one piece of a stable manifold is worth
_LOBES_PER_COMPARISON, _DEPTHS_PER_COMPARISON = 4, 700  # lobes offered; points tested in a lobe
_CIRCUITS = 60  # that are looked at in one round
_MOST_SADDLES = 4


class ManifoldPiece(NamedTuple):
    """A flat part of a manifold: which of the cycles it belongs to, its word and its vertices."""

    cycle: int
    word: Steps
    points: Floats

    @property
    def side(self) -> list[int | str]:
        return [self.cycle, spell(self.word)]


class Lobe(NamedTuple):
    points: Floats
    rows: Floats
    sides: Json  # what the checker needs besides the points


def _unstable_pieces(plates: PlateMap, steps: list[str], number: int) -> Iterator[ManifoldPiece]:
    """Yield the largest seed of the unstable manifold, then its images, shortest words first."""
    view, word, order = plates.view, plates.cycle.word, plates.order
    cycle = view.cycle(word)
    chart = np.column_stack([np.vstack([cycle.unstable, np.zeros(order)]), cycle.point])
    backwards = np.linalg.inv(np.linalg.lstsq(chart, view.composed(word) @ chart)[0])
    reach = np.full(order, 2.0 * _REACH)
    seed = bounding_shape(np.column_stack([[-reach, reach], np.ones(2)])).part
    earlier = chart
    for _ in range(periods_to_settle(np.abs(np.linalg.eigvals(backwards[:-1, :-1])).max())):
        motion = earlier = earlier @ backwards
        for step in word:
            for row in view.tests(step) @ motion:
                seed = seed.cut(row) or seed
            motion = view.piece(step) @ motion
    pending: deque[tuple[Steps, Part, Floats]] = deque([((), seed, chart)])
    while pending:
        past, whole, motion = pending.popleft()
        yield ManifoldPiece(number, past, whole.points @ motion.T)
        for step in steps:
            part = whole if (*past, step) != word else None
            for row in view.tests(step) @ motion:
                part = part and part.cut(row)
            if part:
                pending.append(((*past, step), part, view.piece(step) @ motion))


def _ends(piece: ManifoldPiece) -> ManifoldPiece:
    """Return a piece of a curve with its two ends for points."""
    along = piece.points[:, np.ptp(piece.points, axis=0).argmax()]
    return piece._replace(points=piece.points[[along.argmin(), along.argmax()]])


def _wedge(first: Floats, second: Floats) -> Floats:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


@np.errstate(all="ignore")
def _crossings(unstable: list[ManifoldPiece], stable: list[ManifoldPiece]) -> tuple[Floats, Floats]:
    """Return how far along each unstable segment each stable one crosses it, or NaN, and where."""
    u = np.array([piece.points for piece in unstable])[:, None]
    s = np.array([piece.points for piece in stable])[None]
    du, ds = u[:, :, 1] - u[:, :, 0], s[:, :, 1] - s[:, :, 0]
    gap = s[:, :, 0] - u[:, :, 0]
    along, across = _wedge(gap, ds) / _wedge(du, ds), _wedge(gap, du) / _wedge(du, ds)
    inside = np.maximum(np.abs(along - 0.5), np.abs(across - 0.5)) < 0.5 - _SHRINKING
    along = np.where(inside, along, np.nan)
    return along, u[:, :, 0] + along[..., None] * du


def _shrunk(points: Floats) -> Floats:
    return points + _SHRINKING * (points.mean(axis=-2, keepdims=True) - points)


def _quadrilaterals(unstable: list[ManifoldPiece], stable: list[ManifoldPiece]) -> list[Lobe]:
    """Return, for each two unstable segments, the longest convex quadrilateral between them."""
    along, places = _crossings(unstable, stable)
    crosses = ~np.isnan(along)
    first, second = np.triu(crosses.astype(float) @ crosses.T > 1, 1).nonzero()
    shared = np.where(crosses[second], along[first], np.nan)
    near, far = np.nanargmin(shared, axis=1), np.nanargmax(shared, axis=1)
    turned = _wedge(
        places[first, far] - places[first, near], places[second, far] - places[first, far]
    )
    near, far = np.where(turned > 0, near, far), np.where(turned > 0, far, near)
    order = (first, near), (first, far), (second, far), (second, near)
    corners = _shrunk(np.stack([places[i, j] for i, j in order], axis=1))
    rows = np.cross(corners, np.roll(corners, -1, axis=1))
    rows /= np.linalg.norm(rows[..., :-1], axis=2, keepdims=True) + 1e-300
    heights = np.sort(rows @ corners.swapaxes(1, 2), axis=2)
    convex = (heights[..., 0] > -1e-12).all(axis=1) & (heights[..., 2] > _LEAST_SIZE).all(axis=1)
    return [
        Lobe(
            corners[k],
            rows[k],
            {
                "unstable": [unstable[first[k]].side, unstable[second[k]].side],
                "stable": [stable[near[k]].side, stable[far[k]].side],
            },
        )
        for k in np.flatnonzero(convex)
    ]


def _solid_lobes(pieces: list[ManifoldPiece]) -> list[Lobe]:
    lobes = []
    for piece in pieces:
        offsets = (piece.points - piece.points.mean(axis=0))[:, :-1]
        if np.linalg.matrix_rank(offsets, tol=_LEAST_SIZE) == offsets.shape[1]:
            shape = hull_of(_shrunk(piece.points))
            lobes.append(Lobe(shape.points, shape.rows, {"past": spell(piece.word)}))
    return lobes


def _circuits(words: set[Steps]) -> list[Steps]:
    """Return short words that can be repeated for ever, if all their runs must be among these."""
    from scipy.sparse.csgraph import connected_components, shortest_path

    vertices = sorted({x for word in words for x in (word[:-1], word[1:])})
    number = {vertex: i for i, vertex in enumerate(vertices)}
    sources, targets = np.array([[number[x[:-1]], number[x[1:]]] for x in sorted(words)]).T
    graph = adjacency(len(vertices), sources, targets)
    part = connected_components(graph, connection="strong")[1]
    (inner,) = (part[sources] == part[targets]).nonzero()
    chosen = inner[:: 1 + len(inner) // (4 * _CIRCUITS)]
    _, trees = shortest_path(graph, indices=targets[chosen], return_predecessors=True)
    found = set()
    for vertex, before in zip(sources[chosen], trees, strict=True):
        backwards = []
        while vertex >= 0:
            backwards.append(vertices[vertex][-1])
            vertex = before[vertex]
        found.add(first_rotation(primitive(tuple(backwards[::-1]))))
    return sorted(found, key=lambda word: (len(word), word))[:_CIRCUITS]


class _LobeSearch:
    def __init__(self, plates: PlateMap, region: Region) -> None:
        self._plates, self._steps = plates, sorted(region.steps)
        draft = certificate("attractor", plates.view.map, {}, {"precision": PRECISION})
        self._exact = Context(draft["claim"], draft["witness"]).exact_map()
        self._cells = [hull(cell.points, self._exact.bits, "a cell")[0] for cell in region.cells]
        corners = np.vstack(region.corners) @ plates.inward.T
        self._box = bounding_shape(np.vstack([corners, -corners]) * _REACH)
        self._words, self._saddles = [plates.cycle.word], list[Json]()
        self._chosen: list[Lobe] = []
        self._unlinked: set[Steps] = set()  # saddles that the main cycle was not seen to reach
        self._work = 0
        self._unstable = list(islice(_unstable_pieces(plates, self._steps, 0), scaled(_PIECES)))
        if plates.order == plates.size:
            self._offered = _solid_lobes(self._unstable)
        else:
            require_open_and_dissipative(self._exact)
            self._unstable, self._stable = list(map(_ends, self._unstable)), self._stable_of(plates)
            self._offered = _quadrilaterals(self._unstable, self._stable)

    def _stable_of(self, plates: PlateMap) -> list[ManifoldPiece]:
        patches = islice(stable_patches(plates, [self._box], self._steps), scaled(_PIECES))
        return [_ends(ManifoldPiece(0, patch.word, patch.points)) for patch in patches]

    def _orbit(self, word: Steps) -> Floats | None:
        """Return the points of a word's cycle, if it seems to have one that is not yet listed."""
        view = self._plates.view
        if word in map(first_rotation, self._words):
            return None
        with suppress(np.linalg.LinAlgError):
            points = [view.cycle(word).point]
            if view.margin(word, points[0]) > 0:
                for step in word[:-1]:
                    points.append(view.piece(step) @ points[-1])
                return np.array(points)
        return None

    def _depths(self, lobes: list[Lobe], orbits: list[Floats]) -> Floats:
        """Return, for each lobe and each orbit, how far inside the lobe the orbit gets."""
        rows, firsts = (
            np.vstack([x.rows for x in lobes]),
            np.cumsum([0, *(len(x.rows) for x in lobes[:-1])]),
        )
        depths = [np.minimum.reduceat(rows @ points.T, firsts).max(axis=1) for points in orbits]
        self._work += len(lobes) * sum(map(len, orbits)) // _DEPTHS_PER_COMPARISON
        return np.array(depths).T

    def _add_saddle(self, word: Steps) -> bool:
        """List a saddle, if the main cycle's unstable manifold crosses its stable one."""
        view = self._plates.view
        if self._plates.order == self._plates.size or len(self._saddles) >= _MOST_SADDLES:
            return False
        cycle = view.map.cycle(spell(word))
        if cycle.unstable_index != 1 or word in self._unlinked:
            return False
        plates, frame = at_one_value(view, cycle)
        own, stable = [x for x in self._unstable if not x.cycle], self._stable_of(plates)
        links = np.argwhere(~np.isnan(_crossings(own, stable)[0]))
        self._work += _COMPARISONS_PER_PIECE * len(stable)
        if not len(links):
            self._unlinked.add(word)
            return False
        past, future = spell(own[links[0, 0]].word), spell(stable[links[0, 1]].word)
        self._saddles.append({"word": cycle.word, "frame": frame, "past": past, "future": future})
        self._words.append(cycle._steps)
        pieces = _unstable_pieces(plates, self._steps, len(self._saddles))
        self._unstable += map(_ends, islice(pieces, scaled(_PIECES)))
        self._offered = _quadrilaterals(self._unstable, self._stable)
        self._work += len(self._offered) // _LOBES_PER_COMPARISON
        return True

    def _remove_a_cycle(self, words: set[Steps]) -> bool:
        """Add a lobe or a saddle that accounts for a cycle which the words allow, if any."""
        found = {word: x for word in _circuits(words) if (x := self._orbit(word)) is not None}
        if found:
            missed = self._depths(self._chosen, list(found.values())).max(axis=0) <= 0
            found = {word: found[word] for word, free in zip(found, missed, strict=True) if free}
        if not found:
            return False
        depths = self._depths(self._offered, list(found.values()))
        for word, depth in zip(found, depths.max(axis=0), strict=True):
            if depth <= 0 and self._add_saddle(word):
                return True
        if depths.max() <= 0:
            return False
        # Short cycles count most, and depth settles ties.
        scores = (depths > 0) * (1 + depths) @ [1 / len(word) for word in found]
        self._chosen.append(self._offered[int(scores.argmax())])
        return True

    def witness(self) -> Json | None:
        if not self._offered:
            return None
        sizes = [
            (x.rows @ x.points.mean(axis=0)).prod() ** (1 / len(x.rows)) for x in self._offered
        ]
        self._chosen, length = [self._offered[int(np.argmax(sizes))]], _FIRST_LENGTH
        with progress("chaos is proved; trying to show that it attracts", unit=" tries") as advance:
            for _ in range(scaled(_ROUNDS)):
                advance(1)
                if self._work > scaled(_ALL_COMPARISONS):
                    return None
                lobes = [
                    {"points": self._plates.exact_points(x.points), **x.sides} for x in self._chosen
                ]
                facets = [hull(x["points"], self._exact.bits, "a lobe")[1] for x in lobes]
                most = scaled(_COMPARISONS)
                words, compared = words_outside(self._exact, self._cells, facets, length, most)
                self._work += compared
                if words is None or length > _LONGEST:
                    return None
                if pasts_are_cycles(words, self._words, length):
                    return {"cycles": self._saddles, "lobes": lobes, "steps": length}
                if not (words and self._remove_a_cycle(words)):
                    length += 1 + length // 4
        return None


def find_lobes(plates: PlateMap, region: Region) -> Json:
    """Return a guess of the witness `attracting`, or raise `Undecided` with the reason."""
    if plates.view.map._rules.walls:
        raise Undecided("that proof does not take a map with a domain")
    if plates.size not in (plates.order, 2):
        raise Undecided("that proof needs a repelling cycle, or a saddle in the plane")
    try:
        search = _LobeSearch(plates, region)
    except checker.Rejected:
        raise Undecided("that proof needs a map that shrinks areas and does not fold") from None
    with suppress(checker.Rejected, InputError, Refuted):
        if found := search.witness():
            return found
    raise Undecided("the search for that proof reached its limit; --effort may help")
