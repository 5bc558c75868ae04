"""exactman info"""

from collections.abc import Iterable
from typing import Any

import click

from exactman.cli.common import MapSource, map_argument


def _formula(row: Iterable[Any], names: list[str]) -> str:
    from exactman.arithmetic.reals import Real

    terms = []
    for c, name in zip(row, [*names, ""], strict=True):
        if c:
            size = "" if name and abs(c) == 1 else Real._of(abs(c))._text(6)
            terms.append(f"{'-' if c < 0 else '+'} {' '.join(filter(None, (size, name)))}")
    return " ".join(terms).removeprefix("+ ")


@click.command("info")
@map_argument
def command(source: MapSource) -> None:
    """Show a map's switches in the order of a word's letters, and what is known of it exactly."""
    from exactman._errors import Undecided
    from exactman.dynamics.rules import Network

    f = source.load()
    rules = f._rules
    click.echo(repr(f).strip("<>"))
    rows = rules.switch_rows if isinstance(rules, Network) else [rules.test("")]
    for k, row in enumerate(rows):
        names = [*f.variables, *(f"relu(s{j})" for j in range(k))]
        click.echo(f"s{k} = {_formula(row, names)}")
    click.echo(f"A switch's letter is L below 0, R above 0, and {rules.on_switch} at 0.")
    click.echo(f"Continuous: {'yes' if f.is_continuous else 'no'}")
    try:
        click.echo(f"Invertible: {'yes' if f.is_invertible else 'no'}")
    except Undecided as error:
        click.echo(f"Invertible: undecided, as {error}")
