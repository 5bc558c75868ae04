"""Stable and unstable manifolds, grown from a seed for a number of steps."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, overload

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from exactman._errors import InputError, Undecided
from exactman._limits import STEPS
from exactman._progress import progress
from exactman.arithmetic.balls import (
    Floats,
    decimal_exponent,
    decimal_text,
    round_down,
    to_fraction,
)
from exactman.arithmetic.reals import Point, point_json, point_text
from exactman.arithmetic.symbolic import Box
from exactman.certify.encoding import Json
from exactman.certify.precision import attempts
from exactman.certify.result import Result
from exactman.claims.manifold.certificate import manifold_certificate
from exactman.claims.manifold.volume import cell_volume, flat_volume
from exactman.dynamics.growth import Front, Grower, keys_of, labels_of
from exactman.dynamics.seeds import Seed, Vertices
from exactman.dynamics.words import spell
from exactman.geometry.boxes import box_rows
from exactman.geometry.cells import Cell, enclosed_vertices, hull
from exactman.geometry.lazy import point_of

_HOPELESS = 1000  # stop early if the last step would need this many times the memory there is


class OutsideBox(Undecided):
    """No piece grown so far lies in the box that the manifold is cut to."""


class Piece:
    """One convex piece of a manifold."""

    def __init__(self, manifold: Manifold, step: int, key: int) -> None:
        self._manifold, self._step, self._key = manifold, step, key

    @property
    def itinerary(self) -> str:
        """The letters in forward time: from the seed to an unstable piece, or from a stable one."""
        return spell(self._manifold._grower.itinerary(self._step, self._key))

    @cached_property
    def _cell(self) -> Cell:
        """The piece's own polytope, even where a singular map has flattened it."""
        grower = self._manifold._grower
        cell = self._manifold._cell(self._step, self._key)
        if cell is None:
            raise ArithmeticError("a piece that doubles proved is empty in exact arithmetic")
        patterns = set(grower.itinerary(self._step, self._key))
        if not grower.backwards and any(grower.stepper.lift(p).kernel for p in patterns):
            return hull(cell.vertices()).cell
        return cell

    @property
    def dimension(self) -> int:
        return self._cell.dimension

    @property
    def vertices(self) -> tuple[Point, ...]:
        """The exact vertices; those of a polygon in order round it."""
        return tuple(point_of(vertex) for vertex in self._cell.vertices())

    def __repr__(self) -> str:
        return f"<Piece {self.itinerary!r} with {len(self._cell.rays)} vertices>"


class PieceArrays(NamedTuple):
    """Piece i has the rows `offsets[i]:offsets[i + 1]`. Each is exact within its radius."""

    vertices: Floats
    radii: Floats
    offsets: NDArray[np.intp]


