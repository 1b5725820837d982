"""Read a Parquet file, a few pages at a time however large its row groups are."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from modmerge.errors import InputError
from modmerge.reading.base import Batch, Context
from modmerge.reading.columns import choose_columns
from modmerge.reading.content import Content
from modmerge.reading.values import checked_edges

BATCH_ROWS = 1 << 17
BATCH_BYTES = 8 << 20
_PROBE_ROWS = 1024


def read(content: Content, context: Context, how: dict[str, Any]) -> Iterator[Batch]:
    stream = content.random_access()
    try:
        # Without these two, Arrow loads each row group's columns whole.
        file = pq.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True)
        yield from _edges(file, content.name, context, how)
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise InputError(f"{content.name}: cut short, corrupt or not Parquet ({str(error).strip()})") from None


def _edges(file: pq.ParquetFile, name: str, context: Context, how: dict[str, Any]) -> Iterator[Batch]:
    names = file.schema_arrow.names
    columns = choose_columns(name, names, context)
    columns.report(context, how)
    # Arrow selects by name, and gives every column that has the name.
    wanted = None if len(set(names)) < len(names) else [names[column] for column in columns.used]
    picks = wanted or columns.used

    done = 0

    def where(row: int) -> str:
        return f"{name}, row {done + row + 1}"

    for batch in file.iter_batches(_batch_rows(file, wanted), columns=wanted, use_threads=False):
        if batch.num_rows:
            source, target, *weight = (batch.column(pick) for pick in picks)
            yield checked_edges(source, target, weight[0] if weight else None, where)
            done += batch.num_rows
    if done != file.metadata.num_rows:
        raise InputError(f"{name}: corrupt Parquet: it declares {file.metadata.num_rows} rows and holds {done}")


def _batch_rows(file: pq.ParquetFile, wanted: list[str] | None) -> int:
    """Rows that fill a batch, judged by the first ones: the sizes in the footer are those of encoded values."""
    if all(pa.types.is_primitive(field.type) for field in file.schema_arrow if not wanted or field.name in wanted):
        return BATCH_ROWS
    probe = next(file.iter_batches(_PROBE_ROWS, columns=wanted, use_threads=False), None)
    if probe is None:
        return BATCH_ROWS
    size = sum((c.dictionary_decode() if pa.types.is_dictionary(c.type) else c).nbytes for c in probe.columns)
    return int(max(1, min(BATCH_ROWS, BATCH_BYTES * probe.num_rows // max(1, size))))
