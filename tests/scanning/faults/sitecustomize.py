"""On PYTHONPATH, makes some points of a scan misbehave in the processes that run them."""

import ctypes
import os
import signal
import sys
import threading
from pathlib import Path


def _misbehave(given):
    # No other thread may be reading the input: on Windows, NumPy would then never load.
    assert sum(not isinstance(thread, threading.Timer) for thread in threading.enumerate()) == 1
    if "--set=a=2" in given:
        Path("hanging").touch()
        ctypes.PyDLL(None).pause()  # holds the interpreter's lock, as a long call to flint does
    if "--set=a=3" in given:
        os.kill(os.getpid(), signal.SIGKILL)
    if "--set=a=4" in given and not (marker := Path(os.environ["DIED_ONCE"])).exists():
        marker.touch()
        os._exit(1)
    if "--set=a=5" in given:
        sum(b"x" * (400 << 20))


if any("scan.child" in word for word in sys.orig_argv):
    sys.path.insert(0, str(Path(__file__).parents[3]))
    from exactman.cli.scan import point

    _real = point.outcome_of
    point.outcome_of = lambda given, budget: _misbehave(given) or _real(given, budget)
