"""Locks, durable writes, renames and rights."""

import ctypes
import errno
import os
import stat
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from modmerge.runtime.errors import BusyError

assert sys.platform == "win32"

# Scanners for viruses and the indexer open each new file for a moment.
PATIENCE_SECONDS = 5.0
# ERROR_ACCESS_DENIED, which a rename also gives for an open file; ERROR_SHARING_VIOLATION; ERROR_USER_MAPPED_FILE.
_MAY_BE_OPEN = (5, 32, 1224)
_DACL = 4


@contextmanager
def locked(path: Path) -> Iterator[None]:
    from filelock import Timeout, WindowsFileLock

    try:
        held = WindowsFileLock(path).acquire(timeout=0)
    except Timeout:
        raise BlockingIOError(errno.EAGAIN, "it is locked", str(path)) from None
    try:
        with held:
            yield
    finally:
        with suppress(OSError):  # the next holder has it open
            path.unlink()


def sync_file(descriptor: int) -> None:
    os.fsync(descriptor)


def sync(path: Path) -> None:
    """Windows flushes only what is open for writing. NTFS keeps the names in a folder in its own journal."""
    if not path.is_dir():
        with path.open("r+b") as file:
            os.fsync(file.fileno())


def start_syncing(descriptor: int) -> None:
    """Windows does that unasked."""


def exchange(one: Path, other: Path) -> bool:
    return False


def replace(source: Path, target: Path) -> None:
    def rename() -> None:
        if source.is_dir() and target.is_dir():
            target.rmdir()
        source.replace(target)

    _patiently(rename, source if source.is_dir() and not target.exists() else target)


def remove(path: Path) -> None:
    with suppress(OSError):
        if not os.access(path, os.W_OK):
            path.chmod(stat.S_IWRITE)
    _patiently(lambda: path.unlink(missing_ok=True), path)


def remove_unless_held(path: Path) -> None:
    with suppress(PermissionError):
        path.unlink(missing_ok=True)


def _patiently(action: Callable[[], None], path: Path) -> None:
    end = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            return action()
        except OSError as error:
            if error.winerror not in _MAY_BE_OPEN:
                raise
            if time.monotonic() > end:
                raise BusyError(
                    f"{path} is open in another program, or is read-only; close it there, and run the command again"
                ) from None
        time.sleep(0.05)


def inherit_access(old: Path, new: Path) -> None:
    """Its list of rights. A file system that has none is left alone."""
    security, size = ctypes.WinDLL("advapi32"), ctypes.c_uint32()
    security.GetFileSecurityW(str(old), _DACL, None, 0, ctypes.byref(size))
    rights = ctypes.create_string_buffer(size.value)
    if size.value and security.GetFileSecurityW(str(old), _DACL, rights, size, ctypes.byref(size)):
        security.SetFileSecurityW(str(new), _DACL, rights)


def make_private(folder: Path) -> None:
    """It takes the rights of its parent, since a file that is renamed out of it keeps those that it got there."""
    folder.mkdir(parents=True, exist_ok=True)


def is_mount(folder: Path) -> bool:
    return os.path.ismount(folder)


def can_write(folder: Path) -> bool:
    """`os.access` does not look at rights, so a refusal shows only when the folder is renamed."""
    return True


def own_temporary_folder(name: str) -> Path:
    """Each user has a temporary folder of their own."""
    (folder := Path(tempfile.gettempdir(), name)).mkdir(mode=0o700, exist_ok=True)
    return folder


def descriptor_named(path: Path) -> int | None:
    return None


def disk_bytes(status: os.stat_result) -> int:
    return status.st_size
