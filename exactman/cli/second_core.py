"""Writes the parts of a long text on two cores.

A forked copy of this process works from the last part backwards, and this one from the first. It
never waits for the copy: if that is slow, stuck or dead, it writes the remaining parts itself.
"""

import mmap
import os
import signal
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from typing import IO, Any

from exactman._cores import usable_cores
from exactman._memory import MemoryBudget, resident
from exactman.cli.supervisor import die_with_parent

_FEWEST_PARTS = 24  # with fewer, a second process saves less than it costs
_ROOM = 6  # times this process's memory, that must be free: the copy's is not watched

Write = Callable[[Any], str]


def _is_worthwhile(parts: int, max_memory: str | None) -> bool:
    if parts < _FEWEST_PARTS or sys.platform != "linux" or usable_cores() < 2:
        return False
    return MemoryBudget(max_memory).room() > _ROOM * resident(os.getpid())


@contextmanager
def _copy_at_work(
    write: Write, parts: Sequence[Any], file: IO[str], is_done: mmap.mmap
) -> Iterator[None]:
    """Have a copy put a line in the file for each part, last first, and then flag that part."""
    parent, copy = os.getpid(), os.fork()
    if not copy:
        try:
            die_with_parent(parent)
            for i in reversed(range(len(parts))):
                print(write(parts[i]), file=file, flush=True)
                is_done[i] = True
        finally:
            os._exit(0)
    try:
        yield
    finally:
        os.kill(copy, signal.SIGKILL)
        os.waitpid(copy, 0)


def on_two_cores(write: Write, parts: Sequence[Any], max_memory: str | None) -> list[str]:
    """Return `write(part)` for each part. No text may hold a line break."""
    if not _is_worthwhile(len(parts), max_memory):
        return list(map(write, parts))
    texts: list[str] = []
    # With no scratch file or no second process, this one goes on alone.
    with suppress(OSError), ExitStack() as stack:
        file = stack.enter_context(tempfile.TemporaryFile("w+", encoding="utf-8"))
        is_done = stack.enter_context(mmap.mmap(-1, len(parts)))
        with _copy_at_work(write, parts, file, is_done):
            while len(texts) < len(parts) and not is_done[len(texts)]:
                texts.append(write(parts[len(texts)]))
        file.seek(0)
        lines = [line.removesuffix("\n") for line in islice(file, len(parts) - len(texts))]
        texts += reversed(lines)
    return texts + list(map(write, parts[len(texts) :]))
