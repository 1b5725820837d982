"""Folders that hold a manifest and its tables: syncing, swapping and emptying them, without harm to other files."""

import ctypes
import errno
import os
from contextlib import suppress
from pathlib import Path

from modmerge.errors import InputError
from modmerge.manifest import ALL_FILES, MANIFEST, read_manifest

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems cannot sync a folder
            raise
    finally:
        os.close(descriptor)


def exchange(one: Path, other: Path) -> bool:
    """Swap two folders in one step. False if the system or the file system cannot."""
    renameat2 = getattr(ctypes.CDLL(None, use_errno=True), "renameat2", None)
    if renameat2 is None:
        return False
    if renameat2(_AT_FDCWD, os.fsencode(one), _AT_FDCWD, os.fsencode(other), _RENAME_EXCHANGE) == 0:
        return True
    number = ctypes.get_errno()
    if number in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EXDEV):
        return False
    raise OSError(number, os.strerror(number), str(other))


def clear(folder: Path) -> None:
    """Remove our files, and the folder if that empties it. The manifest, which names them, goes last."""
    try:
        names = set(read_manifest(folder)["files"]) & set(ALL_FILES)
    except (InputError, KeyError):
        names = set(ALL_FILES) - {MANIFEST}
    for name in names:
        (folder / name).unlink(missing_ok=True)
    (folder / MANIFEST).unlink(missing_ok=True)
    remove_if_empty(folder)


def remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def hand_over(folder: Path, heir: Path) -> None:
    """Move the files that are not ours to the other folder, under another name if theirs is taken; then clear it."""
    try:
        ours = {MANIFEST, *read_manifest(folder)["files"]}
    except (InputError, KeyError):
        ours = set(ALL_FILES)
    for path in sorted(folder.iterdir()):
        if path.name not in ours:
            target = heir / path.name
            while os.path.lexists(target):
                target = target.with_name(f"{target.name}.kept")
            path.rename(target)
    clear(folder)
