"""Forcing files to disk, so that a power cut loses nothing. A temporary result has no need of that."""

import ctypes
import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_lasting = ContextVar("lasting", default=True)
_sync_file_range, _START_WRITING = getattr(ctypes.CDLL(None), "sync_file_range", None), 2


@contextmanager
def temporary_files() -> Iterator[None]:
    token = _lasting.set(False)
    try:
        yield
    finally:
        _lasting.reset(token)


def sync(path: Path) -> None:
    if not _lasting.get():
        return
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems cannot sync a folder
            raise
    finally:
        os.close(descriptor)


def start_syncing(descriptor: int) -> None:
    """Have the disk start on what is written so far, so that a later `sync` has little to wait for."""
    if _sync_file_range is not None:
        _sync_file_range(descriptor, ctypes.c_int64(0), ctypes.c_int64(0), _START_WRITING)
