"""Measures whole processes, and writes the lines of the table."""

import os
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from typing import NamedTuple

MOST_ROUNDS = 5
ROUND_SECONDS = 8  # no round of a comparison is begun after so long
PATIENCE = 150  # seconds, for one process
BY_CPU = "--cpu" in sys.argv  # for a busy machine; it hides what threads gain

UNITS = ("s", "MB")
HEAD = """| Job | Against | Time | Memory | Growth: size, time, memory |
| --- | --- | --- | --- | --- |"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    output: str


class Failed(Exception):
    """A process gave no answer."""


def python(*arguments):
    return [sys.executable, *arguments]


def once(command):
    # Users have cached bytecode, and no tuning of BLAS that would slow a peer.
    unwanted = ("OPENBLAS_", "OMP_", "PYTHONDONTWRITEBYTECODE")
    environment = {k: v for k, v in os.environ.items() if not k.startswith(unwanted)}
    with tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)),
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            env=environment,
        )
        timer = threading.Timer(PATIENCE, os.kill, (process.pid, signal.SIGTERM))
        timer.daemon = True
        timer.start()
        with process.stdout:
            output = process.stdout.read()
        _, process.returncode, usage = os.wait4(process.pid, 0)
        timer.cancel()
        seconds = time.perf_counter() - start
        if process.returncode:
            errors.seek(0)
            reason = errors.read().strip().rpartition("\n")[2]
            raise Failed(f"no answer after {seconds:.0f} s ({reason or 'stopped'})")
    seconds = usage.ru_utime + usage.ru_stime if BY_CPU else seconds
    return Cost(seconds, usage.ru_maxrss / 2 ** (20 if sys.platform == "darwin" else 10), output)


def compare(*commands):
    """Run the commands in turn, and return the median cost of each."""
    rounds, start = [], time.perf_counter()
    while len(rounds) < MOST_ROUNDS and time.perf_counter() - start < ROUND_SECONDS:
        rounds.append([once(command) for command in commands])
    return [
        Cost(*(statistics.median(cost[k] for cost in costs) for k in (0, 1)), costs[0].output)
        for costs in zip(*rounds, strict=True)
    ]


def _figure(x):
    return f"{x:,.0f}" if x >= 9.95 else f"{x:#.2g}"


def _row(job, against, cells, ours, smaller, factor):
    ratios = (factor, *(ours[k] / smaller[k] for k in (0, 1))) if smaller else ()
    return "| " + " | ".join([job, against, *cells, ", ".join(map(_figure, ratios))]) + " |"


def line(job, against, ours, theirs, smaller=None, factor=None):
    """Return a row. `smaller` is the cost of the same job at a size that is `factor` times less."""
    cells = [
        f"{_figure(ours[k])} / {_figure(theirs[k])} {unit} = **{_figure(ours[k] / theirs[k])}**"
        for k, unit in enumerate(UNITS)
    ]
    return _row(job, against, cells, ours, smaller, factor)


def alone(job, ours, smaller, factor):
    """Return the row of a job that has no peer."""
    cells = [f"{_figure(ours[k])} {unit}" for k, unit in enumerate(UNITS)]
    return _row(job, "No peer", cells, ours, smaller, factor)
