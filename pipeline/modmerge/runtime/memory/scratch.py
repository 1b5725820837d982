"""Arrays and files that live only as long as one step of a run.

Linux writes a dirty page of a mapped file back again and again, once such pages reach a tenth of RAM. So what is
written at random is an `array` or a `region`, in private memory if it can be. What grows with the edges is a `spool`.
"""

import itertools
import os
import shutil
import tempfile
import weakref
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from modmerge.runtime import system
from modmerge.runtime.memory.allowance import Allowance
from modmerge.runtime.memory.private_pages import PagePool
from modmerge.runtime.memory.region import Region
from modmerge.runtime.memory.spool import Spool

# Only what has this ending is ever removed: the folder may also hold a user's files.
SUFFIX = ".modmerge-scratch"
SPILL = f"duckdb{SUFFIX}"
PLENTY = 2**62
# Smaller arrays are not counted.
SMALL_BYTES = 1 << 16


class Closable(Protocol):
    def close(self) -> None: ...


Owned = TypeVar("Owned", bound=Closable)


class Scratch:
    _numbers = itertools.count()

    def __init__(
        self, folder: Path, allowance: Allowance, cache_bytes: int = PLENTY, pages: PagePool | None = None
    ) -> None:
        self._pages = pages or PagePool()
        self.folder, self.allowance, self.cache_bytes = folder, allowance, cache_bytes
        self._paths: list[Path] = []
        self._open: list[Closable] = []
        self._helper: ThreadPoolExecutor | None = None

    @classmethod
    def in_memory(cls) -> "Scratch":
        """One without a folder or a limit. Its arrays last for as long as they are referred to."""
        return cls(Path(os.devnull), Allowance(PLENTY))

    def file(self, name: str = "input") -> Path:
        self._paths.append(path := self._path(name))
        return path

    def folder_named(self, name: str) -> Path:
        (folder := self.file(name)).mkdir()
        return folder

    def array(self, name: str, dtype: DTypeLike, count: int) -> NDArray[Any]:
        """Zeros."""
        if (size := np.dtype(dtype).itemsize * count) < SMALL_BYTES:
            return np.zeros(count, dtype)
        (region := self.region(name)).resize(size)
        return region.view(dtype, count)

    def region(self, name: str) -> Region:
        self._open.append(region := Region(self._path(name), self.allowance, self.cache_bytes, self._pages))
        return region

    def spool(self, name: str, dtype: DTypeLike, about: int = 0) -> Spool:
        """`about` is a guess at its final length."""
        self._open.append(spool := Spool(self._path(name), dtype, self.allowance, self.cache_bytes, self._pages, about))
        return spool

    def helper(self) -> ThreadPoolExecutor:
        """A thread whose work is waited for before anything is released."""
        self._helper = self._helper or ThreadPoolExecutor(1)
        return self._helper

    def another(self, pages: PagePool | None = None) -> "Scratch":
        """For a shorter step."""
        return Scratch(self.folder, self.allowance, self.cache_bytes, pages or self._pages)

    def within(self) -> "Scratch":
        """One that may be released by itself, and else is released with this one."""
        return self.own(self.another())

    def own(self, thing: Owned) -> Owned:
        """Close it on release, before the files go."""
        self._open.append(thing)
        return thing

    def release(self) -> None:
        if self._helper is not None:
            self._helper.shutdown()
            self._helper = None
        while self._open:
            self._open.pop().close()
        while self._paths:
            _remove(self._paths.pop())

    close = release

    def __enter__(self) -> "Scratch":
        return self

    def __exit__(self, *error: object) -> None:
        self.release()

    def _path(self, name: str) -> Path:
        return self.folder / f"{name}-{next(self._numbers)}{SUFFIX}"


def remove_leftovers(folder: Path) -> None:
    """Remove the scratch files of a run that was killed. They are never trusted."""
    for path in folder.glob(f"*{SUFFIX}"):
        _remove(path)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        system.files.remove_unless_held(path)  # a traceback in a notebook may keep it open


class TemporaryFolder:
    """Lasts for as long as it is referred to. A forked child that exits leaves it to its parent."""

    def __init__(self) -> None:
        self.name = tempfile.mkdtemp(prefix="modmerge-")
        self.cleanup = weakref.finalize(self, _remove_own, Path(self.name), os.getpid())


def _remove_own(folder: Path, owner: int) -> None:
    if os.getpid() == owner:
        _remove(folder)
