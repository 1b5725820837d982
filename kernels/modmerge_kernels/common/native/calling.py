"""Loads a kernel's machine code and calls it, without the GIL.

The call is by numba's convention: a place for the answer, a place for an exception, and then the arguments laid flat.
A tuple is its members, and an array is two unused pointers, its size, its item size, its address, shape and strides.
"""

import ctypes
import os
from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding as llvm

_C_TYPES: dict[type, Any] = {bool: ctypes.c_bool, int: ctypes.c_int64, float: ctypes.c_double}
# By a kernel's annotation.
_ANSWERS: dict[object, Any] = {
    None: ctypes.c_void_p,
    int: ctypes.c_int64,
    float: ctypes.c_double,
    tuple[int, int]: ctypes.c_int64 * 2,
}


class Code(NamedTuple):
    symbol: str
    machine_code: bytes  # an object file


def flatten(arguments: Iterable[Any], kinds: list[Any], values: list[Any]) -> None:
    """`kinds` gets all that the machine code depends on, and `values` what it is called with."""
    for argument in arguments:
        if isinstance(argument, np.ndarray):
            flags = argument.flags
            kinds.append((argument.dtype, argument.ndim, flags.c_contiguous, flags.f_contiguous, flags.writeable))
            values += 0, 0, argument.size, argument.itemsize, argument.ctypes.data, *argument.shape, *argument.strides
        elif isinstance(argument, tuple):
            kinds.append((type(argument), len(argument)))
            flatten(argument, kinds, values)
        else:
            values.append(value := plain(argument))
            kinds.append(type(value))


def plain(number: Any) -> Any:
    """Every integer is passed as 64 bits, and ctypes would cut a longer one short without a word."""
    value = number.item() if isinstance(number, np.generic) else number
    if isinstance(value, int) and not -(2**63) <= value < 2**63:
        raise OverflowError(f"a kernel cannot take {value}")
    return value


class Entry:
    def __init__(self, code: Code, values: list[Any], returns: object) -> None:
        """It serves all values of the same kinds as these."""
        target = _target().create_target_machine()
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target)  # which owns the loaded code
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code.machine_code))
        self._engine.finalize_object()
        kinds = ctypes.c_void_p, ctypes.c_void_p, *(_C_TYPES[type(value)] for value in values)
        self._function = ctypes.CFUNCTYPE(ctypes.c_int32, *kinds)(self._engine.get_function_address(code.symbol))
        self._symbol, self._answer = code.symbol, _ANSWERS[returns]

    def __call__(self, values: list[Any]) -> Any:
        answer, exception = self._answer(), ctypes.c_void_p()
        if self._function(ctypes.byref(answer), ctypes.byref(exception), *values) not in (0, -2):  # -2 gives None
            raise RuntimeError(f"an exception in the kernel {self._symbol}")
        return tuple(answer) if isinstance(answer, ctypes.Array) else answer.value


@cache
def processor() -> str:
    """What numba compiles for, as far as it follows from the machine and from numba's variables."""
    name, features, avx = (os.environ.get(f"NUMBA_{key}") for key in ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX"))
    if features is None and (name or "").lower() != "generic":
        try:
            features = llvm.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM cannot tell, and numba then uses none
            features = ""
    return f"{llvm.get_process_triple()} {name or llvm.get_host_cpu_name()} {features} {avx}"


@cache
def _target() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple())
