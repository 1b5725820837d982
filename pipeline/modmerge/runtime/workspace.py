"""What every stage works with: the options, a reporter, a budget, and a folder for files that do not outlive it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from modmerge.runtime import system
from modmerge.runtime.memory.allowance import Allowance
from modmerge.runtime.memory.budget import DATABASE_SHARE, RESIDENT_BYTES, THREAD_BYTES, Budget
from modmerge.runtime.memory.scratch import SPILL, Scratch
from modmerge.runtime.options import Options
from modmerge.runtime.progress import Reporter
from modmerge.runtime.sql import connect

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

# The checkpoints in the work folder.
LOG, REFINEMENT = "merges.log", "refinement.checkpoint"


class Shared(NamedTuple):
    """What outlives one job of a sweep."""

    scratch: Scratch
    rows: dict[Any, Any]


class Workspace:
    def __init__(
        self, options: Options, reporter: Reporter, budget: Budget, folder: Path, shared: Shared | None = None
    ) -> None:
        self.options, self.reporter, self.budget, self.folder = options, reporter, budget, folder
        self.shared = shared
        self.allowance = (
            shared.scratch.allowance if shared else Allowance(budget.memory - RESIDENT_BYTES, reporter.notice)
        )

    def under(self, options: Options) -> Workspace:
        """The same folder and allowance, with other options."""
        other = copy(self)
        other.options = options
        return other

    def drop_checkpoints(self) -> None:
        for name in (LOG, REFINEMENT):
            (self.folder / name).unlink(missing_ok=True)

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
