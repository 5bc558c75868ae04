"""One step of a batch of cells in doubles, forwards or backwards, for every kind of map."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from threading import RLock
from typing import Any, NamedTuple, TypeVar

import numpy as np
from flint import fmpq

from exactman.arithmetic import linear
from exactman.arithmetic.balls import Floats, precision
from exactman.arithmetic.linear import Matrix
from exactman.dynamics.maps import Map
from exactman.dynamics.rules import TwoPiece
from exactman.dynamics.words import SIGN
from exactman.geometry.batches import Affine, Batch, BatchCut, Labels, rounded
from exactman.geometry.lazy import BITS, Lazy, column_of, row_of

_Made = TypeVar("_Made")


@dataclass
class Offspring:
    """What doubles made of one batch. All labels are still those of the parents."""

    parts: list[tuple[str, Batch]] = field(default_factory=list)
    maps: list[Affine] = field(default_factory=list)  # if the parts are still to be mapped
    unplaced: list[tuple[str, Labels]] = field(default_factory=list)
    doubtful: list[tuple[str, Labels]] = field(default_factory=list)  # by the letters that are sure
    signs: int = 0

    def cut(self, batch: Batch, row: Affine, letters: str) -> BatchCut:
        cut = batch.cut(row)
        if cut.doubtful.size:
            self.doubtful.append((letters, cut.doubtful))
        self.signs += cut.batch.data.shape[1]
        return cut

    def clip(self, batch: Batch, rows: Sequence[Affine], letters: str = "") -> Batch:
        """Return the parts on which no row is negative."""
        for row in rows:
            if len(batch):
                batch = self.cut(batch, row, letters).half(1)
        return batch


@dataclass(eq=False)
class _Side:
    exact: Matrix
    rounded: Affine


class _Preimage(NamedTuple):
    """The way back into one region, for a cell that is in the range of the region's piece.

    Apply `lift`, cut by `early`, join to each of `apexes`, and cut by `late`. The apexes span the
    kernel, and each points away from one side of the region; `lift` lands on all those sides.
    """

    lift: Affine
    early: list[Affine]
    apexes: list[Floats]
    late: list[Affine]


class BatchStepper:
    """Applies a map's rules to batches, unbounded ones with `cones`. Threads may share it."""

    def __init__(self, f: Map, backwards: bool, cones: bool, thin: bool) -> None:
        self.stepper, self.size, self.backwards = f._stepper, f.dimension, backwards
        self.cones, self.thin = cones, thin
        # The inverse of a map with one switch is another such map, so one cut serves both sides.
        self._has_inverse = backwards and isinstance(f._rules, TwoPiece) and f.is_invertible
        self._made: dict[tuple[str, str], Any] = {}
        self._sides: dict[bytes, list[_Side]] = {}
        self._lock = RLock()
        self.walls = [self.rounded(row) for row, _ in self.stepper.walls]

    def rounded(self, rows: Lazy) -> Affine:
        """Round a homogeneous row or matrix, to act on this stepper's batches."""
        if not self.cones:
            return Affine.of(rows, self.size)
        with precision(BITS):  # w is one more coordinate, and there is no constant term
            return Affine.of(rows @ Lazy.of(linear.identity(self.size + 2)[:-1]))

    def _once(self, make: Callable[[str], _Made], letters: str) -> _Made:
        key = make.__name__, letters
        if key not in self._made:
            with self._lock:  # flint's precision is shared by all threads
                self._made[key] = make(letters)
        return self._made[key]

    def _piece(self, pattern: str) -> Affine:
        stepper = self.stepper
        return self.rounded(
            stepper.lift(pattern).matrix if self.backwards else stepper.piece(pattern)
        )

    def _last_side(self, letters: str) -> _Side | None:
        """Return the half-space of the last of these letters, or None if its switch is zero."""
        row = self.stepper.rules.test(letters[:-1])
        if self._has_inverse:
            row = row @ self.stepper.lift("L").matrix.exact()
        return self._side(row * SIGN[letters[-1]]) if any(row) else None

    def _test(self, letters: str) -> Affine | str:
        """Return the next switch, or the letter that it has on every part with these letters."""
        sides = {x: self._once(self._last_side, letters + x) for x in SIGN}
        if sides["R"] is None:
            return self.stepper.rules.on_switch[len(letters)]
        # Only a thin part lies in a plane that an earlier switch has cut along.
        earlier = [self._once(self._last_side, letters[: k + 1]) for k in range(len(letters))]
        repeated = (x for x, side in sides.items() if side in earlier and not self.thin)
        return next(repeated, sides["R"].rounded)

    def _range(self, pattern: str) -> list[Affine]:
        """Return equations of the piece's range, mixed so that none holds an axis by chance."""
        rows = [row.exact()[0] for row in self.stepper.lift(pattern).equations]
        # The mixing matrix is the identity plus one of rank one, with positive trace.
        blend = sum(row * fmpq(7, 23 + 12 * i) for i, row in enumerate(rows))
        return [self.rounded(row_of(row + blend if len(rows) > 1 else row)) for row in rows]

    def _side(self, row: Matrix) -> _Side:
        """Return the same object for all positive multiples of a row."""
        row = row / abs(next(x for x in row if x))
        alike = self._sides.setdefault(linear.floats(row).tobytes(), [])
        side = next((side for side in alike if not any(side.exact - row)), None)
        if side is None:
            alike.append(side := _Side(row, self.rounded(row_of(row))))
        return side

    def _preimage(self, pattern: str) -> _Preimage | None:
        """Return None if the region holds a whole line of the kernel."""
        lift, margins = self.stepper.lift(pattern), self.stepper.rules.margins(pattern)
        # A side that is given twice would be a tie, and one that is zero holds on all the region.
        sides = list(dict.fromkeys(self._side(row) for row in margins if any(row)))
        if not lift.kernel:
            return _Preimage(self._piece(pattern), [], [], [side.rounded for side in sides])
        kernel = np.hstack([column.exact() for column in lift.kernel])
        rows = np.array([side.exact for side in sides]).reshape(-1, self.size + 1)
        slopes = rows @ kernel
        chosen = linear.echelon(slopes.T)[1] if sides else []
        if len(chosen) < len(lift.kernel):
            return None
        apexes, matrix = kernel @ linear.inverse(slopes[chosen]), lift.matrix.exact()
        others = [i for i in range(len(sides)) if i not in chosen]
        return _Preimage(
            self.rounded(Lazy.of(matrix - apexes @ (rows[chosen] @ matrix))),
            [sides[i].rounded for i in others if not any(slopes[i])],
            [rounded([column_of(apex)], cones=True) for apex in apexes.T],
            [sides[i].rounded for i in others if any(slopes[i])],
        )

    def step(self, batch: Batch, outside: bool, placed: bool) -> Offspring:
        """Step a batch, which may reach `outside` the domain.

        Unless `placed`, the last cut only finds which parts there are.
        """
        if self.backwards and not self._has_inverse:
            return self._map_then_cut(batch, placed)
        found, switches = Offspring(), self.stepper.rules.switches
        batch = found.clip(batch, self.walls if outside else [])
        parts = {"": batch} if len(batch) else {}
        for k in range(switches):
            divided = {}
            for letters, part in parts.items():
                test = self._once(self._test, letters)
                if isinstance(test, str):
                    divided[letters + test] = part
                    continue
                cut = found.cut(part, test, letters)
                if placed or k < switches - 1:
                    divided |= {letters + x: cut.half(sign) for x, sign in SIGN.items()}
                else:
                    found.unplaced += [(letters + x, cut.labels(sign)) for x, sign in SIGN.items()]
            parts = {letters: part for letters, part in divided.items() if len(part)}
        found.parts = list(parts.items())
        found.maps = [self._once(self._piece, pattern) for pattern, _ in found.parts]
        return found

    def _map_then_cut(self, batch: Batch, placed: bool) -> Offspring:
        found = Offspring()
        for pattern in self.stepper.regions:
            part = batch
            for equation in self._once(self._range, pattern):
                part = found.cut(part, equation, pattern).plane() if len(part) else part
            if not len(part):
                continue
            way = self._once(self._preimage, pattern)
            if way is None:
                found.doubtful.append((pattern, part.labels))
                continue
            part = found.clip(Batch.joined([part], [way.lift]), way.early, pattern)
            for apex in way.apexes:
                if len(part) and (crowded := part.crowded()).any():
                    found.doubtful.append((pattern, part.labels[:, crowded]))
                    part = part.chosen(~crowded)
                part = part.pyramids(apex) if len(part) else part
            part = found.clip(part, way.late if placed else way.late[:-1], pattern)
            if not len(part):
                continue
            if placed:
                found.parts.append((pattern, part))
            elif way.late:
                found.unplaced.append((pattern, found.cut(part, way.late[-1], pattern).labels(1)))
            else:
                found.unplaced.append((pattern, part.labels))
        return found