class Manifold(Sequence[Piece], Result):
    """Pieces that are proved to lie on a stable or unstable manifold, sorted by itinerary.

    After growth to a distance, `reach` estimates the least and the greatest distance along the
    manifold from the cycle's first point to the boundary. It is not proved.
    """

    reach: tuple[float, float] | None = None

    def __init__(
        self,
        seed: Seed,
        steps: int,
        *,
        within: Box | None = None,
        parts: list[Vertices] | None = None,
        doubles: bool = True,
        max_memory: int | str | None = None,
    ) -> None:
        self.seed, self.cycle, self.map = seed, seed.cycle, seed.cycle.map
        self.stable, self.dimension = seed.stable, seed.dimension
        self.steps = STEPS._replace(highest=STEPS.highest - self.cycle.period + 1)(steps)
        self._within, self._parts, self._notes = within, parts, seed._notes
        self._walls = box_rows(within or ())
        roots = [seed._part(part) for part in parts] if parts else [seed._cell]
        self._grower = Grower(self.map, roots, self.stable, doubles=doubles, max_memory=max_memory)
        self._fronts = self._grow()
        if not all(cell.is_bounded for front in self._fronts for _, cell in front.cells):
            raise InputError(
                "a singular piece of the map makes this manifold's pieces unbounded; "
                "give --within BOX to bound them"
            )
        if not len(self):
            raise OutsideBox("no piece lies within the box yet; raise --steps, or widen --within")

    def _grow(self) -> list[Front]:
        grower, last = self._grower, self.steps + self.cycle.period - 1
        fronts, front, fresh = [], grower.start(), 0
        with progress("grow", last, " steps") as advance:
            while True:
                if front.step >= self.steps:
                    fronts.append(grower.clipped(front, self._walls, self.dimension))
                if front.step == last:
                    return fronts
                before = len(front)
                front = grower.advance(front)
                advance(1, f"{len(front)} pieces")
                remaining = min(last - front.step, 50)
                increase = min(len(front) / max(before, 1), 10) ** remaining
                if front.nbytes > 64 << 20 and remaining:
                    room = front.nbytes + grower.budget.room()
                    if front.nbytes * increase > _HOPELESS * room:
                        raise grower.out_of_memory(front.step)
                if _worth_refreshing(front, front.step - fresh, remaining, increase):
                    front, fresh = grower.refreshed(front), front.step

    def _cell(self, step: int, key: int) -> Cell | None:
        return self._grower.clipped_cell(self._grower.cell(step, key), self._walls)

    def __len__(self) -> int:
        return sum(map(len, self._fronts))

    def _labels(self, front: Front) -> NDArray[np.uint64]:
        loose = labels_of([key for key, _ in front.cells], self._grower._words(front.step))
        return np.concatenate([*(batch.labels for batch in front.batches), loose], axis=1)

    @cached_property
    def _index(self) -> tuple[NDArray[np.intp], NDArray[np.bytes_]]:
        """The pieces' places in the fronts, and their names in a certificate, sorted by name."""
        names, m, root_bits = [], self.map.switches, self._grower.root_bits
        for front in self._fronts:
            labels = self._labels(front)
            octets = np.ascontiguousarray(labels.T.astype("<u8")).view(np.uint8)
            count = root_bits + front.step * m
            bits = np.unpackbits(octets, axis=1, count=count, bitorder="little")[:, root_bits:]
            letters = np.full((len(bits), front.step, m + (m > 1)), ord(","), np.uint8)
            letters[..., :m] = bits.reshape(len(bits), front.step, m) * 6 + ord("L")
            letters = letters[:, ::-1] if self.stable else letters
            width = max(0, front.step * (m + (m > 1)) - (m > 1))
            text = np.zeros((len(bits), width + 1), np.uint8)
            text[:, :width] = letters.reshape(len(bits), front.step * (m + (m > 1)))[:, :width]
            found = text.view(f"S{width + 1}")[:, 0]
            if self._parts:
                roots = (labels[0] & np.uint64((1 << root_bits) - 1)).astype("S")
                found = np.strings.add(np.strings.add(roots, b":"), found)
            names.append(found)
        joined = np.concatenate(names)
        order = np.argsort(joined, kind="stable")
        return order, joined[order]

    @cached_property
    def _all_labels(self) -> list[NDArray[np.uint64]]:
        return [self._labels(front) for front in self._fronts]

    @property
    def itineraries(self) -> list[str]:
        return [name.decode().rpartition(":")[2] for name in self._index[1].tolist()]

    @overload
    def __getitem__(self, index: int) -> Piece: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Piece]: ...
    def __getitem__(self, index: int | slice) -> Piece | Sequence[Piece]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        place = int(self._index[0][index])
        for front, labels in zip(self._fronts, self._all_labels, strict=True):
            if place < labels.shape[1]:
                return Piece(self, front.step, keys_of(labels[:, place : place + 1])[0])
            place -= labels.shape[1]
        raise IndexError(index)

    def arrays(self, tolerance: float = 1e-9) -> PieceArrays:
        """Return all vertices as doubles with rigorous radii.

        A piece with a radius above `tolerance` is first recomputed to the accuracy of doubles. A
        flattened piece keeps the vertices that it had before, so some may coincide.
        """
        blocks, counts = [], []
        for front in self._fronts:
            blocks += [batch.data.T for batch in front.batches]
            counts += [batch.counts for batch in front.batches]
            blocks += [enclosed_vertices(cell) for _, cell in front.cells]
            counts.append(np.array([len(cell.rays) for _, cell in front.cells], np.int32))
        order, sizes, n = self._index[0], np.concatenate(counts), self.map.dimension
        starts = (np.cumsum(sizes) - sizes)[order]
        offsets = np.concatenate([[0], np.cumsum(sizes[order])])
        rows = np.repeat(starts - offsets[:-1], sizes[order]) + np.arange(offsets[-1])
        data = np.concatenate(blocks)[rows]
        wide = ~(data[:, n:] <= np.maximum(tolerance, 2.0**-50 * np.abs(data[:, :n]))).all(axis=1)
        wide |= ~np.isfinite(data).all(axis=1)
        for i in np.flatnonzero(np.logical_or.reduceat(wide, offsets[:-1])).tolist():
            piece = self[i]
            if cell := self._cell(piece._step, piece._key):
                data[offsets[i] : offsets[i + 1]] = enclosed_vertices(cell)
        return PieceArrays(data[:, :n], data[:, n:], offsets)

    @cached_property
    def _volume(self) -> fmpq | None:
        n = self.map.dimension
        if not (self.stable and self.dimension == n) or self._parts:
            return None
        total = flat_volume(*self.arrays()) if n <= 2 else sum(cell_volume(p._cell) for p in self)
        # The margin leaves room for the checker's own enclosures.
        total *= 1 - fmpq(1, 10**9)
        return round_down(total, 6 - decimal_exponent(total)) if total else total

    @property
    def volume(self) -> Fraction | None:
        """For the basin of an attracting cycle, grown by steps: at most the pieces' volume."""
        return None if self._volume is None else to_fraction(self._volume)

    def __repr__(self) -> str:
        return f"<{self.seed._side} manifold of {self.cycle.word}: {self._summary()}>"

    def _summary(self) -> str:
        steps = f"{self.steps} step{'s' * (self.steps != 1)}"
        noun = {0: "point", 1: "segment", 2: "polygon"}.get(self.dimension, "polytope")
        return f"{len(self)} {noun}{'s' * (len(self) != 1)} after {steps}"

    def _drafts(self) -> Iterator[Json]:
        tries = attempts(self.map, self.steps + self.cycle.period, backwards=self.stable)
        return (manifold_certificate(self, bits, exact) for bits, exact in tries)

    def _text(self, digits: int) -> str:
        cycle, seed = self.cycle, self.seed
        reach = "\nIts boundary is an estimated {:.3g} to {:.3g} from the cycle along the manifold."
        lines = [
            f"The cycle {cycle.word} at {point_text(cycle.points[0], digits)} is {cycle._kind}"
            f"{f' of unstable index {cycle.unstable_index}' * cycle.is_saddle}."
        ]
        if self.dimension:
            lines.append(
                f"The seed, with {len(seed._offsets)} vertices, is admissible for all time."
            )
        lines.append(f"Proved: {self._summary()} on its {seed._side} manifold.")
        if self._volume is not None:
            place = " in the box" if self._within else ""
            lines.append(f"Its basin has volume at least {decimal_text(self._volume)}{place}.")
        elif not self.dimension and not self.stable:
            lines.append("That is the cycle itself. For its basin, give --stable.")
        return "\n".join(lines) + (reach.format(*self.reach) if self.reach else "")

    def _json(self, digits: int) -> Json:
        return {
            "cycle": self.cycle.word,
            "stable": self.stable,
            "dimension": self.dimension,
            "steps": self.steps,
            "pieces": len(self),
            **({"estimated_reach": self.reach} if self.reach else {}),
            **self._stated_volume(),
            "seed": [point_json(vertex, digits) for vertex in self.seed.vertices],
        }

    def _figures(self) -> dict[str, str]:
        return {**self._stated_volume(), "pieces": str(len(self))}

    def _stated_volume(self) -> dict[str, str]:
        return {} if self._volume is None else {"volume": decimal_text(self._volume)}


def _worth_refreshing(front: Front, age: int, remaining: int, increase: float) -> bool:
    """Guess whether rebuilding all pieces now is cheaper than rebuilding doubtful ones later.

    With dense matrices the radii grow much faster than the true errors.
    """
    if not (front.batches and 300 < len(front) < 20_000 and 10 < increase < 3000):
        return False
    radius = front.typical_radius()
    last_radius = radius * (radius / 1e-15) ** min(remaining / age, 10)
    return 30 * min(last_radius, 1) * increase > 1
