"""Runs one child process and measures it."""

import shlex
import subprocess
import sys
import tempfile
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
    written_bytes: int
    stderr: str


def run_python(*arguments: str | Path, cap: int | None = None, python: Path | None = None) -> Finished:
    """`cap` limits the child's private memory."""
    command = [*(["prlimit", f"--data={cap}"] if cap else []), str(python or sys.executable), *map(str, arguments)]
    with tempfile.NamedTemporaryFile("r") as report:
        measure = [sys.executable, "-I", "-S", str(CHILDREN / "measure.py"), report.name]
        child = subprocess.run([*measure, *command], stdin=subprocess.DEVNULL, capture_output=True, text=True)
        if child.returncode:
            raise BenchmarkError(f"{shlex.join(command)} could not be run:\n{child.stderr}")
        seconds, peak, code, written = report.read().split()
    if int(code):
        raise BenchmarkError(f"{shlex.join(command)} ended with code {code}:\n{child.stderr}")
    return Finished(float(seconds), int(peak), child.stdout, int(written), child.stderr)


def run_modmerge(*arguments: str | Path, cap: int | None = None, python: Path | None = None) -> Finished:
    return run_python("-m", "modmerge", *arguments, cap=cap, python=python)
