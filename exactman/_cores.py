"""How many cores this process may really use."""

import math
import os
from contextlib import suppress
from functools import cache

from exactman._memory import control_groups

# The files of a control group that hold its quota and then its period, in either version.
_QUOTAS = (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"))


@cache
def usable_cores() -> int:
    """Return the number of cores, within this process's affinity and its container's quota."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    for folder in control_groups("cpu"):
        for names in _QUOTAS:
            with suppress(OSError, ValueError):  # no such file, or "max" for no quota
                quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
                if quota > 0:
                    cores = min(cores, math.ceil(quota / period))
    return cores
