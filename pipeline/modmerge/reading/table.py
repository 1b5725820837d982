"""Stream chosen columns of any text or Parquet table: a list of vertices, known groups, or the input of a query."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from modmerge.errors import InputError
from modmerge.reading.base import Context
from modmerge.reading.content import Content
from modmerge.reading.formats import detect_format, format_named
from modmerge.reading.sources import Source
from modmerge.reading.text_table import IsHeader, TextTable

_PARQUET_ROWS = 1 << 14


class Table(NamedTuple):
    # Text gives strings as they are spelled; without a header the names are the positions from 1.
    schema: pa.Schema
    # Streams the columns at these positions, once. No batch is empty.
    batches: Callable[[list[int]], Iterator[pa.RecordBatch]]
    # Names the file and the place of a row of the latest batch.
    where: Callable[[int], str]

    @property
    def names(self) -> list[str]:
        return list(self.schema.names)


def open_table(
    source: Source, context: Context, closing: ExitStack, how: dict[str, Any], is_header: IsHeader | None = None
) -> Table | None:
    """None if the file has another format. See `table_in` for `is_header`."""
    return table_in(Content(source, context.scratch_file, closing), context, how, is_header)


def table_in(
    content: Content, context: Context, how: dict[str, Any], is_header: IsHeader | None = None
) -> Table | None:
    """Text is laid out as edges are, unless `is_header` knows the usual names of a list that begins with an id.

    Text without rows has no columns. If the format is another, the content is left unread.
    """
    asked = context.options.format
    found = (detect_format(content) if asked is None else format_named(asked)).name
    how.update(format=found, compression=content.compression)
    if found == "text":
        text = TextTable(content, context, how, is_header)
        return Table(pa.schema([(name, pa.string()) for name in text.names]), text.batches, text.where)
    return _parquet(content) if found == "parquet" else None


def _parquet(content: Content) -> Table:
    stream, done = content.random_access(), 0
    with _refusing_damage(content.name):
        file = pq.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True)
        schema = file.schema_arrow

    def batches(columns: Sequence[int]) -> Iterator[pa.RecordBatch]:
        nonlocal done
        # Arrow selects by name, and gives every column that has the name.
        wanted = None if len(set(schema.names)) < len(schema) else [schema.names[column] for column in columns]
        with _refusing_damage(content.name):
            for batch in file.iter_batches(_PARQUET_ROWS, columns=wanted, use_threads=False):
                if batch.num_rows:
                    yield batch.select(wanted or columns)
                    done += batch.num_rows
        if done != file.metadata.num_rows:
            raise InputError(f"{content.name}: corrupt Parquet: it declares {file.metadata.num_rows} rows, not {done}")

    return Table(schema, batches, lambda row: f"{content.name}, row {done + row + 1}")


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise InputError(f"{name}: cut short, corrupt or not Parquet ({str(error).strip()})") from None
