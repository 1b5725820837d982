"""Readers turn what the user has into checked batches of edges.

finding (which files) -> sources (bytes) -> content (decompressed) -> formats (which reader) -> columns and values
"""

from modmerge.reading.base import Batch, Context, Edges, Input, Vertices
from modmerge.reading.inputs import describe, find_inputs, read_inputs

__all__ = ["Batch", "Context", "Edges", "Input", "Vertices", "describe", "find_inputs", "read_inputs"]
