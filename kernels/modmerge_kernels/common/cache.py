"""The folders in which numba keeps compiled kernels.

    modmerge/                   MODMERGE_CACHE_DIR, or else a folder that only this user can write
        3fa91c0e52b7d846/       named after the kernels' source and the compiler, so it never holds stale code
            advance-9b1e.../    an entry: numba's files for one kernel, one signature and one processor

Left to itself, numba misses an edit to a callee in another file, may mix up two signatures that two processes save at
once, and runs a damaged file. So an entry is written aside, gets a checksum, and is published by a rename.
"""

import hashlib
import os
import shutil
import stat
import sys
import tempfile
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import llvmlite
import numba
import numpy as np
import platformdirs

_CHECKSUM = "checksum"


def cache_folder() -> Path | None:
    """Find the folder that new kernels go to, if any can be written."""
    return next(filter(_is_writable, _folders()), None)


def find_entry(name: str) -> Path | None:
    """Find an undamaged entry, in the folders up to the first that can be written."""
    for folder in _folders():
        if _is_intact(folder / name):
            return folder / name
        if _is_writable(folder):
            break
    return None


@contextmanager
def new_entry(name: str) -> Iterator[Path | None]:
    """Give a path for numba to save to, and then publish it. A failure to do so only costs a later run some time."""
    folder = cache_folder()
    if folder is None:
        yield None
        return
    draft, entry = folder / f"{uuid.uuid4().hex[:16]}.tmp", folder / name
    try:
        yield draft
        if not _is_intact(entry):  # another process may have been quicker
            shutil.rmtree(entry, ignore_errors=True)
            with suppress(OSError):
                (draft / _CHECKSUM).write_bytes(_checksum(draft))
                draft.rename(entry)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _is_intact(entry: Path) -> bool:
    try:
        return (entry / _CHECKSUM).read_bytes() == _checksum(entry)
    except OSError:
        return False


def _checksum(entry: Path) -> bytes:
    files = sorted(file for file in entry.iterdir() if file.name != _CHECKSUM)
    return " ".join(f"{zlib.crc32(file.read_bytes()):08x}" for file in files).encode()


def _folders() -> Iterator[Path]:
    if named := os.environ.get("MODMERGE_CACHE_DIR"):
        yield Path(named, _source_digest())
    for home in _default_homes():
        if _make_private(home) and _is_private(home / _source_digest()):
            yield home / _source_digest()


def _default_homes() -> Iterator[Path]:
    with suppress(RuntimeError):  # the user has no home
        usual = platformdirs.user_cache_path("modmerge", appauthor=False)
        if usual.is_absolute():
            yield usual.resolve()
    if sys.platform != "win32":
        with suppress(FileNotFoundError):  # no temporary folder can be written
            yield Path(tempfile.gettempdir(), f"modmerge-cache-{os.geteuid()}")


def _make_private(home: Path) -> bool:
    """Close this folder to other users, if it is ours. Earlier releases left it as open as the umask does."""
    with suppress(OSError):
        if _is_ours(status := home.lstat()) and status.st_mode & 0o077:
            home.chmod(0o700)
    return _is_private(home)


def _is_private(folder: Path) -> bool:
    """Make the folder if need be, and say whether nobody else can write to it. What it holds will be run."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return False
    # Windows has no such modes, and guards the user's whole profile.
    return sys.platform == "win32" or (_is_ours(status) and not status.st_mode & 0o022)


def _is_ours(status: os.stat_result) -> bool:
    return sys.platform != "win32" and stat.S_ISDIR(status.st_mode) and status.st_uid == os.geteuid()


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def _source_digest() -> str:
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    digest = hashlib.sha256(repr(versions).encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]
