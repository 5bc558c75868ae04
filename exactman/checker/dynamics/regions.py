"""Unions of convex cells that the map sends into themselves, at one parameter or on a leaf."""

from collections.abc import Container, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from operator import mul
from typing import Any

from ..core.cells import Cell, box_rows, cut, hull
from ..core.forms import Space
from ..core.linear import Row, dot, transform
from ..core.parsing import (
    Bounds,
    Rejected,
    Unsettled,
    declare_limit,
    limit,
    quoted,
    read_int,
    read_list,
    read_object,
    require,
)
from ..core.vectors import Vector, enclose, sides
from .maps import SIDE, ExactMap, Map

LIMIT_CELL_PAIRS = declare_limit(100_000, "pairs of cells to keep apart")


@dataclass
class Region:
    """A closed set K with f(K) in K. Points outside the domain have no image.

    `next[i]` gives, for each step that cell i can take, a cell that holds that part's image.
    """

    cells: list[Cell]
    facets: list[list[Vector]]
    next: list[dict[str, int]]
    interior: bool = True  # Whether K is compact, and the closure of f(K) lies in its interior.
    in_domain: bool = True  # Whether f(K) is shown to lie in the domain.

    def target(self, i: int, step: str) -> int:
        require(step in self.next[i], f"cell {i} has no next cell for {quoted(step)}")
        return self.next[i][step]

    def possible_target(self, space: Space, f: Map, i: int, step: str, part: Cell) -> int:
        """The same for a step of `outer_parts`."""
        missing = f"cell {i} has no next cell for {quoted(step)}"
        require_listed(space, f, step, part, self.next[i], missing)
        return self.next[i][step]

    def require_within(self, box: list[Bounds], chosen: list[int] | None = None) -> None:
        """Require every cell, or those chosen, to lie in the box."""
        walls = box_rows(box, self.facets[0][0].bits)
        for i in range(len(self.cells)) if chosen is None else chosen:
            cell = self.cells[i]
            require(cell.bounded() and cell.inside(walls), f"cell {i} is not within the bounds")

    def require_permuted(self, start: int, boxes: list[list[Bounds]]) -> None:
        """Require K to be disjoint parts, one in each box, that f sends each into the next."""
        part, pending = {start: 0}, [start]
        members: list[list[int]] = [[] for _ in boxes]
        while pending:
            i = pending.pop()
            members[part[i]].append(i)
            for j in self.next[i].values():
                if j not in part:
                    pending.append(j)
                following = (part[i] + 1) % len(boxes)
                require(
                    part.setdefault(j, following) == following,
                    f"cell {j} would belong to two components",
                )
        require(len(part) == len(self.cells), "a cell does not follow from the start cell")
        for box, chosen in zip(boxes, members, strict=True):
            self.require_within(box, chosen)
        pairs = 0
        for (one, first), (other, second) in combinations(zip(boxes, members, strict=True), 2):
            if all(a <= d and c <= b for (a, b), (c, d) in zip(one, other, strict=True)):
                pairs = limit(pairs + len(first) * len(second), LIMIT_CELL_PAIRS)
                for i, j in ((i, j) for i in first for j in second):
                    require(
                        cut(self.cells[i], self.facets[j]) is None,
                        f"cells {i} and {j} are in different components, but meet",
                    )


def read_region(f: Map, bits: int, value: Any) -> Region:
    nodes = [read_object(x, "a cell", "points next") for x in read_list(value, "cells", least=1)]
    region = Region([], [], [node["next"] for node in nodes])
    for i, node in enumerate(nodes):
        where = f"a point of cell {i}"
        points = read_list(node["points"], f"cell {i}: points", least=1)
        for point in points:
            if set(map(type, read_list(point, where, f.size + 1))) != {int} or point[-1] < 0:
                raise Rejected(f"{where} must be integers, with w >= 0")
        require(type(node["next"]) is dict, f"cell {i}: next must be an object")
        for step, j in node["next"].items():
            require(
                len(f.read_itinerary(step, "a key of next")) == 1, "a key of next must be one step"
            )
            read_int(j, f"cell {i}: next", 0, len(nodes) - 1)
        cell, facets = hull(points, bits, f"cell {i}")
        region.cells.append(cell)
        region.facets.append(facets)
        region.interior &= cell.bounded()
    return region


def invariant_region(f: ExactMap, value: Any) -> Region:
    """Verify that the listed cells form a region."""
    region = read_region(f, f.bits, value)
    walls = [(enclose(row, f.bits), strict) for row, strict in f.walls]
    for i, cell in enumerate(region.cells):
        for step, part in f.each_region(cell):
            j, image = region.target(i, step), part.image(f.affine(step))
            least = min(min(sides(facet, image.rays)) for facet in region.facets[j])
            require(least >= 0, f"cell {i} is not mapped into cell {j} by {quoted(step)}")
            region.interior &= least > 0
            for wall, strict in walls:
                region.in_domain &= image.split(wall, [-1], 0 if strict else -1)[0] is None
    return region


