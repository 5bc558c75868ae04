"""Classes of segments, and the tests of what becomes of their ribbons. See docs/rules/segments.md.

Lengths are integers that count units of 1 / GRID_UNITS, and a point is (x, y, z, GRID_UNITS).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import ceil, floor
from operator import add, mul, sub
from typing import Any

from ..core.cells import cut
from ..core.fields import sign
from ..core.forms import require_positive
from ..core.linear import Matrix, Row, characteristic, cross_product, dot, transform
from ..core.parsing import limit, read_list, read_rational, require
from ..core.vectors import Vector, enclose, sides
from .frames import Eigenspace
from .pasts import LIMIT_PAST_LETTERS, Pasts, read_letters

GRID_UNITS = 10**9
GridInterval = tuple[int, int]
WHOLE_SPAN = (0, GRID_UNITS)
DIVISIONS = ("past", "P", "Q")


def read_length(value: Any, where: str) -> int:
    units = read_rational(value, where) * GRID_UNITS
    require(units.denominator == 1, f"{where} must have at most 9 decimal places")
    return units.numerator


@dataclass(frozen=True)
class SegmentFamily:
    """The segments from P on x = 0 to Q on x = reach, with low < y < high at P and |dy/dx| < slope.

    None is no bound.
    """

    name: str
    reach: int
    low: int
    high: int | None = None
    slope: Fraction | None = None


@dataclass(frozen=True)
class SegmentClass:
    """Segments with this past, from the hull of the four `starts` to that of the four `ends`."""

    past: str
    starts: Matrix
    ends: Matrix

    @property
    def intervals(self) -> tuple[GridInterval, GridInterval]:
        """Of y, at P and at Q."""
        return (self.starts[0][1], self.starts[-1][1]), (self.ends[0][1], self.ends[-1][1])

    def corners(self, shift: Row | None = None) -> list[tuple[Row, Row]]:
        starts, ends = self.starts, self.ends
        if shift:
            starts, ends = ([[*map(add, x, shift)] for x in points] for points in (starts, ends))
        return [(p, q) for p in starts for q in ends]


TreeEntry = tuple[str, GridInterval, GridInterval]  # A past, and the intervals of y at P and at Q.


@lru_cache(maxsize=4096)  # Halving one interval leaves the other end as it was.
def _quadrilateral(pasts: Pasts, past: str, x: int, interval: GridInterval) -> Matrix | None:
    """Four points, by rising y, whose hull holds the part of X_u with this x and such a y."""
    unit, bits = GRID_UNITS, pasts.map.bits
    walls = [enclose([0, unit, 0, -interval[0]], bits), enclose([0, -unit, 0, interval[1]], bits)]
    part = cut(pasts.section(past, Fraction(x, unit)), walls)
    if part is None:
        return None
    points = [ray.exact() for ray in part.rays]
    # Any slope is sound. That of the plates makes the quadrilateral thin.
    slope = floor(sum(pasts.tilts(past)) * unit / 2)
    heights = [(y * unit, w) for _, y, _, w in points]
    offsets = [((z * unit - slope * y) * unit, w) for _, y, z, w in points]
    (first, last), (below, above) = (
        (min(n // d for n, d in ratios), max(-(-n // d) for n, d in ratios))
        for ratios in (heights, offsets)
    )
    return [
        [x, y, z, unit]
        for y in (first, last)
        for z in ((slope * y + below) // unit, -(-(slope * y + above) // unit))
    ]


def root_entry(pasts: Pasts, family: SegmentFamily) -> TreeEntry:
    vertices = [ray.exact() for ray in pasts.trap.rays]
    heights = [Fraction(y * GRID_UNITS, w) for _, y, _, w in vertices]
    low, high = floor(min(heights)), ceil(max(heights))
    return "", (family.low, high if family.high is None else family.high), (low, high)


def class_of_entry(pasts: Pasts, family: SegmentFamily, entry: TreeEntry) -> SegmentClass | None:
    """A class that holds the entry's segments of the family, or None if there are none."""
    past, at_start, at_end = entry
    starts = _quadrilateral(pasts, past, 0, at_start)
    ends = starts and _quadrilateral(pasts, past, family.reach, at_end)
    if starts is None or ends is None:
        return None
    found = SegmentClass(past, starts, ends)
    (a, b), (c, d) = found.intervals
    if family.slope is not None and max(c - b, a - d) >= family.slope * abs(family.reach):
        return None
    return found


