"""The memory and the processors that this process may use, by its machine, its container and its own limits."""

import math
import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def memory_limit(root: Path = Path("/")) -> int:
    """The least of the machine's memory, the container's limit and the process's own."""
    installed = installed_memory(root)
    return min(installed, data_limit() or installed)


def data_limit() -> int | None:
    """That of `ulimit -d`, which counts address space."""
    limit = resource.getrlimit(resource.RLIMIT_DATA)[0]
    return limit if limit > 0 else None


def installed_memory(root: Path = Path("/")) -> int:
    """The machine's or the container's, which also bounds the page cache."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for folder in _control_groups(root, "memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            limits += _numbers(folder / name)
    return min(limit for limit in limits if limit > 0)


def cpu_limit(root: Path = Path("/")) -> int:
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for folder in _control_groups(root, "cpu"):
        version_1 = _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        match _numbers(folder / "cpu.max") or version_1:
            case [quota, period] if quota > 0:
                limits.append(math.ceil(quota / period))
    return min(limits)


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of all above it, in either version."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                mount = root / "sys/fs/cgroup" / (controllers and controller)
                for path in (Path(group), *Path(group).parents):
                    yield mount / path.relative_to("/")


def _numbers(path: Path) -> list[int]:
    """Nothing, if the file is absent or says `max`."""
    try:
        return [int(word) for word in path.read_text().split()]
    except (OSError, ValueError):
        return []
