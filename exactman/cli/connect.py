"""exactman connect"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import click

from exactman import _limits as limits
from exactman._errors import InputError
from exactman.cli.common import (
    Job,
    MapSource,
    Request,
    assignment,
    boxes_option,
    given,
    protect,
    proving,
)

if TYPE_CHECKING:
    from exactman.claims.connection.intersections import Connections
    from exactman.dynamics.maps import Map


def _refuse_mixed(name: str, **others: object) -> None:
    if flags := given(**others):
        raise InputError(f"{name} cannot be used with {flags[0]}")


def _load(source: MapSource, solve: str | None) -> Map:
    """Return the map, at the centre of any range."""
    if solve is None:
        return source.load(ranges=True)
    name, ends = assignment(solve, "--solve")
    if name in source.values or source.ranges:
        raise InputError(
            f"--solve {name} cannot be used with --set {name}, or with a range in --set"
        )
    return replace(source, ranges={name: ends}).load(ranges=True)


def _solved(f: Map, solve: str, words: list[str], both: bool, steps: int | None) -> Connections:
    from exactman.claims.connection.solving import WrongDimensions, solve_connection

    parameter = dict([assignment(solve, "--solve")])
    try:
        return solve_connection(f, words[0], words[1], steps, **parameter)
    except WrongDimensions:
        if not both:
            raise
        return solve_connection(f, words[1], words[0], steps, **parameter)


def _add_way_back(request: Request, found: Connections, first: str, steps: int | None) -> None:
    from exactman.claims.connection.claim import connect
    from exactman.claims.connection.search import NoConnection

    (there,) = found._found
    if there.is_homoclinic:
        request.ignores("when the two cycles are the same", both=True)
        return
    try:
        back = connect(there.target, there.source, max_steps=steps, max_memory=request.max_memory)
    except NoConnection:
        request.source.notes.append(f"one way only: there is a {there._summary()}")
        raise
    found._found.insert(int(there.source is there.map.cycle(first)), back)


@proving("connect")
@click.option("--from", "first", required=True, metavar="WORD", help="The cycle that is left.")
@click.option("--to", "second", required=True, metavar="WORD", help="The cycle that is approached.")
@click.option("--max-steps", type=int, metavar="N", help="The longest itinerary from seed to seed.")
@click.option("--both", is_flag=True, help="Prove the way back too.")
@click.option("--solve", metavar="NAME=LO:HI", help="Find the exact parameter at which it exists.")
@click.option("--rule-out", is_flag=True, help="Prove that there is no connection of any length.")
@click.option("--max-cells", type=int, metavar="N", help="The most polyhedra for that (2000).")
@click.option("--itinerary", metavar="LETTERS", help="Try these letters between the two words.")
@click.option("--from-seed", metavar="FILE", help="The unstable seed. Chosen if not given.")
@click.option("--to-seed", metavar="FILE", help="The stable seed. Chosen if not given.")
@boxes_option
def command(
    request: Request,
    first: str,
    second: str,
    max_steps: int | None,
    both: bool,
    solve: str | None,
    rule_out: bool,
    max_cells: int | None,
    max_boxes: int | None,
    **hints: str | None,
) -> Job:
    """Prove an orbit from one saddle cycle to another, or to itself, shortest itinerary first.

    Exits with 1 after proving that there is none within the steps searched. With --set NAME=LO:HI,
    proves a transversal connection for every value, or with --rule-out that there is none.
    """
    from exactman.claims.connection.claim import connect
    from exactman.claims.connection.intersections import Connections
    from exactman.claims.ranges.named_cycles import vet_words
    from exactman.dynamics import words
    from exactman.formats.seed_files import vet_seed

    source, memory = request.source, request.max_memory
    protect(request.certificate, hints["from_seed"], hints["to_seed"])
    if rule_out:
        _refuse_mixed("--rule-out", both=both, solve=solve, **hints)
    elif max_cells is not None:
        raise InputError("--max-cells needs --rule-out")
    elif solve is not None or source.ranges:
        _refuse_mixed("a range in --set" if solve is None else "--solve", **hints)
    f = _load(source, solve)
    vet_words(f, source.ranges, [first, second])
    if rule_out or source.ranges:
        mode = "with --rule-out" if rule_out else "with a range in --set"
        request.ignores(mode, digits=request.given_digits)
    if source.ranges:
        limits.BOXES(max_boxes)
    else:
        request.ignores("without a range in --set", max_boxes=max_boxes)

    if rule_out:
        from exactman.claims.trap import claim as traps

        limits.CELLS(max_cells), limits.ITINERARY(max_steps)
        if source.ranges:
            return lambda: traps.rule_out_in_range(
                f,
                first,
                second,
                source.ranges,
                max_cells=max_cells,
                max_steps=max_steps,
                max_boxes=max_boxes,
                max_memory=memory,
            )
        return lambda: traps.rule_out(
            f.cycle(first),
            f.cycle(second),
            max_cells=max_cells,
            max_steps=max_steps,
            max_memory=memory,
        )
    if source.ranges:
        from exactman.claims.ranges.claim import connect_in_range

        limits.ITINERARY_IN_RANGE(max_steps)
        return lambda: connect_in_range(
            f, first, second, source.ranges, both=both, max_steps=max_steps, max_boxes=max_boxes
        )
    (limits.ITINERARY if solve is None else limits.ITINERARY_TO_SOLVE)(max_steps)
    for path in (hints["from_seed"], hints["to_seed"]):
        vet_seed(f, path)
    if hints["itinerary"] is not None:
        words.parse(hints["itinerary"], f.switches, "itinerary")
        if not both:
            request.ignores("with --itinerary", max_steps=max_steps)

    def job() -> Connections:
        if solve is None:
            there = connect(
                f.cycle(first),
                f.cycle(second),
                max_steps=max_steps,
                itinerary=hints["itinerary"],
                source_seed=hints["from_seed"],
                target_seed=hints["to_seed"],
                max_memory=memory,
            )
            found = Connections([there])
        else:
            found = _solved(f, solve, [first, second], both, max_steps)
        if both:
            _add_way_back(request, found, first, max_steps)
        return found

    return job
