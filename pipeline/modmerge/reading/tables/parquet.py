"""Read a Parquet file, a few pages at a time however large its row groups are."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from modmerge.errors import InputError
from modmerge.reading.base import Batch, Context
from modmerge.reading.content import Content
from modmerge.reading.tables.typed import BATCH_ROWS, read_typed, rows_per_batch

_PROBE_ROWS = 1024


def read(content: Content, context: Context, how: dict[str, Any]) -> Iterator[Batch]:
    stream = content.random_access()
    try:
        # Without these two, Arrow loads each row group's columns whole.
        file = pq.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True)
        yield from read_typed(content.name, file.schema_arrow, partial(_batches, file, content.name), context, how)
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise InputError(f"{content.name}: cut short, corrupt or not Parquet ({str(error).strip()})") from None


def _batches(file: pq.ParquetFile, name: str, columns: list[int]) -> Iterator[pa.RecordBatch]:
    names = file.schema_arrow.names
    # Arrow selects by name, and gives every column that has the name.
    wanted = None if len(set(names)) < len(names) else [names[column] for column in columns]
    done = 0
    for batch in file.iter_batches(_batch_rows(file, wanted), columns=wanted, use_threads=False):
        yield batch.select(wanted or columns)
        done += batch.num_rows
    if done != file.metadata.num_rows:
        raise InputError(f"{name}: corrupt Parquet: it declares {file.metadata.num_rows} rows and holds {done}")


def _batch_rows(file: pq.ParquetFile, wanted: list[str] | None) -> int:
    """Rows that fill a batch, judged by the first ones: the sizes in the footer are those of encoded values."""
    if all(pa.types.is_primitive(field.type) for field in file.schema_arrow if not wanted or field.name in wanted):
        return BATCH_ROWS
    probe = next(file.iter_batches(_PROBE_ROWS, columns=wanted, use_threads=False), None)
    return BATCH_ROWS if probe is None else rows_per_batch(probe)
