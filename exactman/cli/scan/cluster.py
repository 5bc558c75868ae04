"""Connects to a Dask cluster or starts one, and streams jobs through it."""

import logging
import pickle
import queue
import secrets
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from typing import Any

from exactman._errors import ExactmanError, InputError, Undecided
from exactman._extras import optional
from exactman.cli.scan.job import Job, Outcome
from exactman.cli.scan.worker import task

CONNECT_SECONDS = 10
_JOBS_PER_THREAD = 4
_CENSUS_SECONDS = 1
_LOST = "lost the scheduler; the finished points are saved, so run the scan again to resume"

# No pages are served, and no history is kept that would grow with the number of points.
_LOCAL_CONFIG: dict[str, Any] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.scheduler.worker-ttl": None,
    "distributed.scheduler.dashboard.tasks.task-stream-length": 10,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.log-length": 10,
    "distributed.admin.system-monitor.log-length": 10,
    "distributed.admin.low-level-log-length": 10,
}


def _local_cluster(distributed: Any, workers: int) -> Any:
    """Each thread drives a child process, so Dask itself can stay in this one, and end with it."""
    # Otherwise Dask names in-process addresses after the route to a public host.
    distributed.comm.inproc.global_manager._ip = "127.0.0.1"
    shared = {
        "protocol": "inproc://",
        "dashboard": False,
        "dashboard_address": "127.0.0.1:0",  # Dask opens an HTTP port even without a dashboard
        "extensions": {},  # none is needed, and that for spans keeps an entry for every task
    }
    options = {**shared, "nthreads": workers, "memory_limit": 0}
    return distributed.SpecCluster(
        scheduler={"cls": distributed.Scheduler, "options": shared},
        workers={0: {"cls": distributed.Worker, "options": options}},
    )


@contextmanager
def connected(scheduler: str | None, workers: int | None) -> Iterator[Any]:
    """Yield a client of `scheduler`, or of local workers: by default, one for each core."""
    distributed = optional("distributed", "scan", "scan")
    from dask import config, system

    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable()
        if scheduler is None:
            stack.enter_context(config.set(_LOCAL_CONFIG))
            cluster = _local_cluster(distributed, workers or system.CPU_COUNT)
            client = distributed.Client(stack.enter_context(cluster), set_as_default=False)
        else:
            try:
                client = distributed.Client(
                    scheduler, timeout=CONNECT_SECONDS, set_as_default=False
                )
            except Exception as error:
                raise InputError(
                    f"cannot reach a Dask scheduler at {scheduler}: {_reason(error)}"
                ) from None
        try:
            yield client
        finally:
            with suppress(OSError, CancelledError):
                client.close(timeout=CONNECT_SECONDS)


def _reason(error: BaseException) -> str:
    return str(error).strip().partition("\n")[0][:200] or type(error).__name__


def outcomes(
    client: Any, jobs: Iterator[tuple[int, Job]], say: Callable[[str], None]
) -> Iterator[tuple[int, Outcome]]:
    """Yield each job's number and outcome as it comes, with a few jobs per thread in flight."""
    from dask.utils import key_split

    name = f"exactman-{secrets.token_hex(16)}"
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    flying: dict[Any, Any] = {}
    threads, census = None, 0.0
    while True:
        try:
            if time.monotonic() >= census:
                before, threads = threads, sum(client.nthreads().values())
                census = time.monotonic() + _CENSUS_SECONDS
                if forget := getattr(key_split, "cache_clear", None):
                    forget()  # it would remember 100,000 keys
                if not threads and before != 0:
                    say("the scheduler has no workers; waiting for `dask worker` to join it")
            room = _JOBS_PER_THREAD * (threads or 1) - len(flying)
            for index, job in islice(jobs, max(room, 0)):
                # Pickled, because Dask looks inside lists and dictionaries for keys and tasks.
                future = client.submit(task, pickle.dumps(job), key=(name, index))
                flying[future.key] = future
                future.add_done_callback(lambda done: finished.put(done.key))
            if not flying:
                return
            key = finished.get(timeout=_CENSUS_SECONDS)
            outcome = _result(flying.pop(key))
        except queue.Empty:
            continue
        except ExactmanError:
            raise
        except Exception as error:
            if isinstance(error, CancelledError) or client.status != "running":
                raise Undecided(_LOST) from None
            raise InputError(
                f"the cluster cannot run points ({_reason(error)}); its scheduler and workers "
                "need the same Python, Dask and exactman as this client"
            ) from None
        yield key[1], outcome


def _result(future: Any) -> Outcome:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return Outcome("undecided", "every worker that was given this point died")
