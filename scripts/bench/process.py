"""Runs one child process and measures it."""

import os
import shlex
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

CHILDREN = Path(__file__).parent / "children"


class BenchmarkError(Exception):
    """The figures cannot be had, or would mislead."""


@dataclass(frozen=True)
class Finished:
    seconds: float
    peak_bytes: int
    stdout: str


def run_python(*arguments: str | Path, cap: int | None = None) -> Finished:
    """`cap` limits the child's private memory."""
    command = [*(["prlimit", f"--data={cap}"] if cap else []), sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as stdout, tempfile.TemporaryFile("w+") as stderr:
        start = time.perf_counter()
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr) as child:
            # Unlike getrusage, wait4 gives the peak of this child alone.
            _, status, usage = os.wait4(child.pid, 0)
            seconds = time.perf_counter() - start
            child.returncode = os.waitstatus_to_exitcode(status)
        stdout.seek(0)
        stderr.seek(0)
        if child.returncode:
            raise BenchmarkError(f"{shlex.join(command)} ended with code {child.returncode}:\n{stderr.read()}")
        return Finished(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), stdout.read())


def run_modmerge(*arguments: str | Path, cap: int | None = None) -> Finished:
    return run_python("-m", "modmerge", *arguments, cap=cap)
