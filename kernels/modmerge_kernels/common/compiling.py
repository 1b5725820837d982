"""The decorators of all kernel code."""

import os
import threading
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import update_wrapper
from typing import Any, TypeVar, cast

from modmerge_kernels.common.native import caching
from modmerge_kernels.common.native.calling import Code, Entry, flatten

Function = TypeVar("Function", bound=Callable[..., Any])

JIT_IS_OFF = os.environ.get("NUMBA_DISABLE_JIT", "") not in ("", "0")

# What numba is yet to be told, before it next compiles.
_inner: list[tuple[Callable[..., Any], bool]] = []
_choices: list[tuple[Callable[..., Any], Callable[[int], Callable[..., Any]]]] = []
_listeners: list[list[Callable[[], None]]] = []
_COMPILING = threading.Lock()


def inner(function: Function) -> Function:
    """Compiled into the kernels that call it; plain Python anywhere else."""
    _inner.append((function, False))
    return function


def inline(function: Function) -> Function:
    """As `inner`, for functions so small that passing the state would cost more than their work."""
    _inner.append((function, True))
    return function


def by_item_size(choose: Callable[[int], Callable[..., Any]]) -> Callable[..., Any]:
    """An inline function that is one of several, by the size of the records that are passed first."""

    def chosen(records: Any, *arguments: Any) -> Any:
        return choose(records.itemsize)(records, *arguments)

    _choices.append((chosen, choose))
    return chosen


def kernel(function: Function) -> Function:
    """An entry point for Python, which no other kernel can call. It is cached on disk, and runs without the GIL."""
    return function if JIT_IS_OFF else cast(Function, update_wrapper(_Kernel(function), function))


@contextmanager
def on_compiling(callback: Callable[[], None]) -> Iterator[None]:
    """Call back the first time that a kernel has to be compiled because it is not in the cache."""
    _listeners.append(waiting := [callback])
    try:
        yield
    finally:
        waiting.clear()
        _listeners.remove(waiting)


class _Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._loading = function, threading.Lock()
        self._entries: dict[tuple[Hashable, ...], Entry] = {}

    def __call__(self, *arguments: Any) -> Any:
        kinds: list[Hashable] = []
        values: list[Any] = []
        flatten(arguments, kinds, values)
        if (key := tuple(kinds)) not in self._entries:
            with self._loading:
                if key not in self._entries:
                    returns = self._function.__annotations__["return"]
                    self._entries[key] = Entry(self._code(key, arguments), values, returns)
        return self._entries[key](values)

    def _code(self, kinds: object, arguments: tuple[Any, ...]) -> Code:
        name = caching.file_name(f"{self._function.__module__}.{self._function.__name__}", kinds)
        if code := caching.load(name):
            return code
        with _COMPILING:
            if code := caching.load(name):  # another process may have made it meanwhile
                return code
            for waiting in _listeners[:]:
                while waiting:
                    waiting.pop()()
            # On another thread, so that this one hears Ctrl-C while LLVM works.
            built: Future[Code] = Future()
            threading.Thread(target=_build, args=(self._function, arguments, built), daemon=True).start()
            caching.save(name, code := built.result())
        return code


def _build(function: Callable[..., Any], arguments: tuple[Any, ...], built: Future[Code]) -> None:
    try:
        from modmerge_kernels.common.native import building

        while _inner:
            building.add_inner(*_inner.pop())
        while _choices:
            building.add_choice(*_choices.pop())
        built.set_result(building.build(function, arguments))
    except BaseException as error:
        built.set_exception(error)
