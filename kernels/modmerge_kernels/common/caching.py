"""Where compiled kernels are kept.

numba's own cache misses a change to a callee in another file, cannot be read from a folder that cannot be written, and
sets up its whole compiler before it loads anything, which takes longer than most runs. Here a kernel is one file with
a checksum, in a folder that is named after all the kernels' sources.
"""

import hashlib
import os
import pickle
import sys
import tempfile
import uuid
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding as llvm
from llvmlite import ir
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult


class KernelCache(NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], without_runtime: bool) -> None:
        self._name, self._without_runtime = f"{function.__module__}.{function.__name__}", without_runtime

    def load_overload(self, signature: Any, context: Any) -> Any:
        name = self._file_name(signature, context.codegen())
        for folder in _folders():
            with suppress(OSError):
                stored = (folder / name).read_bytes()
                if stored[:4] == _checksum(stored[4:]):  # a damaged file is compiled again, and so replaced
                    if not self._without_runtime:
                        context.refresh()
                    return CompileResult._rebuild(context, *pickle.loads(stored[4:]))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if (folder := cache_folder()) is None:
            return
        body, draft = serialize.dumps(_reduced(compiled)), folder / f"{uuid.uuid4().hex}.tmp"
        with suppress(OSError):  # the run can do without a cache
            try:
                draft.write_bytes(_checksum(body) + body)
                draft.replace(folder / self._file_name(signature, compiled.codegen))
            finally:
                draft.unlink(missing_ok=True)

    def _file_name(self, signature: Any, codegen: Any) -> str:
        """By the argument types and the processor."""
        return f"{self._name}-{hashlib.sha256(f'{signature} {codegen.magic_tuple()}'.encode()).hexdigest()[:16]}"


def _reduced(compiled: Any) -> tuple[Any, ...]:
    """Beside the machine code numba keeps the bitcode, which is slow to load, for other kernels to inline.

    No kernel calls another, so only the names of its functions are kept. numba looks them up.
    """
    (name, kind, (code, bitcode)), *rest = compiled._reduce()
    names = ir.Module()
    for function in llvm.parse_bitcode(bitcode).functions:
        if not function.is_declaration:
            ir.GlobalVariable(names, ir.IntType(8), function.name).initializer = ir.IntType(8)(0)
    return (name, kind, (code, llvm.parse_assembly(str(names)).as_bitcode())), *rest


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
    digest = hashlib.sha256(f"{numba.__version__} {sys.implementation.cache_tag}".encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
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
    try:
        shared = Path(tempfile.gettempdir(), f"modmerge-cache-{os.getuid()}")
        shared.mkdir(mode=0o700, exist_ok=True)
        status = shared.lstat()
    except OSError:
        return
    # The cache is code, so nobody else may be able to write to it.
    if status.st_uid == os.getuid() and not status.st_mode & 0o022:
        yield shared
