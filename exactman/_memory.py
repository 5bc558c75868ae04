"""Stops a job before the system would kill it for its memory."""

import re
from pathlib import Path

from exactman._errors import InputError

_SHARE = 0.8  # of what is free, left to exactman by default
_ADDRESS_RESERVE = 192 << 20  # for thread stacks, BLAS buffers and the chunks in flight


def parse_size(size: int | str) -> int:
    """Read a number of bytes, or text such as "500M" or "4GB"."""
    match = re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]{1,9})?) *([kmgt]?)(?:i?b)?", str(size).lower())
    if not match or not float(match[1]):
        raise InputError(f"--max-memory needs a size such as 500M or 4G, not {str(size)[:40]!r}")
    return int(float(match[1]) * 1024 ** " kmgt".index(match[2] or " "))


def _container_room() -> float:
    """Return what the tightest control group above this process still allows."""
    room = float("inf")
    try:
        lines = Path("/proc/self/cgroup").read_text().splitlines()
    except OSError:
        return room
    layouts = {
        "": ("/sys/fs/cgroup", "memory.max", "anon"),
        "memory": ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss"),
    }
    for _, controller, group in (line.split(":", 2) for line in lines):
        if controller in layouts:
            root, limit, used = layouts[controller]
            for folder in (Path(root + str(p)) for p in (Path(group), *Path(group).parents)):
                try:
                    stat = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                    room = min(room, int((folder / limit).read_text()) - int(stat[used]))
                except (OSError, ValueError, KeyError):
                    continue
    return room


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
            free = min(psutil.virtual_memory().available, _container_room())
            self._limit = used.rss + _SHARE * free
        room = self._limit - used.rss
        for name in ("RLIMIT_AS", "RLIMIT_DATA"):
            if hasattr(psutil, name) and (cap := process.rlimit(getattr(psutil, name))[0]) > 0:
                taken = used.vms if name == "RLIMIT_AS" else getattr(used, "data", used.vms)
                room = min(room, cap - taken - _ADDRESS_RESERVE)
        return room
