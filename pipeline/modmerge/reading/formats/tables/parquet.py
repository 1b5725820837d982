"""Read a Parquet file, a few pages at a time however large its row groups are."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from modmerge.reading.base import Batch, Context
from modmerge.reading.meaning.typed import BATCH_ROWS, read_typed, rows_per_batch
from modmerge.reading.opening.content import Content
from modmerge.runtime.errors import InputError

_PROBE_ROWS = 1024
_WORTH_THREADS = 1 << 20  # rows


def read(content: Content, context: Context, how: dict[str, Any]) -> Iterator[Batch]:
    table = ParquetTable(content)
    # Some damage shows only when the values are checked.
    with _refusing_damage(content.name):
        yield from read_typed(content.name, table.schema, table.batches, context, how)


class ParquetTable:
    def __init__(self, content: Content) -> None:
        self._name = content.name
        self._done = 0
        stream = content.random_access()
        with _refusing_damage(self._name):
            # Without the first two, Arrow loads each row group's columns whole.
            self._file = pq.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True)
            self.schema: pa.Schema = self._file.schema_arrow

    def batches(self, columns: list[int]) -> Iterator[pa.RecordBatch]:
        file, names = self._file, self.schema.names
        # Arrow selects by name, and gives every column that has the name.
        wanted = None if len(set(names)) < len(names) else [names[column] for column in columns]
        with _refusing_damage(self._name):
            threads = file.metadata.num_rows >= _WORTH_THREADS  # one a column
            for batch in file.iter_batches(_batch_rows(file, wanted), columns=wanted, use_threads=threads):
                if batch.num_rows:
                    yield batch.select(wanted or columns)
                    self._done += batch.num_rows
        if self._done != (declared := file.metadata.num_rows):
            raise InputError(f"{self._name}: corrupt Parquet: it declares {declared} rows and holds {self._done}")

    def where(self, row: int) -> str:
        return f"{self._name}, row {self._done + row + 1}"


def _batch_rows(file: pq.ParquetFile, wanted: list[str] | None) -> int:
    """Rows that fill a batch, judged by the first ones: the sizes in the footer are those of encoded values."""
    if all(pa.types.is_primitive(field.type) for field in file.schema_arrow if not wanted or field.name in wanted):
        return BATCH_ROWS
    probe = next(file.iter_batches(_PROBE_ROWS, columns=wanted, use_threads=False), None)
    return BATCH_ROWS if probe is None else rows_per_batch(probe)


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise InputError(f"{name}: cut short, corrupt or not Parquet ({str(error).strip()})") from None
