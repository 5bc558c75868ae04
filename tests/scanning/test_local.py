"""Scans on local workers: verdicts, failing points, and interruptions."""

import itertools
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from exactman.cli.common import MapSource
from exactman.cli.main import main
from exactman.cli.scan import cluster, worker
from exactman.cli.scan.grid import Axis, Grid
from exactman.cli.scan.job import Outcome
from exactman.cli.scan.plan import Plan
from tests.scanning.running import (
    CYCLES,
    LOZI,
    PATIENCE,
    contents,
    descendants,
    finished,
    gone,
    hanging,
    rows,
    started,
    until,
    verdicts,
)


def test_all_three_verdicts_and_what_a_rerun_repeats(tmp_path, capsys, monkeypatch):
    source, out = tmp_path / "map.toml", tmp_path / "out"
    source.write_text('family = "lozi"\n[parameters]\na = "1/t"\nb = 0.5\nt = 1\n')
    inner = ["connect", "--from", "R", "--to", "R", "--max-steps", "6"]
    line = ["scan", str(source), "--vary", "t=0:1:3", "--out", str(out), "--workers", "1"]
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "matplotlib.figure", None)
        assert main([*line, "--", *inner]) == 0
    assert "needs matplotlib" in capsys.readouterr().err
    assert verdicts(out) == ["undecided", "proved", "refuted"]
    assert "zero" in rows(out)[0]["message"]
    for code, row in enumerate(rows(out)[1:]):
        alone = tmp_path / "alone.json"
        assert main([*inner, str(source), "--set", f"t={row['t']}", "-o", str(alone)]) == code
        assert (out / row["certificate"]).read_bytes() == alone.read_bytes()

    before = contents(out)
    capsys.readouterr()
    assert main([*line, "--", *inner]) == 0
    assert "(3 from earlier runs)" in capsys.readouterr().out
    assert contents(out).keys() - before.keys() == {"regions.png"}

    (out / rows(out)[1]["certificate"]).unlink()
    assert main([*line, "--retry-undecided", "--", *inner]) == 0
    assert "(1 from earlier runs)" in capsys.readouterr().out
    assert before.items() <= contents(out).items()


def test_points_that_die_do_not_stop_the_rest(tmp_path):
    line = ["scan", LOZI, "--vary", "a=3:5:3", "--out", str(tmp_path), "--workers", "1"]
    assert main([*line, *CYCLES]) == 0
    assert verdicts(tmp_path) == ["undecided", "proved", "proved"]
    assert "died twice (signal 9)" in rows(tmp_path)[0]["message"]


def test_a_child_is_reused_until_a_point_runs_out_of_time():
    plan = Plan(MapSource(LOZI, {}, {}), Grid([Axis.parse("a=1:2:2")]), CYCLES[1:])

    def points():
        assert worker.run_job(plan.job(0, None)).verdict == "proved"
        process = worker._thread.child.process
        assert worker.run_job(plan.job(0, PATIENCE)).verdict == "proved"
        assert worker._thread.child.process is process
        assert worker.run_job(plan.job(1, 0.1)).message.startswith("ran out of time after 0.1 s")
        assert process.poll() is not None
        assert worker.run_job(plan.job(0, None)).verdict == "proved"

    with ThreadPoolExecutor(1) as pool:
        pool.submit(points).result()


def test_jobs_are_drawn_only_as_results_come(monkeypatch):
    monkeypatch.setattr(cluster, "task", lambda job: Outcome("proved", ""))
    numbers = itertools.count()
    with cluster.connected(None, 2) as client:
        results = cluster.outcomes(client, ((n, {}) for n in numbers), print)
        assert len({n for n, _ in itertools.islice(results, 50)}) == 50
    assert next(numbers) <= 50 + 8


@pytest.mark.parametrize(
    ("number", "code", "errors"),
    [(signal.SIGINT, 130, "exactman: interrupted"), (signal.SIGKILL, -9, "")],
)
def test_an_interrupted_scan_leaves_no_process_and_resumes(number, code, errors, tmp_path, capsys):
    line = ["scan", LOZI, "--vary", "a=0.1:2:2", "--out", str(tmp_path)]
    with started("exactman", *line, "--workers", 2, *CYCLES) as client:
        until(lambda: finished(tmp_path) and hanging(client))
        sockets = psutil.Process(client.pid).net_connections()
        assert {s.laddr.ip for s in sockets} <= {"127.0.0.1"}
        assert main([*line, *CYCLES]) == 2
        assert "in use" in capsys.readouterr().err
        family = descendants(client)
        client.send_signal(number)
        assert client.communicate(timeout=PATIENCE)[1].strip() == errors
        assert client.returncode == code
        until(lambda: gone(family))
    assert main([*line, "--timeout", "0.01", *CYCLES]) == 0
    assert verdicts(tmp_path) == ["proved", "undecided"]
