"""What the figures were measured on."""

import os
import platform
import re
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from bench.process import BenchmarkError

PACKAGES = ("modmerge", "duckdb", "pyarrow", "numpy", "numba", "igraph", "networkit")


def describe_machine() -> str:
    try:
        versions = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    except PackageNotFoundError as error:
        raise BenchmarkError(f"{error.name} is missing; in the checkout, run: pip install '.[bench]'") from error
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return (
        f"Machine: {_processor()}, {cores} cores, {memory:.0f} GiB, {platform.system()} {platform.machine()}.\n"
        f"Versions: Python {platform.python_version()}, {versions}."
    )


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"^model name\s*: (.+)$", info.read_text(), re.MULTILINE) if info.exists() else None
    return model[1] if model else platform.processor() or "unknown processor"
