"""The option --solve NAME=LO:HI, which `cycles` and `connect` share."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from exactman._errors import InputError
from exactman.cli.common import MapSource, assignment

if TYPE_CHECKING:
    from exactman.dynamics.maps import Map


def load_to_solve(source: MapSource, solve: str) -> tuple[Map, dict[str, str]]:
    """Return the map at the centre of the range, and the range by its parameter's name."""
    name, ends = assignment(solve, "--solve")
    if name in source.values or source.ranges:
        raise InputError(
            f"--solve {name} cannot be used with --set {name}, or with a range in --set"
        )
    return replace(source, ranges={name: ends}).load(ranges=True), {name: ends}
