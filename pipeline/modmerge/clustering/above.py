"""The dendrogram above a result's communities: the exact greedy on the graph of them.

It is made from two small tables, so a result that was stored without it gets the same one on demand.
"""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from modmerge.clustering.agglomeration import Agglomeration
from modmerge.clustering.rows import build_rows
from modmerge.clustering.trees import merge_columns, new_tree
from modmerge.runtime.batches import EdgeArrays
from modmerge.runtime.batches.arrays import from_column, read_only
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.scratch import Scratch
from modmerge.storage.graph import WholeGraph
from modmerge.storage.parquet import TableWriter, read_batches
from modmerge_kernels.common.machine import Array
from modmerge_kernels.common.rows import MOST_CELLS
from modmerge_kernels.common.terms import make_terms
from modmerge_kernels.greedy.state import JOIN


def write_community_merges(whole: WholeGraph, folder: Path, first_node: int, path: Path, scratch: Scratch) -> int:
    """Leaves are the ids of the communities in the folder, and step `s` makes the node `first_node + s - 1`.

    Gives the number of trees, which is that of the graph's components, since each community is connected.
    """
    listed = folder / "communities.parquet"
    ids = np.sort(np.concatenate([from_column(batch[0]) for batch in read_batches(listed, ["community"])]))

    def places(column: Array) -> Array:
        found = ids.searchsorted(column).clip(max=len(ids) - 1)
        if (ids[found] != column).any():
            raise InputError(f"{folder} is damaged: community_edges names an unknown community; make it again")
        return read_only(found)

    def edges() -> Iterator[EdgeArrays]:
        for table, columns in [
            (listed, "community community internal_weight"),
            (folder / "community_edges.parquet", "source target weight"),
        ]:
            for batch in read_batches(table, list(set(columns.split()))):
                source, target, weight = (from_column(batch[name]) for name in columns.split())
                yield EdgeArrays(
                    places(source[weight > 0]),
                    places(target[weight > 0]),
                    read_only(whole.scale.units(weight[weight > 0])),
                )

    rows = build_rows(len(ids), edges, MOST_CELLS, scratch)
    terms = make_terms(int(rows.degrees.sum()), *whole.resolution.as_integer_ratio())
    tree = new_tree(rows, terms, scratch)
    for batch in read_batches(listed, ["community", "size"]):
        tree.clusters["size"][places(from_column(batch[0]))] = from_column(batch[1])

    def named(nodes: Array) -> Array:
        return np.where(nodes < len(ids), ids.take(nodes, mode="clip"), nodes - len(ids) + first_node)

    with TableWriter(path) as out:
        for joins in chain([np.zeros(0, JOIN)], Agglomeration(rows, terms, scratch).slices()):
            columns = merge_columns(tree, read_only(joins[:]), whole.scale)
            out.write(**columns | {name: named(columns[name]) for name in ("left_id", "right_id", "merged_id")})
    return len(ids) - int(tree.progress[0]["steps"])
