"""Read a Parquet file, a few pages at a time however large its row groups are."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from modmerge.reading.base import Batch, Context
from modmerge.reading.meaning.typed import BATCH_ROWS, Table, read_typed, rows_per_batch
from modmerge.reading.opening.content import Content
from modmerge.runtime.errors import InputError

_PROBE_ROWS = 1024
_WORTH_THREADS = 1 << 20  # rows


def read(content: Content, context: Context, how: dict[str, Any]) -> Iterator[Batch]:
    # Some damage shows only when the values are checked.
    with _refusing_damage(content.name):
        yield from read_typed(content.name, open_parquet(content), context, how)


def open_parquet(content: Content) -> Table:
    return as_table(content.name, parquet_file(content))


def parquet_file(content: Content) -> pq.ParquetFile:
    stream = content.random_access()
    with _refusing_damage(content.name):
        # Without the first two, Arrow loads each row group's columns whole.
        return pq.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True)


def as_table(name: str, file: pq.ParquetFile) -> Table:
    with _refusing_damage(name):
        names: list[str] = file.schema_arrow.names

    def batches(columns: list[int]) -> Iterator[list[pa.Array]]:
        # Arrow selects by name, and gives every column that has the name.
        wanted, done = None if len(set(names)) < len(names) else [names[column] for column in columns], 0
        with _refusing_damage(name):
            threads = file.metadata.num_rows >= _WORTH_THREADS  # one a column
            for batch in filter(len, file.iter_batches(_batch_rows(file, wanted), columns=wanted, use_threads=threads)):
                yield [batch.column(column) for column in wanted or columns]
                done += batch.num_rows
        if done != file.metadata.num_rows:
            raise InputError(f"{name}: corrupt Parquet: it declares {file.metadata.num_rows} rows and holds {done}")

    def head(count: int) -> list[pa.Array]:
        with suppress(pa.ArrowException, OSError, StopIteration):  # the fault may be in a column that is not used
            return list(next(file.iter_batches(count, use_threads=False)).columns)
        return []

    return Table(names, batches, head)


def _batch_rows(file: pq.ParquetFile, wanted: list[str] | None) -> int:
    """Rows that fill a batch, judged by the first ones: the sizes in the footer are those of encoded values."""
    if all(pa.types.is_primitive(field.type) for field in file.schema_arrow if not wanted or field.name in wanted):
        return BATCH_ROWS
    probe = next(file.iter_batches(_PROBE_ROWS, columns=wanted, use_threads=False), None)
    return BATCH_ROWS if probe is None else rows_per_batch(probe.columns)


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise InputError(f"{name}: cut short, corrupt or not Parquet ({str(error).strip()})") from None
