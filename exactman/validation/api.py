"""The public functions that judge another tool's floats."""

from typing import Any

import numpy as np

from exactman._budget import bounded
from exactman._errors import InputError, OutOfMemory
from exactman._limits import PERIOD, whole
from exactman._memory import MemoryBudget
from exactman._progress import waiting
from exactman.arithmetic.inputs import Number
from exactman.arithmetic.long_roots import few_at_a_time
from exactman.dynamics.cycle import Cycle
from exactman.dynamics.maps import Map
from exactman.dynamics.words import MAX_STEPS
from exactman.formats.tables.grid import UNWATCHED_BYTES, within_memory
from exactman.formats.tables.reading import Table, TableOptions, read_table
from exactman.validation.distances import Tolerance
from exactman.validation.report import Comparison, Report

__all__ = ["Report", "assert_agrees", "validate"]

_ROW_BYTES, _NUMBER_BYTES = 60, 16  # at least, beside the table itself
_OPTIONS = {
    "orbit": "",
    "cycle": "cycle period max_period complete",
    "manifold": "cycle stable max_steps seed within join complete",
}


def validate(
    f: Map,
    data: Any,
    kind: str,
    *,
    cycle: str | Cycle | None = None,
    stable: bool = False,
    max_steps: int | None = None,
    tolerance: Number = "1e-9",
    period: int | None = None,
    max_period: int | None = None,
    complete: bool | None = None,
    seed: Any = None,
    within: Any = None,
    join: str | None = None,
    max_memory: int | str | None = None,
    table: TableOptions | None = None,
    effort: float | None = None,
    timeout: float | None = None,
) -> Report:
    """Prove that rows of points agree or disagree with an "orbit", a "cycle" or a "manifold".

    `data` is a file, an array, or a list of arrays that are polylines or polygons. `tolerance`
    bounds a Euclidean distance; a float stands for the binary number that it is. With
    `complete=True` anything missing is a disagreement, and with False not even a hole in a mesh.
    `join` reads the rows as "points", "lines" or "polygons". `effort` multiplies the default
    budgets. If one runs out, or `timeout` seconds pass, this raises `Undecided`.

    >>> import exactman
    >>> f = exactman.load_map({"formulas": ["1 - 2*abs(x)"]})
    >>> exactman.validate(f, [0.125, 0.75, -0.5, 0.25, 0.5, 0], "orbit").wrong_rows
    (4,)
    """
    given = dict(locals(), stable=stable or None)
    if not isinstance(f, Map):
        raise InputError("a map is needed here, such as load_map gives")
    if not isinstance(kind, str) or kind not in _OPTIONS:
        raise InputError(f"--as must be orbit, cycle or manifold, not {kind!r}")
    for name in " ".join(_OPTIONS.values()).split():
        if given[name] is not None and name not in _OPTIONS[kind].split():
            raise InputError(f"--{name.replace('_', '-')} does not apply to --as {kind}")
    if isinstance(cycle, Cycle) and not cycle.map._same(f):
        raise InputError(f"{cycle} belongs to another map")
    if sum(x is not None for x in (cycle, period, max_period)) > 1:
        raise InputError("give only one of --cycle, --period and --max-period")
    word = cycle.word if isinstance(cycle, Cycle) else cycle
    limit = Tolerance.of(tolerance)
    if period is not None:
        period = whole(period, "--period", 1, MAX_STEPS)
    if max_period is not None:
        max_period = whole(max_period, "--max-period", 1, PERIOD.highest)

    def compare(rows: Table) -> Comparison:
        # Imported here, because each kind needs other libraries, which are slow to load.
        if kind == "orbit":
            from exactman.validation.orbit import check_orbit

            return check_orbit(f, rows, limit)
        if kind == "cycle":
            from exactman.validation.cycle import check_cycle

            return check_cycle(f, rows, limit, word, period, max_period, bool(complete))
        from exactman.validation.manifold import ManifoldOptions, check_manifold

        request = ManifoldOptions(word, stable, max_steps, seed, within, join, complete, max_memory)
        return check_manifold(f, rows, limit, request)

    def work() -> Report:
        with waiting("reading the data"):
            rows = _rows(f, data, table, max_memory)
        with waiting("comparing"), np.errstate(all="ignore"), few_at_a_time(f._rules.entries()):
            outcome = compare(rows)
            if kind != "manifold" and (rows.faces or len(rows.edges)):
                outcome.notes.append(f"the edges and faces are not used with --as {kind}")
            return Report(kind, f, rows, outcome)

    return bounded(work, effort, timeout)


def _rows(f: Map, data: Any, table: TableOptions | None, max_memory: int | str | None) -> Table:
    """Read the data, and stop if there is no room to compare it."""
    budget = MemoryBudget(max_memory)
    with within_memory(max_memory):
        rows = read_table(data, f.variables, table)
    needed = len(rows) * (_ROW_BYTES + _NUMBER_BYTES * f.dimension)
    if (budget.given or needed > UNWATCHED_BYTES) and needed > budget.room():
        raise OutOfMemory(
            f"the {len(rows):,} rows of {rows.name} need at least {(needed >> 20) + 1} MiB more; "
            "raise --max-memory, or give fewer rows"
        )
    return rows


def assert_agrees(f: Map, data: Any, kind: str, **options: Any) -> Report:
    """Return the report of `validate`, or raise AssertionError with its text if it disagrees.

    >>> f = exactman.load_map({"formulas": ["1 - 2*abs(x)"]})
    >>> exactman.assert_agrees(f, [0.125, 0.75, -0.5, 0], "orbit").agrees
    True
    """
    __tracebackhide__ = True
    report = validate(f, data, kind, **options)
    if not report.agrees:
        raise AssertionError(str(report))
    return report
