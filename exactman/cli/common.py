"""What the commands share: the map and its settings, and the ways a result is given out."""

from __future__ import annotations

import functools
import json
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from exactman._errors import InputError
from exactman._files import require_writable

if TYPE_CHECKING:
    from exactman.dynamics.maps import Map

Command = Callable[..., Any]


def assignment(text: str, option: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise InputError(f"{option} needs NAME=VALUE, not {text[:60]!r}")
    return name, value


def protect(output: str | None, *inputs: str | None) -> None:
    """Refuse, before any work, an output that cannot be written or would replace an input."""
    if output is not None:
        require_writable(output)
        for path in filter(None, inputs):
            if os.path.realpath(path) == os.path.realpath(output):
                raise InputError(f"writing {output} would replace a file that this command uses")


@dataclass
class MapSource:
    """The MAP argument, with the values and the ranges given by --set."""

    path: str
    values: dict[str, str]
    ranges: dict[str, str]

    def load(self, ranges: bool = False) -> Map:
        """Return the map; where `ranges` are allowed, at their centre."""
        from exactman.arithmetic.inputs import interval
        from exactman.formats.maps.map_files import load_map

        if self.ranges and not ranges:
            raise InputError(
                "a range in --set works with cycles, and with connect for a transversal orbit; "
                "here give one value, or use scan"
            )
        ends = {name: interval(text, f"the range of {name}") for name, text in self.ranges.items()}
        return load_map(self.path, **self.values, **{n: (a + b) / 2 for n, (a, b) in ends.items()})


def map_argument(function: Command) -> Command:
    """Add MAP and --set, passed on as `source`."""

    @click.argument("map_file", metavar="MAP")
    @click.option(
        "--set", "settings", multiple=True, metavar="NAME=VALUE", help="A value, or a range LO:HI."
    )
    @functools.wraps(function)
    def wrapped(map_file: str, settings: tuple[str, ...], **rest: Any) -> Any:
        given = dict(assignment(text, "--set") for text in settings)
        ranges = {name: value for name, value in given.items() if ":" in value}
        values = {name: value for name, value in given.items() if ":" not in value}
        return function(source=MapSource(map_file, values, ranges), **rest)

    return wrapped


@dataclass
class Output:
    """The options -o, --json and --digits."""

    certificate: str | None
    as_json: bool
    given_digits: int | None

    @property
    def digits(self) -> int:
        """For enclosures in JSON and in exports."""
        return 30 if self.given_digits is None else self.given_digits

    @property
    def text_digits(self) -> int:
        return 10 if self.given_digits is None else self.given_digits

    def deliver(
        self, results: Iterable[Any], data: Callable[[], dict[str, Any]], text: Callable[[], str]
    ) -> None:
        """Write the certificate if one is wanted, and only then print the result."""
        note = ""
        if self.certificate is not None:
            from exactman.certify.files import write_certificate

            write_certificate(self.certificate, *results)
            note = f"\nThe checker accepted the certificate {self.certificate}."
        click.echo(json.dumps(data()) if self.as_json else text() + note)


def proving(function: Command) -> Command:
    """Add MAP, --set, -o, --json and --digits, passed on as `source` and `output`."""

    @map_argument
    @click.option(
        "-o", "--output", "path", metavar="CERT", help="Write a certificate (.gz packs it)."
    )
    @click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
    @click.option(
        "--digits",
        type=click.IntRange(0, 10_000),
        metavar="N",
        help="Enclose numbers within 10^-N.",
    )
    @functools.wraps(function)
    def wrapped(
        source: MapSource, path: str | None, as_json: bool, digits: int | None, **rest: Any
    ) -> Any:
        protect(path, source.path)
        return function(source=source, output=Output(path, as_json, digits), **rest)

    return wrapped


boxes_option = click.option(
    "--max-boxes", type=int, metavar="N", help="Over a range: how many boxes to try."
)
memory_option = click.option(
    "--max-memory", metavar="SIZE", help="Such as 4G. By default, most of what is free."
)
