"""Finds the pairs of a point and a shape that may be close, and provably loses none.

The points are in a tree of balls. Each shape goes down the tree inside slabs that are aligned with
it, so a long thin one visits only the balls that it really passes.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from exactman.arithmetic.balls import Floats
from exactman.validation.errors import GROW, TINY, UNIT, Indices, Mask, norms
from exactman.validation.shapes import Shapes, across, dots

_PAIRS = 30_000  # at a time, to stay in cache
_SHAPES = 20_000
_MAX_SLABS = 6


def _slabs(shapes: Shapes, which: Indices) -> Floats:
    """Return (slab, shape, numbers): an axis no longer than 1, the middle, and half the width.

    The thinnest slab comes first. Any axes would be valid.
    """
    size = shapes.vertices.shape[1]
    count = min(size, _MAX_SLABS, int(shapes.counts[which].max()) + 1)
    generic = np.random.default_rng(0).normal(size=(count, size))
    slabs = np.empty((count, len(which), size + 2))
    for group in shapes.groups(which):
        corners = shapes.corners(which[group])
        rest, axes = corners[:, 1:] - corners[:, :1], list[Floats]()
        scale = norms(corners).max(axis=1)
        slack = shapes.radii[which[group]] + 4 * (size + 2) * UNIT * scale + TINY
        for j in range(count):
            axis = np.broadcast_to(generic[j], (len(group), size))
            if j < min(rest.shape[1], size - 1):
                longest = rest[np.arange(len(group)), dots(rest, rest).argmax(axis=1)]
                axis = np.where((norms(longest) > 1e-14 * scale)[:, None], longest, axis)
            for earlier in axes * 2:
                axis = across(axis, earlier)
            axes.append(axis / (norms(axis)[:, None] * GROW + TINY))
            rest = across(rest, axes[-1][:, None])
            heights = dots(corners, axes[-1][:, None])
            low, high = heights.min(axis=1), heights.max(axis=1)
            half = ((high - low) / 2 + slack) * GROW
            slabs[count - 1 - j, group] = np.column_stack([axes[-1], (low + high) / 2, half])
    return slabs


class PointTree:
    """Points that are known within their radii, halved again and again along the widest axis."""

    def __init__(self, points: Floats, radii: Floats) -> None:
        self.count, size = points.shape
        depth = max(self.count - 1, 0).bit_length()
        # Some points are entered twice to fill the last level; only the first copy is sought.
        places = np.arange(1 << depth if self.count else 0)
        source = places * self.count >> depth
        columns = np.ascontiguousarray(points[source].T)
        for level in range(depth):
            nodes = columns.reshape(size, 1 << level, -1)
            sample = nodes[:, :, :: max(1, nodes.shape[2] // 16)]
            widest = np.einsum("ijk->ij", np.abs(sample - sample[:, :, :1])).argmax(axis=0)
            keys = nodes[widest, np.arange(1 << level)]
            order = keys.argpartition(keys.shape[1] // 2, axis=1)
            order = (order + np.arange(0, 1 << depth, keys.shape[1])[:, None]).ravel()
            columns, places = columns.take(order, axis=1), places[order]
        self._source = source[places]
        self._copy = (places > 0) & (source[places - 1] == self._source)
        self._radii = radii[self._source]
        low = high = np.ascontiguousarray(columns.T)
        self._levels: list[tuple[Floats, Floats]] = []
        for _ in range(depth + 1):
            centres = low / 2 + high / 2
            slack = 4 * (size + 2) * UNIT * norms(centres) + TINY
            self._levels.insert(0, (centres, norms(high - low) / 2 * GROW + slack))
            low, high = np.minimum(low[:-1:2], low[1::2]), np.maximum(high[:-1:2], high[1::2])

    def pairs(
        self, shapes: Shapes, reach: Floats | float, wanted: Mask | None = None
    ) -> Iterator[tuple[Indices, Indices]]:
        """Yield points and shapes, among them every pair that is within the point's reach.

        A point with a negative reach is left out, and so is a shape once it is not `wanted`.
        """
        if not self.count:
            return
        reach = np.broadcast_to(reach, self.count)[self._source]
        reach = np.where(self._copy | (reach < 0), -np.inf, reach + self._radii)
        sizes: list[Floats] = []
        for _, radii in reversed(self._levels):
            sizes.insert(0, np.where(reach < 0, -np.inf, (radii + reach) * GROW))
            reach = np.maximum(reach[:-1:2], reach[1::2])
        everything = np.arange(len(shapes)) if wanted is None else np.flatnonzero(wanted)
        for start in range(0, len(everything), _SHAPES):
            which = everything[start : start + _SHAPES]
            slabs = _slabs(shapes, which)
            pending = [(0, np.zeros(len(which), np.intp), np.arange(len(which)))]
            while pending:
                level, nodes, own = pending.pop()
                if len(nodes) > _PAIRS:
                    half = len(nodes) // 2
                    pending += [(level, nodes[s], own[s]) for s in (slice(half, None), slice(half))]
                    continue
                size = sizes[level][nodes]
                keep = ~(size < 0) if wanted is None else ~(size < 0) & wanted[which[own]]
                kept = np.flatnonzero(keep)
                centres = self._levels[level][0]
                for slab in slabs:
                    numbers = slab.take(own[kept], axis=0)
                    height = dots(numbers[:, :-2], centres.take(nodes[kept], axis=0))
                    kept = kept[~(np.abs(height - numbers[:, -2]) > numbers[:, -1] + size[kept])]
                if not len(kept):
                    continue
                nodes, own = nodes[kept], own[kept]
                if level + 1 == len(self._levels):
                    yield self._source[nodes], which[own]
                else:
                    children = np.repeat(2 * nodes, 2)
                    children[1::2] += 1
                    pending.append((level + 1, children, np.repeat(own, 2)))
