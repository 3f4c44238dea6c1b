"""Refuse work that will not fit in memory, before any of it is allocated."""

import math
import mmap
import os
import sys
from collections.abc import Iterator
from pathlib import Path

# Asking the system costs more than jobs below this size do.
_ALWAYS_FITS = 2**25
# Assumed where the system does not tell.
_ASSUMED_MEMORY = 16 * 2**30
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def fits_in_memory(n_bytes: float) -> bool:
    return n_bytes <= _ALWAYS_FITS or n_bytes <= available_memory()


def require_memory(n_bytes: float, job: str, way_out: str) -> None:
    if not fits_in_memory(n_bytes):
        raise MemoryError(
            f"{job} needs about {n_bytes / 1e9:,.1f} GB of memory, and "
            f"{available_memory() / 1e9:,.1f} GB are available. {way_out}"
        )


def available_memory() -> float:
    """Bytes that this process can still take, under the tightest limit that applies to it."""
    return max(0, min(_free_memory(), min(_room_under_caps(), default=math.inf)))


def _free_memory() -> float:
    if free := _proc_bytes("/proc/meminfo", "MemAvailable"):
        return free
    try:
        return os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE
    except (AttributeError, ValueError, OSError):
        return _ASSUMED_MEMORY


def _room_under_caps() -> Iterator[float]:
    for path in _CGROUP_LIMITS:
        if (limit := _read(path).strip()).isdigit():
            yield int(limit) - _proc_bytes("/proc/self/status", "VmRSS")
    if sys.platform != "win32":
        import resource

        for kind, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield cap - _proc_bytes("/proc/self/status", used)


def _proc_bytes(path: str, field: str) -> int:
    for line in _read(path).splitlines():
        if line.startswith(f"{field}:"):
            return 1024 * int(line.split()[1])
    return 0


def _read(path: str) -> str:
    try:
        return Path(path).read_text()
    except OSError:
        return ""
