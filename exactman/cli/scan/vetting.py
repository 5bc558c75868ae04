"""Refuses, before a scan starts, the mistakes that would fail at every point."""

from contextlib import suppress
from fractions import Fraction
from typing import Any

from exactman._errors import ExactmanError, InputError
from exactman.arithmetic.inputs import interval
from exactman.cli.scan.grid import Axis, written
from exactman.cli.scan.plan import Plan
from exactman.cli.scan.table import COLUMNS
from exactman.dynamics.maps import Map, UnusedParameter
from exactman.formats.maps.map_files import load_map

_SAMPLES = 32


def _spread(count: int) -> list[int]:
    return sorted({(count - 1) * k // (_SAMPLES - 1) for k in range(_SAMPLES)})


def map_at(plan: Plan, point: dict[str, str]) -> Map | None:
    """Return the map at these values of the varied parameters, or None if there is none."""
    with suppress(InputError):
        values: dict[str, Any] = plan.settings | point
        for name, text in plan.settings.items():
            if ":" in text:  # off the centre, which is often 0
                low, high = interval(text, name)
                values[name] = (4 * low + 3 * high) / 7
        return load_map(plan.paths["MAP"], **values)
    return None


def _off_grid(axis: Axis, k: int) -> str:
    """Return a value at which no symmetry or zero factor is likely to hide a dependence."""
    return written(axis.low + (axis.high - axis.low) * Fraction(k + 3, 97))


def _require_dependence(plan: Plan, axis: Axis) -> None:
    grid, refusal = plan.grid, None
    values = [written(axis.value(position)) for position in _spread(axis.count)]
    inner = {a.name: _off_grid(a, k) for k, a in enumerate(grid.axes)}
    for point in (inner, *map(grid.point, sorted({0, grid.size // 2, grid.size - 1}))):
        if f := map_at(plan, point):
            try:
                return f._require_dependence(axis.name, values)
            except UnusedParameter as error:
                refusal = error
    if refusal:
        raise refusal


def vet(plan: Plan) -> None:
    """Pass if the command takes any one point. Some may have no map, as when it divides by zero."""
    if taken := next((name for name in plan.grid.names if name in COLUMNS), None):
        raise InputError(f"results.csv has its own column {taken}; rename that parameter")
    errors = []
    for index in _spread(plan.grid.size):
        context = plan.command.make_context(plan.name, plan.arguments(index, plan.paths))
        try:
            plan.command.vet(plan.command.request(context), context)
            break
        except InputError as error:
            errors.append(error)
        except ExactmanError:  # an answer for this point, and so no mistake
            break
    else:
        raise errors[0]
    for axis in plan.grid.axes:
        _require_dependence(plan, axis)
