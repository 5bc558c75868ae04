"""The flags of every command that reads a table."""

import functools
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import click

from exactman.formats.tables.table_options import TableOptions

_FLAGS = (
    click.option(
        "--layout",
        type=click.Choice(["rows", "columns"]),
        help="Whether each row or each column of the table is a point.",
    ),
    click.option(
        "--use-columns",
        metavar="A,B,...",
        help="The table's coordinates, by header name or by position from 1.",
    ),
    click.option("--decimal", metavar="point|comma", help="The table's decimal mark."),
    click.option(
        "--delimiter",
        metavar="MARK",
        help="What separates cells: comma, semicolon, tab, bar, space or a character.",
    ),
    click.option("--encoding", metavar="NAME", help="The table's text encoding, such as cp1251."),
    click.option("--key", metavar="NAME", help="The array or sheet that holds the table."),
    click.option(
        "--skip-rows",
        type=click.IntRange(min=0),
        metavar="N",
        help="Ignore the first N lines of the table.",
    ),
)


def table_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags to `command`, which receives them as one keyword, `table`."""

    @functools.wraps(command)
    def gather(*args: Any, **keywords: Any) -> Any:
        chosen = {field.name: keywords.pop(field.name) for field in fields(TableOptions)}
        return command(*args, table=TableOptions(**chosen), **keywords)

    for flag in reversed(_FLAGS):
        gather = flag(gather)
    return gather
