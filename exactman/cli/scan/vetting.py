"""Refuses, before a scan starts, the mistakes that would fail at every point."""

from exactman._errors import ExactmanError, InputError
from exactman.cli.scan.plan import Plan
from exactman.cli.scan.table import COLUMNS

_SAMPLES = 32


def vet(plan: Plan) -> None:
    """Pass if the command takes any one point. Some may have no map, as when it divides by zero."""
    if taken := next((name for name in plan.grid.names if name in COLUMNS), None):
        raise InputError(f"results.csv has its own column {taken}; rename that parameter")
    errors = []
    for index in sorted({(plan.grid.size - 1) * k // (_SAMPLES - 1) for k in range(_SAMPLES)}):
        context = plan.command.make_context(plan.name, plan.arguments(index, plan.paths))
        try:
            plan.command.vet(plan.command.request(context), context)
            return
        except ExactmanError as error:
            errors.append(str(error))
    raise InputError(errors[0])
