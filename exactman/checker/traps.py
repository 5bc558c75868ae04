"""The claims `trap` and `no-connection`: closed sets that the map sends into themselves."""

from typing import Any

from .cells import Cell, box_rows, hull
from .context import Context
from .maps import ExactMap, find_cycle, first_rotation
from .parsing import (
    Rejected,
    Unsettled,
    quoted,
    read_box,
    read_int,
    read_list,
    read_object,
    read_rational,
    require,
)
from .seeds import Seed
from .vectors import Affine, Vector, enclose, sides
from .wording import Writer, show_box


def _invariant_cells(f: ExactMap, value: Any) -> list[tuple[Cell, list[Vector]]]:
    """Each cell with its facets, once their union is shown to be mapped into itself."""
    nodes = [read_object(x, "a cell", "points next") for x in read_list(value, "cells", least=1)]
    cells = []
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
        cells.append(hull(points, f.bits, f"cell {i}"))
    for i, (node, (cell, _)) in enumerate(zip(nodes, cells, strict=True)):
        for step, part in f.regions(cell):
            require(step in node["next"], f"cell {i} has no next cell for {quoted(step)}")
            j = node["next"][step]
            require(
                part.image(f.affine(step)).inside(cells[j][1]),
                f"cell {i} is not mapped into cell {j} by {quoted(step)}",
            )
    return cells


def _holds(facets: list[Vector], points: list[Vector]) -> bool:
    return not any(-1 in sides(facet, points) for facet in facets)


def check_trap(context: Context, writer: Writer) -> list[str]:
    claim, witness, f = context.claim, context.witness, context.exact_map()
    cycle = find_cycle(f, f.read_word(claim["word"], "word"), "word")
    box = read_box(claim["bounds"], "bounds", f.size)
    cells, walls = _invariant_cells(f, witness["cells"]), box_rows(box, f.bits)
    for i, (cell, _) in enumerate(cells):
        require(cell.bounded() and cell.inside(walls), f"cell {i} is not within the bounds")
    start, y = read_int(witness["start"], "start", 0, len(cells) - 1), enclose(cycle.point, f.bits)
    require(
        all(sides(facet, [y]) == [1] for facet in cells[start][1]),
        "the cycle's point is not in the interior of the start cell",
    )
    return [
        f"The map $f$ has {writer.cycle('X', cycle.word)}, through $P {writer.point(cycle)}$.",
        f"There is a compact set $K$ in {show_box(box)}, a finite union of polytopes, that has $P$ "
        "in its interior and that $f$ maps into itself. This forward-invariant region holds the "
        "whole unstable manifold of $X$, which is therefore bounded.",
    ]


def check_no_connection(context: Context, writer: Writer) -> list[str]:
    claim, witness, f = context.claim, context.witness, context.exact_map()
    source = find_cycle(f, f.read_word(claim["from"], "from"), "from")
    target = find_cycle(f, f.read_word(claim["to"], "to"), "to")
    proof = {key: witness[key] for key in ("frame", "graph") if key in witness}
    seed = Seed(context, f, witness["seed"], proof, False, "seed")
    x = first_rotation(source.word)
    require(first_rotation(seed.cycle.word) == x, "the seed belongs to another cycle")
    shrink = read_rational(witness["shrink"], "shrink")
    require(0 < shrink < 1, "shrink must lie strictly between 0 and 1")
    outer, inner = seed.cell.rays, [seed.point(k, shrink) for k in seed.shape.rays]
    period = Affine(seed.cycle.matrix[:-1], seed.cycle.matrix[-1][-1], f.bits)
    require(
        _holds([enclose(row, f.bits) for row in seed.facet_rows()], period.images(inner)),
        "one period does not map the shrunken seed into the seed",
    )

    cells, y = _invariant_cells(f, witness["cells"]), enclose(target.point, f.bits)
    for i, (_, facets) in enumerate(cells):
        require(not _holds(facets, [y]), f"cell {i} holds the first point of the target cycle")
    listed = read_list(witness["entries"], "entries")
    entries = [cells[read_int(i, "an entry", 0, len(cells) - 1)][1] for i in listed]
    for j in range(len(seed.facets)):
        corners = [i for i, mask in enumerate(seed.shape.tight) if mask & 2 << j]
        points = [ring[i] for ring in (outer, inner) for i in corners]
        failure: type[Rejected] = Rejected
        for facets in entries:
            try:
                if _holds(facets, points):
                    break
            except Unsettled:
                failure = Unsettled
        else:
            raise failure("no entry cell holds the rim of the seed along one of its facets")

    first = f"The map $f$ has {writer.cycle('X', source.word)}, through $P {writer.point(source)}$"
    if first_rotation(target.word) == x:
        return [
            first + ".",
            "No orbit other than $X$ itself converges to $X$ both backwards and forwards in time: "
            "$X$ has no homoclinic orbit, of any length.",
        ]
    return [
        f"{first}, and {writer.cycle('Y', target.word)}, through $Q {writer.point(target)}$.",
        "The unstable manifold of $X$ does not meet the stable manifold of $Y$: there is no "
        "heteroclinic orbit from $X$ to $Y$, of any length.",
    ]
