"""Compiles a kernel. This leans on numba's internals, which is why its version is bounded."""

from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import overload, register_jitable

from modmerge_kernels.common.native.calling import Code, plain
from modmerge_kernels.common.native.twins import register_twins

_RETURNS = {None: types.none, int: types.int64, float: types.float64, tuple[int, int]: types.UniTuple(types.int64, 2)}
# Kernels never allocate, so they need no reference counts, nor anything else of numba when they run.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "no_cpython_wrapper": True, "_nrt": False}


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


_INNER = _OPTIONS | {"pipeline_class": _InnerCompiler}
register_twins()


def add_inner(function: Callable[..., Any], inlined: bool) -> None:
    register_jitable(forceinline=inlined, **_INNER)(function)


def add_choice(function: Callable[..., Any], choose: Callable[[int], Callable[..., Any]]) -> None:
    """In a kernel, the function stands for the one that is chosen by the item size of its first argument."""

    def chosen(records: Any, *arguments: Any) -> Any:
        return choose(records.dtype.size)

    overload(function, jit_options={"forceinline": True, **_INNER}, strict=False)(chosen)


def build(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Code:
    compiled = numba.njit(**_OPTIONS)(function)
    compiled.compile(_RETURNS[function.__annotations__["return"]](*map(_type_of, arguments)))
    (result,) = compiled.overloads.values()
    return Code(result.fndesc.llvm_func_name, result.library._get_compiled_object())


def _type_of(argument: Any) -> Any:
    if isinstance(argument, tuple):
        return types.BaseTuple.from_types([_type_of(member) for member in argument], type(argument))
    return numba.typeof(plain(argument))
