"""Zero-filled memory that can grow: private while the allowance lasts, and a mapped file after that."""

import mmap
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import DTypeLike, NDArray

from modmerge.runtime.allowance import Allowance

# A smaller region is not worth huge pages, of which it would leave most unused.
_HUGE = 4 << 20
_POPULATE_WRITE = 23  # Linux 5.14 has it, and Python has no name for it


class Region:
    def __init__(self, path: Path, allowance: Allowance, cache_bytes: int) -> None:
        self._path, self._allowance, self._cache_bytes = path, allowance, cache_bytes
        self._file: BinaryIO | None = None
        self._map: mmap.mmap | None = None
        self.size = 0

    def view(self, dtype: DTypeLike, count: int = -1) -> NDArray[Any]:
        count = self.size // np.dtype(dtype).itemsize if count < 0 else count
        return np.zeros(0, dtype) if self._map is None else np.frombuffer(self._map, dtype, count)

    def resize(self, size: int) -> None:
        """Views made before this must not be used after it."""
        old, was_private = self.size, self._file is None
        self._allowance.settle(old, was_private)
        self.size = size
        if self._allowance.need(size, was_private):
            self._map = resize_private(self._map, size)
            return
        if self._file is None:
            self._file = self._path.open("w+b")
            if self._map is not None:
                self._file.write(memoryview(self._map)[: min(old, size)])
                self._file.flush()
                discard(self._map)
        _reserve(self._file, max(size, 1))
        self._map = mmap.mmap(self._file.fileno(), max(size, 1))
        advise_random(self._map, self._cache_bytes)

    def close(self) -> None:
        self._allowance.settle(self.size, self._file is None)
        if self._file is not None:
            self._path.unlink(missing_ok=True)
            with suppress(OSError):  # what a full disk left unwritten is not wanted
                self._file.close()
        elif self._map is not None:
            discard(self._map)
        self._file, self._map, self.size = None, None, 0


def resize_private(memory: mmap.mmap | None, size: int) -> mmap.mmap:
    size, held = max(size, 1), 0 if memory is None else len(memory) // mmap.PAGESIZE * mmap.PAGESIZE
    if memory is None:
        memory = mmap.mmap(-1, size, mmap.MAP_PRIVATE)
    else:
        try:
            memory.resize(size)  # moves page tables, not bytes
        except (BufferError, SystemError):  # a view is still about, or the system has no mremap
            old, memory = memory, mmap.mmap(-1, size, mmap.MAP_PRIVATE)
            memory[: min(len(old), size)] = memoryview(old)[:size]
    if size >= _HUGE:
        advise(memory, "MADV_HUGEPAGE")
    if size > held and sys.platform == "linux":
        with suppress(OSError):  # taking the pages at once costs less than a fault for each
            memory.madvise(_POPULATE_WRITE, held)
    return memory


def discard(memory: mmap.mmap) -> None:
    """Free private memory now, even if a view of it lingers."""
    try:
        memory.close()
    except BufferError:
        advise(memory, "MADV_DONTNEED")


def advise_random(file_map: mmap.mmap, cache_bytes: int) -> None:
    """Huge pages save faults while the file stays cached. Past that, each access would read 2 MB."""
    for advice in ["MADV_HUGEPAGE"] if len(file_map) <= cache_bytes else ["MADV_RANDOM", "MADV_NOHUGEPAGE"]:
        advise(file_map, advice)


def advise(memory: mmap.mmap, advice: str) -> None:
    with suppress(AttributeError, OSError):
        memory.madvise(getattr(mmap, advice))


def _reserve(file: BinaryIO, size: int) -> None:
    """Take the disk space now: a write to a hole in a mapped file on a full disk is a SIGBUS."""
    held = file.seek(0, os.SEEK_END)
    if size <= held:
        file.truncate(size)
    elif hasattr(os, "posix_fallocate"):
        os.posix_fallocate(file.fileno(), held, size - held)
    else:
        file.writelines(bytes(min(size - done, 1 << 24)) for done in range(held, size, 1 << 24))
        file.flush()
