"""Arrays and parts of tables in the shared folder. Spark carries only their names."""

import uuid
import zlib
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from modmerge.runtime.batches import BATCH_ROWS, shut_down
from modmerge.runtime.batches.arrays import read_only, to_column
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.storage.cluster.shared_folder import MountedFolder, SharedFolder
from modmerge.storage.manifest.facts import Part

# A worker keeps so many downloaded arrays, which is as many as any task needs.
_ARRAYS_KEPT = 8
_READ_AHEAD = 8


@dataclass(frozen=True)
class Sent:
    """An array in the shared folder."""

    folder: SharedFolder
    name: str
    dtype: np.dtype[Any]
    length: int

    def read(self) -> NDArray[Any]:
        data = self.folder.read(self.name) if self.length else b""
        return read_only(np.frombuffer(data, self.dtype, self.length))

    def kept(self) -> NDArray[Any]:
        """For an array that many tasks read, so that each worker downloads it once."""
        return self.read() if isinstance(self.folder, MountedFolder) else _downloaded(self)


_downloaded = lru_cache(_ARRAYS_KEPT)(Sent.read)


@dataclass(frozen=True)
class Mailbox:
    """A folder within the shared one, whose name no other run has."""

    folder: SharedFolder
    name: str

    @classmethod
    def new(cls, folder: SharedFolder) -> "Mailbox":
        folder.make(name := uuid.uuid4().hex)
        return cls(folder, name)

    def put(self, name: object, array: NDArray[Any]) -> Sent:
        return self.put_batches(name, [array], array.dtype, len(array))

    def put_batches(self, name: object, batches: Iterable[NDArray[Any]], dtype: np.dtype[Any], length: int) -> Sent:
        sent = Sent(self.folder, f"{self.name}/{name}", dtype, length)
        if length:
            self.folder.write(sent.name, (np.ascontiguousarray(batch).view(np.uint8).data for batch in batches))
        return sent

    def put_part(self, name: str, columns: Mapping[str, NDArray[Any]]) -> list[Part]:
        """Write some rows of a table. Without rows, there is no part."""
        table, file = pa.table({key: to_column(values) for key, values in columns.items()}), pa.BufferOutputStream()
        if not len(table):
            return []
        pq.write_table(table, file, row_group_size=BATCH_ROWS, use_dictionary=False, store_schema=False)
        data, name = file.getvalue(), f"{self.name}/{name}.parquet"
        self.folder.write(name, [memoryview(data)], lasting=True)
        return [Part(name, len(table), len(data), zlib.crc32(data))]

    def remove(self) -> None:
        self.folder.remove(self.name)


@contextmanager
def mailbox(folder: SharedFolder) -> Iterator[Mailbox]:
    """One that is removed after the block."""
    box = Mailbox.new(folder)
    try:
        yield box
    finally:
        box.remove()


def read_part(folder: SharedFolder, part: Part, columns: list[str] | None = None) -> pa.RecordBatch:
    if zlib.crc32(data := folder.read(part.name)) != part.crc:
        raise InputError(f"{folder}/{part.name} is damaged; to make it again, give ", Option("force", True))
    table = pq.ParquetFile(pa.BufferReader(data)).read(columns, use_threads=False)
    return table.combine_chunks().to_batches()[0]


def read_in_order(replies: Iterable[Sent]) -> Iterator[NDArray[Any]]:
    """Those that are not empty. A few are read at once, since object storage is slow to answer."""
    waiting: deque[Future[NDArray[Any]]] = deque()
    pool = ThreadPoolExecutor(_READ_AHEAD)
    try:
        for reply in (reply for reply in replies if reply.length):
            waiting.append(pool.submit(reply.read))
            if len(waiting) == _READ_AHEAD:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        shut_down(pool, waiting)
