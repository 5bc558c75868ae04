import contextlib
import os
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from exactman.cli.scan import local, picture, point, run


@pytest.fixture(autouse=True)
def faults(monkeypatch, tmp_path):
    """In workers, the point a = 2 hangs, 3 always dies, 4 dies once, and 5 takes 400 MiB."""
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent / "faults"), prepend=os.pathsep)
    monkeypatch.setenv("DIED_ONCE", str(tmp_path / "died-once"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))


@pytest.fixture
def drawn(monkeypatch):
    """Keep the last picture's legend and cells, without the cost of rendering it."""
    seen = SimpleNamespace()

    def draw(paths, grid, colouring, title, fixed):
        found, paints = picture.cells(grid, colouring.paints)
        seen.legend = [label for label, _ in picture.legend_entries(found, paints)]
        seen.cells, seen.scale = [paints[k] for k in found.flat], colouring.scale

    monkeypatch.setattr(run, "draw", draw)
    return seen


@pytest.fixture
def ran(monkeypatch, drawn):
    """Run points in this process, and list their numbers."""
    numbers = []

    def outcomes(workers, jobs):
        for index, job in jobs:
            numbers.append(index)
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                for name, data in job["files"].items():
                    Path(name).parent.mkdir(parents=True, exist_ok=True)
                    Path(name).write_bytes(data)
                outcome = point.outcome_of(job["arguments"], job["budget"])
            yield index, outcome

    monkeypatch.setattr(local, "outcomes", outcomes)
    return numbers
