"""Refuses, before a scan starts, the mistakes that would fail at every point."""

import os
from dataclasses import fields

from exactman import _limits as limits
from exactman._errors import ExactmanError, InputError
from exactman._memory import parse_size
from exactman.arithmetic.inputs import exact, whole
from exactman.claims.cycles.census import MAX_PERIOD
from exactman.claims.manifold.manifold import parse_box
from exactman.cli.common import MapSource, assignment
from exactman.cli.scan.plan import Plan
from exactman.cli.scan.table import COLUMNS
from exactman.dynamics import words
from exactman.dynamics.maps import Map
from exactman.formats.tables.table_options import TableOptions

_SAMPLES = 32
_NO_FILE = os.path.join(os.devnull, "map")


def vet(plan: Plan) -> None:
    if taken := next((name for name in plan.grid.names if name in COLUMNS), None):
        raise InputError(f"results.csv has its own column {taken}; rename that parameter")
    _rehearse(plan)
    f = _some_map(plan)
    for word in plan.words:
        words.parse_cycle(word, f.switches)
    _check_values(plan, f)
    for key, path in plan.paths.items():
        if key != "MAP":
            from exactman.formats.tables.reading import read_table

            flags = {x.name: "--" + x.name.replace("_", "-") for x in fields(TableOptions)}
            table = TableOptions(**{name: plan.options.get(flag) for name, flag in flags.items()})
            read_table(path, f.dimension, table)


def _rehearse(plan: Plan) -> None:
    """Run the command without a map: it checks how its options combine, and can do no more."""
    arguments = plan.arguments(0, plan.paths | {"MAP": _NO_FILE})
    try:
        plan.command.main(arguments, plan.name, standalone_mode=False)
    except InputError as error:
        if _NO_FILE not in str(error):
            raise


def _some_map(plan: Plan) -> Map:
    """Return the map at any one point. Some may have none, as when an entry divides by zero."""
    settings = dict(plan.settings)
    if "--solve" in plan.options:
        settings.update([assignment(plan.options["--solve"], "--solve")])
    ranges = {name: text for name, text in settings.items() if ":" in text}
    values = {name: text for name, text in settings.items() if name not in ranges}
    errors = []
    for index in sorted({(plan.grid.size - 1) * k // (_SAMPLES - 1) for k in range(_SAMPLES)}):
        try:
            source = MapSource(plan.paths["MAP"], values | plan.grid.point(index), ranges)
            return source.load(ranges=True)
        except ExactmanError as error:
            errors.append(str(error))
    raise InputError(errors[0])


def _check_values(plan: Plan, f: Map) -> None:
    """Check the options that a command reads only once it has found its cycles."""
    options = plan.options
    if plan.name == "grow" and ("--steps" in options) == ("--distance" in options):
        raise InputError("give either --steps or --distance")
    ranged = "--solve" in options or any(":" in text for text in plan.settings.values())
    counts = {
        "--max-period": (1, MAX_PERIOD),
        "--steps": (0, words.MAX_STEPS),
        "--max-steps": (
            0,
            limits.MAX_ITINERARY_WITH_PARAMETERS if ranged else limits.MAX_ITINERARY,
        ),
        "--max-cells": (1, limits.MAX_CELLS),
        "--max-boxes": (1, limits.MAX_BOXES),
    }
    for flag, (lowest, highest) in counts.items():
        whole(options.get(flag, lowest), flag, lowest, highest)
    if "--distance" in options and not exact(options["--distance"]) > 0:
        raise InputError("--distance must be positive")
    if "--within" in options:
        parse_box(options["--within"], f.dimension)
    if "--itinerary" in options:
        words.parse(options["--itinerary"], f.switches, "itinerary")
    if "--max-memory" in options:
        parse_size(options["--max-memory"])
