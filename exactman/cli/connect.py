"""exactman connect"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from exactman._errors import InputError
from exactman.cli.common import (
    MapSource,
    Output,
    assignment,
    boxes_option,
    memory_option,
    protect,
    proving,
)

if TYPE_CHECKING:
    from exactman.claims.connection.intersections import Connection
    from exactman.claims.connection.search import NoConnection
    from exactman.claims.connection.solving import Solution


def _data(found: list[Connection], solution: Solution | None, digits: int) -> dict[str, Any]:
    from flint import fmpz

    from exactman.arithmetic.reals import point_json

    data: dict[str, Any] = {
        "connections": [
            {
                "from": c.source.word,
                "to": c.target.word,
                "dimension": c.dimension,
                "transversal": c.transversal,
                "itinerary": c.itinerary,
                "points": [point_json(point, digits) for point in c.points],
            }
            for c in found
        ]
    }
    if solution:
        data["parameter"] = {
            "name": solution.name,
            "value": solution.value._json(digits),
            "polynomial": [str(fmpz(c)) for c in solution.polynomial],
            "other_values_not_proved": solution.others,
        }
    return data


def _text(found: list[Connection], solution: Solution | None, digits: int) -> str:
    from exactman.arithmetic.reals import point_text

    lines = []
    if solution:
        value, degree = solution.value._text(max(digits, 20)), len(solution.polynomial) - 1
        lines.append(f"At {solution.name} = {value}, algebraic of degree {degree}:")
    for connection in found:
        lines.append(f"Proved: a {connection._summary()}.")
        lines += [f"  {point_text(point, digits)}" for point in connection.points]
    if len(found) == 2:
        differ = found[0].source.unstable_index != found[0].target.unstable_index
        lines.append(
            f"Together they are a {'heterodimensional' if differ else 'heteroclinic'} cycle."
        )
    return "\n".join(lines)


def _absent(error: NoConnection, output: Output) -> int:
    proof = error.proof
    absence = {
        "from": proof.source.word,
        "to": proof.target.word,
        "steps": proof.steps,
        "distance": proof.distance and [str(x) for x in proof.distance],
    }
    output.deliver(
        [proof],
        lambda: {"connections": [], "absence": absence, "message": str(error)},
        lambda: f"Proved: {proof._summary()}.\n{proof._advice()}",
    )
    return 1


def _solve(
    source: MapSource, solve: str, words: list[str], both: bool, steps: int | None
) -> Solution:
    from exactman.claims.connection.solving import WrongDimensions, solve_connection

    name, ends = assignment(solve, "--solve")
    if name in source.values or source.ranges:
        raise InputError(
            f"--solve {name} cannot be used with --set {name}, or with a range in --set"
        )
    f = MapSource(source.path, source.values, {name: ends}).load(ranges=True)
    try:
        solution = solve_connection(f, words[0], words[1], steps, **{name: ends})
    except WrongDimensions:
        if not both:
            raise
        solution = solve_connection(f, words[1], words[0], steps, **{name: ends})
    if solution.others:
        listed = ", ".join(f"{x:.12g}" for x in solution.others[:6])
        click.echo(
            f"exactman: the range seems to hold several solutions; the one with the shortest "
            f"itinerary is proved. Narrow the range for another: {name} near {listed}"
            + (f" and {len(solution.others) - 6} more" if len(solution.others) > 6 else ""),
            err=True,
        )
    return solution


def _refuse_mixed(name: str, **others: object) -> None:
    for other, value in others.items():
        if value not in (None, False):
            raise InputError(f"{name} cannot be used with --{other.replace('_', '-')}")


@click.command("connect")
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
@memory_option
@proving
def command(
    source: MapSource,
    output: Output,
    first: str,
    second: str,
    max_steps: int | None,
    both: bool,
    solve: str | None,
    rule_out: bool,
    max_cells: int | None,
    max_memory: str | None,
    max_boxes: int | None,
    **hints: str | None,
) -> int:
    """Prove an orbit from one saddle cycle to another, or to itself, shortest itinerary first.

    Exits with 1 after proving that there is none within the steps searched. With --set NAME=LO:HI,
    proves a transversal connection for every value.
    """
    from exactman._api import connect
    from exactman.claims.connection.search import NoConnection, saddles_only

    click.get_current_context().with_resource(saddles_only())
    protect(output.certificate, hints["from_seed"], hints["to_seed"])
    if rule_out:
        from exactman.claims.trap import claim as traps

        _refuse_mixed("--rule-out", both=both, solve=solve, **hints)
        f = source.load()
        ruled_out = traps.rule_out(
            f.cycle(first),
            f.cycle(second),
            max_cells=max_cells,
            max_steps=max_steps,
            max_memory=max_memory,
        )
        data = {"connections": [], "ruled_out": True, "theorem": ruled_out.theorem.text}
        output.deliver([ruled_out], lambda: data, lambda: ruled_out.theorem.text)
        return 0
    if max_cells is not None:
        raise InputError("--max-cells needs --rule-out")
    if source.ranges and solve is None:
        from exactman.claims.ranges.claim import connect_in_range

        _refuse_mixed("a range in --set", **hints)
        f = source.load(ranges=True)
        proof = connect_in_range(
            f, first, second, source.ranges, both=both, max_steps=max_steps, max_boxes=max_boxes
        )
        output.deliver([proof], proof._data, lambda: proof.theorem.text)
        return 0
    solution, found = None, []
    try:
        if solve is None:
            f = source.load()
            there = connect(
                f.cycle(first),
                f.cycle(second),
                max_steps=max_steps,
                itinerary=hints["itinerary"],
                source_seed=hints["from_seed"],
                target_seed=hints["to_seed"],
                max_memory=max_memory,
            )
        else:
            _refuse_mixed("--solve", **hints)
            solution = _solve(source, solve, [first, second], both, max_steps)
            there = solution.connection
        found.append(there)
        if both and not there.is_homoclinic:
            found.append(
                connect(there.target, there.source, max_steps=max_steps, max_memory=max_memory)
            )
    except NoConnection as error:
        for connection in found:
            click.echo(f"exactman: one way only: there is a {connection._summary()}", err=True)
        return _absent(error, output)
    found.sort(key=lambda c: c.source is not there.map.cycle(first))
    output.deliver(
        found,
        lambda: _data(found, solution, output.digits),
        lambda: _text(found, solution, output.text_digits),
    )
    return 0
