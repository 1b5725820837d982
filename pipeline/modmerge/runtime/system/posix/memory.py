"""The size of memory, and maps of it."""

import errno
import mmap
import os
import resource
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import BinaryIO

from modmerge.runtime.system import posix
from modmerge.runtime.system.posix import limits

assert sys.platform != "win32"

_POPULATE_WRITE = 23  # Linux 5.14 has it, and Python has no name for it
_ZEROS = 1 << 24


def installed() -> int:
    return min([os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *limits.of_memory()])


def data_limit() -> int | None:
    limit = resource.getrlimit(resource.RLIMIT_DATA)[0]
    return limit if 0 < limit != resource.RLIM_INFINITY else None


def in_use() -> int:
    if (size := limits.private_bytes()) is not None:
        return size
    import psutil

    try:
        return int(psutil.Process().memory_info().rss)
    except (psutil.Error, OSError):  # a Linux without /proc
        return 0


def private_pages(size: int) -> mmap.mmap:
    return mmap.mmap(-1, size, mmap.MAP_PRIVATE)


@cache
def can_resize() -> bool:
    with private_pages(1) as pages:
        return resize(pages, 2)


def resize(pages: mmap.mmap, size: int) -> bool:
    try:
        pages.resize(size)
    except (BufferError, SystemError, AttributeError):  # the last two where there is no mremap
        return False
    return True


def populate(pages: mmap.mmap, start: int) -> None:
    if sys.platform == "linux":
        with suppress(OSError):
            pages.madvise(_POPULATE_WRITE, start)


def advise(pages: mmap.mmap, advice: str) -> None:
    with suppress(AttributeError, OSError):
        pages.madvise(getattr(mmap, advice))


def trim_heap() -> None:
    if trim := posix.c_function("malloc_trim"):
        trim(0)


def open_to_map(path: Path) -> BinaryIO:
    return path.open("w+b")


def reserve(file: BinaryIO, size: int) -> None:
    """A file system that copies on write, as ZFS does, can only check that there is room now."""
    if size <= (held := file.seek(0, os.SEEK_END)):
        file.truncate(size)
        return
    try:
        os.posix_fallocate(file.fileno(), held, size - held)
    except (AttributeError, OSError) as error:
        if getattr(error, "errno", errno.ENOTSUP) not in (errno.ENOTSUP, errno.EINVAL):
            raise
        file.writelines(bytes(min(size - done, _ZEROS)) for done in range(held, size, _ZEROS))
        file.flush()


def discard(file: BinaryIO, path: Path) -> None:
    path.unlink(missing_ok=True)
    with suppress(OSError):  # what a full disk left unwritten is not wanted
        file.close()


def end_discarded() -> None:
    """They have no names any more."""