def divided_class(found: SegmentClass, division: str) -> list[TreeEntry]:
    """Two entries that hold all its segments between them."""
    past, (at_start, at_end) = found.past, found.intervals
    if division == "past":
        limit(len(past) + 1, LIMIT_PAST_LETTERS)
        return [(letter + past, at_start, at_end) for letter in "LR"]
    lower, upper = at_start if division == "P" else at_end
    halves = (lower, (lower + upper) // 2), ((lower + upper) // 2, upper)
    return [(past, x, at_end) if division == "P" else (past, at_start, x) for x in halves]


def read_class_tree(value: Any, where: str, read_leaf: Callable[[Any], Any]) -> list[Any]:
    return [node if node in DIVISIONS else read_leaf(node) for node in read_list(value, where)]


def covering_classes(
    pasts: Pasts, family: SegmentFamily, tree: list[Any], where: str
) -> Iterator[tuple[SegmentClass, Any]]:
    """Check 3. Each class with its leaf. If the iterator ends, the classes cover the family."""
    nodes = tree[::-1]
    pending = [root_entry(pasts, family)]
    while pending:
        found = class_of_entry(pasts, family, pending.pop())
        if found is None:
            continue
        require(nodes, f"{where}: the tree ends before the family is covered")
        node = nodes.pop()
        if node in DIVISIONS:
            pending += divided_class(found, node)[::-1]
        else:
            yield found, node
    require(not nodes, f"{where}: the tree goes on after the family is covered")


@dataclass(frozen=True)
class Passage:
    """A word that takes a part of each segment, within the span, onto a segment of the target.

    In a fork, the sign of x at the step `waived` is not tested.
    """

    word: str
    target: SegmentFamily
    span: GridInterval = WHOLE_SPAN
    waived: int | None = None


def require_crossing(pasts: Pasts, corners: list[tuple[Row, Row]], passage: Passage) -> None:
    """The crossing test, (a) to (d)."""
    unit, target, (first, last) = GRID_UNITS, passage.target, passage.span
    g, y, _, w = pasts.matrix(passage.word)
    margins = [row for i, row in enumerate(pasts.margins(passage.word)) if i != passage.waived]
    heights = [[unit * a - target.low * b for a, b in zip(y, w, strict=True)]]
    if target.high is not None:
        heights.append([target.high * b - unit * a for a, b in zip(y, w, strict=True)])
    sense = sign(dot(g, corners[0][1]) - dot(g, corners[0][0]))
    for p, q in corners:
        for wall in 0, target.reach * w[3]:
            at_p, at_q = sense * (dot(g, p) - wall), sense * (dot(g, q) - wall)
            rise = at_q - at_p
            require(
                unit * at_p + first * rise < 0 < unit * at_p + last * rise,
                "a segment's image does not cross both walls within its span",
            )
            point = [at_q * a - at_p * b for a, b in zip(p, q, strict=True)]
            require(
                all(sum(map(mul, row, point)) > 0 for row in margins),
                "a segment does not follow its word",
            )
            require(
                wall or all(dot(row, point) > 0 for row in heights),
                "a segment's image starts outside its target",
            )
        require(
            target.slope is None or abs(dot(y, q) - dot(y, p)) < target.slope * rise,
            "a segment's image is too steep for its target",
        )


def _uprights(pasts: Pasts, past: str, thickness: int) -> Matrix:
    """Two vectors whose hull holds thickness (0, 1, b), for each slope b of the past."""
    least, greatest = pasts.tilts(past)
    return [[0, thickness, z, 0] for z in (floor(thickness * least), ceil(thickness * greatest))]


def require_widening(pasts: Pasts, found: SegmentClass, passage: Passage, thickness: int) -> None:
    """Check 5, for one word from the core to the core."""
    g, _, _, w = pasts.matrix(passage.word)
    longest = max(abs(dot(g, q) - dot(g, p)) for p, q in found.corners())
    require(longest, "a segment's image does not cross both walls within its span")
    gain = pasts.stretch(found.past, passage.word) * Fraction(passage.target.reach * w[3], longest)
    if passage.waived is not None:
        gain /= 2
    require(gain > 1, "a word does not widen its ribbons")
    uprights = _uprights(pasts, found.past, ceil(thickness / gain))
    shifts = [[side * x for x in upright] for upright in uprights for side in (1, -1)]
    require_crossing(pasts, [x for shift in shifts for x in found.corners(shift)], passage)


class CleanChord:
    """A segment EF of points that converge to the fixed point, and never meet the switch."""

    def __init__(self, pasts: Pasts, stable: Eigenspace, value: Any) -> None:
        word, *places = read_list(value, "a chord", 3)
        word = read_letters(word, "a chord's word")
        adjugate = characteristic(pasts.matrix(word))[1]
        inverse = [[Fraction(x, adjugate[3][3]) for x in row] for row in adjugate[:3]]
        ends = []
        for place in places:
            v = [read_rational(place, "an end of a chord")]
            stable.admit(v, "an end of a chord")
            point = transform(inverse, [*stable.point(v), 1])
            for row in pasts.margins(word):
                require_positive(dot(row, [*point, 1]), "a chord does not follow its word")
            ends.append(point)
        e, f = ends
        bits = pasts.map.bits
        self.ends = [enclose([*point, 1], bits) for point in ends]
        self.line = enclose([*map(sub, f, e), *cross_product(f, e)], bits)


def require_pierced(pasts: Pasts, found: SegmentClass, chord: CleanChord, thickness: int) -> None:
    """Check 6: the chord crosses the interior of each ribbon of this thickness."""
    signs, bits = set(), pasts.map.bits
    for v in _uprights(pasts, found.past, thickness):
        for p, q in found.corners():
            normal = cross_product([*map(sub, q, p)], v)
            plane = Vector([*(GRID_UNITS * x for x in normal), -dot(normal, p)], 0, bits)
            at_e, at_f = sides(plane, chord.ends)
            rim = [[*map(move, x, v)][:3] for x, move in ((p, sub), (q, sub), (q, add), (p, add))]
            # det(a - E, b - E, F - E) = (F - E) . (a x b) + (F x E) . (a - b)
            edges = [
                Vector([*cross_product(a, b), *(GRID_UNITS * x for x in map(sub, a, b))], 0, bits)
                for a, b in zip(rim, rim[1:] + rim[:1], strict=True)
            ]
            signs |= {-at_e, at_f, *sides(chord.line, edges)}
    require(signs in ({1}, {-1}), "a chord does not pierce every ribbon of its class")
