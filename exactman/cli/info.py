"""exactman info"""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import click

from exactman._errors import Undecided
from exactman.cli.common import MapSource, map_argument

if TYPE_CHECKING:
    from exactman.dynamics.maps import Map

_REGIONS = 5000  # that are looked at, so that the command takes seconds
_JUMP_REGIONS = 500  # fewer, since each is compared with its neighbours
_MOST_ENTRIES = 200  # of the outputs' coefficients, past which the map is not written out
_LONGEST_FRACTION = 11  # characters


def _number(x: Any) -> str:
    from exactman.arithmetic.reals import Real

    text = Real._of(x)._text(6)
    return f"~{float(x):.6g}" if "/" in text and len(text) > _LONGEST_FRACTION else text


def _formula(row: Iterable[Any], names: list[str]) -> str:
    *coefficients, constant = row
    terms = []
    for c, name in [*zip(coefficients, names, strict=False), (constant, "")]:
        if c:
            size = "" if name and abs(c) == 1 else _number(abs(c))
            terms.append(f"{'-' if c < 0 else '+'} {' '.join(filter(None, (size, name)))}")
    return " ".join(terms).removeprefix("+ ") or "0"


def _definition(f: Map) -> tuple[list[str], list[str]]:
    """Return the switches, and lines that give the map in terms of them."""
    from exactman.dynamics.rules import Network, Piecewise

    rules, names = f._rules, list(f.variables)

    def image(rows: Iterable[Any]) -> str:
        text = ", ".join(_formula(row, names) for row in rows)
        return f"f = ({text})" if f.dimension > 1 else f"f = {text}"

    def by_case(k: int, left: str, right: str) -> str:
        below, above = ("<=", ">") if rules.on_switch[k] == "L" else ("<", ">=")
        return f"{left} if s{k} {below} 0, and {right} if s{k} {above} 0"

    if not isinstance(rules, Network | Piecewise):
        left, right = (image(rules.rows(letter)) for letter in "LR")
        return [_formula(rules.test(""), names)], [by_case(0, left, right[4:])]
    units = rules.units if isinstance(rules, Piecewise) else []
    names += [f"u{j}" for j in range(len(units))] or [f"relu(s{k})" for k in range(f.switches)]
    lines = [
        f"u{j} = {by_case(k, _formula(left, names), _formula(right, names))}"
        for j, (k, left, right) in enumerate(units)
    ]
    if rules.outputs.size <= _MOST_ENTRIES:
        lines.append(image(rules.outputs))
    return [_formula(row, names) for row in rules.switch_rows], lines


def _domain(f: Map) -> list[str] | None:
    return [
        f"{'(' if left_open else '['}{'-inf' if lower is None else _number(lower)}, "
        f"{'inf' if upper is None else _number(upper)}{')' if right_open else ']'}"
        for lower, upper, left_open, right_open in f._rules.domain or ()
    ] or None


def _continuity(f: Map) -> tuple[bool | None, list[int] | None, str]:
    """Return whether the map is continuous, the switches that it jumps across, and the words."""
    from exactman.dynamics.continuity import jumps

    found = set()
    try:
        for jump in jumps(f._stepper, _JUMP_REGIONS):
            found.add(jump)
    except Undecided as error:
        return (False, None, "no") if found else (None, None, f"undecided, as {error}")
    across = sorted({k for k, dimension in found if dimension == f.dimension - 1})
    where = f"across {', '.join(f's{k}' for k in across)}" if across else "where switches meet"
    return not found, across, f"no, it jumps {where}" if found else "yes"


def _invertibility(f: Map) -> tuple[bool | None, str]:
    from exactman.arithmetic.field_limits import FieldTooLarge
    from exactman.arithmetic.long_roots import few_at_a_time
    from exactman.dynamics.invertibility import is_bijection

    # In many dimensions each region is expensive, so a search that cannot end is hardly begun.
    hopeless = sum(math.comb(f.switches, k) for k in range(f.dimension + 1)) > 10 * _REGIONS
    try:
        with few_at_a_time(f._rules.entries()):
            found = is_bijection(f._stepper, _REGIONS // 100 if hopeless else _REGIONS)
    except FieldTooLarge:
        return None, "undecided, as the map has too many roots for exact arithmetic"
    except Undecided as error:
        return None, f"undecided, as {'there are too many regions to try' if hopeless else error}"
    return found, "yes" if found else "no"


@click.command("info")
@map_argument
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
def command(source: MapSource, as_json: bool) -> None:
    """Show a map's switches in the order of a word's letters, and what is known of it exactly."""
    f = source.load()
    switches, lines = _definition(f)
    domain, ties = _domain(f), f._rules.on_switch
    continuous, across, continuity = _continuity(f)
    invertible, invertibility = _invertibility(f)
    notes = source.take_notes()
    if as_json:
        parameters = {name: value._json(30) for name, value in f.parameters.items()}
        facts: dict[str, Any] = {
            "dimension": f.dimension,
            "variables": f.variables,
            "parameters": parameters,
        }
        facts |= {"switches": switches, "on_switch": ties, "domain": domain}
        facts |= {"continuous": continuous, "jumps": across, "invertible": invertible}
        click.echo(json.dumps(facts | {"notes": notes}))
        return
    at_zero = ties[0] if len(set(ties)) == 1 else f"{', '.join(ties)} in turn"
    text = [*(f"Note: {note}." for note in notes), repr(f).strip("<>")]
    text += [*(f"s{k} = {switch}" for k, switch in enumerate(switches)), *lines]
    text.append(f"A switch's letter is L below 0, R above 0, and {at_zero} at 0.")
    if domain:
        sides = (f"{name} in {side}" for name, side in zip(f.variables, domain, strict=True))
        text.append(f"Domain: {', '.join(sides)}")
    click.echo("\n".join([*text, f"Continuous: {continuity}", f"Invertible: {invertibility}"]))
