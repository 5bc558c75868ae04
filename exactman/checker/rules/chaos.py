"""The claims `chaos`, `chaos-in-range` and `stable-cycle`, about a trapping region."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ..core.cells import box_rows, cut
from ..core.fields import Number, sign
from ..core.forms import Form, Space
from ..core.linear import Row, dot, identity, multiplier_polynomial, transform
from ..core.parsing import (
    Rejected,
    Unsettled,
    quoted,
    read_box,
    read_object,
    read_rational,
    require,
)
from ..core.polynomials import roots_outside_circle
from ..core.vectors import enclose, sides
from ..dynamics.cell_paths import cell_graph
from ..dynamics.cones import ConeField, singular_steps
from ..dynamics.context import Context
from ..dynamics.domain_ties import require_domain_kept, symbolic_map
from ..dynamics.leaves import leaf_boxes, map_on_box
from ..dynamics.maps import Cycle, ExactMap, Map, Word, find_cycle
from ..dynamics.region_hashes import fixed_region
from ..dynamics.regions import Region, invariant_region, require_interior, robust_region
from ..dynamics.thin_steps import without_thin_steps
from ..dynamics.word_graph import Arrow, read_states, word_graph
from ..kinds import rule
from .horseshoes import require_held_on_leaf, require_horseshoe, require_horseshoes
from .traps import solved_word


@dataclass(frozen=True)
class ChaosFacts:
    region: str  # Its hash.
    word: Word  # Of the claim's cycle, or empty.
    whole_domain: bool  # Whether K is the whole domain.
    exponent_is_proved: bool  # If not, only the region is: the cones leave out a singular step.
    horseshoe: list[Word]  # The cycles of the homoclinic orbits. Empty if none is claimed.


@dataclass(frozen=True)
class StableCycleFacts:
    region: str
    cycle: Cycle
    off_switches: bool  # If not, f is still affine about each of its points.


def _trapping_region(context: Context, f: ExactMap) -> Region:
    region = invariant_region(f, context.witness["cells"])
    require(region.interior, "the region is not mapped into its interior")
    require(region.in_domain, "the region is not mapped into the domain")
    walls = box_rows(read_box(context.claim["bounds"], "bounds", f.size), f.bits)
    parts = [part for part in map(f.inside, region.cells) if part]
    require(any(part.dimension == f.size for part in parts), "the region misses the domain")
    require(all(part.inside(walls) for part in parts), "a cell is not within the bounds")
    return region


def _named_word(context: Context) -> Word:
    """The word of the claim's cycle, which is empty if it names none."""
    claim = context.claim
    return context.stated.read_word(claim["word"], "word") if "word" in claim else ()


def _require_held(f: ExactMap, region: Region, cycle: Cycle) -> None:
    point = [enclose(cycle.point, f.bits)]
    require(
        any(all(sides(facet, point) == [1] for facet in facets) for facets in region.facets),
        "the cycle's point is not in the interior of a cell",
    )


def _needed_for_exponent(context: Context, holds: bool, message: str) -> bool:
    """A claim with neither `region` nor `horseshoe` may fail this, and then proves only K."""
    require(holds or not {"region", "horseshoe"} & context.claim.keys(), message)
    return holds


def _proves_exponent(
    context: Context, cones: ConeField, edges: list[Arrow], node: dict[str, Any]
) -> bool:
    """Verify the cones, and say whether their bound counts every step."""
    claim = context.claim
    if "thin" in node:
        edges = without_thin_steps(cones, symbolic_map(context), edges, node["thin"])
    cones.require_growth(edges, read_rational(claim["exponent"], "exponent"))
    if "entry" in node:
        edges = cones.without_entries(edges, node["entry"])
    message = "a step that may be singular leaves a state of rank above 0"
    with cones.needed_if_singular(singular := cones.uncounted_steps(edges)):
        proved = _needed_for_exponent(context, not singular, message)
    require(claim.get("horseshoe", True) is True, "horseshoe must be true, or be left out")
    require(("horseshoe" in claim) == ("horseshoe" in node), "a horseshoe goes with its witness")
    return proved


@rule(
    "chaos",
    claim="exponent bounds word? region? horseshoe?",
    witness="cells cycle? states growth ranks cones entry? thin? horseshoe?",
)
def check_chaos(context: Context) -> ChaosFacts:
    f, witness = context.exact_map(), context.witness
    region = _trapping_region(context, f)
    word: Word = ()
    if "word" in context.claim:
        word = _named_word(context)
        _require_held(f, region, find_cycle(f, word, "word"))
    if "cycle" in witness:
        _require_held(f, region, find_cycle(f, f.read_word(witness["cycle"], "cycle"), "cycle"))
    index = read_states(f, witness["states"])
    edges = word_graph(f, region.cells, index, solid=True)
    if singular_steps(f, edges, sign):  # Then an open set may be sent into a switch.
        edges = word_graph(f, region.cells, index)
    proved = _proves_exponent(context, ConeField(f, len(index), witness, sign), edges, witness)
    solid = all(part.dimension == f.size for part in map(f.inside, region.cells) if part)
    proved &= _needed_for_exponent(context, solid, "a cell only touches the domain")
    horseshoe = []
    if "horseshoe" in witness:
        horseshoe = [require_horseshoe(context, [], region, witness["horseshoe"])]
    domain = f.inside(f.space())
    whole = bool(domain and domain.inside(region.facets[0]))
    return ChaosFacts(fixed_region(context), word, whole, proved, horseshoe)


