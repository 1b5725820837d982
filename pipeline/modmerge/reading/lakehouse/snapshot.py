"""What a table format gives: one version of a table."""

from collections.abc import Iterator
from typing import Protocol

import pyarrow as pa


class Snapshot(Protocol):
    """It stays the same, whatever is committed after it was opened."""

    # Tells this content from that of any other table or version.
    identity: str
    schema: pa.Schema

    def batches(self, names: list[str]) -> Iterator[pa.RecordBatch]:
        """Stream these columns of the live rows, in the same order each time."""

    def row_count(self) -> int | None:
        """The number of live rows, if the table's metadata tells it."""
