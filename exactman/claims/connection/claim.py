"""The public functions `connect` and `solve_connection`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from exactman import _limits as limits
from exactman._budget import scaled
from exactman._errors import InputError, Undecided
from exactman._text import flags_given
from exactman.certify.encoding import Json
from exactman.certify.files import certified
from exactman.claims.connection.intersections import Connection, Connections
from exactman.claims.connection.search import NoConnection, quickest, search
from exactman.claims.question import Job, Question, Ranges, answer
from exactman.dynamics import words
from exactman.dynamics.cycle import Cycle
from exactman.dynamics.maps import Map
from exactman.dynamics.seeds import Seed, automatic_seed
from exactman.formats.seed_files import make_seed, vet_seed

if TYPE_CHECKING:
    from exactman.claims.connection.enclosure import Corner
    from exactman.claims.connection.in_range import ConnectionsInRange
    from exactman.claims.connection.solution import Solution

_UNLIKELY_STEPS = 12  # searched by default where manifolds meet only at special parameters


def _both_ways(question: Question, both: bool) -> bool:
    question.require_cycles(2)
    if question.repeats_a_cycle:
        question.ignores("when the two cycles are the same", both=both)
    return bool(both) and not question.repeats_a_cycle


def prepare(
    f: Map | Cycle,
    source: str | Cycle | None,
    target: str | Cycle | None,
    *,
    ranges: Ranges | None = None,
    both: bool = False,
    max_steps: int | None = None,
    itinerary: str | None = None,
    source_seed: Any = None,
    target_seed: Any = None,
    max_boxes: int | None = None,
    max_memory: int | str | None = None,
) -> Job[Connections | ConnectionsInRange]:
    question = Question(f, source, target, ranges=ranges)
    way_back, boxes = _both_ways(question, both), question.boxes(max_boxes)
    if family := question.in_range:
        from exactman.claims.connection.in_range import PersistentConnections

        if hints := flags_given(itinerary=itinerary, from_seed=source_seed, to_seed=target_seed):
            raise InputError(f"a range in --set cannot be used with {hints[0]}")
        steps = limits.ITINERARY_IN_RANGE(max_steps)
        arguments = family, question.steps, way_back, steps, max_memory
        return question.job(lambda: PersistentConnections(*arguments).prove(boxes))
    limits.ITINERARY(max_steps)
    for seed in (source_seed, target_seed):
        if isinstance(seed, str):
            vet_seed(question.map, seed)
    if itinerary is not None:
        words.parse(itinerary, question.map.switches, "itinerary")
        if not way_back:
            question.ignores("with --itinerary", max_steps=max_steps)

    def work() -> Connections:
        first, second = question.cycle(0), question.cycle(1)
        start, end = make_seed(first, False, source_seed), make_seed(second, True, target_seed)
        found = [search(start, end, max_steps, itinerary, max_memory)]
        if way_back:
            seeds = automatic_seed(second, False), automatic_seed(first, True)
            try:
                found.append(search(*seeds, max_steps, max_memory=max_memory))
            except NoConnection:
                question.notes.append(f"one way only: there is a {found[0]._summary()}")
                raise
        return Connections(found)

    return question.job(work)


def connect(
    f: Map | Cycle,
    source: str | Cycle | None = None,
    target: str | Cycle | None = None,
    *,
    ranges: Ranges | None = None,
    both: bool = False,
    max_steps: int | None = None,
    itinerary: str | None = None,
    source_seed: Any = None,
    target_seed: Any = None,
    max_boxes: int | None = None,
    max_memory: int | str | None = None,
    effort: float | None = None,
    timeout: float | None = None,
) -> Any:
    """Prove an orbit from one cycle to another, or to itself, shortest itinerary first.

    The result is a `Connection`, or with `both` a sequence of them. With `ranges`, name ->
    (lo, hi), it is a `ConnectionsInRange`: one is transversal at every value. If there is none
    within `max_steps` steps from seed to seed, raise `NoConnection`, which holds the proof of that.

    >>> exactman.connect(exactman.load_map("lozi.toml"), "R", "R")
    <homoclinic connection from R to R along L: a point, transversal>
    """
    found = answer(
        lambda: prepare(
            f,
            source,
            target,
            ranges=ranges,
            both=both,
            max_steps=max_steps,
            itinerary=itinerary,
            source_seed=source_seed,
            target_seed=target_seed,
            max_boxes=max_boxes,
            max_memory=max_memory,
        ),
        effort,
        timeout,
    )
    if both or not isinstance(found, Connections):
        return found
    found[0]._add_notes(*found._notes)
    return found[0]


def prepare_solving(
    f: Map | Cycle,
    source: str | Cycle | None,
    target: str | Cycle | None,
    *,
    ranges: Ranges,
    both: bool = False,
    max_steps: int | None = None,
    digits: int = 30,
    max_memory: int | str | None = None,
) -> Job[Solution | Corner]:
    from exactman.claims.connection import solving
    from exactman.claims.connection.problem import Problem

    question = Question(f, source, target, ranges=ranges or None)
    family, way_back = question.in_range, _both_ways(question, both)
    if family is None or len(family.names) != 1:
        raise InputError('name one parameter to solve for, as in ranges={"a": ("1.6", "1.8")}')
    family.require_dependence()
    first, second = question.steps
    there = Problem(family, first, second, max_steps, max_memory)
    if way_back:
        back = Problem(family, second, first, max_steps, max_memory)
        return question.job(lambda: solving.solve_both_ways(there, back))
    return question.job(lambda: solving.solve(there, digits))


def solve_connection(
    f: Map | Cycle,
    source: str | Cycle | None = None,
    target: str | Cycle | None = None,
    *,
    ranges: Ranges,
    both: bool = False,
    max_steps: int | None = None,
    max_memory: int | str | None = None,
    effort: float | None = None,
    timeout: float | None = None,
) -> Solution | Corner:
    """Find where, in one parameter's range, the cycle `source` connects to `target`, and prove it.

    Manifolds that can cross are followed to a corner. It need not be the first: `bracket` has any
    proved bounds on that. If its degree is too high, the result is a `Corner`, which encloses it.
    For manifolds that meet only at special values, the value with the shortest itinerary is
    proved. Finding none raises `Undecided`.

    >>> lozi = exactman.load_map({"formulas": ["1 - a*abs(x) + y", "x/2"]}, a=1)
    >>> exactman.solve_connection(lozi, "R", "L", ranges={"a": ("1.6", "1.8")}).value
    7/4
    """
    return answer(
        lambda: prepare_solving(
            f, source, target, ranges=ranges, both=both, max_steps=max_steps, max_memory=max_memory
        ),
        effort,
        timeout,
    )


def find_connection(
    start: Seed, target: Cycle, steps: int | None, memory: int | str | None
) -> Connection | str:
    """For other claims: a connection that the checker accepts, or else how far the search went.

    With no `steps`, it may be hundreds of steps long, and need not be the shortest.
    """
    if steps is None and start.dimension < target.unstable_index:
        steps = scaled(_UNLIKELY_STEPS)
    try:
        end = automatic_seed(target, True)
        found = (
            quickest(start, end, memory)
            if steps is None
            else search(start, end, steps, None, memory)
        )
        certified(found)
    except NoConnection as error:
        advice = "raise --max-cells, --max-steps or --effort"
        return f"there is none within {error.proof.steps} steps; {advice}"
    except Undecided as error:
        return f"raise --max-cells or --effort. The search for one stopped: {error}"
    return found


def contents(claim: Json, witness: Json) -> list[Any]:
    from exactman.claims.connection import drawing

    return drawing.contents(claim, witness)
