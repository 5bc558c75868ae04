"""That a trap's attracting set is no more than the closure A of a cycle's unstable manifold.

A lobe is a polytope whose late images lie as near A as one likes. An orbit that had missed the
lobes for ever must have come from a cycle whose unstable manifold lies in A.
The argument is in docs/rules/attractor.md.
"""

from graphlib import CycleError, TopologicalSorter
from typing import Any

from ..core.cells import Cell, cut, hull
from ..core.fields import sign
from ..core.forms import require_positive, solve
from ..core.linear import Row, dot, product, transform
from ..core.parsing import (
    LIMITS,
    Rejected,
    Unreadable,
    declare_limit,
    limit,
    read_int,
    read_integers,
    read_list,
    read_object,
    require,
)
from ..core.vectors import Vector
from .attractor_setting import HyperbolicCycle, Setting
from .maps import ExactMap, Word

LIMIT_LOBES = declare_limit(200, "lobes, or cycles beside them")
LIMIT_LOBE_STEPS = declare_limit(200, "steps outside the lobes")
LIMIT_LOBE_CUTS = declare_limit(1_000_000, "polytopes compared with lobes")

ManifoldLine = tuple[HyperbolicCycle, Word]  # The word leads from the seed, or into it.


def require_open_and_dissipative(f: ExactMap) -> None:
    signs = set()
    for step, region in f.regions(f.space()):
        if region.dimension == 2:
            (a, b, _), (c, d, _), _ = f.matrix(step)
            determinant = a * d - b * c
            signs.add(sign(determinant))
            shrinks = sign(f.scale**4 - determinant * determinant) > 0
            require(shrinks, "a piece does not shrink areas")
    require(signs in ({1}, {-1}), "the determinants of the pieces do not have one strict sign")


def _transversal_crossing(unstable: ManifoldLine, stable: ManifoldLine, where: str) -> Row:
    """The point (x, 1) where a line of an unstable manifold crosses one of a stable manifold."""
    (source, past), (target, future) = unstable, stable
    (row,) = product(target.pulled_back(future), source.along(past)[1])
    (slope,) = product([row[:-1]], source.unstable.basis)
    ((u,),) = solve(source.space, [slope], [[-dot(row, [*source.centre, 1])]], where)
    point = source.unstable_point([u], past, where)
    target.require_stable(point, future, where)
    return point


def _read_linked_cycle(main: HyperbolicCycle, value: Any) -> HyperbolicCycle:
    """A saddle whose stable manifold is crossed by the unstable manifold of the main cycle."""
    where, f = "a cycle beside the lobes", main.map
    node = read_object(value, where, "word frame past future")
    cycle = HyperbolicCycle(main.space, f, f.read_word(node["word"], where), 1, node["frame"])
    past, future = (f.read_itinerary(node[key], where) for key in ("past", "future"))
    _transversal_crossing((main, past), (cycle, future), f"the link to {where}")
    return cycle


def _require_enclosed(cycles: list[HyperbolicCycle], node: dict[str, Any], where: str) -> None:
    """The points are inside a quadrilateral with two unstable sides and two stable ones."""

    def branch(value: Any) -> ManifoldLine:
        number, word = read_list(value, f"a side of {where}", 2)
        cycle = cycles[read_int(number, f"a side of {where}", 0, len(cycles) - 1)]
        return cycle, cycle.map.read_itinerary(word, f"a side of {where}")

    unstable = list(map(branch, read_list(node["unstable"], f"{where}: unstable", 2)))
    stable = list(map(branch, read_list(node["stable"], f"{where}: stable", 2)))
    corners = [
        _transversal_crossing(unstable[i], stable[j], f"a corner of {where}")
        for i, j in ((0, 0), (0, 1), (1, 1), (1, 0))
    ]
    for (a, b, _), (c, d, _) in zip(corners, corners[1:] + corners[:1], strict=True):
        for x, y, w in node["points"]:
            turn = (c - a) * (y - w * b) - (d - b) * (x - w * a)
            require_positive(turn, f"a point of {where} is not to the left of each side")


def _require_unstable(cycle: HyperbolicCycle, node: dict[str, Any], where: str) -> None:
    """The points are images, along one word, of points in a repelling cycle's seed."""
    word = cycle.map.read_itinerary(node["past"], f"{where}: past")
    matrix = cycle.along(word)[1][:-1]
    axes = product([row[:-1] for row in matrix], cycle.unstable.basis)
    origin = transform(matrix, [*cycle.centre, 1])
    for *point, w in node["points"]:
        system = [[w * x for x in row] for row in axes]
        offset = [[x - w * y] for x, y in zip(point, origin, strict=True)]
        u = [x for (x,) in solve(cycle.space, system, offset, where)]
        cycle.unstable_point(u, word, f"a point of {where}")


