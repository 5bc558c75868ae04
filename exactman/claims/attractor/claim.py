"""The public function `attractor`, and what its certificates give a picture."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from exactman._budget import keeping, scaled
from exactman._errors import InputError
from exactman._limits import Count
from exactman._text import flags_given
from exactman.certify.contents import DrawnRegion, Patches
from exactman.certify.decoding import read_map
from exactman.certify.encoding import Json
from exactman.checker.core.parsing import LIMITS
from exactman.checker.rules.attractor import LIMIT_ATTRACTORS
from exactman.claims.attractor.in_range import AttractorSubdivision, require_continuous_family
from exactman.claims.attractor.results import Attractors
from exactman.claims.attractor.search import SearchLimits, about_any, about_named, with_lobes
from exactman.claims.basin_boundary import claim as basin_boundary
from exactman.claims.question import Job, Question, Ranges, answer
from exactman.dynamics.cycle import Cycle
from exactman.dynamics.maps import Map
from exactman.dynamics.ranges import MapInRange
from exactman.dynamics.words import Steps
from exactman.search.regions.region import Region
from exactman.search.regions.trapping import cell_budget
from exactman.search.subdivision.boxes import central_witness

_NODES = Count("--max-nodes", 20, 150_000, 5000)
_CELLS = 400  # by default; each is a node, with a cone of its own
_CELLS_ON_A_BOX, _NODES_ON_A_BOX = 100, 1000
_NAMED_BANDS = 8  # more share one entry in a picture's legend


def _listed(cycle: str | Cycle | Sequence[str | Cycle] | None) -> list[str | Cycle | None]:
    if cycle is None or isinstance(cycle, str | Cycle):
        return [cycle]
    named: list[str | Cycle | None] = list(cycle)
    if not all(isinstance(x, str | Cycle) for x in named):
        raise InputError('each cycle must be a word, such as "LR", or a Cycle')
    if len(named) > LIMITS[LIMIT_ATTRACTORS]:
        raise InputError(f"name at most {LIMITS[LIMIT_ATTRACTORS]} cycles")
    return named or [None]


def _unstable(cycle: Cycle) -> Cycle:
    if not cycle.unstable_index:
        raise InputError(
            f"{cycle.word} is stable, so it is an attractor by itself, and not a chaotic one; "
            "name an unstable cycle, or none"
        )
    return cycle


def prepare(
    f: Map | Cycle,
    cycle: str | Cycle | Sequence[str | Cycle] | None = None,
    *,
    ranges: Ranges | None = None,
    boundary: str | Cycle | None = None,
    within: Any = None,
    max_cells: int | None = None,
    max_nodes: int | None = None,
    max_boxes: int | None = None,
) -> Job[Attractors | basin_boundary.BasinBoundary]:
    named = _listed(cycle)
    if boundary is not None or within is not None:
        if len(named) > 1:
            raise InputError("--boundary takes one --cycle")
        job = basin_boundary.prepare(f, named[0], boundary, within, ranges=ranges)
        unused = flags_given(max_cells=max_cells, max_nodes=max_nodes, max_boxes=max_boxes)
        job.notes.extend(f"{flag} is not used with --boundary" for flag in unused)
        return job
    question = Question(f, *named, ranges=ranges)
    g, family, boxes = question.map, question.in_range, question.boxes(max_boxes)
    if question.repeats_a_cycle:
        raise InputError("a cycle is named twice; name one on each attractor")
    if family:
        require_continuous_family(family)
    elif not g.is_continuous:
        raise InputError(
            "attractor needs a continuous map: across a jump, the closure of an unstable manifold "
            "need not be invariant; `chaos` and `trap` take maps with jumps"
        )
    if max_cells is None:
        max_cells = scaled(_CELLS_ON_A_BOX if family else _CELLS)
    nodes = _NODES._replace(default=_NODES_ON_A_BOX) if family else _NODES
    budget = SearchLimits(cell_budget(g, max_cells), nodes(max_nodes))

    def words_at_the_centre(family: MapInRange) -> list[Steps]:
        notes: list[str] = []
        with keeping(lambda: None):  # a proof at one value is no answer about a range
            found = about_any(family.at(family.centre), budget, notes)
        choice, *findings = notes
        question.notes += [choice, *(f"at the range's centre, {note}" for note in findings)]
        return [x.cycle._steps for x in found]

    def over(family: MapInRange) -> Attractors:
        words = question.steps or words_at_the_centre(family)
        return AttractorSubdivision(family, words, budget).prove(boxes)

    def at_one_value() -> Attractors:
        cycles = [_unstable(question.cycle(i)) for i in range(len(question.steps))]
        if cycles:
            return with_lobes(about_named(cycles, budget))
        return with_lobes(about_any(g, budget, question.notes))

    return question.job(lambda: over(family) if family else at_one_value())


def attractor(
    f: Map | Cycle,
    cycle: str | Cycle | Sequence[str | Cycle] | None = None,
    *,
    ranges: Ranges | None = None,
    boundary: str | Cycle | None = None,
    within: Any = None,
    max_cells: int | None = None,
    max_nodes: int | None = None,
    max_boxes: int | None = None,
    effort: float | None = None,
    timeout: float | None = None,
) -> Any:
    """Prove Devaney chaos on the closure of a cycle's unstable manifold, and that every attractor
    in a trap contains that closure.

    A list of cycles gets disjoint traps. With no cycle, one is chosen on each chaotic attractor
    that float orbits find. The result is an `Attractors`, or with `ranges`, name -> (lo, hi), an
    `AttractorsInRange`. If no proof is found, raise `Undecided`.

    With `boundary` and `within`, prove only that in that box the stable manifold of the cycle
    `boundary` is the boundary of the trap's basin. The result is then a `BasinBoundary`.

    >>> f = exactman.load_map({"family": "skew-tent"}, s_L="1.8", s_R="-1.8")
    >>> exactman.attractor(f, "R")
    <Mixing on the closure of W^u(R), which is an attractor>
    """
    return answer(
        lambda: prepare(
            f,
            cycle,
            ranges=ranges,
            boundary=boundary,
            within=within,
            max_cells=max_cells,
            max_nodes=max_nodes,
            max_boxes=max_boxes,
        ),
        effort,
        timeout,
    )


def contents(claim: Json, witness: Json) -> list[Any]:
    """Return each trap, its cycle and a saddle's unstable manifold. Over a range, the centre's."""
    f, entries = read_map(claim), claim["attractors"]
    items: list[Any] = [f]
    for entry, trap in zip(entries, central_witness(claim, witness)["traps"], strict=True):
        cycle, region = f.cycle(entry["word"]), Region.read(trap["cells"])
        bands = len(entry.get("components", [0]))
        if len(entries) > 1:
            apart = [Patches(f"trap of {cycle.word}", region.corners)]
        elif 1 < bands <= _NAMED_BANDS:
            apart = [
                Patches(f"band {k}", [region.corners[i] for i in members])
                for k, members in enumerate(region.components(bands, trap["start"]), 1)
            ]
        else:
            apart = []
        # A solid unstable manifold would hide the trap.
        source = cycle if cycle.is_saddle else None
        items += [DrawnRegion(source, [] if apart else region.corners), *apart, cycle]
    return items
