"""How much memory and how many threads a run may use, and how it shares the memory out."""

import math
import os
import re
import resource
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from modmerge.runtime.errors import InputError

MB = 10**6
# Python and its libraries, the compiler on a first run, and the batches in flight.
FIXED_BYTES = 400 * MB
# The same beside arrays, whose size is known exactly, once the kernels are compiled.
RESIDENT_BYTES, COMPILER_BYTES = 240 * MB, 160 * MB
# What DuckDB needs for each of its threads, and the share of the rest that it is told of: it overshoots its limit.
THREAD_BYTES = 160 * MB
DATABASE_SHARE = 0.7
LEAST_BYTES = FIXED_BYTES + THREAD_BYTES + 40 * MB
# The default budget leaves half of the limit to the page cache, which holds the rows. On a small machine, where the
# libraries would take most of the other half, it leaves a quarter.
_SMALL_BUDGET = 1500 * MB
_MOST_QUERY_BYTES = 8000 * MB

_SIZE = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(?:([kmgt])(i?)b?|b)?\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Budget:
    memory: int
    threads: int
    # What the machine or the container has left for the page cache while the kernel runs.
    cache_bytes: int = 0

    @property
    def database_bytes(self) -> int:
        return max(THREAD_BYTES, int((self.memory - FIXED_BYTES) * DATABASE_SHARE))


def choose_budget(memory: str | None, threads: int | None) -> Budget:
    if memory is None:
        limit = memory_limit()
        budget = min(limit, max(limit // 2, min(3 * limit // 4, _SMALL_BUDGET), LEAST_BYTES))
        given = f"this process may use only {size_text(limit)} of memory"
    else:
        budget, given = parse_size(memory), f"--memory {memory} is too small"
    if budget < LEAST_BYTES:
        raise InputError(f"{given}; the least that works is --memory {LEAST_BYTES // MB}MB")
    room = Budget(budget, 1).database_bytes // THREAD_BYTES
    installed = installed_memory()
    return Budget(budget, min(threads or cpu_limit(), room), max(installed - budget, installed // 5))


def query_budget() -> Budget:
    """For the commands that read a result. They map little, so most of the limit is theirs, up to what pays."""
    return choose_budget(str(min(max(int(memory_limit() * 0.8), LEAST_BYTES), _MOST_QUERY_BYTES)), None)


def parse_size(text: str) -> int:
    """`2GB` and `2G` are powers of 1000, `2GiB` and `2Gi` of 1024, and a bare number is bytes."""
    found = _SIZE.fullmatch(text)
    if found is None:
        raise InputError(f"--memory must be a size such as 800MB, 2GB or 1.5GiB, not {text!r}")
    number, prefix, binary = found.groups()
    power = " kmgt".index((prefix or " ").lower())
    return int(min(float(number) * (1024 if binary else 1000) ** power, 2**60))


def size_text(size: float) -> str:
    unit, scale = next((unit for unit in (("TB", 1e12), ("GB", 1e9)) if size >= unit[1]), ("MB", 1e6))
    return f"{size / scale:,.{0 if size >= 10 * scale else 1}f} {unit}"


def memory_limit(root: Path = Path("/")) -> int:
    """The least of the machine's memory, the container's limit and the process's own."""
    own, installed = resource.getrlimit(resource.RLIMIT_DATA)[0], installed_memory(root)
    return min(installed, own) if own > 0 else installed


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
