"""The claims `trap-with-slack` and `chaos-with-slack`: a region with room for errors.

The errors are a perturbation of the map, or the effect of many coordinates that contract, or both.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ..core.fields import reciprocal
from ..core.forms import Space
from ..core.linear import Row, dot
from ..core.parsing import Unsettled, read_rational, read_rationals, require
from ..dynamics.block_loops import require_block_loops
from ..dynamics.cell_paths import cell_graph
from ..dynamics.cones import ConeField, jacobian_of
from ..dynamics.context import Context
from ..dynamics.domain_ties import are_parallel, symbolic_map
from ..dynamics.leaves import each_map, enclosed_cycle
from ..dynamics.maps import Map, Word
from ..dynamics.perturbations import read_perturbation
from ..dynamics.reductions import ReducedMap, norm_above
from ..dynamics.region_hashes import fixed_region
from ..dynamics.regions import Region, require_interior, robust_region
from ..dynamics.word_graph import read_states
from ..kinds import rule
from .chaos import enclosed_sign
from .traps import read_trap_bounds, require_own_letters, solved_word


@dataclass(frozen=True)
class SlackFacts:
    region: str  # Its hash.
    word: Word  # Of the claim's cycle, or empty.
    perturbation: Fraction  # 0 if the claim is about f alone.
    has_ball: bool  # Whether K is, on some leaf, polytopes times a ball.
    attracting: bool  # Whether no orbit leaves the domain from K.
    normal_form: bool  # Whether f is continuous, with one switch, which is through the origin.

    @property
    def in_domain(self) -> bool:
        """K is always mapped into its interior, so this is all that `attracting` asks."""
        return self.attracting


def cells_and_frame(node: dict[str, Any]) -> list[Any]:
    """For the region's hash. The numbers of a frame are one more cell, of one long point."""
    if "frame" in node:
        frame = node["frame"]
        entries = [x for row in frame["rows"] for x in row] + [frame["radius"]]
        return [*node["cells"], {"points": [[*read_rationals(entries, "frame"), 1]]}]
    return node["cells"]


def region_with_slack(f: ReducedMap, cells: Any) -> Region:
    """The cells times the ball are mapped into their interior, whatever the noise."""
    region = robust_region(f.space, f, cells)
    require_interior(region, "the region is not shown to be mapped into its interior")
    if f.has_ball:
        f.require_ball_kept(region)
    return region


def _cycle_point(context: Context, space: Space, f: Map, word: Word) -> Row:
    """The first point (x, 1) of a cycle of f itself. At single values it may touch a switch."""
    if context.parameters:
        return [*enclosed_cycle(space, f, word)[2], 1]
    exact = context.exact_map()
    cycle = solved_word(exact, word)
    require_own_letters(exact, cycle, may_touch=True)
    inverse = reciprocal(cycle.point[-1])
    return [space.form(x * inverse) for x in cycle.point]


def _is_normal_form(context: Context, space: Space, f: Map) -> bool:
    if len(f.switches) > 1 or f.walls:
        return False
    if not any(space.form(x).known_sign() for x in f.switch("")[:-1]):
        return False
    symbolic = symbolic_map(context)
    switch, left, right = symbolic.switch(""), symbolic.matrix("L"), symbolic.matrix("R")
    jumps = (
        [a + -1 * b for a, b in zip(one, other, strict=True)]
        for one, other in zip(left, right, strict=True)
    )
    return not switch[-1] and all(are_parallel(jump, switch) for jump in jumps)


