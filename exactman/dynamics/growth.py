"""The engine: split the pieces at the switches, map the parts, repeat.

A piece is named by a key: the number of its root cell, then a bit for each letter in the order in
which they were met. The key describes it exactly. Segments and polygons travel in batches of
doubles, and one with a sign in doubt is rebuilt from its key, stepped exactly, and put back with
fresh bounds.
"""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from threading import Lock

import numpy as np

from exactman._errors import Undecided
from exactman._memory import MemoryBudget
from exactman.dynamics.maps import Map
from exactman.dynamics.rules import TwoPiece
from exactman.dynamics.words import SIGN, Steps
from exactman.geometry.batches import Affine, Batch, Labels
from exactman.geometry.cells import Cell
from exactman.geometry.lazy import Lazy, Tally, row_of

CHUNK_VERTICES = 48_000  # few enough for the cache, and enough for threads to seldom wait
_CACHED_CELLS = 20_000
_CELL_BYTES = 4000
_UNWATCHED_BYTES = 8 << 20
_BITS = str.maketrans("LR", "01")
_LETTERS = str.maketrans("01", "LR")


def keys_of(labels: Labels) -> list[int]:
    """Return the keys in an array with a column each, in words of 64 bits."""
    keys = labels[0].tolist()
    for i, words in enumerate(labels[1:].tolist(), 1):
        keys = [key | word << 64 * i for key, word in zip(keys, words, strict=True)]
    return keys


def labels_of(keys: Sequence[int], words: int) -> Labels:
    rows = [[key >> 64 * i & (1 << 64) - 1 for key in keys] for i in range(words)]
    return np.array(rows, dtype=np.uint64)


def _by_ancestry(key: int) -> str:
    """Relatives come together in this order, so they share their rebuilt ancestors."""
    return f"{key:b}"[::-1]


