"""Runs scans as whole processes, and reads what they leave."""

import csv
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

MAPS = Path(__file__).parents[2] / "proofs" / "maps"
LOZI = str(MAPS / "lozi.toml")
PATIENCE = 180  # seconds; reached only when a test fails
CYCLES = ["--", "cycles", "--max-period", "2"]


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.01)
    return value


@contextmanager
def started(module, *arguments, **options):
    """Yield a Python process, and afterwards kill it and its descendants."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    # A shell's background job inherits an ignored SIGINT.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(
        [sys.executable, "-m", module, *map(str, arguments)], **options
    ) as process:
        try:
            yield process
        finally:
            family = descendants(process) if process.poll() is None else []
            process.kill()
            for member in family:
                with suppress(psutil.Error):
                    member.kill()


def descendants(process):
    try:
        return psutil.Process(process.pid).children(recursive=True)
    except psutil.Error:
        return []


def hanging(process):
    """Return the descendants that are stuck in the point that hangs."""
    found = []
    for child in descendants(process):
        with suppress(psutil.Error):
            if Path(child.cwd(), "hanging").exists():
                found.append(child)
    return found


def gone(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                return False
    return True


def rows(folder):
    with open(folder / "results.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def verdicts(folder):
    return [row["verdict"] for row in rows(folder)]


def finished(folder):
    return len(list(folder.glob("verdicts/*/[0-9]*.json")))


def contents(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}
