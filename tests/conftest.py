import gc
import os
import shutil
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from exactman import _progress
from exactman.cli.main import main

_progress._FIRST_LOG_SECONDS = 3600  # on a busy machine, any test may run for long enough to log
gc.set_threshold(200_000)  # as the command line does

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


class Ran(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def among_maps(tmp_path, monkeypatch):
    """Work in a scratch folder that holds the project's example maps."""
    folder = tmp_path / "maps"
    shutil.copytree(Path(__file__).parent.parent / "proofs" / "maps", folder)
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def command(among_maps, capsys, monkeypatch):
    """Run one command line in this process, among the example maps."""
    import shlex

    monkeypatch.setenv("EXACTMAN_TRACEBACK", "1")

    def run(line):
        code = main(shlex.split(line))
        return Ran(code, *capsys.readouterr())

    return run