class EnclosedVector:
    """A vector of forms, laid out so that its products with many exact vectors are quick."""

    def __init__(self, space: Space, vector: Row) -> None:
        forms = [space.form(x) for x in vector]
        self.centre = [x.centre for x in forms]
        self._slopes = list(zip(*(x.slopes for x in forms), strict=True))
        self._remainders = [x.remainder for x in forms]

    def spread(self, exact: list[int]) -> int:
        """How far the product can be from that of the centre."""
        moving = sum(abs(sum(map(mul, exact, slope))) for slope in self._slopes)
        return moving + sum(map(mul, map(abs, exact), self._remainders))

    def least(self, rows: list[Vector]) -> int:
        """A lower bound on the products with these exact rows, good for its sign."""
        return min(sum(map(mul, row.mid, self.centre)) - self.spread(row.mid) for row in rows)

    def beyond(self, rows: list[Vector]) -> bool:
        """Whether one of the exact rows has a negative product for every parameter."""
        return any(sum(map(mul, row.mid, self.centre)) + self.spread(row.mid) < 0 for row in rows)


def _loose_cut(space: Space, cell: Cell | None, row: Row, facets: list[Vector]) -> Cell | None:
    """Cut by an exact row that is at least the given one on every generator, for every parameter.

    The sum of the facets is positive on each direction, and w is positive on each point.
    """
    if cell is None:
        return None
    enclosed, rays = EnclosedVector(space, row), [ray.exact() for ray in cell.rays]
    slack: Row = [0] * len(row)
    if not cell.bounded():
        scaled = [[(x << space.bits) // max(map(abs, a.mid)) for x in a.mid] for a in facets]
        total = [sum(column) for column in zip(*scaled, strict=True)]
        heights = [(dot(total, x), enclosed.spread(x)) for x in rays if not x[-1]]
        if any(height <= 0 for height, _ in heights):
            raise Unsettled("an unbounded cell is too narrow for the precision")
        units = max(-((-spread << space.bits) // height) for height, spread in heights)
        slack = [Fraction(units * x, 1 << space.bits) for x in total]
    slack[-1] -= min((dot(slack, x) - enclosed.spread(x)) // x[-1] for x in rays if x[-1])
    loose = [x + y for x, y in zip(enclosed.centre, slack, strict=True)]
    return cut(cell, [enclose(loose, space.bits)])


def outer_parts(
    space: Space, f: Map, cell: Cell, facets: list[Vector]
) -> Iterator[tuple[str, Cell]]:
    """Steps, each with a closed set that holds all points of the cell that may ever take it."""
    inside: Cell | None = cell
    for row, _ in f.walls:
        inside = _loose_cut(space, inside, row, facets)
    stack = [("", inside)]
    while stack:
        letters, part = stack.pop()
        if part is not None and len(letters) == len(f.switches):
            yield letters, part
        elif part is not None:
            for letter, side in SIDE.items():
                row = [side * x for x in f.switch(letters)]
                stack.append((letters + letter, _loose_cut(space, part, row, facets)))


def require_listed(
    space: Space, f: Map, step: str, part: Cell, listed: Container[str], message: str
) -> None:
    """A step of `outer_parts` must be listed, though only the enclosures may seem to take it."""
    if step not in listed:
        middle = [*map(sum, zip(*(ray.exact() for ray in part.rays), strict=True))]
        if all(space.form(dot(row, middle)).known_sign() > 0 for row in f.margins(step)):
            raise Rejected(message)
        raise Unsettled(f"{message}, which the enclosures do not exclude")


def require_interior(region: Region, message: str) -> None:
    """Of a `robust_region`. The images may touch a facet only through their enclosures."""
    require(all(cell.bounded() for cell in region.cells), message)
    if not region.interior:
        raise Unsettled(message)


def robust_region(space: Space, f: Map, value: Any) -> Region:
    """Verify that the listed cells form a region for every parameter of a leaf."""
    region = read_region(f, space.bits, value)
    for i, cell in enumerate(region.cells):
        for step, part in outer_parts(space, f, cell, region.facets[i]):
            j = region.possible_target(space, f, i, step, part)
            for ray in part.rays:
                image = transform(f.matrix(step), ray.exact())
                least = EnclosedVector(space, image).least(region.facets[j])
                if least < 0:
                    raise Unsettled(
                        f"cell {i} is not shown to be mapped into cell {j} by {quoted(step)}"
                    )
                region.interior &= least > 0
                margins = (space.form(dot(row, image)) for row, _ in f.walls)
                region.in_domain &= all(x.known_sign() > 0 for x in margins)
    return region
