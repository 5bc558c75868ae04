"""Convex polyhedra of any dimension, cut exactly by the double description method.

A cell is a cone over homogeneous coordinates (x, w), spanned by lines and extreme rays. Each ray
has a bit mask of the constraints that are tight on it; bit 0 is w >= 0, so it marks a direction
at infinity. Only signs decide, so degenerate cells need no care of their own.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import and_

import numpy as np

from exactman.arithmetic import linear
from exactman.arithmetic.balls import Floats, ball_sign, precision, to_doubles
from exactman.geometry.lazy import BITS, Lazy, column_of, coordinates, meet, side

Ray = tuple[Lazy, int]


@dataclass(slots=True)
class Cell:
    """A non-empty convex set. It lacks the faces on which a `strict` constraint is tight.

    After a singular map, `dimension` and the masks still describe the cell that was mapped.
    """

    lines: list[Lazy]
    rays: list[Ray]
    dimension: int
    next_bit: int = 2
    strict: int = 1

    @staticmethod
    def space(size: int) -> Cell:
        """Return all of R^size."""
        *lines, origin = (column_of(row) for row in linear.identity(size + 1))
        return Cell(lines, [(origin, 0)], size)

    @property
    def is_bounded(self) -> bool:
        return not self.lines and not any(mask & 1 for _, mask in self.rays)

    @property
    def tight(self) -> int:
        """The constraints that are tight on the whole cell."""
        return reduce(and_, (mask for _, mask in self.rays))

    def image(self, matrix: Lazy) -> Cell:
        with precision(BITS):
            lines = [matrix @ line for line in self.lines]
            rays = [(matrix @ ray, mask) for ray, mask in self.rays]
        return Cell(lines, rays, self.dimension, self.next_bit, self.strict)

    def swept(self, lines: Sequence[Lazy]) -> Cell:
        """Return the cell moved along lines that are independent of it."""
        dimension = self.dimension + len(lines)
        return Cell([*self.lines, *lines], self.rays, dimension, self.next_bit, self.strict)

    def cut(self, row: Lazy) -> Cut:
        with precision(BITS):
            return Cut(self, row)

    def clipped(self, rows: Iterable[Lazy], equations: Iterable[Lazy] = ()) -> Cell | None:
        """Return the part where each equation is zero and each row is not negative."""
        cell: Cell | None = self
        for row in equations:
            cell = cell and cell.cut(row).plane()
        for row in rows:
            cell = cell and cell.cut(row).half(1)
        return cell

    def vertices(self) -> list[Lazy]:
        """Return the vertices of a bounded cell; those of a polygon in order round it."""
        if self.dimension != 2:
            return [ray for ray, _ in self.rays]
        loose = ~self.tight
        ordered, rest = self.rays[:1], self.rays[1:]
        while rest:
            last = ordered[-1][1] & loose
            ordered.append(rest.pop(next(i for i, (_, m) in enumerate(rest) if m & last)))
        return [ray for ray, _ in ordered]

    def faces(self, dimension: int) -> list[Cell]:
        """Return the faces of a bounded cell that have this dimension."""
        masks = [mask for _, mask in self.rays]
        level = {frozenset(range(len(masks)))}
        for _ in range(self.dimension - dimension):
            level = {facet for face in level for facet in _facets(masks, face)}
        chosen = sorted(sorted(face) for face in level)
        return [Cell([], [self.rays[i] for i in face], dimension, self.next_bit) for face in chosen]


class Cut:
    """A cell divided by the plane on which a row is zero."""

    __slots__ = ("cell", "lines", "parts")

    def __init__(self, cell: Cell, row: Lazy) -> None:
        self.cell, self.lines = cell, cell.lines
        self.parts: tuple[list[Ray], ...] = ([], [], [])  # by sign: zero, positive, negative
        if cell.lines and self._use_line(row):
            return
        for ray in cell.rays:
            self.parts[side(row, ray[0])].append(ray)
        zero, positive, negative = self.parts
        if positive and negative:
            masks = [mask for _, mask in cell.rays]
            needed = cell.dimension - len(cell.lines) - 1
            for p, p_mask in positive:
                for q, q_mask in negative:
                    shared = p_mask & q_mask
                    if shared.bit_count() >= needed and _spans_edge(shared, masks):
                        zero.append((meet(row, p, q), shared))

    def _use_line(self, row: Lazy) -> bool:
        """If a line crosses the plane, slide every other generator along it into the plane."""
        lines = self.cell.lines
        # An evident crossing spares the exact zeros of the other lines.
        evident = (x for x in lines if ball_sign((row.ball * x.ball)[0, 0]))
        found = next(evident, None) or next((x for x in lines if side(row, x)), None)
        if found is None:
            return False
        pivot = found if side(row, found) > 0 else -found
        self.lines = [meet(row, pivot, line) for line in lines if line is not found]
        everything = self.cell.next_bit - 1
        zero = [(meet(row, pivot, ray), mask) for ray, mask in self.cell.rays]
        self.parts = (zero, [(pivot, everything)], [(-pivot, everything)])
        return True

    def half(self, sign: int, strict: bool = False) -> Cell | None:
        """Return the part where the row has this sign or, unless `strict`, is zero."""
        cell, zero, kept = self.cell, self.parts[0], self.parts[sign]
        if not zero and not self.parts[-sign]:
            return cell
        bit = cell.next_bit
        rays = kept + [(ray, mask | bit) for ray, mask in zero]
        dimension = cell.dimension if kept or not self.parts[-sign] else None
        return self._cell(rays, dimension, bit << 1, cell.strict | bit * strict)

    def plane(self) -> Cell | None:
        """Return the part where the row is zero."""
        cell, (zero, positive, negative) = self.cell, self.parts
        if not positive and not negative:
            return cell
        dimension = cell.dimension - 1 if positive and negative else None
        return self._cell(zero, dimension, cell.next_bit, cell.strict)

    def _cell(self, rays: list[Ray], dimension: int | None, bit: int, strict: int) -> Cell | None:
        if not rays:
            return None
        cell = Cell(self.lines, rays, dimension or 0, bit, strict)
        if cell.tight & strict:
            return None
        if dimension is None:
            cell.dimension = len(self.lines) + _depth([mask for _, mask in rays])
        return cell


def _spans_edge(shared: int, masks: list[int]) -> bool:
    count = 0
    for mask in masks:
        if mask & shared == shared:
            count += 1
            if count > 2:
                return False
    return True


def _facets(masks: list[int], face: frozenset[int]) -> list[frozenset[int]]:
    """Return the largest proper subsets of a face on which some constraint is tight."""
    bits = range(max(masks).bit_length())
    subsets = {frozenset(i for i in face if masks[i] >> bit & 1) for bit in bits} - {face}
    return [a for a in subsets if a and not any(a < b for b in subsets)]


def _depth(masks: list[int]) -> int:
    face, depth = frozenset(range(len(masks))), 0
    while len(face) > 1:
        face, depth = _facets(masks, face)[0], depth + 1
    return depth


@dataclass
class ExactHull:
    """The convex hull of points: its cell, its facets as rows, and which points are vertices."""

    cell: Cell
    facets: list[Lazy]
    extreme: list[int]


def hull(points: Sequence[Lazy]) -> ExactHull:
    """Find the hull by cutting the space of all rows down to those not negative on any point."""
    size = points[0].ball.nrows()
    dual = Cell([column_of(row) for row in linear.identity(size)], [], size - 1, 1, 0)
    for i, point in enumerate(points):
        cut = dual.cut(point.transpose())
        rays = cut.parts[1] + [(ray, mask | 1 << i) for ray, mask in cut.parts[0]]
        dual = Cell(cut.lines, rays, size - 1, 2 << i, 0)
    masks = [
        sum(2 << j for j, (_, tight) in enumerate(dual.rays) if tight >> i & 1)
        for i in range(len(points))
    ]
    extreme = [
        i
        for i, mask in enumerate(masks)
        if masks.index(mask) == i and not any(m != mask and m & mask == mask for m in masks)
    ]
    rays = [(points[i], masks[i]) for i in extreme]
    cell = Cell([], rays, size - 1 - len(dual.lines), 2 << len(dual.rays))
    return ExactHull(cell, [ray.transpose() for ray, _ in dual.rays], extreme)


def enclosed_vertices(cell: Cell) -> Floats:
    """Return a row for each vertex of a bounded cell: its coordinates, then their radii."""
    points = [coordinates(vertex) for vertex in cell.vertices()]
    with precision(BITS):
        return np.array([np.concatenate(to_doubles(point)) for point in points])
