"""An array that is written once, in order, and then only read.

Its file's pages are clean, so the system can drop them at no cost. Where memory is plentiful there is no file.
"""

import mmap
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from modmerge.runtime import system
from modmerge.runtime.memory.allowance import Allowance
from modmerge.runtime.memory.private_pages import PagePool, advise_random


class Frozen(NamedTuple):
    """Two read-only views of the same values. The system reads ahead for only the first."""

    in_order: NDArray[Any]
    at_random: NDArray[Any]
    cached: bool  # whether reading at random is cheap
    maps: tuple[mmap.mmap, ...] = ()

    def let_go(self) -> None:
        """Unmap the pages read so far, which stay cached. Call this often.

        Page tables are memory outside the budget, and a mapped page is slower to evict.
        """
        for file_map in self.maps:
            system.memory.advise(file_map, "MADV_DONTNEED")


class Spool:
    def __init__(
        self, path: Path, dtype: DTypeLike, allowance: Allowance, cache_bytes: int, pages: PagePool, about: int
    ) -> None:
        self._pages, self._about = pages, about * np.dtype(dtype).itemsize
        self._path, self._dtype, self._allowance, self._cache_bytes = path, np.dtype(dtype), allowance, cache_bytes
        self._file: BinaryIO | None = None
        self._memory: mmap.mmap | None = None  # all the values; or with a file, those in the making
        self._granted = 0
        self.count = 0

    def fits(self, count: int) -> bool:
        """Try to hold this many more in memory. After the first refusal, all go to the file."""
        size = (self.count + count) * self._dtype.itemsize
        if self._file is None and size > self._granted and self._allowance.like(size - self._granted):
            self._memory, self._granted = self._pages.fit(self._memory, size, False, self._about), size
        if self._file is None and size > self._granted:
            self._file = system.memory.open_to_map(self._path)
            self._file.write(self._view(self._memory, self.count).data)
            self._free()
        return self._file is None

    def room(self, count: int) -> NDArray[Any]:
        """Space for up to this many values, of any content, to fill and then `keep`. Drop the view after that."""
        if self.fits(count):
            return self._view(self._memory, self.count + count)[self.count :]
        if self._memory is None or len(self._memory) < count * self._dtype.itemsize:
            self._memory = self._pages.fit(self._memory, count * self._dtype.itemsize, False)
        return self._view(self._memory, count)

    def keep(self, count: int) -> None:
        if self._file is not None:
            self._file.write(self._view(self._memory, count).data)
        self.count += count

    def append(self, values: NDArray[Any]) -> None:
        self.room(len(values))[:] = values
        self.keep(len(values))

    def frozen(self) -> Frozen:
        size = self.count * self._dtype.itemsize
        if self._file is None or size == 0:
            values = self._view(self._memory, self.count)
            values.flags.writeable = False
            return Frozen(values, values, True)
        self._free()
        self._file.flush()
        in_order, at_random = (mmap.mmap(self._file.fileno(), size, access=mmap.ACCESS_READ) for _ in range(2))
        advise_random(at_random, self._cache_bytes)
        if size <= self._cache_bytes:
            return Frozen(values := self._view(at_random, self.count), values, True)
        return Frozen(self._view(in_order, self.count), self._view(at_random, self.count), False, (in_order, at_random))

    def close(self) -> None:
        self._free()
        if self._file is not None:
            system.memory.discard(self._file, self._path)

    def _view(self, memory: mmap.mmap | None, count: int) -> NDArray[Any]:
        return np.zeros(0, self._dtype) if memory is None else np.frombuffer(memory, self._dtype, count)

    def _free(self) -> None:
        if self._memory is not None:
            self._pages.free(self._memory)
        self._allowance.like(-self._granted)
        self._memory, self._granted = None, 0
