"""What every stage works with: the options, the user's ear, a budget, and a folder for files that do not outlive it."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path

import duckdb

from modmerge.runtime.options import Options
from modmerge.runtime.progress import Reporter
from modmerge.runtime.resources import Budget
from modmerge.runtime.scratch import SPILL, Scratch, scratch_in
from modmerge.runtime.sql import connect

# The checkpoints in the work folder.
LOG, REFINEMENT = "merges.log", "refinement.checkpoint"


@dataclass(frozen=True)
class Workshop:
    options: Options
    reporter: Reporter
    budget: Budget
    folder: Path

    def scratch(self) -> AbstractContextManager[Scratch]:
        return scratch_in(self.folder, self.budget.cache_bytes)

    @contextmanager
    def database(self) -> Iterator[duckdb.DuckDBPyConnection]:
        with connect(self.budget.threads, self.budget.database_bytes, self.folder / SPILL) as db:
            yield db
