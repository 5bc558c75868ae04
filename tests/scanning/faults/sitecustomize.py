"""On PYTHONPATH, makes some points of a scan misbehave in the processes that run them."""

import ctypes
import os
import signal
from pathlib import Path

from exactman.cli import main as cli

_real = cli.main


def _main(arguments=None):
    given = arguments or ()
    if "--set=a=2" in given:
        Path("hanging").touch()
        while True:
            ctypes.PyDLL(None).pause()  # holds the interpreter's lock, as a long call to flint does
    if "--set=a=3" in given:
        os.kill(os.getpid(), signal.SIGKILL)
    if "--set=a=4" in given and not Path("../died-once").exists():
        Path("../died-once").touch()
        os._exit(1)
    return _real(arguments)


cli.main = _main
