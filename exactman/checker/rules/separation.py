"""The claim `no-connection-within`: the first images of one seed keep away from another."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import repeat
from typing import Any

from ..core.cells import Cell, cut
from ..core.forms import Form, Space
from ..core.linear import dot
from ..core.parsing import (
    Rejected,
    Unsettled,
    limit,
    read_int,
    read_list,
    read_rational,
    read_rationals,
    require,
)
from ..core.vectors import Vector, enclose
from ..dynamics.context import Context
from ..dynamics.inequalities import least_norm
from ..dynamics.seeds import Seed
from ..kinds import rule


@dataclass(frozen=True)
class SeparationFacts:
    source: Seed
    target: Seed
    distance: Fraction | None
    radii: tuple[
        Fraction, Fraction
    ]  # Each seed holds its plane's points within this distance of y.


def _half_spaces(
    target: Seed, value: Any, distance: Fraction, outwards: bool = True
) -> list[Vector]:
    """Rows that, if rounded outwards, are >= 0 at every point within the distance of the seed."""
    space, rows, vertices = Space(target.bits), [], []
    for ray in target.cell.rays:
        mid, radius = ray.rounded()
        *x, w = (Form(space, entry, [], radius) for entry in mid)
        vertices.append([entry * w.inverse("to") for entry in x])
    for entry in read_list(value, "directions"):
        a = read_rationals(entry, "a direction", target.size)
        require(any(a), "a direction is zero")
        largest = max(map(abs, a))
        a = [x / largest for x in a]
        heights = [dot(vertex, a) for vertex in vertices]
        if outwards:
            top, length = max(x.centre + x.spread for x in heights), space.norm(a)
        else:
            top, length = max(x.centre - x.spread for x in heights), least_norm(space, a)
        bound = (top + distance * length) / (1 << space.bits)
        rows.append(enclose([*(-x for x in a), bound], space.bits))
    return rows


def _inner_radius(seed: Seed) -> Fraction:
    """A point of the plane is no farther from y in the coordinates k than in the whole space."""
    rows = [facet.mid for facet in seed.facets if any(facet.mid[:-1])]
    unit = 1 << seed.bits
    distances = (Fraction(c * unit, Space(seed.bits).norm(a)) for *a, c in rows)
    return min(distances, default=Fraction(0))


def _beyond(seed: Seed, cell: Cell) -> list[Cell]:
    """Cells that hold what the seed does not hold of a cell in its line or plane."""
    if seed.dimension != 1:  # The cuts would make more cells than they spare.
        return [cell]
    try:
        parts = [cell.split(enclose(row, seed.bits), [-1], -1)[0] for row in seed.facet_rows()]
    except Unsettled:
        return [cell]
    return [part for part in parts if part]


@rule("no-connection-within", claim="from to steps distance", witness="from to directions")
def check_separation(context: Context) -> SeparationFacts:
    claim, witness, f = context.claim, context.witness, context.exact_map()
    steps = limit(read_int(claim["steps"], "steps"), "steps")
    source = Seed(context, f, claim["from"], witness["from"], False, "from")
    target = Seed(context, f, claim["to"], witness["to"], True, "to")
    distance = None if claim["distance"] is None else read_rational(claim["distance"], "distance")
    require(distance is None or distance > 0, "distance must be positive")
    near = _half_spaces(target, witness["directions"], distance or Fraction(0))
    x, y = source.cycle.word, target.cycle.word

    pulled = cache(lambda row, letters: f.pulled_back(row.exact(), letters))
    # The step, whether the cell has followed X so far, the cell, and the steps it has yet to move.
    stack, moved = [(0, True, source.cell, "")], steps if f.walls else f.moved(steps)
    while stack:
        depth, follows, cell, before = stack.pop()
        phase = depth % len(x)
        if not (follows and x[phase:] + x[:phase] == y):
            if distance is None:
                raise Rejected(f"distance is null, but a cell of step {depth} needs one")
            # A continuous map's thin cells are dropped, so solid ones answer for their closures.
            whole = cell.closure() if f.continuous else cell
            if cut(whole, map(pulled, near, repeat(before))):
                nearer = _half_spaces(target, witness["directions"], distance, outwards=False)
                failure = Rejected if cut(whole, map(pulled, nearer, repeat(before))) else Unsettled
                raise failure(
                    f"a cell of step {depth} is not shown to keep the distance from the seed"
                )
        if depth == steps:
            continue
        returned = follows and depth == len(x) and not before
        for new in _beyond(source, cell) if returned else [cell]:
            for step, part in f.each_region(new, before):
                if part.dimension == source.dimension or not f.continuous:
                    rest = (
                        (part.image(f.affine(step)), "") if depth < moved else (part, before + step)
                    )
                    stack.append((depth + 1, follows and step == x[phase], *rest))
    return SeparationFacts(source, target, distance, (_inner_radius(source), _inner_radius(target)))
