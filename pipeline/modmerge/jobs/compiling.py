"""Compiles kernels in other processes, since one process compiles only one at a time."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

from modmerge.runtime import system
from modmerge.runtime.errors import InputError, ResourceError
from modmerge.runtime.memory.budget import COMPILER_BYTES, RESIDENT_BYTES
from modmerge.runtime.workspace import Workspace
from modmerge.spec.problem import Method
from modmerge_kernels.common.cache import cache_folder
from modmerge_kernels.common.compiling import on_compiling

# The parts of the warm-up that each process of `compile_kernels` takes, and those that a method needs.
_SHARES = [("narrow",), ("wide",), ("plain", "refine", "distributed", "rest")]
_PARTS = {Method.GREEDY: ("plain",), Method.REFINED: ("plain", "refine"), Method.LEIDEN: ("refine",)}


def compile_kernels() -> Path:
    """Compile every kernel, and give the folder that holds them."""
    if (folder := cache_folder()) is None:
        raise InputError("no cache folder can be written; set MODMERGE_CACHE_DIR to one that can")
    shares = _SHARES if system.process.cpu_limit() > 1 else [tuple(chain(*_SHARES))]
    with ExitStack() as running:
        for child in [running.enter_context(_warmup(*share)) for share in shares]:
            said = child.communicate()[1].strip().splitlines()
            if child.returncode:
                raise ResourceError(f"compiling failed: {said[-1] if said else f'exit code {child.returncode}'}")
    return folder


@contextmanager
def compiling_aloud(workspace: Workspace, method: Method) -> Iterator[None]:
    """If a kernel must be compiled within the block, say so, and have a spare core compile those of this method."""
    with ExitStack() as running:

        def started() -> None:
            workspace.reporter.notice("compiling kernels, which takes some seconds; later runs find them cached")
            workspace.allowance.size -= COMPILER_BYTES
            spare = workspace.budget.threads > 1 and workspace.allowance.free > 4 * (RESIDENT_BYTES + COMPILER_BYTES)
            if spare and sys.executable and cache_folder() is not None:
                running.enter_context(_warmup(*_PARTS[method]))

        with on_compiling(started):
            yield


@contextmanager
def _warmup(*parts: str) -> Iterator[subprocess.Popen[str]]:
    command, quiet = [sys.executable, "-P", "-m", "modmerge.jobs.warmup"], subprocess.DEVNULL
    with (
        TemporaryDirectory(prefix="modmerge-compile-") as folder,
        subprocess.Popen(
            [*command, folder, *parts], stdin=quiet, stdout=quiet, stderr=subprocess.PIPE, errors="replace"
        ) as child,
    ):
        try:
            yield child
        finally:
            child.kill()
