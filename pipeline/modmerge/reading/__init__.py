"""Readers turn what the user has into checked batches of edges.

finding (which files) -> sources (bytes) -> content (decompressed) -> detection (which reader) -> columns and values
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from modmerge.reading.base import Batch, Context, Edges, Input, Vertices
from modmerge.reading.description import describe

if TYPE_CHECKING:
    from modmerge.reading.inputs import find_inputs, read_inputs

__all__ = ["Batch", "Context", "Edges", "Input", "Vertices", "describe", "find_inputs", "read_inputs"]


def __getattr__(name: str) -> Any:
    """The readers load on first use, so that a command that only opens a result does not wait for them."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("modmerge.reading.inputs"), name)
