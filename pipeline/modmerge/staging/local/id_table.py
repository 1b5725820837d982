"""Drives the kernels that number ids: gives them their arrays, and grows them between batches."""

import os

import numpy as np
import pyarrow as pa

from modmerge.runtime.batches import ranges
from modmerge.runtime.batches.arrays import from_column, read_only, text_parts, to_arrow
from modmerge.runtime.memory.region import Region
from modmerge.runtime.memory.scratch import Scratch
from modmerge_kernels.common.machine import Array
from modmerge_kernels.staging.ids import HASH_BITS, SECRETS, Ids, Table, move_slots, number_ids, number_small

_MOST_LOAD, _GROWTH = 2 / 3, 1.2
# Integers are small while the largest is under this many times the length of a batch, and as many times their count.
_SMALL_BY_BATCH, _SMALL_BY_COUNT = 256, 4


class IdTable:
    """Integers or text, numbered from 0 in the order in which they are first met."""

    def __init__(self, is_text: bool, room: int, scratch: Scratch) -> None:
        """Small integers are looked up in an array, while that takes no more than a quarter of the room."""
        self.is_text, self.count = is_text, 0
        self._scratch, self._of_slots = scratch, scratch.within()
        self._data, self._bounds = scratch.region("ids"), scratch.region("id-bounds")
        self._slots: Array = np.zeros(0, np.int64)
        self._by_id, self._most_small = None if is_text else self._of_slots.region("by-id"), room // 16
        self._secrets = np.frombuffer(os.urandom(8 * SECRETS), np.int64) | 1

    def size_with(self, ids: pa.Array, more: pa.Array) -> int:
        """The most memory that it takes on the way to holding these too."""
        slots, data, bounds = self._wanted(len(ids) + len(more), self._length(ids) + self._length(more))
        old_slots = len(self._slots) if slots > len(self._slots) else 0  # which stay until they are moved
        return 8 * (slots + old_slots) + data + bounds

    def number(self, ids: pa.Array) -> Array:
        slots, data, bounds = self._wanted(len(ids), self._length(ids))
        for region, size in ((self._data, data), (self._bounds, bounds)):
            if size > region.size:
                region.resize(size)
        if self._by_id is not None:
            if (numbers := self._number_small(from_column(ids), self._by_id)) is not None:
                return numbers
            self._start_hashing(slots)
        self._grow_slots(slots)
        return self._number_hashed(ids)

    def finish(self) -> pa.Array:
        """The ids by number, which last as long as the scratch. No more can be added."""
        self._of_slots.release()
        if not self.is_text:
            return to_arrow(self._data.view(np.int64, self.count))
        buffers = self._bounds.view(np.int64, self.count + 1), self._data.view(np.uint8, self._used)
        return pa.Array.from_buffers(pa.large_string(), self.count, [None, *map(pa.py_buffer, buffers)])

    def release(self) -> None:
        self._scratch.release()

    @property
    def _used(self) -> int:
        """Bytes of the data."""
        return int(self._bounds.view(np.int64)[self.count]) if self.is_text and self.count else 8 * self.count

    def _length(self, ids: pa.Array) -> int:
        return len(text_parts(ids)[0]) if self.is_text else 8 * len(ids)

    def _wanted(self, count: int, length: int) -> tuple[int, int, int]:
        """The slots, and the bytes of data and of bounds, if all these ids are new."""

        def grown(size: int, needed: int) -> int:
            return size if needed <= size else max(needed, int(size * _GROWTH))

        slots = min(1 << int((self.count + count) / _MOST_LOAD + 1).bit_length(), 2**HASH_BITS)
        bounds = grown(self._bounds.size, 8 * (self.count + count + 1) if self.is_text else 0)
        return max(slots, len(self._slots)), grown(self._data.size, self._used + length), bounds

    def _number_small(self, ids: Array, by_id: Region) -> Array | None:
        places = 1 + int(ids.view(np.uint64).max(initial=0))  # a negative id counts as huge
        if 4 * places > by_id.size:
            if places > min(_SMALL_BY_BATCH * len(ids) + _SMALL_BY_COUNT * self.count + 1, self._most_small):
                return None
            by_id.resize(4 * min(int(places * _GROWTH), self._most_small))
        numbers = np.empty(len(ids), np.int64)
        self.count = number_small(by_id.view(np.int32), self._data.view(np.int64), self.count, read_only(ids), numbers)
        return numbers

    def _start_hashing(self, slots: int) -> None:
        """The small integers that were met keep their numbers."""
        self._of_slots.release()
        met, self._by_id, self.count = self.count, None, 0
        self._grow_slots(slots)
        for first, end in ranges(met):
            self._number_hashed(to_arrow(self._data.view(np.int64)[first:end].copy()))

    def _number_hashed(self, ids: pa.Array) -> Array:
        data, bounds = text_parts(ids) if self.is_text else (from_column(ids).view(np.uint8), np.zeros(0, np.int32))
        known = Ids(self._data.view(np.uint8), self._bounds.view(np.int64))
        table, numbers = Table(self._slots, _shift(self._slots), known, self._secrets), np.empty(len(ids), np.int64)
        self.count = number_ids(table, self.count, Ids(read_only(data), bounds), numbers)
        return numbers

    def _grow_slots(self, slots: int) -> None:
        if slots > len(self._slots):
            with self._of_slots:
                self._of_slots, old = self._scratch.within(), self._slots
                self._slots = self._of_slots.array("slots", np.int64, slots)
                move_slots(old, self._slots, _shift(self._slots))


def _shift(slots: Array) -> int:
    return HASH_BITS + 1 - len(slots).bit_length()