@dataclass
class Front:
    """The pieces after some number of steps."""

    step: int
    batches: list[Batch] = field(default_factory=list)
    cells: list[tuple[int, Cell]] = field(default_factory=list)

    def __len__(self) -> int:
        return sum(map(len, self.batches)) + len(self.cells)

    @property
    def nbytes(self) -> int:
        return sum(batch.nbytes for batch in self.batches) + _CELL_BYTES * len(self.cells)

    def typical_radius(self) -> float:
        """Return a relative radius that most vertices of the first batch are within."""
        coordinates, radii = np.split(self.batches[0].data[:, :5000], 2)
        with np.errstate(all="ignore"):
            ratios = np.nan_to_num(radii.max(axis=0) / np.abs(coordinates).max(axis=0), nan=1)
        return float(np.clip(np.sort(ratios)[len(ratios) * 9 // 10], 1e-15, 1))

    def keys(self) -> list[int]:
        found = [key for batch in self.batches for key in keys_of(batch.labels)]
        return found + [key for key, _ in self.cells]

    def without(self, keys: set[int]) -> Front:
        batches = []
        for batch in self.batches:
            unwanted = labels_of(list(keys), len(batch.labels))
            listed = (batch.labels[:, :, None] == unwanted[:, None]).all(axis=0).any(axis=1)
            batches.append(batch.chosen(~listed) if listed.any() else batch)
        return Front(self.step, batches, [item for item in self.cells if item[0] not in keys])


@dataclass
class _Outcome:
    """What doubles made of one batch: children, and the keys and letters left in doubt."""

    children: list[Batch] = field(default_factory=list)
    doubtful: list[tuple[Labels, str]] = field(default_factory=list)
    signs: int = 0


class Grower:
    """Grows root cells of one dimension forwards, or backwards through all preimages.

    With `thin`, parts of lower dimension are kept too. Without `doubles`, every sign is exact.
    """

    def __init__(
        self,
        f: Map,
        roots: Sequence[Cell],
        backwards: bool = False,
        *,
        thin: bool = False,
        doubles: bool = True,
        max_memory: int | str | None = None,
    ) -> None:
        self.map, self.stepper, self.roots, self.backwards = f, f._stepper, roots, backwards
        self.dimension = roots[0].dimension
        self.root_bits = (len(roots) - 1).bit_length()
        # A singular preimage can give a thin cell its dimension back.
        singular = backwards and self.stepper.has_singular_region
        self.lowest = 0 if thin or singular else self.dimension
        self.doubles = doubles and self.dimension in (1, 2) and not singular
        # The inverse of a map with one switch is another such map, so one cut serves both sides.
        self._has_inverse = backwards and isinstance(f._rules, TwoPiece) and f.is_invertible
        self.budget = MemoryBudget(max_memory)
        self._cells: dict[tuple[int, int], Cell] = {}
        self._affines: dict[tuple[str, str], Affine] = {}
        self._lock = Lock()
        self._walls = [Affine.of(row) for row, _ in self.stepper.walls]
        self._leaks = not backwards and not self.stepper.keeps_domain

    def _may_be_outside(self, step: int) -> bool:
        """Whether pieces of this step may reach out of the domain, which the next step cuts off."""
        return bool(self._walls) and not self.backwards and (self._leaks or not step)

    def _shift(self, step: int) -> int:
        return self.root_bits + step * self.map.switches

    def _words(self, step: int) -> int:
        return self._shift(step) // 64 + 1

    def _code(self, step: int, letters: str) -> int:
        return int(letters[::-1].translate(_BITS) or "0", 2) << self._shift(step)

    def _pattern(self, step: int, key: int) -> str:
        m = self.map.switches
        return f"{key >> self._shift(step) & (1 << m) - 1:0{m}b}"[::-1].translate(_LETTERS)

    def itinerary(self, step: int, key: int) -> Steps:
        """Return a piece's itinerary in forward time: from the seed, or to it."""
        patterns = tuple(self._pattern(i, key) for i in range(step))
        return patterns[::-1] if self.backwards else patterns

    def key(self, itinerary: Steps) -> int:
        """Return the key of the first root's piece with this itinerary."""
        return self._code(0, "".join(itinerary[::-1] if self.backwards else itinerary))

    def cell(self, step: int, key: int) -> Cell:
        """Rebuild a piece exactly, from its nearest remembered ancestor."""
        known = step
        while known and (known, key & (1 << self._shift(known)) - 1) not in self._cells:
            known -= 1
        ancestor = key & (1 << self._shift(known)) - 1
        cell = self._cells[known, ancestor] if known else self.roots[ancestor]
        move = self.stepper.preimage if self.backwards else self.stepper.image
        for i in range(known, step):
            child = move(cell, self._pattern(i, key))
            if child is None:
                raise ArithmeticError("a piece that doubles proved is empty in exact arithmetic")
            cell = child
            self._remember(i + 1, key & (1 << self._shift(i + 1)) - 1, cell)
        return cell

    def _remember(self, step: int, key: int, cell: Cell) -> None:
        if len(self._cells) >= _CACHED_CELLS:
            self._cells.clear()
        self._cells[step, key] = cell

    def _children(self, cell: Cell, prefix: str = "") -> Iterator[tuple[str, Cell]]:
        stepper = self.stepper
        if self.backwards:
            for pattern in [prefix] if prefix else stepper.regions:
                child = stepper.preimage(cell, pattern)
                if child and child.dimension >= self.lowest:
                    yield pattern, child
        else:
            for pattern, part in stepper.parts(cell, prefix, self.lowest):
                yield pattern, part.image(stepper.piece(pattern))

    def _front(self, step: int, batches: list[Batch], cells: list[tuple[int, Cell]]) -> Front:
        """Put cells into batches where they fit, and merge the small batches."""
        fit = [item for item in cells if self.doubles and item[1].dimension == self.dimension]
        if fit:
            labels = labels_of([key for key, _ in fit], self._words(step))
            batches = [*batches, Batch.of([cell for _, cell in fit], labels)]
            cells = [item for item in cells if item[1].dimension != self.dimension]
        small = [b for b in batches if 0 < b.data.shape[1] < CHUNK_VERTICES // 8]
        large = [b for b in batches if b.data.shape[1] >= CHUNK_VERTICES // 8]
        return Front(step, large + ([Batch.joined(small)] if len(small) > 1 else small), cells)

    def start(self) -> Front:
        return self._front(0, [], list(enumerate(self.roots)))

    def _affine(self, kind: str, letters: str) -> Affine:
        if (kind, letters) not in self._affines:
            with self._lock:  # flint's precision is shared by all threads
                stepper = self.stepper
                if kind == "piece":
                    lift = stepper.lift(letters) if self.backwards else None
                    made = Affine.of(
                        lift.matrix if lift else stepper.piece(letters), self.map.dimension
                    )
                elif self._has_inverse:
                    made = Affine.of(
                        row_of(stepper.rules.test("") @ stepper.lift("L").matrix.exact())
                    )
                else:
                    made = Affine.of(stepper.test(letters))
                self._affines[kind, letters] = made
        return self._affines[kind, letters]

    def _labelled(self, batch: Batch, step: int, pattern: str) -> Batch:
        words = self._words(step + 1)
        labels = batch.labels
        if len(labels) < words:
            labels = np.vstack([labels, np.zeros((words - len(labels), len(batch)), np.uint64)])
        labels = labels | labels_of([self._code(step, pattern)], words)
        return Batch(batch.data, batch.counts, labels, batch.polygons)

    def _cut_then_map(self, batch: Batch, step: int) -> _Outcome:
        outcome = _Outcome()
        if self._may_be_outside(step):
            batch, doubtful = self._clip(batch, self._walls)
            outcome.doubtful.append((doubtful, ""))
        parts = {"": batch} if len(batch) else {}
        for _ in range(self.map.switches):
            divided: dict[str, Batch] = {}
            for prefix, part in parts.items():
                cut = part.cut(self._affine("test", prefix))
                outcome.doubtful.append((cut.doubtful, prefix))
                outcome.signs += cut.batch.data.shape[1]
                divided |= {prefix + letter: cut.half(sign) for letter, sign in SIGN.items()}
            parts = {prefix: part for prefix, part in divided.items() if len(part)}
        if parts:
            labelled = [self._labelled(part, step, pattern) for pattern, part in parts.items()]
            maps = [self._affine("piece", pattern) for pattern in parts]
            outcome.children.append(Batch.joined(labelled, maps))
        return outcome

    def _map_then_cut(self, batch: Batch, step: int) -> _Outcome:
        outcome = _Outcome()
        for pattern in self.stepper.regions:
            part = Batch.joined([batch], [self._affine("piece", pattern)])
            part, doubtful = self._clip(part, self._walls)
            outcome.doubtful.append((doubtful, pattern))
            for k, letter in enumerate(pattern):
                if len(part):
                    cut = part.cut(self._affine("test", pattern[:k]))
                    outcome.doubtful.append((cut.doubtful, pattern))
                    outcome.signs += cut.batch.data.shape[1]
                    part = cut.half(SIGN[letter])
            outcome.children.append(self._labelled(part, step, pattern))
        return outcome

    def _outcomes(self, batches: deque[Batch], step: int) -> Iterator[_Outcome]:
        """Step the batches in order, on all cores if there are many, freeing each when done."""
        work = (
            self._map_then_cut if self.backwards and not self._has_inverse else self._cut_then_map
        )

        def chunks() -> Iterator[Batch]:
            while batches:
                batch = batches.popleft()
                if batch.data.shape[1] > CHUNK_VERTICES and len(batch) > 1:
                    batches.extendleft(batch.halves()[::-1])
                else:
                    yield batch

        workers = min(4, os.cpu_count() or 1)
        if len(batches) < 8 or workers == 1:
            yield from (work(batch, step) for batch in chunks())
            return
        running: deque[Future[_Outcome]] = deque()
        with ThreadPoolExecutor(workers) as pool:
            for batch in chunks():
                try:
                    running.append(pool.submit(work, batch, step))
                except RuntimeError:  # no room for a thread's stack
                    raise MemoryError from None
                if len(running) > 2 * workers:
                    yield running.popleft().result()
            yield from (future.result() for future in running)

    def advance(self, front: Front) -> Front:
        """Return the next front. The old one is emptied to save memory."""
        step, watched = front.step, self.budget.given or front.nbytes > _UNWATCHED_BYTES
        pending, work = deque(front.batches), [(key, cell, "") for key, cell in front.cells]
        front.batches, front.cells = [], []
        batches: list[Batch] = []
        cells: list[tuple[int, Cell]] = []
        doubtful: list[tuple[int, str]] = []
        try:
            for i, outcome in enumerate(self._outcomes(pending, step)):
                batches += outcome.children
                doubtful += [(k, p) for labels, p in outcome.doubtful for k in keys_of(labels)]
                Tally.doubles += outcome.signs
                if watched and i % 4 == 0 and self.budget.room() < 0:
                    raise MemoryError
            doubtful.sort(key=lambda item: _by_ancestry(item[0]))
            rebuilt = ((key, self.cell(step, key), prefix) for key, prefix in doubtful)
            for i, (key, cell, prefix) in enumerate(x for part in (work, rebuilt) for x in part):
                for pattern, child in self._children(cell, prefix):
                    cells.append((key | self._code(step, pattern), child))
                    self._remember(step + 1, *cells[-1])
                if i % 500 == 499:
                    if self.budget.room() < 0:
                        raise MemoryError
                    if self.doubles:
                        packed = self._front(step + 1, batches, cells)
                        batches, cells = packed.batches, packed.cells
            return self._front(step + 1, batches, cells)
        except MemoryError:
            raise self.out_of_memory(step) from None

    def refreshed(self, front: Front) -> Front:
        """Rebuild every piece exactly, which brings the radii back to one rounding."""
        keys = sorted(front.keys(), key=_by_ancestry)
        return self._front(front.step, [], [(key, self.cell(front.step, key)) for key in keys])

    def out_of_memory(self, step: int) -> Undecided:
        return Undecided(
            f"stopped before running out of memory: step {step} was the last finished; "
            "raise --max-memory, or ask for fewer steps"
        )

    def _clip(self, batch: Batch, affines: Sequence[Affine]) -> tuple[Batch, Labels]:
        """Return the parts on which no row is negative, and the labels of those in doubt."""
        doubtful = [batch.labels[:, :0]]
        for affine in affines:
            if len(batch):
                cut = batch.cut(affine)
                doubtful.append(cut.doubtful)
                batch = cut.half(1)
        return batch, np.concatenate(doubtful, axis=1)

    def clipped_cell(self, cell: Cell, rows: Sequence[Lazy]) -> Cell | None:
        part = cell if self.backwards else self.stepper.inside(cell)
        return part and part.clipped(rows)

    def clipped(self, front: Front, rows: Sequence[Lazy], lowest: int = 0) -> Front:
        """Return the parts in the domain, of dimension `lowest` or more, with no row negative."""
        affines = [Affine.of(row) for row in rows] if front.batches else []
        affines += self._walls if self._may_be_outside(front.step) else []
        batches, cells = [], list(front.cells)
        for batch in front.batches:
            part, doubtful = self._clip(batch, affines)
            batches.append(part)
            cells += [(key, self.cell(front.step, key)) for key in keys_of(doubtful)]
        parts = [(key, self.clipped_cell(cell, rows)) for key, cell in cells]
        kept = [(key, part) for key, part in parts if part and part.dimension >= lowest]
        return self._front(front.step, batches, kept)

    def meeting(self, front: Front, rows: Sequence[Lazy], sure: bool = True) -> Front:
        """Return, whole, the pieces that have a point at which no row is negative.

        Unless `sure`, so are those that doubles do not rule out.
        """
        affines = [Affine.of(row) for row in rows] if front.batches else []
        batches = []
        for batch in front.batches:
            places = np.arange(len(batch), dtype=np.uint64)[None]
            part, doubtful = self._clip(replace(batch, labels=places), affines)
            keep = np.zeros(len(batch), dtype=bool)
            keep[part.labels[0]] = True
            keys = keys_of(batch.labels[:, doubtful[0]])
            keep[doubtful[0]] = [
                not sure or bool(self.cell(front.step, key).clipped(rows)) for key in keys
            ]
            batches.append(batch.chosen(keep))
        cells = [(key, cell) for key, cell in front.cells if not sure or cell.clipped(rows)]
        return self._front(front.step, batches, cells)
