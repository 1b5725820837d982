"""The decorators of all kernel code. They lean on numba's internals, which is why its version is bounded."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.options import DefaultOptions
from numba.extending import register_jitable

from modmerge_kernels.common.caching import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so they need no reference counts, which would cost more than most calls. The switch is
# private to numba: without it the code is only slower.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_OPTIONS |= {"_nrt": False} if hasattr(DefaultOptions, "_nrt") else {}


class _Unbuilt(JITCodeLibrary):  # type: ignore[misc]
    """The code of a function that only kernels call.

    numba would optimize it and make machine code of it, and again with each function above it. Once, in the kernel, is
    enough, and takes a fraction of the time.
    """

    @property
    def codegen(self) -> "_Unbuilt":
        return self  # which numba asks only to set the environment, and that is not loaded

    def set_env(self, name: str, environment: Any) -> None:
        pass

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _InnerCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Unbuilt(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


INNER: dict[str, Any] = _OPTIONS | {"pipeline_class": _InnerCompiler}


def inner(function: Function) -> Function:
    """Compiled into the kernels that call it; plain Python anywhere else."""
    return cast(Function, register_jitable(**INNER)(function))


def inline(function: Function) -> Function:
    """As `inner`, for functions so small that passing the state would cost more than their work."""
    return cast(Function, register_jitable(forceinline=True, **INNER)(function))


def kernel(function: Function) -> Function:
    """An entry point for Python: cached on disk, and run without the GIL."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    if hasattr(compiled, "compile"):  # not with the JIT off
        compiled._cache = KernelCache(function, without_runtime="_nrt" in _OPTIONS)
    return cast(Function, compiled)


def prepare(function: Any, *arguments: Any) -> None:
    """Compile or load a kernel on another thread, so that this one hears Ctrl-C while LLVM works."""
    if hasattr(function, "compile"):  # not with the JIT off
        signature = tuple(map(numba.typeof, arguments))
        if signature not in function.signatures:
            thread = threading.Thread(target=function.compile, args=(signature,), daemon=True)
            thread.start()
            thread.join()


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
