"""Where compiled kernels are kept.

numba's own cache misses a change to a callee in another file, cannot be read from a folder that cannot be written, and
needs numba, whose import takes longer than most runs. Here a kernel is one file with a checksum, in a folder that is
named after all the kernels' sources.
"""

import hashlib
import os
import tempfile
import uuid
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import llvmlite

from modmerge_kernels.common.native.calling import Code, processor


def file_name(kernel: str, kinds: object) -> str:
    return f"{kernel}-{hashlib.sha256(f'{kinds} {processor()}'.encode()).hexdigest()[:16]}"


def load(name: str) -> Code | None:
    for folder in _folders():
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            if stored[:4] == _checksum(stored[4:]):  # a damaged file is compiled again, and so replaced
                symbol, _, machine_code = stored[4:].partition(b"\n")
                return Code(symbol.decode(), machine_code)
    return None


def save(name: str, code: Code) -> None:
    if (folder := cache_folder()) is None:
        return
    body, draft = f"{code.symbol}\n".encode() + code.machine_code, folder / f"{uuid.uuid4().hex}.tmp"
    with suppress(OSError):  # the run can do without a cache
        try:
            draft.write_bytes(_checksum(body) + body)
            draft.replace(folder / name)
        finally:
            draft.unlink(missing_ok=True)


def cache_folder() -> Path | None:
    """The one that new kernels go to."""
    return next(filter(_is_writable, _folders()), None)


def _folders() -> Iterator[Path]:
    """Those to look in: the homes in turn, up to the first that can be written."""
    for home in _cache_homes():
        yield (folder := home / _sources_digest())
        if _is_writable(folder):
            return


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def _sources_digest() -> str:
    digest = hashlib.sha256(llvmlite.__version__.encode())
    for source in sorted(Path(__file__).parents[2].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _checksum(body: bytes) -> bytes:
    return zlib.crc32(body, 1).to_bytes(4)


def _cache_homes() -> Iterator[Path]:
    for variable, below in [
        ("MODMERGE_CACHE_DIR", ""),
        ("NUMBA_CACHE_DIR", "modmerge"),
        ("XDG_CACHE_HOME", "modmerge"),
        ("HOME", ".cache/modmerge"),
    ]:
        if os.environ.get(variable):
            yield Path(os.environ[variable], below)
    import platformdirs  # only now, since it takes time

    with suppress(RuntimeError):  # the user has no home
        if (usual := platformdirs.user_cache_path("modmerge", appauthor=False)).is_absolute():
            yield usual
    try:
        with tempfile.TemporaryFile() as own:
            user = os.fstat(own.fileno()).st_uid
        shared = Path(tempfile.gettempdir(), f"modmerge-cache-{user}")
        shared.mkdir(mode=0o700, exist_ok=True)
        status = shared.lstat()
    except OSError:
        return
    # The cache is code, so nobody else may be able to write to it.
    if status.st_uid == user and not status.st_mode & 0o022:
        yield shared
