"""Zero-filled memory that can grow: private while the allowance lasts, and a mapped file after that."""

import mmap
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import DTypeLike, NDArray

from modmerge.runtime import system
from modmerge.runtime.memory.allowance import Allowance
from modmerge.runtime.memory.private_pages import PagePool, advise_random


class Region:
    def __init__(self, path: Path, allowance: Allowance, cache_bytes: int, pages: PagePool) -> None:
        self._pages = pages
        self._path, self._allowance, self._cache_bytes = path, allowance, cache_bytes
        self._file: BinaryIO | None = None
        self._map: mmap.mmap | None = None
        self.size = 0

    @property
    def is_private(self) -> bool:
        return self._file is None

    def view(self, dtype: DTypeLike, count: int = -1) -> NDArray[Any]:
        count = self.size // np.dtype(dtype).itemsize if count < 0 else count
        return np.zeros(0, dtype) if self._map is None else np.frombuffer(self._map, dtype, count)

    def resize(self, size: int) -> None:
        """Views made before this must not be used after it."""
        old, was_private = self.size, self.is_private
        self._allowance.settle(old, was_private)
        self.size = size
        if self._allowance.need(size, was_private):
            self._map = self._pages.fit(self._map, size)
            return
        if self._file is None:
            self._file = system.memory.open_to_map(self._path)
            if self._map is not None:
                self._file.write(memoryview(self._map)[: min(old, size)])
                self._file.flush()
                self._pages.free(self._map)
        system.memory.reserve(self._file, max(size, 1))
        self._map = mmap.mmap(self._file.fileno(), max(size, 1))
        advise_random(self._map, self._cache_bytes)

    def close(self) -> None:
        self._allowance.settle(self.size, self.is_private)
        if self._file is not None:
            system.memory.discard(self._file, self._path)
        elif self._map is not None:
            self._pages.free(self._map)
        self._file, self._map, self.size = None, None, 0
