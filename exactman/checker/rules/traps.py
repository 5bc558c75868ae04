"""The claims `trap` and `trap-in-range`: a compact region about an unstable manifold."""

from dataclasses import dataclass
from typing import Any

from ..core.fields import sign
from ..core.linear import dot
from ..core.parsing import (
    Bounds,
    Unsettled,
    declare_limit,
    limit,
    read_box,
    read_int,
    read_list,
    require,
)
from ..core.vectors import Vector, enclose, sides
from ..dynamics.context import Context
from ..dynamics.domain_ties import require_domain_kept, symbolic_map
from ..dynamics.leaves import enclosed_cycle, leaves
from ..dynamics.maps import Cycle, ExactMap, Word, fixed_space
from ..dynamics.region_hashes import fixed_region
from ..dynamics.regions import EnclosedVector, Region, invariant_region, robust_region
from ..kinds import rule

LIMIT_COMPONENTS = declare_limit(1000, "components")


@dataclass(frozen=True)
class TrapFacts:
    region: str  # Its hash.
    word: Word
    interior: bool  # Whether the closure of f(K) lies in the interior of K.
    in_domain: bool  # Whether f(K) lies in the domain.
    cycle: Cycle | None = None  # At single values.

    @property
    def attracting(self) -> bool:
        return self.interior and self.in_domain


def read_trap_bounds(claim: dict[str, Any], size: int) -> tuple[list[Bounds], list[list[Bounds]]]:
    """The box of the whole region, and of each component."""
    parts = read_list(claim["components"], "components", least=2) if "components" in claim else []
    limit(len(parts), LIMIT_COMPONENTS)
    return read_box(claim["bounds"], "bounds", size), [
        read_box(x, "components", size) for x in parts
    ]


def _start_cell(context: Context, region: Region, value: Any) -> list[Vector]:
    """Verify the bounds and the components, and return the facets of the start cell."""
    box, parts = read_trap_bounds(context.claim, context.stated.size)
    start = read_int(value, "start", 0, len(region.cells) - 1)
    region.require_within(box)
    if parts:
        region.require_permuted(start, parts)
    return region.facets[start]


def solved_word(f: ExactMap, word: Word) -> Cycle:
    """The only fixed point of the word's affine map. It need not follow the word."""
    rows, matrix = f.along(word)
    fixed = fixed_space(matrix)
    require(len(fixed) == 1, "word: I - M is singular")
    return Cycle(word, rows, matrix, fixed[0])


def require_own_letters(f: ExactMap, cycle: Cycle, may_touch: bool) -> None:
    """The point follows its word. It `may_touch` the switches and walls that its steps hold."""
    strict = (x or not may_touch for step in cycle.word for x in f.strict(step))
    signs = (sign(dot(row, cycle.point)) for row in cycle.rows)
    require(
        all(side >= least for side, least in zip(signs, strict, strict=True)),
        "word: the fixed point of the word does not follow it",
    )


def verified_trap(context: Context, f: ExactMap) -> tuple[Region, Cycle]:
    """The region of a claim's `word` and `bounds`, and the cycle, which may touch a switch."""
    cycle = solved_word(f, f.read_word(context.claim["word"], "word"))
    region = invariant_region(f, context.witness["cells"])
    facets = _start_cell(context, region, context.witness["start"])
    # A cycle may touch a switch only if all of its points are sure to lie in the interior.
    require_own_letters(f, cycle, may_touch=region.interior)
    require(
        all(sides(facet, [enclose(cycle.point, f.bits)]) == [1] for facet in facets),
        "the cycle's point is not in the interior of the start cell",
    )
    return region, cycle


@rule("trap", claim="word bounds components? region?", witness="cells start")
def check_trap(context: Context) -> TrapFacts:
    region, cycle = verified_trap(context, context.exact_map())
    return TrapFacts(fixed_region(context), cycle.word, region.interior, region.in_domain, cycle)


@rule("trap-in-range", claim="parameters word bounds components? region?", witness="tree root?")
def check_trap_in_range(context: Context) -> TrapFacts:
    word = context.stated.read_word(context.claim["word"], "word")
    interior = in_domain = True
    for space, f, leaf in leaves(context, "cells start"):
        region = robust_region(space, f, leaf["cells"])
        facets = _start_cell(context, region, leaf["start"])
        if EnclosedVector(space, [*enclosed_cycle(space, f, word)[2], 1]).least(facets) <= 0:
            raise Unsettled(
                "the cycle's point is not shown to be in the interior of the start cell"
            )
        interior &= region.interior
        if in_domain and not region.in_domain:
            try:
                require_domain_kept(space, f, symbolic_map(context), region)
            except Unsettled:
                in_domain = False
    return TrapFacts(fixed_region(context), word, interior, in_domain)