def _read_lobe(cycles: list[HyperbolicCycle], value: Any, where: str) -> list[Vector]:
    """Verify a lobe, and return its facets."""
    main, size = cycles[0], cycles[0].map.size
    node = read_object(
        value, where, "points " + ("past" if main.index == size else "unstable stable")
    )
    for point in read_list(node["points"], f"{where}: points", least=1):
        require(read_integers(point, where, size + 1)[-1] > 0, f"a point of {where} needs w > 0")
    if main.index == size:
        _require_unstable(main, node, where)
    else:
        _require_enclosed(cycles, node, where)
    return hull(node["points"], main.space.bits, where)[1]


def _outside(cell: Cell, facets: list[Vector]) -> list[Cell]:
    """Convex sets whose union is the part of the cell that is outside a polytope."""
    if cut(cell, facets) is None:
        return [cell]
    parts = []
    rest: Cell | None = cell
    for facet in facets:
        if rest:
            beyond, rest = rest.split(facet, [-1, 1], -1)
            parts += [beyond] if beyond else []
    return parts


def words_outside(
    f: ExactMap, cells: list[Cell], lobes: list[list[Vector]], length: int, most: int
) -> tuple[set[Word] | None, int]:
    """The itineraries of the orbits that start in the cells, and miss the lobes for so long.

    Also how often a polytope was compared with a lobe. Past `most` times, the set is None.
    """
    pending: list[tuple[Word, Cell]] = [((), cell) for cell in cells]
    words, compared = set(), 0
    while pending:
        word, cell = pending.pop()
        if len(word) == length:
            words.add(word)
            continue
        parts = [cell]
        for facets in lobes:
            compared += len(parts)
            if compared > most:
                return None, compared
            parts = [rest for part in parts for rest in _outside(part, facets)]
        for part in parts:
            for step, piece in f.each_region(part):
                pending.append(((*word, step), piece.image(f.affine(step))))
    return words, compared


def pasts_are_cycles(words: set[Word], cycles: list[Word], length: int) -> bool:
    """Whether each infinite past, whose runs of this length are all words, begins as a cycle."""
    loops = {
        tuple(cycle[(phase + i) % len(cycle)] for i in range(length)): number
        for number, cycle in enumerate(cycles)
        for phase in range(len(cycle))
    }
    merged: dict[Word, Any] = {word[:-1]: number for word, number in loops.items()}
    if len(merged) < sum(map(len, cycles)):
        return False
    graph: TopologicalSorter[Any] = TopologicalSorter()
    for word in words - loops.keys():
        graph.add(merged.get(word[1:], word[1:]), merged.get(word[:-1], word[:-1]))
    try:
        graph.prepare()
    except CycleError:
        return False
    return True


def require_whole(f: ExactMap, setting: Setting, value: Any) -> None:
    """The attracting set of the setting's trap is the closure of its cycle's unstable manifold."""
    node, main = read_object(value, "attracting", "cycles lobes steps"), setting.cycle
    require(f.continuous, "lobes need a map that is continuous on the whole space")
    linked = read_list(node["cycles"], "the cycles beside the lobes")
    listed = read_list(node["lobes"], "lobes", least=1)
    limit(max(len(linked), len(listed)), LIMIT_LOBES)
    if main.index == f.size:
        require(not linked, "a repelling cycle has no cycles beside its lobes")
    elif f.size == 2:
        require_open_and_dissipative(f)
    else:
        raise Rejected("lobes need a repelling cycle, or a saddle in the plane")
    cycles = [main, *(_read_linked_cycle(main, x) for x in linked)]
    lobes = [_read_lobe(cycles, x, f"lobe {i}") for i, x in enumerate(listed)]
    length = limit(read_int(node["steps"], "steps", 1), LIMIT_LOBE_STEPS)
    words, _ = words_outside(f, setting.region.cells, lobes, length, LIMITS[LIMIT_LOBE_CUTS])
    if words is None:
        raise Unreadable(f"past the limit of {LIMITS[LIMIT_LOBE_CUTS]:,} {LIMIT_LOBE_CUTS}")
    require(
        pasts_are_cycles(words, [cycle.word for cycle in cycles], length),
        "an orbit may have missed the lobes for ever without coming from a listed cycle",
    )
