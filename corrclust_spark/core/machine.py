"""How much memory, and how many cores, this process can have."""

import math
import os
import re
import sys
from contextlib import suppress
from pathlib import Path

_CGROUP = Path("/sys/fs/cgroup")
# Those of version 2 of the control groups, then of version 1.
_MEMORY_LIMITS = ("memory.max", "memory/memory.limit_in_bytes")
_QUOTAS_AND_PERIODS = (("cpu.max",), ("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"))


def machine_memory() -> int:
    """Return the bytes of the machine, or of its container if that has fewer; a lot if unknown."""
    limits = [sys.maxsize]
    if hasattr(os, "sysconf"):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for name in _MEMORY_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int((_CGROUP / name).read_text()))
    return min(limits)


def machine_cores() -> int:
    """Count the cores that this process may run on, up to its container's quota."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()]
    for names in _QUOTAS_AND_PERIODS:
        with suppress(OSError, ValueError):  # No quota is spelt "max", or -1.
            quota, period = map(int, " ".join((_CGROUP / own).read_text() for own in names).split())
            limits.append(math.ceil(quota / period))
    return min((cores for cores in limits if cores and cores > 0), default=1)


def memory_cap(within: float = math.inf) -> str | None:
    """Name the `ulimit` on this process's memory, if it has one and came `within` bytes of it."""
    with suppress(ImportError, OSError):  # Only Linux enforces these, and has the file.
        import resource

        status = Path("/proc/self/status").read_text()
        used = {name: int(kib) << 10 for name, kib in re.findall(r"Vm(\w+):\s*(\d+)", status)}
        caps = (("-v", resource.RLIMIT_AS, "Peak"), ("-d", resource.RLIMIT_DATA, "Data"))
        for flag, kind, use in caps:
            cap = resource.getrlimit(kind)[0]
            if cap != resource.RLIM_INFINITY and cap - used.get(use, 0) < within:
                return f"ulimit {flag} {cap >> 10}"
    return None
