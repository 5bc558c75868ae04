"""The itineraries of a seed that is a segment or a polygon, if no vertex lands on a switch.

All work is in the seed's coordinates (k1, k2, 1), where a switch after any itinerary is a line.
A segment is thickened to a rectangle. Each vertex is the cross product of the lines of its two
edges, so its side of a third line is the sign of a determinant, and errors do not build up.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from typing import Any

from ..core.linear import Matrix, Row, cross_product, dot, identity, product
from ..core.parsing import Unsettled, read_int, read_list, require
from .maps import ExactMap
from .seeds import SeedPlane

BLOCK_LETTERS = 10  # Rows are kept for all itineraries of so many letters, which is about 1,000.
TOO_NEAR = "a vertex is too near a switch for a witness with an outline"

Corner = tuple[int, int, int, Row]  # A vertex (x, y, w), and the line of the edge that leaves it.
Polygon = list[Corner]  # Anticlockwise. Each line is positive inside.


def _outline_edges(seed: SeedPlane, value: Any) -> Matrix:
    """The exact lines of the seed's edges, from a list of its corners in anticlockwise order."""
    listed = read_list(value, "outline", 2 if seed.dimension == 1 else None, seed.dimension + 1)
    chosen = [seed.vertices[read_int(i, "outline", 0, len(seed.vertices) - 1)] for i in listed]
    if seed.dimension == 1:
        (low,), (high,) = chosen
        chosen = [[low, -1], [high, -1], [high, 1], [low, 1]]
    corners = [[*k, 1] for k in chosen]
    edges = [cross_product(corners[i - 1], corners[i]) for i in range(len(corners))]
    for edge in edges:
        others = sum(dot(edge, corner) > 0 for corner in corners)
        require(others == len(corners) - 2, "the outline is not convex and anticlockwise")
        held = all(dot(edge[: len(k)], k) + edge[2] >= 0 for k in seed.vertices)
        require(held, "the outline leaves out a vertex of the seed")
        require(edge[2] > 0, "seed: the cycle's point is not in the relative interior")
    return edges


def _halves(polygon: Polygon, line: Row, tolerance: int) -> tuple[Polygon, Polygon]:
    """The parts where the line is negative and where it is positive. One may be empty."""
    below: Polygon = []
    above: Polygon = []
    a, b, c = line
    x, y, w, edge = polygon[-1]
    was_above = a * x + b * y + c * w > 0
    for corner in polygon:  # `edge` is the one that ends at this corner.
        x, y, w, next_edge = corner
        value = a * x + b * y + c * w
        if value > tolerance:
            if not was_above:
                x, y, w = cross_product(line, edge)
                below.append((x, y, w, [-a, -b, -c]))
                above.append((x, y, w, edge))
            above.append(corner)
        elif value < -tolerance:
            if was_above:
                x, y, w = cross_product(edge, line)
                above.append((x, y, w, line))
                below.append((x, y, w, edge))
            below.append(corner)
        else:
            raise Unsettled(TOO_NEAR)
        was_above, edge = value > 0, next_edge
    return below, above


def _letters_taken(polygon: Polygon, line: Row, tolerance: int) -> str:
    """The letters of the halves that are not empty, without their shapes."""
    a, b, c = line
    seen = ""
    for x, y, w, _ in polygon:
        value = a * x + b * y + c * w
        if abs(value) <= tolerance:
            raise Unsettled(TOO_NEAR)
        letter = "R" if value > 0 else "L"
        if seen and letter != seen:
            return "LR"
        seen = letter
    return seen


class PolygonWalk:
    """Each line is held as integers within `error` of a positive multiple of the true line."""

    def __init__(self, f: ExactMap, seed: SeedPlane, outline: Any) -> None:
        padding = [0] * (2 - seed.dimension)
        rows = [[*k, *padding, y] for k, y in zip(seed.slopes, seed.position, strict=True)]
        chart = seed.space.forms([*rows, [0, 0, 1]])  # From (k1, k2, 1) to (x, 1).
        self.f, self.chart = f, [[x.centre for x in row] for row in chart]
        error = max(x.spread for row in chart for x in row) + 2  # A line is rounded twice.
        largest = max(abs(x) for row in self.chart for x in row)
        # A determinant has 6 terms of 3 factors. No factor, true or held, is above this size.
        self.tolerance = 6 * 3 * error * (largest + 2 * error) ** 2
        exact = _outline_edges(seed, outline)
        edges = [[int(Fraction(x * largest, max(map(abs, e)))) for x in e] for e in exact]
        vertices = (cross_product(edges[i - 1], edge) for i, edge in enumerate(edges))
        self.start = [(x, y, w, edge) for (x, y, w), edge in zip(vertices, edges, strict=True)]
        self.matrix, self.row = cache(self._matrix), cache(self._row)

    def _matrix(self, letters: str) -> Matrix:
        """Of whole steps."""
        if not letters:
            return identity(self.f.size + 1)
        count = len(self.f.switches)
        return product(self.f.matrix(letters[-count:]), self.matrix(letters[:-count]))

    def _row(self, letters: str) -> tuple[Row, int]:
        """The switch that follows these letters, over the first point, and the bits of its norm."""
        whole = len(letters) - len(letters) % len(self.f.switches)
        (row,) = product([self.f.switch(letters[whole:])], self.matrix(letters[:whole]))
        return row, sum(map(abs, row)).bit_length()

    def _moved_chart(self, matrix: Matrix) -> Matrix:
        """The chart after the matrix, divided by its norm so that no error or entry grows."""
        norm = max(sum(map(abs, row)) for row in matrix)
        return [[x // norm for x in row] for row in product(matrix, self.chart)]

    def _line(self, chart: Matrix, letters: str) -> Row:
        """The switch that follows these letters, for the points that the chart gives."""
        row, bits = self.row(letters)
        a = b = c = 0
        for factor, (p, q, r) in zip(row, chart):  # noqa: B905 (the test would slow this loop)
            a += factor * p
            b += factor * q
            c += factor * r
        return [a >> bits, b >> bits, c >> bits]

    def itineraries(self, first: int, last: int) -> Iterator[str]:
        """The letters of each itinerary, of `first` to `last` steps, that some point has."""
        count, tolerance = len(self.f.switches), self.tolerance
        block, spare = count * max(1, BLOCK_LETTERS // count), (last - first) * count
        # The letters; those that are not yet part of the matrix; and how many are still to come.
        stack = [("", "", last * count, self.matrix(""), self.chart, self.start)]
        while stack:
            letters, recent, left, matrix, chart, polygon = stack.pop()
            if left <= spare and not left % count:
                yield letters
            if not left:
                continue
            if not left % block:
                matrix, recent = product(self.matrix(recent), matrix), ""
                chart = self._moved_chart(matrix)
            line = self._line(chart, recent)
            if left == 1:
                for letter in _letters_taken(polygon, line, tolerance):
                    yield letters + letter
                continue
            below, above = _halves(polygon, line, tolerance)
            if below:
                stack.append((letters + "L", recent + "L", left - 1, matrix, chart, below))
            if above:
                stack.append((letters + "R", recent + "R", left - 1, matrix, chart, above))
