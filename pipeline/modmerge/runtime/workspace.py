"""What every stage works with: a reporter, the resources, and a folder for files that do not outlive it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from modmerge.runtime import system
from modmerge.runtime.batches.held import HeldEdges
from modmerge.runtime.memory.allowance import Allowance
from modmerge.runtime.memory.budget import DATABASE_SHARE, RESIDENT_BYTES, THREAD_BYTES
from modmerge.runtime.memory.scratch import SPILL, Scratch
from modmerge.runtime.progress import Reporter
from modmerge.runtime.resources import Resources
from modmerge.runtime.sql import connect

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

# The checkpoints in the work folder.
LOG, REFINEMENT, CONFIDENCE = "merges.log", "refinement.checkpoint", "confidence.checkpoint"
LEVELS = "level.checkpoint"  # of a distributed search, which numbers them


class Workspace:
    def __init__(
        self,
        resources: Resources,
        reporter: Reporter,
        folder: Path,
        *,
        resumes: bool = True,
        allowance: Allowance | None = None,
    ) -> None:
        """Unless it `resumes`, what an earlier run left in the folder is not used. Jobs may share an allowance."""
        self.budget, self.engine = resources.budget, resources.engine
        self.reporter, self.folder, self.resumes = reporter, folder, resumes
        self.allowance = allowance or Allowance(self.budget.memory - RESIDENT_BYTES, reporter.notice)
        self.held_edges: HeldEdges | None = None  # if a search is to follow the staging

    def drop_checkpoints(self) -> None:
        for name in (LOG, REFINEMENT, CONFIDENCE):
            (self.folder / name).unlink(missing_ok=True)
        for path in self.folder.glob(LEVELS.replace(".", "-[0-9]*.")):
            path.unlink()

    def scratch(self) -> Scratch:
        return Scratch(self.folder, self.allowance, self.budget.cache_bytes)

    @contextmanager
    def database(self) -> Iterator[DuckDBPyConnection]:
        """It gets what the arrays have left. Open it after making those that are to be used with it."""
        with self.allowance.buffer(int(self.budget.database_bytes / DATABASE_SHARE), share=1) as room:
            limit = max(THREAD_BYTES, int(room * DATABASE_SHARE))
            with connect(min(self.budget.threads, limit // THREAD_BYTES), limit, self.folder / SPILL) as db:
                yield db
        system.memory.trim_heap()
