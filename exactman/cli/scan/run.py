"""Runs the points that a scan's folder lacks, and reports on all of them."""

import time
from collections import Counter
from collections.abc import Callable

from exactman._errors import InputError
from exactman._progress import progress
from exactman.cli.scan.cluster import connected, outcomes
from exactman.cli.scan.folder import Folder, opened
from exactman.cli.scan.job import VERDICTS
from exactman.cli.scan.picture import PICTURE, draw
from exactman.cli.scan.plan import Plan
from exactman.cli.scan.table import TABLE, write_table
from exactman.cli.scan.vetting import vet

_TABLE_SHARE = 0.05  # of the client's time, spent on keeping the table current


def _tally(counts: Counter[str]) -> str:
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS)


def scan(
    plan: Plan,
    out: str,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    timeout: float | None = None,
    retry: bool = False,
    say: Callable[[str], None],
) -> str:
    """Give every point a verdict, and return a summary. `say` receives remarks on the way."""
    vet(plan)
    grid, kept = plan.grid, VERDICTS[:2] if retry else VERDICTS
    with opened(out, plan.identity()) as folder:
        counts = Counter(r.verdict for _, r in folder.records(grid.size) if r.verdict in kept)
        if left := grid.size - counts.total():
            jobs = (
                (index, plan.job(index, timeout))
                for index in range(grid.size)
                if not (record := folder.record(index)) or record.verdict not in kept
            )
            due = 0.0
            with connected(scheduler, workers) as client, progress("scan", left, " points") as step:
                try:
                    for index, outcome in outcomes(client, jobs, say):
                        folder.save(index, outcome)
                        counts[outcome.verdict] += 1
                        step(1, _tally(counts))
                        if (start := time.monotonic()) >= due:
                            write_table(folder, grid)
                            due = start + max(1, (time.monotonic() - start) / _TABLE_SHARE)
                except BaseException:
                    if due:
                        write_table(folder, grid)
                    raise
        write_table(folder, grid)
        earlier = f" ({grid.size - left} from earlier runs)" if left < grid.size else ""
        summary = f"{grid.size} point(s){earlier}: {_tally(counts)}.\n"
        return summary + _first_undecided(folder, plan) + _files(folder, plan, say)


def _first_undecided(folder: Folder, plan: Plan) -> str:
    for index, record in folder.records(plan.grid.size):
        if record.verdict == "undecided":
            place = ", ".join(f"{name} = {x}" for name, x in plan.grid.point(index).items())
            return f"The first undecided point is {place}: {record.message}\n"
    return ""


def _files(folder: Folder, plan: Plan, say: Callable[[str], None]) -> str:
    """Draw the picture if that is possible, and name the files to look at."""
    verdicts = ((index, record.verdict) for index, record in folder.records(plan.grid.size))
    try:
        draw(folder.path / PICTURE, plan.grid, verdicts, plan.title())
    except InputError as error:
        say(f"{error}; then run the scan again to draw it")
        return f"See {folder.path / TABLE}."
    return f"See {folder.path / TABLE} and {folder.path / PICTURE}."
