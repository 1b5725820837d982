"""Edges that a format or an object declares to have no direction, in a directed graph."""

import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Context, Edges
from modmerge.runtime.batches.arrays import Numbers, flags, mask_of


def undirected(edges: Edges, context: Context, chosen: Numbers | bool = True) -> Edges:
    """Where directions are kept, the chosen edges count once in each. A loop has only one."""
    if not context.source.directed:
        return edges
    if not (back := flags(pc.not_equal(edges.source, edges.target)) & chosen).any():
        return edges
    context.notice("an edge that is declared without a direction counts once in each direction")

    def with_reverse(column: pa.Array, reverse: pa.Array) -> pa.Array:
        return pa.concat_arrays([column, reverse.filter(mask_of(back))])

    weight = None if edges.weight is None else with_reverse(edges.weight, edges.weight)
    return Edges(with_reverse(edges.source, edges.target), with_reverse(edges.target, edges.source), weight)
