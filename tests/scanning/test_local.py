"""Scans on local workers: failing points, budgets, and interruptions."""

import itertools
import signal
from contextlib import closing

import pytest

from exactman.cli.common import MapSource
from exactman.cli.main import main
from exactman.cli.scan import local, worker
from exactman.cli.scan.grid import Axis, Grid
from exactman.cli.scan.job import Budget, Outcome
from exactman.cli.scan.plan import Plan
from tests.scanning.running import (
    CYCLES,
    LOZI,
    PATIENCE,
    descendants,
    finished,
    gone,
    hanging,
    rows,
    started,
    until,
    verdicts,
)


@pytest.fixture
def job():
    plan = Plan(MapSource(LOZI, {}, {}), Grid([Axis.parse("a=0:5:6")]), CYCLES[1:])
    yield lambda a, timeout=None, memory=None: plan.job(a, Budget(timeout=timeout, memory=memory))
    worker.end_child()


def test_points_that_die_are_unfinished_and_do_not_stop_the_rest(tmp_path, capsys, drawn):
    line = ["scan", LOZI, "--vary", "a=3:4:2", "--out", str(tmp_path / "out"), "--workers", "1"]
    assert main([*line, *CYCLES]) == 3
    assert [(row["a"], row["verdict"]) for row in rows(tmp_path / "out")] == [("4", "proved")]
    assert "at a = 3: its process died twice (signal 9)" in capsys.readouterr().err


def test_a_child_is_reused_until_a_point_runs_out_of_time(job):
    assert worker.run_job(job(1)).verdict == "proved"
    process = worker._thread.child.process
    assert worker.run_job(job(1, PATIENCE)).verdict == "proved"
    assert worker._thread.child.process is process
    late = worker.run_job(job(2, 0.1))
    assert (late.verdict, late.spent) == ("undecided", {"timeout": 0.1})
    assert process.poll() is not None


def test_more_time_reruns_the_points_that_lacked_it(tmp_path, monkeypatch, drawn):
    given = []

    def run(child, job, *_):
        given.append(job["budget"]["timeout"])
        raise TimeoutError

    monkeypatch.setattr(worker._Child, "run", run)
    monkeypatch.setattr(worker, "_START", "")
    line = ["scan", LOZI, "--vary", "a=1:1:1", "--out", str(tmp_path)]
    for seconds in ("2", "2", "1", "3"):
        assert main([*line, "--timeout", seconds, *CYCLES]) == 0
    assert given == [2, 3]


def test_a_point_is_stopped_at_its_memory_limit(job):
    stopped = worker.run_job(job(5, memory=150 << 20))
    assert (stopped.verdict, stopped.spent) == ("undecided", {"memory": 150 << 20})


def test_the_memory_of_the_whole_scan_is_shared_out(tmp_path, monkeypatch, drawn):
    limits = []

    def run_job(job, **_):
        limits.append(job["budget"]["memory"])
        return Outcome("undecided", "")

    monkeypatch.setattr(worker, "run_job", run_job)
    line = ["scan", LOZI, "--vary", "a=0:1:2", "--out", str(tmp_path), "--workers", "2"]
    assert main([*line, "--max-memory", "900M", *CYCLES]) == 0
    assert limits == [300 << 20] * 2


def test_a_child_that_never_starts_is_given_up(job, monkeypatch):
    monkeypatch.setattr(worker, "_START", "import time; time.sleep(1000)")
    monkeypatch.setattr(worker, "START_SECONDS", 0.05)
    outcome = worker.run_job(job(1))
    assert outcome.verdict == "unfinished" and "did not start" in outcome.message


def test_jobs_are_drawn_only_as_results_come(monkeypatch):
    monkeypatch.setattr(worker, "run_job", lambda job, **_: Outcome("proved", ""))
    numbers = itertools.count()
    with closing(local.outcomes(2, ((n, {}) for n in numbers))) as results:
        assert len({n for n, _ in itertools.islice(results, 50)}) == 50
    assert next(numbers) <= 50 + 8


@pytest.mark.parametrize(
    ("number", "code", "errors"),
    [(signal.SIGINT, 130, "exactman: interrupted"), (signal.SIGKILL, -9, "")],
)
def test_an_interrupted_scan_leaves_no_process_and_resumes(
    number, code, errors, tmp_path, capsys, ran
):
    out = tmp_path / "out"
    line = ["scan", LOZI, "--vary", "a=0.1:2:2", "--out", str(out)]
    with started("exactman", *line, "--workers", 1, *CYCLES) as client:
        until(lambda: finished(out) and hanging(client))
        family = descendants(client)
        assert not any(member.net_connections() for member in family)
        assert main([*line, *CYCLES]) == 2
        assert "in use" in capsys.readouterr().err
        client.send_signal(number)
        assert client.communicate(timeout=PATIENCE)[1].strip() == errors
        assert client.returncode == code
        until(lambda: gone(family))
    assert number == signal.SIGKILL or not list(tmp_path.glob("exactman-*"))
    assert main([*line, *CYCLES]) == 0
    assert verdicts(out) == ["proved", "proved"] and ran == [1]
