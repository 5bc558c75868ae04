"""Scans on a real scheduler and two worker processes, all on loopback."""

import json
import os
import signal
import subprocess
import sys
from contextlib import ExitStack, suppress
from types import SimpleNamespace

import pytest
from distributed import Client
from distributed.protocol.pickle import dumps

from exactman import InputError
from exactman.cli.main import main
from exactman.cli.scan.cluster import _portable_task, _result
from tests.scanning.running import (
    CYCLES,
    LOZI,
    PATIENCE,
    contents,
    descendants,
    finished,
    gone,
    hanging,
    started,
    until,
    verdicts,
)

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
POINTS = 30


@pytest.fixture
def cluster(tmp_path, faults):
    """Two worker processes. One has two threads."""
    home = tmp_path / "cluster"
    home.mkdir()
    note = home / "scheduler.json"
    options = {
        "cwd": home,
        "env": os.environ | {"DASK_TEMPORARY_DIRECTORY": str(home)},
        "stdout": subprocess.DEVNULL,
        "stderr": subprocess.DEVNULL,
    }

    def address():
        with suppress(OSError, ValueError):
            return json.loads(note.read_text())["address"]

    with ExitStack() as stack:
        scheduler, *workers = (
            stack.enter_context(
                started("dask", *role.split(), "--scheduler-file", note, *LOOPBACK, **options)
            )
            for role in (
                "scheduler --port 0",
                "worker --nthreads 1 --memory-limit 0 --no-nanny",
                "worker --nthreads 2 --memory-limit 0",
            )
        )
        with Client(until(address), timeout=PATIENCE, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE)
        yield SimpleNamespace(address=address(), scheduler=scheduler, workers=workers)


def _killing_a_worker_and_then_the_client_changes_no_result(cluster, tmp_path, monkeypatch):
    # Relative to the client's folder, so that the workers cannot open it.
    monkeypatch.chdir(os.path.dirname(LOZI))
    grid = ["scan", "lozi.toml", "--vary", "a=1.2:1.9:10", "--vary", "b=0.2:0.5:3"]
    inner = ["--", "connect", "--from", "R", "--to", "R", "--max-steps", "6"]
    serial, spread = tmp_path / "serial", tmp_path / "spread"
    line = [*grid, "--out", str(spread), "--scheduler", cluster.address, *inner]
    victim = cluster.workers[0]

    with started("exactman", *line) as client:
        orphans = until(lambda: finished(spread) >= 3 and descendants(victim))
        victim.kill()
        before = finished(spread)
        until(lambda: finished(spread) >= before + 3)
        client.kill()
        assert client.wait() == -signal.SIGKILL
    assert finished(spread) < POINTS
    until(lambda: gone(orphans))

    assert main(line) == 0
    assert main([*grid, "--out", str(serial), "--workers", "1", *inner]) == 0
    assert len(verdicts(serial)) == POINTS and set(verdicts(serial)) == {"proved", "refuted"}
    assert contents(spread) == contents(serial)


def _points_stop_when_the_client_or_the_scheduler_is_lost(cluster, tmp_path):
    line = ["scan", LOZI, "--vary", "a=2:2:1", "--out", tmp_path / "out"]
    line += ["--scheduler", cluster.address, *CYCLES]

    def busy():
        return [prover for worker in cluster.workers for prover in hanging(worker)]

    with started("exactman", *line):
        abandoned = until(busy)
    until(lambda: gone(abandoned))

    with started("exactman", *line) as client:
        until(busy)
        cluster.scheduler.kill()
        errors = client.communicate(timeout=PATIENCE)[1]
    assert client.returncode == 3
    assert "lost the scheduler" in errors and errors.count("\n") == 1


def test_a_cluster_that_loses_one_part_after_another(cluster, tmp_path, monkeypatch, ran):
    """One test, since a cluster takes longer to start than all this takes to run."""
    _killing_a_worker_and_then_the_client_changes_no_result(cluster, tmp_path, monkeypatch)
    _points_stop_when_the_client_or_the_scheduler_is_lost(cluster, tmp_path)


def test_a_worker_without_exactman_can_say_so():
    script = (
        "import pickle, sys; sys.modules['exactman'] = None; "
        "print(pickle.load(sys.stdin.buffer)(b''))"
    )
    task = dumps(_portable_task())
    said = subprocess.run([sys.executable, "-c", script], input=task, capture_output=True).stdout
    with pytest.raises(InputError, match="a worker cannot load exactman"):
        _result(SimpleNamespace(result=said.decode))
