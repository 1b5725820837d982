"""A table's live rows as the bytes of one Parquet file, for what reads only files: queries and lists of vertices."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from modmerge.reading.lakehouse.table_input import LakehouseInput
from modmerge.runtime.batches.chunks import stream_of


@dataclass(frozen=True)
class TableAsParquet:
    """A `ByteSource`."""

    input: LakehouseInput

    @property
    def name(self) -> str:
        return self.input.name

    def open(self) -> IO[bytes]:
        return stream_of(self._chunks())

    def digest(self) -> str:
        return self.input.digest()

    def has_changed(self) -> bool:
        return False  # a version never does

    def _chunks(self) -> Iterator[bytes]:
        schema, sink = self.input.schema, io.BytesIO()
        with pq.ParquetWriter(sink, schema) as writer:
            for columns in self.input.table().batches(list(range(len(schema)))):
                writer.write_batch(pa.RecordBatch.from_arrays(columns, schema=schema))
                yield sink.getvalue()
                sink.seek(0)  # Arrow keeps its own count of the offset
                sink.truncate()
        yield sink.getvalue()
