"""The two decorators of all kernel code, and the folder in which compiled code is kept."""

import hashlib
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.options import DefaultOptions
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so they need no reference counts, which would cost more than most calls. The switch is
# private to numba: without it the code is only slower.
OPTIONS: dict[str, Any] = {"error_model": "numpy"} | ({"_nrt": False} if hasattr(DefaultOptions, "_nrt") else {})

_DECORATING = threading.Lock()


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Before it loads any cached code, numba sets up its whole compiler and runtime, which takes longer than most runs.

    Code without reference counts needs neither. A compilation still sets them up for itself.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return self._load_overload(signature, context)
        except Exception:  # a cache file that a full disk cut short is as good as none
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # the run can do without a cache
            super().save_overload(signature, compiled)


def inner(function: Function) -> Function:
    """Compiled into the kernels that call it; plain Python anywhere else."""
    return cast(Function, register_jitable(no_cfunc_wrapper=True, **OPTIONS)(function))


def inline(function: Function) -> Function:
    """As `inner`, for functions so small that passing the state would cost more than their work."""
    return cast(Function, register_jitable(no_cfunc_wrapper=True, forceinline=True, **OPTIONS)(function))


def kernel(function: Function) -> Function:
    """An entry point for Python: cached on disk, and run without the GIL."""
    folder = cache_folder()
    # numba reads the setting once, while decorating. Other users of numba in this process keep theirs.
    with _DECORATING:
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            compiled = numba.njit(cache=folder is not None, nogil=True, no_cfunc_wrapper=True, **OPTIONS)(function)
            if "_nrt" in OPTIONS and type(getattr(compiled, "_cache", None)) is FunctionCache:
                compiled._cache = _QuickCache(function)
        finally:
            numba.config.CACHE_DIR = theirs
    return cast(Function, compiled)


def prepare(function: Any, *arguments: Any) -> None:
    """Compile or load a kernel on another thread, so that this one hears Ctrl-C while LLVM works."""
    if hasattr(function, "compile"):  # not with the JIT off
        signature = tuple(map(numba.typeof, arguments))
        if signature not in function.signatures:
            thread = threading.Thread(target=function.compile, args=(signature,), daemon=True)
            thread.start()
            thread.join()


@cache
def cache_folder() -> Path | None:
    """A writable folder named after all the kernel sources, since numba misses a change in another file."""
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    for base in _cache_homes():
        folder = base / digest.hexdigest()[:16]
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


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


@contextmanager
def on_compiling(callback: Callable[[], None]) -> Iterator[None]:
    """Call back the first time that a kernel has to be compiled because it is not in the cache."""
    waiting = [callback]

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            if waiting and started.data["dispatcher"].py_func.__module__.startswith("modmerge_kernels"):
                waiting.pop()()

        def on_end(self, ended: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
