"""Has numba compile a kernel, or load it from an entry of the cache."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import binding as llvm
from numba import types
from numba.extending import overload, register_jitable

from modmerge_kernels.common.intrinsics import BorrowedArray

_RETURNS = {None: types.none, int: types.int64, float: types.float64, tuple[int, int]: types.UniTuple(types.int64, 2)}
# A division is not checked for zero, and C never calls a kernel.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
# For a function that another thread decorates at the same moment.
_USUAL_LOCATORS = "UserProvidedCacheLocator,InTreeCacheLocator,UserWideCacheLocator,IPythonCacheLocator,ZipCacheLocator"

_entry: ContextVar[Path | None] = ContextVar("entry", default=None)


def register_inner(function: Callable[..., Any], inlined: bool) -> None:
    register_jitable(forceinline=inlined, **_OPTIONS)(function)


def register_choice(function: Callable[..., Any], choose: Callable[[int], Callable[..., Any]]) -> None:
    """In a kernel, the function stands for the one that is chosen by the item size of its first argument."""

    def chosen(records: Any, *arguments: Any) -> Any:
        return choose(records.dtype.size)

    overload(function, jit_options={"forceinline": True, **_OPTIONS}, strict=False)(chosen)


def entry_name(function: Callable[..., Any], argument_types: object) -> str:
    """Name an entry after all that numba looks a function up by, so that an entry which exists is a hit."""
    described = f"{function.__module__} {function.__code__.co_code!r} {argument_types} {_target()}"
    return f"{function.__name__}-{hashlib.sha256(described.encode()).hexdigest()[:16]}"


def compiled(function: Callable[..., Any], arguments: tuple[Any, ...], entry: Path | None) -> Callable[..., Any]:
    """Load the kernel for arguments like these from the entry, or compile it and save it there."""
    signature = _RETURNS[function.__annotations__["return"]](*map(_numba_type, arguments))
    # numba asks for a function's folder as it is decorated, so the setting can be put back at once.
    locators, token = numba.config.CACHE_LOCATOR_CLASSES, _entry.set(entry)
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.EntryLocator,{locators or _USUAL_LOCATORS}"
    try:
        dispatcher = numba.njit(cache=entry is not None, nogil=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = locators
        _entry.reset(token)
    try:
        dispatcher.compile(signature)
    except OSError:
        if not dispatcher.signatures:  # or else it was compiled, and only could not be saved
            raise
    overloaded: Callable[..., Any] = dispatcher.get_overload(signature)
    return overloaded


class EntryLocator:
    """Tells numba where a kernel is cached, as NUMBA_CACHE_LOCATOR_CLASSES provides for.

    numba's own locators refuse a folder that cannot be written, and tie the cache to the path of the package.
    """

    def __init__(self, entry: Path) -> None:
        self._entry = entry

    @classmethod
    def from_function(cls, function: object, file: str) -> "EntryLocator | None":
        entry = _entry.get()
        return None if entry is None else cls(entry)

    def get_cache_path(self) -> str:
        return str(self._entry)

    def ensure_cache_path(self) -> None:
        self._entry.mkdir(exist_ok=True)

    def get_source_stamp(self) -> int:
        return 0  # the folder is named after the source

    def get_disambiguator(self) -> str:
        return "0"


def _numba_type(argument: Any) -> Any:
    """Choose the type of an argument. Every integer is passed as 64 bits, whichever type it has in Python."""
    if isinstance(argument, tuple):
        return types.BaseTuple.from_types([_numba_type(member) for member in argument], type(argument))
    if isinstance(argument, np.ndarray):
        return BorrowedArray.like(numba.typeof(np.asarray(argument)))
    if isinstance(argument, bool | np.bool_):
        return types.boolean
    return types.int64 if isinstance(argument, int | np.integer) else types.float64


@cache
def _target() -> str:
    """Describe the processor that numba compiles for, and the settings that change its code."""
    config = numba.config
    features = config.CPU_FEATURES
    if features is None:
        with suppress(RuntimeError):  # LLVM cannot tell, and numba then uses none
            features = llvm.get_host_cpu_features().flatten()
    processor = llvm.get_process_triple(), config.CPU_NAME or llvm.get_host_cpu_name(), features
    return repr((processor, config.ENABLE_AVX, config.OPT, config.BOUNDSCHECK))
