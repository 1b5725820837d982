"""Read a Parquet file, a few pages at a time however large its row groups are."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from modmerge.reading.base import Limits
from modmerge.reading.meaning.typed import BATCH_ROWS, Table, rows_per_batch
from modmerge.reading.meaning.values import LONG_VALUE, row_bytes
from modmerge.reading.opening.content import Content
from modmerge.runtime.errors import InputError

_PROBE_ROWS = 1024
_SHORT_VALUE = 64  # bytes
_RUN_ROWS = 1 << 22
_WORTH_THREADS = 1 << 20  # rows


def open_parquet(content: Content) -> Table:
    return as_table(content.name, parquet_file(content))


class ParquetFile(pq.ParquetFile):  # type: ignore[misc]
    def __init__(self, stream: IO[bytes]) -> None:
        # Without the first two, Arrow loads each row group's columns whole.
        settings = {"buffer_size": 1 << 20, "pre_buffer": False, "page_checksum_verification": True}
        super().__init__(stream, **settings)
        texts = [column.path for column in self.schema if column.physical_type == "BYTE_ARRAY"]
        # The same file with its dictionaries left encoded, to measure their entries before rows repeat them.
        self.encoded = pq.ParquetFile(stream, metadata=self.metadata, read_dictionary=texts, **settings)


def parquet_file(content: Content) -> ParquetFile:
    stream = content.random_access()
    with _refusing_damage(content.name):
        return ParquetFile(stream)


def as_table(name: str, file: ParquetFile) -> Table:
    with _refusing_damage(name):
        names: list[str] = file.schema_arrow.names

    def batches(columns: list[int]) -> Iterator[list[pa.Array]]:
        # Arrow selects by name, and gives every column that has the name.
        wanted, done = None if len(set(names)) < len(names) else [names[column] for column in columns], 0
        with _refusing_damage(name):
            threads = file.metadata.num_rows >= _WORTH_THREADS  # one a column
            for groups in _runs_of_groups(file):
                rows = _batch_rows(file, groups, wanted, _safe_rows(file.encoded, groups, wanted))
                for batch in filter(len, file.iter_batches(rows, groups, wanted, use_threads=threads)):
                    yield [batch.column(column) for column in wanted or columns]
                    done += batch.num_rows
        if done != file.metadata.num_rows:
            raise InputError(f"{name}: corrupt Parquet: it declares {file.metadata.num_rows} rows and holds {done}")

    def head(count: int) -> list[pa.Array]:
        with suppress(pa.ArrowException, OSError, StopIteration):  # the fault may be in a column that is not used
            groups = next(_runs_of_groups(file, count))
            rows = min(count, _safe_rows(file.encoded, groups, None))
            return list(next(file.iter_batches(rows, groups, use_threads=False)).columns)
        return []

    return Table(names, batches, head)


def _runs_of_groups(file: pq.ParquetFile, least_rows: int = _RUN_ROWS) -> Iterator[list[int]]:
    """Give the row groups in order, so many at a time that small ones still fill batches."""
    run, rows = [], 0
    for group in range(file.num_row_groups):
        run.append(group)
        rows += file.metadata.row_group(group).num_rows
        if rows >= least_rows or group == file.num_row_groups - 1:
            yield run
            run, rows = [], 0


def _safe_rows(encoded: pq.ParquetFile, groups: list[int], wanted: list[str] | None) -> int:
    """Count the rows that fit in a batch even if each holds the longest entry of these row groups' dictionaries."""
    fields = (field for field in encoded.schema_arrow if not wanted or field.name in wanted)
    names = {field.name for field in fields if pa.types.is_dictionary(field.type)}
    rows = BATCH_ROWS
    for group in groups if names else ():
        footer = encoded.metadata.row_group(group)
        # Dictionaries of short ids are slow to load. One is measured if it may hold an id above the limit, or if its
        # column is large for its rows.
        least = min(Limits().vertex, LONG_VALUE + _SHORT_VALUE * footer.num_rows)
        chunks = map(footer.column, range(footer.num_columns))
        large = [c.path_in_schema for c in chunks if c.path_in_schema in names and c.total_uncompressed_size > least]
        if large:
            # The first row comes with the whole dictionary.
            for first in islice(encoded.iter_batches(1, [group], large, use_threads=False), 1):
                if long := [values for values in first.columns if row_bytes(values) > LONG_VALUE]:
                    rows = min(rows, rows_per_batch(long))
    return rows


def _batch_rows(file: pq.ParquetFile, groups: list[int], wanted: list[str] | None, most: int) -> int:
    """Rows that fill a batch, judged by the first ones: the sizes in the footer are those of encoded values."""
    if all(pa.types.is_primitive(field.type) for field in file.schema_arrow if not wanted or field.name in wanted):
        return most
    probe = next(file.iter_batches(min(most, _PROBE_ROWS), groups, wanted, use_threads=False), None)
    return most if probe is None else min(most, rows_per_batch(probe.columns))


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise InputError(f"{name}: cut short, corrupt or not Parquet ({str(error).strip()})") from None
