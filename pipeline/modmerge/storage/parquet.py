"""Our own Parquet files, written and read in batches."""

import hashlib
import shutil
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from modmerge.runtime import system
from modmerge.runtime.batches import BATCH_ROWS, shut_down
from modmerge.runtime.batches.arrays import flags, from_column, text_parts, to_column
from modmerge.runtime.memory.scratch import SUFFIX
from modmerge.storage.parts import files_of

_WORTH_A_THREAD, _WORTH_A_SAMPLE = 1 << 12, 1 << 12  # rows
_SAMPLE_BYTES, _LEAST_SHRINKING = 1 << 16, 0.8


class TableWriter:
    """Encodes each batch on another thread while the next is made. A table with no rows needs one empty batch."""

    def __init__(self, path: Path, compress: bool = True, lasting: bool = True) -> None:
        self._path, self._compress, self._lasting = path, compress, lasting
        self._writer: pq.ParquetWriter | None = None
        self._pool = ThreadPoolExecutor(1)
        self._pending: Future[None] | None = None

    def write(self, **columns: pa.Array | NDArray[Any]) -> None:
        arrays = [values if isinstance(values, pa.Array) else to_column(values) for values in columns.values()]
        batch = pa.RecordBatch.from_arrays(arrays, list(columns))
        if self._writer is None:
            # Most columns hardly repeat, so a dictionary would only cost time.
            self._writer = pq.ParquetWriter(
                pa.OSFile(str(self._path), "wb"),
                batch.schema,
                compression={name: self._codec(batch[name]) for name in columns},
                use_dictionary=False,
                store_schema=False,
            )
        self._wait()
        if len(batch) >= _WORTH_A_THREAD:
            self._pending = self._pool.submit(self._encode, self._writer, batch)
        elif len(batch):
            self._writer.write_batch(batch)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        shut_down(self._pool, [self._pending] if self._pending else [])
        if self._writer is None:
            return
        # After an error the file is of no use, and a second error would hide the first.
        ignored = (OSError, pa.ArrowException) if error else ()
        with suppress(*ignored), self._writer.where, self._writer:
            self._wait()

    def _codec(self, column: pa.Array) -> str:
        """Choose a codec. Random text, such as UUIDs, would hardly shrink, and take four times as long."""
        if self._compress and pa.types.is_string(column.type) and len(column) >= _WORTH_A_SAMPLE:
            sample = text_parts(column)[0][:_SAMPLE_BYTES]
            return "none" if len(pa.compress(sample, "snappy")) > _LEAST_SHRINKING * len(sample) else "snappy"
        return "snappy" if self._compress else "none"

    def _encode(self, writer: pq.ParquetWriter, batch: pa.RecordBatch) -> None:
        writer.write_batch(batch)
        if self._lasting:
            system.files.start_syncing(writer.where.fileno())

    def _wait(self) -> None:
        if self._pending is not None:
            self._pending.result()


def read_batches(path: Path, columns: Sequence[str] | None = None) -> Iterator[pa.RecordBatch]:
    for part in files_of(path):
        with pa.OSFile(str(part)) as source, pq.ParquetFile(source, pre_buffer=False) as file:
            yield from file.iter_batches(BATCH_ROWS, columns=columns, use_threads=False)


def read_table(path: Path) -> pa.Table:
    def read(part: Path) -> pa.Table:
        with pq.ParquetFile(part) as file:
            return file.read()

    return pa.concat_tables(map(read, files_of(path)))


def write_batches(batches: Iterable[pa.RecordBatch], path: Path) -> None:
    with TableWriter(path) as out:
        for batch in batches:
            out.write(**dict(zip(batch.schema.names, batch.columns, strict=True)))


def join_parts(table: Path) -> None:
    """Make one file of a table that is in parts. Only for a copy in the work folder."""
    if table.is_dir():
        joined = table.with_suffix(SUFFIX)
        try:
            write_batches(read_batches(table), joined)
            shutil.rmtree(table)
            joined.rename(table)
        finally:
            joined.unlink(missing_ok=True)


def count_rows(path: Path) -> int:
    return sum(int(_metadata(part).num_rows) for part in files_of(path))


def column_names(path: Path) -> list[str]:
    return list(_metadata(files_of(path)[0]).schema.names)


def _metadata(file: Path) -> pq.FileMetaData:
    with pa.OSFile(str(file)) as source:
        return pq.read_metadata(source)


def column_digests(path: Path, columns: Sequence[str] | None = None) -> dict[str, str]:
    """Digests of a table's values. The file's bytes would vary with its row groups and with pyarrow's version."""
    digests: defaultdict[str, hashlib._Hash] = defaultdict(hashlib.sha256)
    for batch in read_batches(path, columns):
        for name, column in zip(batch.schema.names, batch.columns, strict=True):
            if pa.types.is_string(column.type):
                text, offsets = text_parts(column)
                lengths = np.where(flags(column.is_valid()), np.diff(offsets), -1)
                digests[f"{name} lengths"].update(lengths.astype("<i8").data)
                digests[f"{name} text"].update(text.data)
            else:
                digests[name].update(from_column(column).data)
    return {name: digest.hexdigest() for name, digest in digests.items()}
