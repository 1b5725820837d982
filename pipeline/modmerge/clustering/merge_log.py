"""The merge log: the joins made so far, which is all that a run needs to carry on.

    key of 32 bytes | count, CRC-32, joins... | count, CRC-32, joins... | a chunk of no joins, once the run is over

Reading stops at the first chunk that is cut or damaged, and writing goes on from there.
"""

import hashlib
import os
import struct
import time
import zlib
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from pathlib import Path
from queue import SimpleQueue
from typing import Protocol

import numpy as np

from modmerge.runtime import system
from modmerge.runtime.errors import ResourceError
from modmerge.runtime.version import __version__
from modmerge_kernels.common.machine import Array
from modmerge_kernels.greedy.state import JOIN

_HEAD = struct.Struct("<II")
_MOST_JOINS = 1 << 20
_SYNC_SECONDS = 5


class Joins(Protocol):
    """The joins that the greedy has made so far."""

    joins: int  # their number
    finished: bool

    def __iter__(self) -> Iterator[Array]:
        """In batches."""

    def append(self, joins: Array) -> None: ...

    def finish(self) -> None: ...


class JoinsInMemory:
    def __init__(self) -> None:
        self.joins, self.finished = 0, False
        self._batches: list[Array] = []

    def __iter__(self) -> Iterator[Array]:
        return iter(self._batches)

    def append(self, joins: Array) -> None:
        self._batches.append(joins.copy())
        self.joins += len(joins)

    def finish(self) -> None:
        self.finished = True


class MergeLog:
    def __init__(self, path: Path, identity: str) -> None:
        """Open the log. One that was written for another identity, or by another version, is emptied."""
        self._path = path
        self._key = hashlib.sha256(f"{__version__} {JOIN.descr} {identity}".encode()).digest()
        self._synced = time.monotonic()
        self._followers: list[SimpleQueue[Array | None]] = []
        self.joins, self.finished, end = 0, False, 0
        path.touch()
        for joins, end in self._chunks():  # noqa: B007
            self.joins += len(joins)
            self.finished = len(joins) == 0
        os.truncate(path, end)
        if end == 0:
            path.write_bytes(self._key)

    def __iter__(self) -> Iterator[Array]:
        missing = self.joins
        for joins, _ in self._chunks():
            missing -= len(joins)
            if len(joins):
                yield joins
        if missing:  # or the tables would be made from a part of the joins
            raise ResourceError(f"{self._path} was damaged during the run; the same command carries on from the rest")

    def append(self, joins: Array) -> None:
        for first in range(0, len(joins), _MOST_JOINS):
            self._write(joins[first : first + _MOST_JOINS].tobytes())
        self.joins += len(joins)
        for follower in self._followers:
            follower.put(joins.copy())

    @contextmanager
    def followed(self) -> Iterator[Iterator[Array]]:
        """For another thread: the joins that are appended within the block, as they come."""
        queue: SimpleQueue[Array | None] = SimpleQueue()
        self._followers.append(queue)

        def coming() -> Iterator[Array]:
            while (joins := queue.get()) is not None:
                yield joins
            if not self.finished:
                raise CancelledError

        try:
            yield coming()
        finally:
            self._followers.pop().put(None)

    def finish(self) -> None:
        self._write(b"")
        self.finished = True
        for follower in self._followers:
            follower.put(None)

    def _write(self, body: bytes) -> None:
        count = len(body) // JOIN.itemsize
        with self._path.open("ab") as file:
            file.write(_HEAD.pack(count, _checksum(count, body)) + body)
            # A kill loses nothing that was written; this bounds what a power cut loses.
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                file.flush()
                system.files.sync_file(file.fileno())
                self._synced = time.monotonic()

    def _chunks(self) -> Iterator[tuple[Array, int]]:
        with self._path.open("rb") as file:
            if file.read(len(self._key)) != self._key:
                return
            while len(head := file.read(_HEAD.size)) == _HEAD.size:
                count, checksum = _HEAD.unpack(head)
                body = file.read(min(count, _MOST_JOINS) * JOIN.itemsize)
                if len(body) != count * JOIN.itemsize or _checksum(count, body) != checksum:
                    return
                yield np.frombuffer(body, JOIN), file.tell()


def _checksum(count: int, body: bytes) -> int:
    """Never 0 for an empty body, so that a tail of zeros does not read as the end of the run."""
    return zlib.crc32(body, count + 1)
