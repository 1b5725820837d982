"""Files that live only as long as one run, and arrays mapped onto them."""

import itertools
import mmap
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

# Only what has this ending is ever removed: the folder may also hold a user's files.
SUFFIX = ".modmerge-scratch"
SPILL = f"duckdb{SUFFIX}"
_PLENTY = 2**62


class MappedFile:
    """Zero-filled shared memory backed by a file, so that it is not the process's private memory."""

    def __init__(self, path: Path, size: int, cache_bytes: int) -> None:
        self.path = path
        self._cache_bytes = cache_bytes
        self._file = path.open("w+b", buffering=0)
        self.size = 0
        try:
            self._reserve(size)
            self._map = mmap.mmap(self._file.fileno(), self.size)
            self._advise()
        except BaseException:
            self._file.close()
            raise

    def view(self, dtype: DTypeLike, count: int = -1) -> NDArray[Any]:
        return np.frombuffer(self._map, dtype, count)

    def resize(self, size: int) -> None:
        """Views made before this must not be used after it."""
        self._reserve(size)
        try:
            self._map.resize(self.size)  # keeps the page tables
        except (BufferError, SystemError):  # a view is still about, or the system has no mremap
            self._file.truncate(self.size)
            self._map = mmap.mmap(self._file.fileno(), self.size)
        self._advise()

    def close(self) -> None:
        self.path.unlink(missing_ok=True)
        self._file.close()
        with suppress(BufferError):  # then the last view takes the map with it
            self._map.close()

    def _advise(self) -> None:
        """Huge pages save faults while the file stays cached. Past that, each access would read and write 2 MB."""
        for advice in ["MADV_HUGEPAGE"] if self.size <= self._cache_bytes else ["MADV_RANDOM", "MADV_NOHUGEPAGE"]:
            with suppress(AttributeError, OSError):
                self._map.madvise(getattr(mmap, advice))

    def _reserve(self, size: int) -> None:
        """Take the disk space now: a write to a hole in a mapped file on a full disk is a SIGBUS."""
        size = max(1, -(-size // mmap.PAGESIZE)) * mmap.PAGESIZE
        if size > self.size and hasattr(os, "posix_fallocate"):
            os.posix_fallocate(self._file.fileno(), self.size, size - self.size)
        elif size > self.size:
            self._file.seek(self.size)
            while (missing := size - self._file.tell()) > 0:
                self._file.write(bytes(min(missing, 1 << 24)))
        self.size = size


class Scratch:
    """The scratch files of one step."""

    def __init__(self, folder: Path, cache_bytes: int = _PLENTY) -> None:
        self.folder = folder
        self.cache_bytes = cache_bytes
        self._paths: list[Path] = []
        self._mapped: list[MappedFile] = []

    _numbers = itertools.count()

    def file(self, name: str = "input") -> Path:
        self._paths.append(path := self.folder / f"{name}-{next(self._numbers)}{SUFFIX}")
        return path

    def folder_named(self, name: str) -> Path:
        (folder := self.file(name)).mkdir()
        return folder

    def mapped(self, name: str, size: int) -> MappedFile:
        self._mapped.append(mapped := MappedFile(self.file(name), size, self.cache_bytes))
        return mapped

    def array(self, name: str, dtype: DTypeLike, count: int) -> NDArray[Any]:
        return self.mapped(name, np.dtype(dtype).itemsize * count).view(dtype, count)

    def release(self) -> None:
        while self._mapped:
            self._mapped.pop().close()
        while self._paths:
            _remove(self._paths.pop())


@contextmanager
def scratch_in(folder: Path, cache_bytes: int = _PLENTY) -> Iterator[Scratch]:
    scratch = Scratch(folder, cache_bytes)
    try:
        yield scratch
    finally:
        scratch.release()


def remove_leftovers(folder: Path) -> None:
    """Remove the scratch files of a run that was killed. They are never trusted."""
    for path in folder.glob(f"*{SUFFIX}"):
        _remove(path)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
