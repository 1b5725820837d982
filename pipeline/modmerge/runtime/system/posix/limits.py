"""What Linux tells in /proc and /sys: the limits of a container, and the memory in use. Elsewhere it tells nothing."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

ROOT = Path("/")


def of_memory() -> Iterator[int]:
    for folder in _control_groups("memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            yield from (limit for limit in _numbers(folder / name) if limit > 0)
        # In version 1, this alone shows the limit of a group above that the container cannot see, such as an ECS task.
        with suppress(OSError):
            statistics = (folder / "memory.stat").read_text()
            yield from map(int, re.findall(r"^hierarchical_memory_limit ([1-9]\d*)$", statistics, re.MULTILINE))


def of_processors() -> Iterator[int]:
    for folder in _control_groups("cpu"):
        version_1 = _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        match _numbers(folder / "cpu.max") or version_1:
            case [quota, period] if quota > 0:
                yield math.ceil(quota / period)


def private_bytes() -> int | None:
    try:
        status = (ROOT / "proc/self/status").read_bytes()
    except OSError:
        return None
    return 1024 * sum(map(int, re.findall(rb"^(?:RssAnon|VmSwap):\s+(\d+)", status, re.MULTILINE)))


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of all above it, in either version."""
    with suppress(OSError):
        for line in (ROOT / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                mount = ROOT / "sys/fs/cgroup" / (controller if controllers else "")
                for path in (Path(group), *Path(group).parents):
                    yield mount / path.relative_to("/")


def _numbers(path: Path) -> list[int]:
    """Nothing, if the file is absent or says `max`."""
    try:
        return [int(word) for word in path.read_text().split()]
    except (OSError, ValueError):
        return []
