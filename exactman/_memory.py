"""Stops a job before the system would kill it for its memory."""

import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from exactman._errors import InputError, OutOfMemory

NO_MEMORY = "ran out of memory; raise --max-memory or the system's cap, or ask for less"
_SHARE = 0.8  # of what is free, left to exactman by default
_ADDRESS_RESERVE = 192 << 20  # for thread stacks, BLAS buffers and the chunks in flight
_MARGIN_SHARE, _MARGIN = 0.1, 48 << 20  # a job stops itself this much before it would be stopped
_FASTEST_FILL = 8 << 30  # bytes of fresh memory that a process can touch in a second


def parse_size(size: int | str) -> int:
    """Read a number of bytes, or text such as "500M" or "4GB"."""
    match = re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]{1,9})?) *([kmgt]?)(?:i?b)?", str(size).lower())
    if not match or not float(match[1]):
        raise InputError(f"--max-memory needs a size such as 500M or 4G, not {str(size)[:40]!r}")
    return int(float(match[1]) * 1024 ** " kmgt".index(match[2] or " "))


def control_groups(controller: str) -> Iterator[Path]:
    """Yield the folders of the Linux control groups, of either version, above this process."""
    try:
        lines = Path("/proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, names, group in (line.split(":", 2) for line in lines):
        if not names or controller in names.split(","):
            for folder in (Path(group), *Path(group).parents):
                yield Path(f"/sys/fs/cgroup/{names}{folder}")


def _container_room() -> float:
    """Return what the tightest control group above this process still allows."""
    room = float("inf")
    for folder in control_groups("memory"):
        for limit, used in (("memory.max", "anon"), ("memory.limit_in_bytes", "total_rss")):
            try:
                stat = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                room = min(room, int((folder / limit).read_text()) - int(stat[used]))
            except (OSError, ValueError, KeyError):
                continue
    return room


def spare_memory() -> float:
    """Return how many more bytes exactman takes at most, unless it is given a limit."""
    import psutil

    return _SHARE * min(psutil.virtual_memory().available, _container_room())


def resident(pid: int) -> int:
    """Return a process's resident bytes, or 0 if it has ended."""
    if sys.platform == "linux":  # without psutil, which takes longer to load than a small job
        try:
            with open(f"/proc/{pid}/statm", "rb") as file:
                return int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        except (OSError, IndexError):
            return 0
    import psutil

    try:
        return psutil.Process(pid).memory_info().rss
    except psutil.Error:
        return 0


class MemoryWatch:
    """Keeps a process to its limit from outside, where no long call into a library can block it.

    By default the process may take one of `sharers` equal parts of the spare memory.
    """

    _SMALL = 128 << 20  # below this, the default is not worth working out

    def __init__(self, pid: int, limit: int | None = None, sharers: int = 1) -> None:
        self._pid, self._sharers = pid, sharers
        self.limit: float | None = limit

    def pause(self) -> float:
        """Return for how many seconds the process cannot pass its limit, or raise if it has."""
        used = resident(self._pid)
        if self.limit is None:
            if used < self._SMALL:
                return 0.02
            self.limit = used + spare_memory() / self._sharers
        if used > 0.99 * self.limit:
            raise OutOfMemory(
                f"stopped at the limit of {self.limit / (1 << 20):.0f} MiB of memory; "
                "raise --max-memory, or ask for less"
            )
        return min(max((self.limit - used) / _FASTEST_FILL, 0.002), 0.1)


class MemoryBudget:
    """The user's limit on resident memory, or a share of what the system has free."""

    def __init__(self, limit: int | str | None) -> None:
        self._limit: float | None = None if limit is None else parse_size(limit)
        self.given = limit is not None

    def room(self) -> float:
        """Return how many more bytes may be used."""
        import psutil

        process = psutil.Process()
        used = process.memory_info()
        if self._limit is None:
            self._limit = used.rss + spare_memory()
        room = self._limit - min(_MARGIN_SHARE * self._limit, _MARGIN) - used.rss
        for name in ("RLIMIT_AS", "RLIMIT_DATA"):
            if hasattr(psutil, name) and (cap := process.rlimit(getattr(psutil, name))[0]) > 0:
                taken = used.vms if name == "RLIMIT_AS" else getattr(used, "data", used.vms)
                room = min(room, cap - taken - _ADDRESS_RESERVE)
        return room
