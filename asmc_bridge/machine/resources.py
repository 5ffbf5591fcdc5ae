"""The cores and the memory that this process may use: on a cluster, less than the machine has.

## Memory

The free memory is the least that three limits leave: the machine's available memory, the control
groups (version 1 or 2) of a container or a SLURM job, and `ulimit -v`. Swap does not count. All
three are read on Linux. macOS gives only its total memory and `ulimit -v`, and Windows nothing.

A file is checked against that before it is read, a matrix before it is built, and a run before it
allocates. A run that does not fit on every core uses fewer, and says so. If `--threads` was given,
or one thread is too many, it is refused:

```text
asmc: error: this run needs about 1.3 GB of memory on 1 thread (802 MB for the data, 202 MB for each
thread and 160 MB for particles), but the limit on address space (ulimit -v) leaves 897 MB; try
--precision double, fewer sites or rate categories, or more memory
```

## Threads

By default there is one for each core in the process's CPU affinity, as set by `taskset` or a
cluster's scheduler, or for each core of a container's CPU quota if that is fewer. A run keeps
numpy's BLAS to one thread, on Dask workers too. A Python caller's own number is put back
afterwards. The number of threads never changes a result.
"""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

_PROC = Path("/proc")
# Address space that a thread reserves and hardly touches: its stack, and an arena of malloc's.
_THREAD_RESERVE = 72 << 20


@dataclass(frozen=True)
class Room:
    """The bytes that are left under one limit, of which each new thread takes `per_thread`."""

    free: float
    limit: str
    per_thread: int = 0

    def __str__(self) -> str:
        return f"{self.limit} leaves {format_bytes(self.free)}"


def format_bytes(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{max(count, 0) / 1e6:.0f} MB"


def available_cores() -> int:
    """Those of the CPU affinity, or as many as a container's quota keeps busy if that is fewer."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    counts = [cores or 1]
    for group in _control_groups("cpu"):
        words = _read(group / "cpu.max").split() or [
            _read(group / f"cpu.cfs_{name}_us") for name in ("quota", "period")
        ]
        if all(word.isdigit() for word in words):  # no quota is "max", or -1
            counts.append(math.ceil(int(words[0]) / int(words[1])))
    return min(counts)


def rooms() -> Iterator[Room]:
    """Every limit on memory that the system tells of. Swap does not count."""
    status = _read(_PROC / "self/status")
    if available := _kibibytes("MemAvailable", _read(_PROC / "meminfo")):
        yield Room(available, "the machine's memory")
    else:
        with suppress(AttributeError, ValueError):
            total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
            yield Room(total, "the machine's memory")
    for group in _control_groups("memory"):
        limit = _read(group / "memory.max") or _read(group / "memory.limit_in_bytes")
        if limit.isdigit():
            # Cached files count against a group too, but give way when memory is short.
            held = re.search(r"^(?:anon|total_rss) (\d+)", _read(group / "memory.stat"), re.M)
            used = int(held[1]) if held else _kibibytes("RssAnon", status)
            yield Room(int(limit) - used, "the container's or job's memory limit")
    with suppress(ImportError):
        import resource

        size, _ = resource.getrlimit(resource.RLIMIT_AS)
        if size != resource.RLIM_INFINITY:
            free = size - _kibibytes("VmSize", status)
            yield Room(free, "the limit on address space (ulimit -v)", _THREAD_RESERVE)


def least_room() -> Room:
    return min(rooms(), key=lambda room: room.free, default=Room(math.inf, "the machine's memory"))


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's groups, in version 1 or 2, and of the groups around them."""
    own: dict[str, PurePosixPath] = {}
    for line in _read(_PROC / "self/cgroup").splitlines():
        _, names, path = line.split(":", 2)
        own |= dict.fromkeys(names.split(","), PurePosixPath(path))
    mounts = r"^(?:\S+ ){3}(\S+) (\S+) .*- (cgroup2?) \S+ (\S+)$"
    for root, folder, kind, options in re.findall(mounts, _read(_PROC / "self/mountinfo"), re.M):
        group = own.get("" if kind == "cgroup2" else controller)
        if group and (kind == "cgroup2" or controller in options.split(",")):
            # A container may see only its own part of the hierarchy.
            inside = group.relative_to(root) if group.is_relative_to(root) else PurePosixPath()
            yield from (Path(folder, part) for part in (inside, *inside.parents))


def _kibibytes(field: str, text: str) -> int:
    found = re.search(rf"^{field}:\s*(\d+) kB", text, re.M)
    return 1024 * int(found[1]) if found else 0


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""
