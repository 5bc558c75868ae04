"""Many segments or polygons at once, in doubles with rigorous error bounds.

docs/speed.md argues the bounds. They hold for any order of summation, with or without fused
multiply-add, and through underflow. Overflow gives inf or NaN, which decides no sign. A polytope
with any sign in doubt is set aside for the caller to cut exactly, so no tie is ever handled here.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exactman.arithmetic.balls import Floats, precision, to_doubles
from exactman.arithmetic.doubles import GROW, TINY, UNIT, Indices
from exactman.geometry.cells import Cell
from exactman.geometry.lazy import BITS, Lazy, coordinates

Labels = NDArray[np.uint64]


def _slack(size: int) -> float:
    """Each stored radius exceeds the true error by this multiple of its coordinate.

    That pays in advance for the next inner product: for its roundings, and for its coefficients.
    """
    return (size + 4) * UNIT * GROW


@dataclass(frozen=True)
class Affine:
    """An affine map in doubles. It takes coordinates above radii to values above error bounds."""

    matrix: Floats
    offset: Floats
    level: (
        tuple[int, float, float] | None
    )  # for a plane x_i = constant: i, the constant, its radius

    @staticmethod
    def of(rows: Lazy, count: int | None = None) -> Affine:
        """Round the first `count` homogeneous rows, all by default."""
        size = rows.ball.ncols() - 1
        with precision(BITS):
            centre, radius = (x.reshape(-1, size + 1) for x in to_doubles(rows.ball.entries()))
        centre, radius = centre[:count], radius[:count]
        with np.errstate(all="ignore"):
            # An entry worse than 2 UNIT, such as one that underflows, counts as larger than it is.
            weight = np.maximum(np.abs(centre) + radius, radius / (2 * UNIT))
            weight = np.where(weight > 0, np.maximum(weight, TINY), 0) * GROW
            count = len(centre)
            matrix = np.zeros((2 * count, 2 * size))
            matrix[:count, :size], matrix[count:, size:] = centre[:, :-1], weight[:, :-1]
            offset = np.concatenate([centre[:, -1], weight[:, -1] * _slack(size) + TINY])
        return Affine(matrix, offset[:, None], _level(rows))

    def __call__(self, data: Floats, out: Floats | None = None) -> Floats:
        result = np.matmul(self.matrix, data, out=out)
        result += self.offset
        return result


def _level(rows: Lazy) -> tuple[int, float, float] | None:
    *normal, constant = rows.ball.entries()
    axes = [i for i, c in enumerate(normal) if not c.is_zero()]
    if rows.ball.nrows() > 1 or len(axes) != 1:
        return None
    with precision(BITS):
        (centre,), (radius,) = to_doubles([-constant / normal[axes[0]]])
    return axes[0], centre, (radius + abs(centre) * _slack(len(normal))) * GROW + TINY


def _add_slack(data: Floats) -> None:
    size = len(data) // 2
    extra = np.abs(data[:size])
    extra *= _slack(size)
    data[size:] += extra


@dataclass
class Batch:
    """Polytopes whose vertices are the columns of `data`: n coordinates above their n radii.

    Polytope i has `counts[i]` consecutive columns, in order round it, and the label `labels[:, i]`.
    """

    data: Floats
    counts: NDArray[np.int32]
    labels: Labels
    polygons: bool

    @staticmethod
    def of(cells: Sequence[Cell], labels: Labels) -> Batch:
        """Round bounded cells that all have dimension one, or all two."""
        columns = []
        for cell in cells:
            for vertex in cell.vertices():
                point = coordinates(vertex)
                with precision(BITS):
                    columns.append(np.concatenate(to_doubles(point)))
        data = np.ascontiguousarray(np.array(columns).T)
        data[len(data) // 2 :] = data[len(data) // 2 :] * GROW + TINY
        _add_slack(data)
        counts = np.array([len(cell.rays) for cell in cells], dtype=np.int32)
        return Batch(data, counts, labels, cells[0].dimension == 2)

    @staticmethod
    def joined(batches: Sequence[Batch], maps: Sequence[Affine] | None = None) -> Batch:
        """Put batches together, each under its own map if `maps` is given."""
        if maps is None:
            data = np.concatenate([batch.data for batch in batches], axis=1)
        else:
            data = np.empty((len(batches[0].data), sum(b.data.shape[1] for b in batches)))
            start = 0
            with np.errstate(all="ignore"):
                for batch, affine in zip(batches, maps, strict=True):
                    stop = start + batch.data.shape[1]
                    affine(batch.data, out=data[:, start:stop])
                    start = stop
                _add_slack(data)
        counts = np.concatenate([batch.counts for batch in batches])
        labels = np.concatenate([batch.labels for batch in batches], axis=1)
        return Batch(data, counts, labels, batches[0].polygons)

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def nbytes(self) -> int:
        return self.data.nbytes + self.counts.nbytes + self.labels.nbytes

    def halves(self) -> tuple[Batch, Batch]:
        """Return views of the first and the second half of the polytopes."""
        k = len(self) // 2
        v = int(self.counts[:k].sum())
        return (
            Batch(self.data[:, :v], self.counts[:k], self.labels[:, :k], self.polygons),
            Batch(self.data[:, v:], self.counts[k:], self.labels[:, k:], self.polygons),
        )

    def chosen(self, keep: NDArray[np.bool_]) -> Batch:
        data = self.data.compress(np.repeat(keep, self.counts), axis=1)
        return Batch(data, self.counts[keep], self.labels[:, keep], self.polygons)

    def cut(self, row: Affine) -> BatchCut:
        with np.errstate(all="ignore"):
            return BatchCut(self, row)


class BatchCut:
    """A batch divided by a plane. `doubtful` labels the polytopes that are in neither half."""

    def __init__(self, batch: Batch, row: Affine) -> None:
        values = row(batch.data)
        ends = np.cumsum(batch.counts, dtype=np.intp)
        magnitude = np.abs(values[0])
        sure = magnitude > values[1]
        self.doubtful = batch.labels[:, :0]
        if not (sure.all() and magnitude.max() < np.inf):
            keep = np.logical_and.reduceat(sure & (magnitude < np.inf), ends - batch.counts)
            self.doubtful = batch.labels[:, ~keep]
            values = values.compress(np.repeat(keep, batch.counts), axis=1)
            batch = batch.chosen(keep)
            ends = np.cumsum(batch.counts, dtype=np.intp)
        self.batch, self._values, self._ends, self._level = batch, values, ends, row.level
        self._positive = values[0] > 0

    @cached_property
    def _crossings(self) -> tuple[Indices, Indices, Floats]:
        """The first vertex of each edge that crosses, the crossed polytopes, and the new points."""
        batch, positive, last = self.batch, self._positive, self._ends - 1
        first = self._ends - batch.counts
        changes = np.empty(len(positive), dtype=bool)
        np.not_equal(positive[:-1], positive[1:], out=changes[:-1])
        changes[last] = positive[last] != positive[first] if batch.polygons else False
        start = np.flatnonzero(changes)
        # A convex polygon that is crossed is crossed on exactly two edges.
        per_polytope = 2 if batch.polygons else 1
        crossed = np.searchsorted(last, start[::per_polytope])
        stop = start + 1
        if batch.polygons:
            wraps = np.flatnonzero(start[1::2] == last[crossed])
            stop[2 * wraps + 1] = first[crossed[wraps]]
        with np.errstate(all="ignore"):
            points = _crossing_points(batch.data, self._values, start, stop)
        if self._level:  # the plane itself gives one coordinate, with no inherited error
            axis, points[axis], points[len(points) // 2 + axis] = self._level
        return start, crossed, points

    def half(self, sign: int) -> Batch:
        """Return the parts on one side of the plane."""
        batch = self.batch
        if not len(batch):
            return batch
        start, crossed, points = self._crossings
        kept = np.flatnonzero(self._positive if sign > 0 else ~self._positive)
        # Each new point goes right after the kept vertices up to its edge's start.
        before = self._seen[start]
        stops = self._seen[self._ends - 1]
        if sign < 0:
            before, stops = start + 1 - before, self._ends - stops
        places = before + np.arange(len(start))
        old = np.ones(len(kept) + len(start), dtype=bool)
        old[places] = False
        sources = np.zeros(len(old), dtype=np.intp)
        sources[old] = kept
        data = batch.data.take(sources, axis=1, mode="wrap")
        data[:, places] = points
        counts: Any = np.diff(stops, prepend=0).astype(np.int32)
        counts[crossed] += 2 if batch.polygons else 1
        present = np.flatnonzero(counts)
        return Batch(data, counts[present], batch.labels.take(present, axis=1), batch.polygons)

    @cached_property
    def _seen(self) -> NDArray[np.int32]:
        """How many positive vertices there are up to and including each vertex."""
        return np.cumsum(self._positive, dtype=np.int32)


def _crossing_points(data: Floats, values: Floats, start: Indices, stop: Indices) -> Floats:
    """Enclose where each edge meets the plane, given the sure and opposite signs at its ends."""
    size = len(data) // 2
    p, q = data.take(start, axis=1, mode="wrap"), data.take(stop, axis=1, mode="wrap")
    (a, a_error), (b, b_error) = values.take(start, axis=1), values.take(stop, axis=1)
    gap = a - b
    near, far = -b / gap, a / gap
    # The true weights lie in [0, 1], within `shift` of these. The 0 * gap turns an overflow to NaN.
    room = np.abs(gap) * (1 - 4 * UNIT) - (a_error + b_error) * GROW
    shift = (near * a_error + far * b_error) / np.maximum(room, 0) * GROW + (TINY + 0 * gap)
    np.minimum(shift, GROW, out=shift)
    spread = np.abs(q[:size] - p[:size])
    spread += p[size:]
    spread += q[size:]
    spread *= shift
    p *= near
    q *= far
    p += q
    p[size:] += spread
    p[size:] *= GROW
    p[size:] += TINY
    _add_slack(p)
    return p
