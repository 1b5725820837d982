"""Exact greedy modularity communities for graphs too large for memory.

The names in `__all__` are the public interface; every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from modmerge.runtime.errors import BusyError, InputError, ModmergeError, ResourceError
from modmerge.runtime.version import __version__

if TYPE_CHECKING:
    from modmerge.api import compare, compile_kernels, estimate, generate, inspect, run, stage, sweep
    from modmerge.result import Result, load
    from modmerge.using.comparing.labels import Labels

__all__ = [
    "BusyError",
    "InputError",
    "Labels",
    "ModmergeError",
    "ResourceError",
    "Result",
    "__version__",
    "compare",
    "compile_kernels",
    "estimate",
    "generate",
    "inspect",
    "load",
    "run",
    "stage",
    "sweep",
]

# Imported on first use, so that `modmerge --help` does not wait for DuckDB, Arrow or LLVM.
_HOMES = {
    "Labels": "using.comparing.labels",
    "Result": "result",
    "compare": "api",
    "compile_kernels": "api",
    "estimate": "api",
    "generate": "api",
    "inspect": "api",
    "load": "result",
    "run": "api",
    "stage": "api",
    "sweep": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'modmerge' has no attribute {name!r}")
    return getattr(import_module(f"modmerge.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
