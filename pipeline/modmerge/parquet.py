"""Our own Parquet files, written and read in batches."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from modmerge.batches import BATCH_ROWS, to_arrow


class TableWriter:
    """Encodes each batch on another thread while the next is made. A table with no rows needs one empty batch."""

    def __init__(self, path: Path, compress: bool = True) -> None:
        self._path = path
        self._compression = "snappy" if compress else "none"
        self._writer: pq.ParquetWriter | None = None
        self._pool = ThreadPoolExecutor(1)
        self._pending: Future[None] | None = None

    def write(self, **columns: pa.Array | NDArray[Any]) -> None:
        arrays = [values if isinstance(values, pa.Array) else to_arrow(values) for values in columns.values()]
        batch = pa.RecordBatch.from_arrays(arrays, list(columns))
        if self._writer is None:
            # Most columns hardly repeat, so a dictionary would only cost time.
            self._writer = pq.ParquetWriter(
                pa.OSFile(str(self._path), "wb"),
                batch.schema,
                compression=self._compression,
                use_dictionary=False,
                store_schema=False,
            )
        if len(batch):
            self._wait()
            self._pending = self._pool.submit(self._writer.write_batch, batch)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        self._pool.shutdown()
        if self._writer is None:
            return
        # After an error the file is of no use, and a second error would hide the first.
        with suppress(*([OSError, pa.ArrowException] if error else [])), self._writer.where, self._writer:
            self._wait()

    def _wait(self) -> None:
        if self._pending is not None:
            self._pending.result()


def read_batches(path: Path, columns: Sequence[str] | None = None) -> Iterator[pa.RecordBatch]:
    with pa.OSFile(str(path)) as source, pq.ParquetFile(source, pre_buffer=False) as file:
        yield from file.iter_batches(BATCH_ROWS, columns=columns, use_threads=False)
