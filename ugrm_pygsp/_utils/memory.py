"""Refuse work that will not fit in memory, before any of it is allocated."""

import math
import mmap
import os
import sys
from collections.abc import Iterator
from pathlib import Path

# Up to 32 MB, a job is not checked: reading the system's limits would take longer than the job.
_UNCHECKED_BYTES = 2**25
_OWN_CGROUPS, _CGROUP_ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# For each cgroup version: the limit file, the usage file, and the field of reclaimable page cache.
_CGROUP_V2 = ("memory.max", "memory.current", "inactive_file")
_CGROUP_V1 = ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file")


def fits_in_memory(n_bytes: float) -> bool:
    return n_bytes <= _UNCHECKED_BYTES or n_bytes <= available_memory()


def require_memory(n_bytes: float, job: str, advice: str) -> None:
    """Raise a MemoryError that names the `job` and gives `advice`, unless `n_bytes` fit."""
    if not fits_in_memory(n_bytes):
        raise MemoryError(
            f"{job} needs about {n_bytes / 1e9:,.1f} GB of memory, and "
            f"{available_memory() / 1e9:,.1f} GB are available. {advice}"
        )


def available_memory() -> float:
    """Return the bytes that this process can still allocate, under the tightest of its limits."""
    return max(0, min(_free_memory(), min(_bytes_under_limits(), default=math.inf)))


def _free_memory() -> float:
    if free := _proc_bytes("/proc/meminfo", "MemAvailable"):
        return free
    try:
        return os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE
    except (AttributeError, ValueError, OSError):
        return 16 * 2**30  # the system does not tell, as on Windows: assume a typical workstation


def _bytes_under_limits() -> Iterator[float]:
    """Yield the bytes left under each cgroup limit and each ``ulimit`` of this process."""
    yield from _bytes_under_cgroups()
    if sys.platform != "win32":
        import resource

        for kind, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield cap - _proc_bytes("/proc/self/status", used)


def _bytes_under_cgroups() -> Iterator[float]:
    """Yield the bytes left in this process's control group, and in each of its ancestors."""
    for line in _read(_OWN_CGROUPS).splitlines() or ["0::/", "0:memory:/"]:
        _, controllers, path = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        root = _CGROUP_ROOT / "memory" if controllers else _CGROUP_ROOT
        limit_file, use_file, cache_field = _CGROUP_V1 if controllers else _CGROUP_V2
        # In a container the path may be the host's, while only its end is mounted, at the root.
        cgroup = Path(path.lstrip("/"))
        for folder in (root / part for part in (cgroup, *cgroup.parents)):
            if (limit := _read(folder / limit_file).strip()).isdigit():
                use = _read(folder / use_file).strip() or _proc_bytes("/proc/self/status", "VmRSS")
                fields = dict(row.split()[:2] for row in _read(folder / "memory.stat").splitlines())
                yield int(limit) - int(use) + int(fields.get(cache_field, 0))


def _proc_bytes(path: str, field: str) -> int:
    """Return a field of a /proc file that is given in kB, in bytes; 0 if it is absent."""
    for line in _read(path).splitlines():
        if line.startswith(f"{field}:"):
            return 1024 * int(line.split()[1])
    return 0


def _read(path: str | Path) -> str:
    try:
        return Path(path).read_text()
    except OSError:
        return ""