def tilt_needed(f: ReducedMap, cones: ConeField, steps: set[str]) -> Fraction:
    """A bound on |dv| / |du|, for tangent vectors in a plane that starts in the first cone.

    There du shrinks more slowly than dv does, so what du once added to dv fades by comparison.
    """
    require(not any(cones.ranks), "with a frame, every state must have the rank 0")
    listed = [cone for cone in cones.cones if cone]
    order, space = listed[0].order, f.space
    require(
        order in (1, f.size - 1, f.size), "with a frame, a cone of this order may hold no plane"
    )
    active, others = range(f.size), range(f.size, f.full.size)
    matrices = (jacobian_of(cones.f, step) for step in steps)
    greatest = max(norm_above(space, [x for row in rows for x in row]) for rows in matrices)
    slowest = cones.growth**order / greatest ** (order - 1)
    decay = f.contraction + f.derivative_error(others, others)
    if slowest <= decay:
        raise Unsettled("the ball is not shown to shrink faster than the vectors in the cones")
    longest = max(norm_above(space, x[:-1]) / x[-1] for cone in listed for x in cone.corners)
    distortion = longest * max(norm_above(space, cone.axis) for cone in listed)
    drive = max(f.derivative_bound(step, others, active) for step in steps)
    return drive * distortion / (slowest - decay)


def verified_cones(f: ReducedMap, node: dict[str, Any], exponent: Fraction) -> Fraction:
    """Verify the cones of a node with verified cells, given its tilt. Returns the tilt needed."""
    tilt = read_rational(node.get("tilt", "0"), "tilt")
    require(tilt >= 0, "tilt must not be negative")
    index = read_states(f, node["states"])
    edges = cell_graph(f.space, f, node["cells"], index, node["impossible"])
    steps = {step for _, step, _ in edges}
    cones = ConeField(f.derivatives(steps, tilt), len(index), node, enclosed_sign)
    cones.require_growth(edges, exponent)
    with cones.needed_if_singular(singular := cones.uncounted_steps(edges)):
        require(not singular, "a step that may be singular has a rank above 0")
    return tilt_needed(f, cones, steps) if f.has_ball else Fraction(0)


def require_domain_met_and_kept(f: ReducedMap, region: Region) -> None:
    if not region.in_domain:
        raise Unsettled("the region is not shown to be mapped into the domain")
    for cell in region.cells:
        middle = [*map(sum, zip(*(ray.exact() for ray in cell.rays), strict=True))]
        if all(f.space.form(dot(row, middle)).known_sign() > 0 for row, _ in f.walls):
            return
    raise Unsettled("the region is not shown to meet the domain")


def _require_chaos(claim: dict[str, Any], f: ReducedMap, region: Region, node: Any) -> None:
    require_domain_met_and_kept(f, region)
    needed = verified_cones(f, node, read_rational(claim["exponent"], "exponent"))
    if needed > read_rational(node.get("tilt", "0"), "tilt"):
        raise Unsettled("the tangent vectors are not shown to keep within the tilt")
    require(claim.get("horseshoe", True) is True, "horseshoe must be true, or be left out")
    if "horseshoe" in claim:
        require("horseshoe" in node, "the horseshoe has no witness")
    if "horseshoe" in node:
        require_block_loops(f, region, node["horseshoe"])


@rule(
    "chaos-with-slack",
    claim="exponent bounds perturbation? word? horseshoe? region? parameters?",
    leaf="cells frame? tilt? states impossible growth ranks cones horseshoe?",
)
@rule(
    "trap-with-slack",
    claim="word bounds perturbation? components? region? parameters?",
    leaf="cells frame?",
)
def check_with_slack(context: Context) -> SlackFacts:
    claim, perturbation = context.claim, read_perturbation(context)
    word = context.stated.read_word(claim["word"], "word") if "word" in claim else ()
    box, components = read_trap_bounds(claim, context.stated.size)
    has_ball, attracting, normal_form = False, True, bool(perturbation)
    for space, full, node in each_map(context, enclosed=True):
        f = ReducedMap(space, full, perturbation, node)
        region = region_with_slack(f, node["cells"])
        f.require_within(region, box)
        if word and not f.holds(region, _cycle_point(context, space, full, word)):
            raise Unsettled("the cycle's point is not shown to be in the interior of a cell")
        if components:
            require(not f.has_ball, "components need a region with no frame")
            region.require_permuted(0, components)
        if "exponent" in claim:
            _require_chaos(claim, f, region, node)
        has_ball |= f.has_ball
        attracting &= region.in_domain
        normal_form = normal_form and _is_normal_form(context, space, full)
    digest = fixed_region(context, cells_of=cells_and_frame)
    return SlackFacts(digest, word, perturbation, has_ball, attracting, normal_form)