def trapping_region_on_leaf(context: Context, space: Space, f: Map, cells: Any) -> Region:
    region = robust_region(space, f, cells)
    require_interior(region, "the region is not shown to be mapped into its interior")
    if not region.in_domain:
        require_domain_kept(space, f, symbolic_map(context), region)
    # The sum of a cell's rows (x, w) is a point of the cell.
    for middle in ([*map(sum, zip(*cell["points"], strict=True))] for cell in cells):
        if all(space.form(dot(row, middle)).known_sign() > 0 for row, _ in f.walls):
            return region
    raise Unsettled("the region is not shown to meet the domain")


def enclosed_sign(x: Number) -> int | None:
    """The sign of a number or of a form, or None if the enclosure leaves it open."""
    if type(x) is not Form:
        return sign(x)
    return x.known_sign() or (None if x.spread else 0)


@rule(
    "chaos-in-range",
    claim="parameters exponent bounds word? region? horseshoe?",
    witness="tree root?",
)
def check_chaos_in_range(context: Context) -> ChaosFacts:
    word, space = _named_word(context), Space(context.bits, len(context.parameters))
    keys = "cells cycle? states impossible growth ranks cones entry? thin? horseshoe?"
    proved, horseshoe = True, set[Word]()
    for box, node in leaf_boxes(context):
        f, leaf = map_on_box(context, space, box), read_object(node, "a leaf", keys)
        region = trapping_region_on_leaf(context, space, f, leaf["cells"])
        region.require_within(read_box(context.claim["bounds"], "bounds", f.size))
        if word:
            require_held_on_leaf(space, f, region, word)
        if "cycle" in leaf:
            require_held_on_leaf(space, f, region, f.read_word(leaf["cycle"], "cycle"))
        index = read_states(f, leaf["states"])
        edges = cell_graph(space, f, leaf["cells"], index, leaf["impossible"])
        cones = ConeField(f, len(index), leaf, enclosed_sign)
        proved &= _proves_exponent(context, cones, edges, leaf)
        if "horseshoe" in leaf:
            horseshoe |= require_horseshoes(context, box, region, leaf["horseshoe"])
    return ChaosFacts(fixed_region(context), word, False, proved, sorted(horseshoe))


def _require_piece_near(f: ExactMap, step: str, point: Row, radius: Fraction) -> None:
    """On the cube about the point (x, w), f is defined and equals the step's piece."""
    *x, w = point
    faces = [
        enclose([*(side * w * a for a in unit), radius * w - side * y], f.bits)
        for unit, y in zip(identity(f.size), x, strict=True)
        for side in (1, -1)
    ]
    cube, walls = cut(f.space(), faces), [enclose(row, f.bits) for row, _ in f.walls]
    if cube is None or any(min(sides(wall, cube.rays)) <= 0 for wall in walls):
        raise Rejected("a cube about the cycle is not inside the domain")
    for other, part in f.each_region(cube):
        pairs = list(zip(f.matrix(step), f.matrix(other), strict=True))
        corners = [ray.exact() for ray in part.rays]
        require(
            not any(sign(dot(a, z) - dot(b, z)) for a, b in pairs for z in corners),
            f"near the cycle, the piece {quoted(other)} differs from {quoted(step)}",
        )


def _cycle_across_switches(f: ExactMap, word: Word, radius: Fraction) -> Cycle:
    """The word's fixed point, if f equals the word's pieces about it and about its images."""
    require(radius > 0, "radius must be positive")
    cycle = solved_word(f, word)
    point = cycle.point
    for step in word:
        _require_piece_near(f, step, point, radius)
        point = transform(f.matrix(step), point)
    return cycle


@rule("stable-cycle", claim="word bounds region?", witness="cells radius?")
def check_stable_cycle(context: Context) -> StableCycleFacts:
    f, witness, word = context.exact_map(), context.witness, _named_word(context)
    region = _trapping_region(context, f)
    if "radius" in witness:
        cycle = _cycle_across_switches(f, word, read_rational(witness["radius"], "radius"))
    else:
        cycle = find_cycle(f, word, "word")
    _require_held(f, region, cycle)
    index = roots_outside_circle(multiplier_polynomial(cycle.matrix))
    require(index == 0, "the cycle has a multiplier on or outside the unit circle")
    return StableCycleFacts(fixed_region(context), cycle, "radius" not in witness)
