"""The decorators of all kernel code. numba is imported when a kernel is first called."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import wait
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

from modmerge_kernels.common.background import in_background

Function = TypeVar("Function", bound=Callable[..., Any])

JIT_IS_OFF = os.environ.get("NUMBA_DISABLE_JIT", "") not in ("", "0")

# What numba is yet to be told, before it next compiles. A run with a warm cache is spared that.
_inner: list[tuple[Callable[..., Any], bool]] = []
_choices: list[tuple[Callable[..., Any], Callable[[int], Callable[..., Any]]]] = []
_listeners: list[Callable[[], None]] = []
_LOADING = threading.Lock()
_among_processes: AbstractContextManager[object] = nullcontext()


def inner(function: Function) -> Function:
    """Compile the function into the kernels that call it. It stays plain Python anywhere else."""
    _inner.append((function, False))
    return function


def inline(function: Function) -> Function:
    """As `inner`, for functions so small that passing the state would cost more than their work."""
    _inner.append((function, True))
    return function


def by_item_size(choose: Callable[[int], Callable[..., Any]]) -> Callable[..., Any]:
    """Make an inline function that is one of several, by the size of the records that are passed first."""

    def chosen(records: Any, *arguments: Any) -> Any:
        return choose(records.itemsize)(records, *arguments)

    _choices.append((chosen, choose))
    return chosen


def kernel(function: Function) -> Function:
    """Make an entry point for Python, which no other kernel can call. It is cached on disk, and frees the GIL."""
    if JIT_IS_OFF:
        return function
    overloads: dict[tuple[object, ...], Callable[..., Any]] = {}

    def call(*arguments: Any) -> Any:
        argument_types = _types_of(arguments)
        if argument_types not in overloads:
            with _LOADING, _among_processes:
                if argument_types not in overloads:
                    overloads[argument_types] = _load(function, arguments)
        return overloads[argument_types](*arguments)

    return cast(Function, update_wrapper(call, function))


@contextmanager
def on_compiling(callback: Callable[[], None]) -> Iterator[None]:
    """Call back the first time that a kernel has to be compiled because it is not in the cache."""
    _listeners.append(callback)
    try:
        yield
    finally:
        if callback in _listeners:
            _listeners.remove(callback)


def load_in_turn(lock: AbstractContextManager[object]) -> None:
    """Hold this lock to load a kernel. Of the processes that share it, one then compiles, and the others wait."""
    global _among_processes
    _among_processes = lock


def _types_of(arguments: Iterable[Any]) -> tuple[object, ...]:
    """List all that the machine code depends on. `numba.typeof` would take longer than most calls on a small graph."""
    found: list[object] = []
    for argument in arguments:
        if isinstance(argument, np.ndarray):
            flags = argument.flags  # `fnc` is Fortran's order, unless that is also C's
            found.append((argument.dtype, argument.ndim, flags.c_contiguous, flags.fnc, flags.writeable))
        elif isinstance(argument, tuple):
            found.append((type(argument), _types_of(argument)))
        else:
            found.append(type(argument.item() if isinstance(argument, np.generic) else argument))
    return tuple(found)


def _load(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Callable[..., Any]:
    from modmerge_kernels.common import cache, jit

    name = jit.entry_name(function, _types_of(arguments))
    if entry := cache.find_entry(name):
        return jit.compiled(function, arguments, entry)
    while _listeners:
        _listeners.pop()()
    while _inner:
        jit.register_inner(*_inner.pop())
    while _choices:
        jit.register_choice(*_choices.pop())

    def compile_and_save() -> Callable[..., Any]:
        with cache.new_entry(name) as draft:
            return jit.compiled(function, arguments, draft)

    # A thread inside LLVM would not hear Ctrl-C. Nor does an endless wait, if the signal comes just as that begins.
    compiling = in_background(compile_and_save)
    while not compiling.done():
        wait([compiling], 0.1)
    return compiling.result()
