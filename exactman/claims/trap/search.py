"""The searches of `trap` and `rule_out` at single parameter values."""

from __future__ import annotations

from contextlib import suppress
from itertools import islice

from exactman import checker
from exactman._budget import scaled
from exactman._errors import ExactmanError, Refuted, Undecided
from exactman._limits import DEFAULT_CELLS
from exactman._progress import waiting
from exactman.claims.connection.claim import find_connection
from exactman.claims.trap.exclusion import Exclusion
from exactman.claims.trap.results import RuledOut, Trap
from exactman.dynamics.cycle import Cycle
from exactman.dynamics.maps import Map
from exactman.search.regions.attracting import attractors
from exactman.search.regions.covers import FEW_CELLS, HullBudget
from exactman.search.regions.periodic import TrappedOrbit
from exactman.search.regions.trapping import band_counts, trapping_regions
from exactman.search.survey import excursions, leaks, near_cycle

_ATTRACTORS_TRIED = 6
_GLANCE = 120_000  # facets, spent on a degenerate orbit before its degeneracy gets the blame
_GLANCE_IN_SPACE = 500_000  # the same above two dimensions, where hulls have more facets
_STABILITY_EFFORT = 0.1  # a proof that takes more would be slower than the search that it spares
_CYCLES_TRIED = 6  # on each
# Nothing follows the last attempt, so it may cost more than a search that is one step of several.
# In four dimensions, a trap of a few cells can take millions of facets.
_LAST_FACETS_PER_CELL = 5000


def _last_budget(cells: int) -> HullBudget:
    return HullBudget(max(HullBudget.for_cells(cells).limit, _LAST_FACETS_PER_CELL * cells))


def cycle_on_an_attractor(f: Map) -> Cycle:
    """Return a cycle whose unstable manifold seems to stay bounded, on the likeliest attractor."""
    for attractor in islice(attractors(f), scaled(_ATTRACTORS_TRIED)):
        for cycle in islice(attractor.cycles(), scaled(_CYCLES_TRIED)):
            if not near_cycle(cycle).escapes:
                return cycle
    raise Undecided(
        "found no attractor with a hyperbolic cycle on it, in floating point; "
        "if you know a cycle on one, name it with --cycle"
    )


def _degeneracy(orbit: TrappedOrbit) -> str:
    """Say why an orbit that is no hyperbolic cycle seldom has a trap that more work would find."""
    if orbit.touches_a_border:
        return (
            "it lies on a switch or a wall, where a single ray may lead away for ever while most "
            f"orbits converge; `exactman stability --cycle {orbit.word}` looks for one"
        )
    return (
        "it has a multiplier of modulus one, so nearby orbits neither approach it nor leave, and "
        "no small region is mapped into its interior; move a parameter off this value"
    )


def _is_proved_stable(orbit: TrappedOrbit) -> bool:
    """Then it has a trap, however degenerate it is, and more work may find one."""
    from exactman.claims.stability.claim import stability

    with suppress(ExactmanError):
        return stability(orbit.map, orbit.word, effort=_STABILITY_EFFORT).stable
    return False


def find_trap(orbit: TrappedOrbit, most: int) -> Trap:
    seen = orbit.survey()

    def attempt(parts: int, cells: int, budget: HullBudget | None = None) -> Trap | None:
        for region in trapping_regions(seen, min(most, cells), parts=parts, budget=budget):
            with suppress(checker.Rejected), waiting("checking the region"):
                return Trap(orbit.map, orbit.word, orbit.cycle, region, parts)
        return None

    def give_up_early(doubt: str | None) -> None:
        if doubt and most <= DEFAULT_CELLS:
            raise Undecided(f"found no bounded invariant region about {orbit.word}: {doubt}")

    if not orbit.cycle and not seen.escapes:
        facets = _GLANCE if orbit.map.dimension <= 2 else _GLANCE_IN_SPACE
        glance = trapping_regions(seen, min(most, FEW_CELLS), budget=HullBudget(scaled(facets)))
        if next(glance, None) is None and not _is_proved_stable(orbit):
            give_up_early(_degeneracy(orbit))
    for parts in [] if seen.escapes else band_counts(seen, len(orbit.steps)):
        if found := attempt(parts, max(FEW_CELLS, 4 * parts)):
            return found
    if seen.escapes or leaks(seen):
        what = "the" if seen.escapes and orbit.cycle else "an orbit from very near the"
        raise Undecided(
            f"{what} unstable manifold of {orbit.word} appears to escape to infinity (in floating "
            "point), and then no bounded region traps it, whatever the effort"
        )
    give_up_early(excursions(seen))
    if most > FEW_CELLS and (found := attempt(1, most, _last_budget(most))):
        return found
    raise Undecided(
        f"found no bounded invariant region about {orbit.word} within the budget of {most} cells; "
        "raise --max-cells or --effort, unless the attractor touches its basin's boundary: "
        "then there is none"
    )


def find_exclusion(
    source: Cycle, target: Cycle, most: int, max_steps: int | None, max_memory: int | str | None
) -> RuledOut:
    """Try a few cells, then look for a connection, and only then try the most cells."""
    search = Exclusion(source, target)

    def attempt(cells: int, budget: HullBudget | None = None) -> RuledOut | None:
        for witness in search.witnesses(cells, budget):
            with suppress(checker.Rejected), waiting("checking the region"):
                return RuledOut(source, target, witness)
        return None

    if proof := attempt(min(most, FEW_CELLS)):
        return proof
    found = find_connection(search.seed, target, max_steps, max_memory)
    if not isinstance(found, str):
        raise Refuted(f"there is a {found._summary()}; omit --rule-out for its certificate")
    if most > FEW_CELLS and (proof := attempt(most, _last_budget(most))):
        return proof
    raise Undecided(
        f"could not rule out a connection from {source.word} to {target.word} within the budget "
        f"of {most} cells, and {found}"
    )
