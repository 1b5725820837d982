"""Locks, durable writes, renames and rights."""

import ctypes
import errno
import fcntl
import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.runtime.system import posix

assert sys.platform != "win32"

_AT_FDCWD = -100
_SWAP = 2  # Linux's RENAME_EXCHANGE, and macOS's RENAME_SWAP
_START_WRITING = 2
_MOST_LINKS = 40
_UNABLE = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOTTY)
_NO_LOCKS = (*_UNABLE, errno.ENOLCK, 524)  # the last is the kernel's own ENOTSUPP, which network file systems let out


@contextmanager
def locked(path: Path) -> Iterator[None]:
    from filelock import lock_descriptor

    with path.open("ab") as file:
        try:
            acquired = lock_descriptor(file.fileno(), blocking=False)
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            raise InputError(
                f"{path} cannot be locked ({error.strerror}), so a second run could not be kept out; mount its file "
                "system with locks, or have ",
                Option("output"),
                " on another (for an s3:// URL, TMPDIR)",
            ) from None
        if not acquired:
            raise BlockingIOError(errno.EAGAIN, "it is locked", str(path))
        if not os.path.samestat(os.fstat(file.fileno()), path.stat()):
            raise FileNotFoundError(errno.ENOENT, "the last holder has removed it", str(path))
        try:
            yield
        finally:
            with suppress(OSError):  # a file that stays locks nothing
                path.unlink()


def sync_file(descriptor: int) -> None:
    # On macOS, fsync leaves the data in the drive's cache.
    if (through_cache := getattr(fcntl, "F_FULLFSYNC", None)) is not None:
        try:
            fcntl.fcntl(descriptor, through_cache)
            return
        except OSError as error:
            if error.errno not in _UNABLE:
                raise
    os.fsync(descriptor)


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        sync_file(descriptor)
    except OSError as error:
        if error.errno not in _UNABLE:  # some file systems cannot sync a folder
            raise
    finally:
        os.close(descriptor)


def start_syncing(descriptor: int) -> None:
    if sync_range := posix.c_function("sync_file_range"):
        sync_range(descriptor, ctypes.c_int64(0), ctypes.c_int64(0), _START_WRITING)


def exchange(one: Path, other: Path) -> bool:
    if of_linux := posix.c_function("renameat2"):
        failed = of_linux(_AT_FDCWD, os.fsencode(one), _AT_FDCWD, os.fsencode(other), _SWAP)
    elif of_macos := posix.c_function("renamex_np"):
        failed = of_macos(os.fsencode(one), os.fsencode(other), _SWAP)
    else:
        return False
    if failed and (number := ctypes.get_errno()) not in (*_UNABLE, errno.EXDEV):
        with _unless_mounted(other):
            raise OSError(number, os.strerror(number), str(other))
    return not failed


def replace(source: Path, target: Path) -> None:
    with _unless_mounted(source, target):
        source.replace(target)


@contextmanager
def _unless_mounted(*paths: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno == errno.EBUSY and (mounted := next(filter(is_mount, paths), None)):
            raise InputError(
                f"{mounted} is a mount point, which cannot be replaced; mount the folder above it"
            ) from None
        raise


def is_mount(folder: Path) -> bool:
    """`os.path.ismount` misses a bind mount within one file system."""
    import psutil

    with suppress(OSError):  # there is no table of mounts
        if any(mount.mountpoint == str(folder) for mount in psutil.disk_partitions(all=True)):
            return True
    return os.path.ismount(folder)


def remove(path: Path) -> None:
    path.unlink(missing_ok=True)


def remove_unless_held(path: Path) -> None:
    remove(path)


def inherit_access(old: Path, new: Path) -> None:
    try:
        status = old.stat()
    except FileNotFoundError:
        return
    for owner in (status.st_uid, -1):
        try:
            os.chown(new, owner, status.st_gid)
            break
        except OSError as error:
            # The last two are for an id that a user namespace does not map, and a file system without owners.
            if error.errno not in (errno.EPERM, errno.EACCES, errno.EINVAL, errno.ENOTSUP):
                raise
    with suppress(PermissionError):  # some file systems have no modes
        new.chmod(stat.S_IMODE(status.st_mode) | (0o700 if new.is_dir() else 0))


def make_private(folder: Path) -> None:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    status = folder.stat()
    try:
        if status.st_mode & 0o077:
            folder.chmod(stat.S_IMODE(status.st_mode) & ~0o077)  # with its set-group-id bit, which a draft inherits
    except OSError as error:
        if error.errno not in (errno.EPERM, errno.EACCES, *_UNABLE):
            raise
        # Some file systems have no modes, and one owner for all files.
        with tempfile.TemporaryFile(dir=folder) as ours:
            if os.fstat(ours.fileno()).st_uid != status.st_uid:
                raise InputError(f"{folder} is another user's work folder; have them finish or delete it") from None


def can_write(folder: Path) -> bool:
    return os.access(folder, os.W_OK | os.X_OK, effective_ids=os.access in os.supports_effective_ids)


def own_temporary_folder(name: str) -> Path:
    folder = Path(tempfile.gettempdir(), f"{name}-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.getuid():
        raise InputError(f"{folder} is not a folder of this user; remove it, or set TMPDIR to another place")
    return folder


def descriptor_named(path: Path) -> int | None:
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and path.parent.resolve() == Path("/dev/fd").resolve():
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def disk_bytes(status: os.stat_result) -> int:
    return 512 * status.st_blocks
