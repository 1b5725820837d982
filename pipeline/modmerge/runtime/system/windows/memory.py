"""The size of memory, and maps of it."""

import gc
import mmap
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import psutil

assert sys.platform == "win32"


def installed() -> int:
    return int(psutil.virtual_memory().total)


def data_limit() -> int | None:
    return None


def in_use() -> int:
    return int(psutil.Process().memory_info().private)


def private_pages(size: int) -> mmap.mmap:
    try:
        return mmap.mmap(-1, size)
    except OSError as error:  # the paging file is too small
        raise MemoryError(error.strerror) from None


def can_resize() -> bool:
    return False


def resize(pages: mmap.mmap, size: int) -> bool:
    return False


def populate(pages: mmap.mmap, start: int) -> None:
    """Windows has no such call."""


def advise(pages: mmap.mmap, advice: str) -> None:
    """Windows takes no advice."""


def trim_heap() -> None:
    """Its heap hands large blocks back at once."""


def open_to_map(path: Path) -> BinaryIO:
    """Windows removes it once its last map has gone, even after a kill."""
    flags = os.O_RDWR | os.O_CREAT | os.O_TRUNC | os.O_BINARY | os.O_TEMPORARY | os.O_SHORT_LIVED
    return os.fdopen(os.open(path, flags), "w+b")


def reserve(file: BinaryIO, size: int) -> None:
    """A file has no holes unless it asks for them, so its last byte takes the space of all."""
    if size > file.seek(0, os.SEEK_END):
        file.seek(size - 1)
        file.write(b"\0")
        file.flush()


def discard(file: BinaryIO, path: Path) -> None:
    with suppress(OSError):  # what a full disk left unwritten is not wanted
        file.close()


def end_discarded() -> None:
    gc.collect()
