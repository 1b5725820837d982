"""From a result's tables to a file, with the text spelled by DuckDB."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

import duckdb
import pyarrow as pa

from modmerge.runtime.batches.arrays import end_to_end
from modmerge.runtime.errors import InputError, ResourceError
from modmerge.runtime.sql import stream
from modmerge.storage.result import StoredResult
from modmerge.using.querying.cells import spell_controls
from modmerge.using.views import open_views


@contextmanager
def open_tables(result: StoredResult) -> Iterator[duckdb.DuckDBPyConnection]:
    with open_views(result) as db:
        try:
            yield db
        except (duckdb.Error, pa.ArrowException, OSError) as error:
            if getattr(error, "errno", None) is not None:
                raise  # from our own writing: a query that fails mid-stream is an OSError without a number
            text = str(error).partition("\n")[0]
            if "Out of Memory" in text or "No space left on device" in text:
                raise ResourceError(f"the export ran out of memory or disk: {text}") from None
            raise InputError(f"{result.path} cannot be read: {text}; `modmerge verify` checks it") from None


def write_text(db: duckdb.DuckDBPyConnection, query: str, file: BinaryIO) -> None:
    """The query's one column, end to end."""
    for batch in stream(db, query):
        if batch.num_rows:
            text = end_to_end(batch.column(0).cast(pa.large_string()))
            file.write(spell_controls(bytes(text))[0] if file.isatty() else text)
