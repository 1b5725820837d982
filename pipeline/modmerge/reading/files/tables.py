"""Stream chosen columns of any text or Parquet table: a list of vertices, known groups, or the input of a query."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any, NamedTuple

import pyarrow as pa

from modmerge.reading.base import Context
from modmerge.reading.formats.detection import choose_format
from modmerge.reading.formats.tables.parquet import ParquetTable
from modmerge.reading.opening.content import Content
from modmerge.reading.opening.sources import Source
from modmerge.reading.text.table import IsHeader, TextTable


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
    return table_in(Content(source, context, closing), context, how, is_header)


def table_in(
    content: Content, context: Context, how: dict[str, Any], is_header: IsHeader | None = None
) -> Table | None:
    """Text is laid out as edges are, unless `is_header` knows the usual names of a list that begins with an id.

    Text without rows has no columns. If the format is another, the content is left unread.
    """
    found = choose_format(content, context, how).name
    if found == "text":
        text = TextTable(content, context, how, is_header)
        return Table(pa.schema([(name, pa.string()) for name in text.names]), text.batches, text.where)
    if found == "parquet":
        parquet = ParquetTable(content)
        return Table(parquet.schema, parquet.batches, parquet.where)
    return None
