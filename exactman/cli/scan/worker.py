"""Runs a point on a Dask worker, in a child process that can be killed and is otherwise reused.

A child per thread also keeps apart flint's precision, which is global to a process. It is started
with subprocess, since multiprocessing refuses to start children from Dask's daemonic workers.
"""

import contextlib
import math
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
import time
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil

from exactman import __version__
from exactman._errors import InputError
from exactman.cli.scan.child import send
from exactman.cli.scan.job import Job, Outcome

_START = "import sys; sys.path[:] = sys.argv[1:]; import exactman.cli.scan.child as c; c.serve()"
_POLL_SECONDS = 0.1
_KEPT_BYTES = 400 << 20  # a child that has grown past this is replaced
_thread = threading.local()


class _Died(Exception):
    """The child ended without an answer. Holds its exit status."""


def _relay(process: "subprocess.Popen[bytes]", answers: "queue.SimpleQueue[Any]") -> None:
    assert process.stdout
    with process.stdout, contextlib.suppress(EOFError, pickle.UnpicklingError):
        while True:
            answers.put(pickle.load(process.stdout))
    answers.put(_Died(process.wait()))


def _end(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    process.wait()
    assert process.stdin
    with contextlib.suppress(OSError):
        process.stdin.close()


class _Child:
    def __init__(self) -> None:
        environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ, "EXACTMAN_TRACEBACK": ""}
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *map(os.path.abspath, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
            start_new_session=True,  # Ctrl-C is for the parent, and must not count as a crash
        )
        self.end = weakref.finalize(self, _end, self.process)
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._ready = False
        threading.Thread(target=_relay, args=(self.process, self._answers), daemon=True).start()

    def run(self, job: Job, folder: str, watch: Callable[[], None]) -> Outcome:
        """Return the outcome. On any exception the child is ended."""
        try:
            if not self._ready and (fault := self._answer(None, watch)):
                raise InputError(f"a worker cannot load exactman: {fault}")
            self._ready = True
            assert self.process.stdin
            with contextlib.suppress(OSError):  # a dead child is reported among the answers
                send(self.process.stdin, (folder, job["arguments"]))
            outcome = self._answer(job["timeout"], watch)
        except BaseException:
            self.end()
            raise
        with contextlib.suppress(psutil.Error):
            if psutil.Process(self.process.pid).memory_info().rss > _KEPT_BYTES:
                self.end()
        return outcome

    def _answer(self, timeout: float | None, watch: Callable[[], None]) -> Any:
        deadline = time.monotonic() + (timeout or math.inf)
        while (left := deadline - time.monotonic()) > 0:
            try:
                answer = self._answers.get(timeout=min(left, _POLL_SECONDS))
            except queue.Empty:
                watch()
                continue
            if isinstance(answer, _Died):
                watch()
                raise answer
            return answer
        raise TimeoutError


def run_job(
    job: Job, scratch: str | None = None, watch: Callable[[], None] = lambda: None
) -> Outcome:
    """Run a job in this thread's child. `watch` is called often, and raises to give the job up."""
    if job["version"] != __version__:
        raise InputError(
            f"a worker has exactman {__version__} and this client has {job['version']}; "
            "install the same version on both"
        )
    # A child may be killed for reasons that are not the point's, so the point gets a second one.
    for _ in range(2):
        if not hasattr(_thread, "child") or _thread.child.process.poll() is not None:
            _thread.child = _Child()
        with tempfile.TemporaryDirectory(prefix="exactman-", dir=scratch) as folder:
            for name, data in job["files"].items():
                Path(folder, name).write_bytes(data)
            try:
                return _thread.child.run(job, folder, watch)
            except TimeoutError:
                message = f"ran out of time after {job['timeout']:g} s; raise --timeout"
                return Outcome("undecided", message)
            except _Died as death:
                (status,) = death.args
    cause = f"signal {-status}" if status < 0 else f"exit code {status}"
    return Outcome(
        "undecided", f"its process died twice ({cause}); if for memory, set --max-memory"
    )


def task(pickled_job: bytes) -> Outcome:
    """The Dask task. Dask cannot stop a task that nobody waits for, so this one stops itself."""
    from distributed import Reschedule, get_worker

    worker = get_worker()
    key = worker.get_current_task()

    def watch() -> None:
        state = getattr(worker.state.tasks.get(key), "state", "cancelled")
        if state == "cancelled" or worker.status.name in ("closing", "closed", "failed"):
            raise Reschedule

    # Dask clears this folder even after a worker was killed.
    return run_job(pickle.loads(pickled_job), worker.local_directory, watch)
