"""The edges and the triangulations of many polytopes at once, from bit masks alone.

Polytope i has `counts[i]` consecutive vertices. A vertex's mask has a bit for each constraint that
is tight on it. Each facet has a bit, and bits that stand for smaller faces do no harm.
"""

from collections.abc import Iterator
from functools import reduce
from itertools import pairwise
from operator import or_

import numpy as np
from numpy.typing import NDArray

from exactman.arithmetic.doubles import Indices, Mask
from exactman.geometry.cells import Cell

Bits = NDArray[np.uint64]
Counts = NDArray[np.int32]

MAX_CONSTRAINTS = 62  # so that a word has two bits to spare
_BLOCK = 1 << 17


def packed_masks(cell: Cell) -> list[int] | None:
    """Return a cell's masks without the bits that tell nothing, or None if too many are left."""
    used = reduce(or_, (mask for _, mask in cell.rays)) & ~cell.tight
    if used.bit_count() > MAX_CONSTRAINTS:
        return None
    places: dict[int, int] = {}
    while used:
        places[used & -used], used = 1 << len(places), used & (used - 1)
    return [sum([new for old, new in places.items() if mask & old]) for _, mask in cell.rays]


def starts_of(counts: Counts | Indices) -> Indices:
    return np.cumsum(counts, dtype=np.intp) - counts


def used_bits(masks: Bits, counts: Counts) -> Bits:
    return np.bitwise_or.reduceat(masks, starts_of(counts))


def lowest_free(used: Bits) -> Bits:
    return ~used & (used + np.uint64(1))


def _runs(starts: Indices, lengths: Counts | Indices) -> Iterator[tuple[Indices, Indices]]:
    """Yield, a block at a time, each i beside each of the `lengths[i]` numbers from `starts[i]`."""
    places = starts_of(lengths)
    breaks = np.flatnonzero(np.diff(places // _BLOCK, prepend=-1)).tolist()
    for low, high in pairwise([*breaks, len(places)]):
        owners = np.repeat(np.arange(low, high), lengths[low:high])
        shifts = np.repeat(starts[low:high] - places[low:high], lengths[low:high])
        yield owners, shifts + np.arange(places[low], places[low] + len(owners))


def crossing_edges(
    masks: Bits, counts: Counts, positive: Mask, dimension: int
) -> tuple[Indices, Indices, Indices]:
    """Return the positive end, the other end and the polytope of each edge that has both kinds.

    The ends of an edge share `dimension - 1` constraints. That is enough if one of them has only
    one more; otherwise no third vertex may have them all.
    """
    starts, owners = starts_of(counts), np.repeat(np.arange(len(counts)), counts)
    above, below = np.flatnonzero(positive), np.flatnonzero(~positive)
    lower, holders = np.bincount(owners[below], minlength=len(counts)), owners[above]
    upper_masks, lower_masks = masks[above], masks[below]
    found = [np.empty((2, 0), np.intp)]
    for i, j in _runs(starts_of(lower)[holders], lower[holders]):
        close = np.flatnonzero(np.bitwise_count(upper_masks[i] & lower_masks[j]) >= dimension - 1)
        found.append(np.stack([above[i[close]], below[j[close]]]))
    p, q = np.concatenate(found, axis=1)
    crowded = np.bitwise_count(masks) > dimension
    unsure = np.flatnonzero(crowded[p] & crowded[q])
    shared, holders = masks[p[unsure]] & masks[q[unsure]], owners[p[unsure]]
    edges = np.ones(len(p), dtype=bool)
    for i, j in _runs(starts[holders], counts[holders]):
        third = (masks[j] & shared[i] == shared[i]) & (j != p[unsure[i]]) & (j != q[unsure[i]])
        edges[unsure[i[third]]] = False
    return p[edges], q[edges], owners[p[edges]]


def fans(counts: Counts, dimension: int) -> Indices:
    """Return a row of vertex numbers for each simplex of segments, or of polygons in order."""
    starts, sizes = starts_of(counts), counts - dimension
    apexes = np.repeat(starts, sizes)
    seconds = np.repeat(starts - starts_of(sizes), sizes) + np.arange(1, len(apexes) + 1)
    return np.stack([apexes, *(seconds + k for k in range(dimension))], axis=1)


def simplices(masks: Bits, counts: Counts, dimension: int) -> Indices:
    """Return a row of vertex numbers for each simplex of a triangulation of the polytopes.

    A face is the cones from its first vertex over the facets that miss it. A smaller face that is
    taken for a facet runs out of vertices early, and gives no simplex.
    """
    members, sizes, one = np.arange(len(masks)), counts.astype(np.intp), np.uint64(1)
    apexes = starts_of(sizes)[:, None]
    for _ in range(dimension):
        starts = starts_of(sizes)
        own = masks[members]
        left = np.bitwise_or.reduceat(own, starts) & ~own[starts]
        common = np.bitwise_and.reduceat(own, starts)
        owners, parts = np.repeat(np.arange(len(sizes)), sizes), []
        while left.any():
            bit = lowest_free(~left)
            left ^= bit
            inside = np.flatnonzero(own & bit[owners])
            faces, first, lengths = np.unique(owners[inside], return_index=True, return_counts=True)
            # Several bits can stand for one facet, and only the lowest counts.
            gained = np.bitwise_and.reduceat(own[inside], first) & ~common[faces]
            new = gained & (bit[faces] - one) == 0
            rows = np.column_stack([apexes[faces], members[inside[first]]])
            parts.append((members[inside[np.repeat(new, lengths)]], lengths[new], rows[new]))
        members, sizes, apexes = (np.concatenate(column) for column in zip(*parts, strict=True))
    return apexes
