"""What a job may use. None of it changes the result."""

from pathlib import Path
from typing import Literal, NamedTuple

from modmerge.runtime.memory.budget import Budget


class Resources(NamedTuple):
    budget: Budget
    work_dir: Path | None = None
    engine: Literal["duckdb", "spark"] = "duckdb"
