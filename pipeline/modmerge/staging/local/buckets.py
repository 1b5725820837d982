"""Rows of numbers, in memory or in files, and their sort.

A row is a key, and the bits of a weight if there is one. The span of the keys is known before the sort begins. So the
rows are split into buckets by key, and those again, until one sorts in the processor's cache. Nothing is merged.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from modmerge.runtime.memory.scratch import Scratch
from modmerge_kernels.common.machine import Array
from modmerge_kernels.staging.pairs import BUCKET, partition

SORTED_ROWS, MOST_BUCKETS = 1 << 17, 256
# Rows are split so many for each bucket at a time. A file ends at this size, so that it can go once it is read.
_ROWS_A_BUCKET, _FILE_BYTES = 1 << 12, 1 << 28


class Bucket:
    def __init__(self, width: int, room: int, scratch: Scratch) -> None:
        """The first `room` bytes stay in memory."""
        self.width, self.room, self.rows = width, room, 0
        self._scratch = scratch
        self._held: deque[Array] = deque()
        self._files: deque[Path] = deque()
        self._file_bytes = _FILE_BYTES

    def add(self, rows: Array) -> None:
        self.rows += len(rows)
        if rows.nbytes <= self.room:
            self.room -= rows.nbytes
            self._held.append(rows)
            return
        self.room = 0  # so that the rows keep their order
        if self._file_bytes >= _FILE_BYTES:
            self._files.append(self._scratch.file("pairs"))
            self._file_bytes = 0
        with self._files[-1].open("ab") as file:
            self._file_bytes += file.write(rows.data)

    def drain(self) -> Iterator[Array]:
        """The rows as they were added, once."""
        while self._held:
            yield self._held.popleft()
        while self._files:
            path = self._files.popleft()
            with path.open("rb") as file:
                while len(rows := np.fromfile(file, np.int64, self.width * SORTED_ROWS)):
                    yield rows.reshape(-1, self.width)
            path.unlink()


class UnsortedRows(NamedTuple):
    parts: Iterable[Array]
    rows: int
    width: int
    least: int  # no key is outside these two
    most: int


class SortedRows(NamedTuple):
    keys: Array
    weights: Array | None


def sort_rows(source: UnsortedRows, room: int, scratch: Scratch) -> Iterator[Iterable[SortedRows]]:
    """Stretches of rows in order, no two of which share a key. One comes in several parts only if it has one key."""
    if source.rows == 0:
        return
    if source.least == source.most:
        yield (_sorted(rows, source) for rows in _gathered(source.parts, SORTED_ROWS))
    elif source.rows <= SORTED_ROWS:
        yield [_sorted(np.concatenate(list(source.parts)), source)]
    else:
        for bucket in _split(source, room, scratch):
            yield from sort_rows(bucket, room, scratch)


def as_they_are(source: UnsortedRows) -> Iterator[Iterable[SortedRows]]:
    """As `sort_rows`, for rows whose keys are known to rise."""
    return ([_columns(rows)] for rows in source.parts)


def _split(source: UnsortedRows, room: int, scratch: Scratch) -> list[UnsortedRows]:
    # The smaller of two ends is more often low than high, so the first bucket gets twice its share.
    wanted, span = min(4 * source.rows // SORTED_ROWS, MOST_BUCKETS), source.most - source.least
    shift = (span // wanted).bit_length()
    spans = np.zeros((span >> shift) + 1, BUCKET)
    spans["least"], spans["most"] = source.most, source.least
    fits = 8 * source.width * source.rows <= room
    buckets = [Bucket(source.width, room if fits else 0, scratch) for _ in spans]
    for rows in _gathered(source.parts, _ROWS_A_BUCKET * len(buckets)):
        by_bucket = np.empty_like(rows)
        partition(rows, source.least, shift, spans, by_bucket)
        first = 0
        for bucket, end in zip(buckets, spans["end"].tolist(), strict=True):
            if end > first:
                bucket.add(by_bucket[first:end])
            first = end
    return [
        UnsortedRows(bucket.drain(), bucket.rows, source.width, least, most)
        for bucket, (_, least, most) in zip(buckets, spans.tolist(), strict=True)
    ]


def _gathered(parts: Iterable[Array], count: int) -> Iterator[Array]:
    waiting, rows = [], 0
    for part in parts:
        waiting.append(part)
        rows += len(part)
        if rows >= count:
            gathered = np.concatenate(waiting) if len(waiting) > 1 else part
            waiting, rows = [], 0
            yield gathered
    if waiting:
        yield np.concatenate(waiting)


def _sorted(rows: Array, source: UnsortedRows) -> SortedRows:
    keys, bits = rows[:, 0], len(rows).bit_length()
    if source.width == 1:
        keys.sort()
        return _columns(rows)
    if (source.most - source.least).bit_length() + bits < 64:
        # With its row in its low bits, a key sorts several times as fast as by `argsort`.
        keys = (keys - source.least) << bits
        keys |= np.arange(len(rows))
        keys.sort()
        order = keys & ((1 << bits) - 1)
    else:
        order = keys.argsort()
    return _columns(rows.take(order, axis=0))


def _columns(rows: Array) -> SortedRows:
    return SortedRows(rows[:, 0], rows[:, 1].view(np.float64) if rows.shape[1] > 1 else None)
