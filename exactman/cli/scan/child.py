"""The process that runs points, one after another, for one thread of a worker.

It reads pickled requests on stdin and answers on stdout, and ends with its parent or when idle.
"""

import contextlib
import ctypes
import io
import os
import pickle
import queue
import signal
import sys
import threading
from pathlib import Path
from typing import IO, Any

from exactman.cli.scan.job import Outcome

_IDLE_SECONDS = 60
_MESSAGE_LENGTH = 500
_CERTIFICATE = "certificate.json"
_PR_SET_PDEATHSIG = 1


def send(stream: IO[bytes], message: object) -> None:
    pickle.dump(message, stream)
    stream.flush()


def _listen(requests: "queue.SimpleQueue[Any]") -> None:
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _run(folder: str, arguments: list[str]) -> Outcome:
    from exactman.cli.main import main

    out, err = io.StringIO(), io.StringIO()
    with contextlib.chdir(folder), contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = main([*arguments, "--output", _CERTIFICATE])
    verdict = {0: "proved", 1: "refuted"}.get(code, "undecided")
    path = Path(folder, _CERTIFICATE)
    certificate = path.read_bytes() if verdict != "undecided" and path.exists() else None
    if certificate is None:
        message = err.getvalue().strip().rpartition("\n")[2].removeprefix("exactman: ")
    else:
        lines = out.getvalue().splitlines()[:-1]  # the last names the certificate
        message = " ".join([x for x in lines if x.startswith(("At ", "Proved"))] or lines[-1:])
    message = " ".join(message.split())
    if len(message) > _MESSAGE_LENGTH:
        message = message[: _MESSAGE_LENGTH - 3] + "..."
    return Outcome(verdict, message, certificate)


def serve() -> None:
    # The listener needs the interpreter's lock to notice a dead parent, and flint can hold it long.
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not mix with the answers
    try:
        # Loaded now, so that no point is charged for it.
        import exactman.certify.files
        import exactman.claims.connection.claim
        import exactman.formats.maps.map_files  # noqa: F401
    except Exception as error:
        send(answers, repr(error))
    else:
        send(answers, "")
        with contextlib.suppress(queue.Empty):
            while True:
                send(answers, _run(*requests.get(timeout=_IDLE_SECONDS)))
    os._exit(0)
