"""The column `leader`: the vertex with the most weight inside each community, by the user's id."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from modmerge.clustering.adjacency import Adjacency
from modmerge.clustering.csr import row_ranges
from modmerge.clustering.partition import Partition
from modmerge.runtime.batches.arrays import from_column, text_parts, to_arrow, to_column
from modmerge.runtime.memory.scratch import Scratch
from modmerge.storage.graph import Graph
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing.partition import LEADER, find_leaders

_LARGEST = 3


class LargeCommunity(NamedTuple):
    community: int
    size: int
    leader: str  # its label, or else its id


class Leaders(NamedTuple):
    ids: pa.Array  # in the order of the vertices
    places: Array  # in those, by community
    largest: list[LargeCommunity]

    def column(self, part: slice) -> pa.Array:
        ids = self.ids.take(to_column(self.places[part]))
        return ids if ids.type == pa.int64() else ids.cast(pa.string())


def leaders_of(graph: Graph, adjacency: Adjacency, partition: Partition, scratch: Scratch) -> Leaders:
    """By one pass over the rows."""
    csr = adjacency.csr
    with scratch.another() as own:
        leaders = own.array("leaders", LEADER, len(partition.totals))
        for run in row_ranges(csr.starts):
            find_leaders(csr.in_order, csr.degrees, partition.labels, leaders, bool(adjacency.weights.negative), *run)
            csr.packed.let_go()
        return named_leaders(graph, leaders, partition, scratch)


def named_leaders(graph: Graph, leaders: Array, partition: Partition, scratch: Scratch) -> Leaders:
    """One pass over the ids, of which only the leaders' are kept."""
    count = len(partition.totals)
    places = scratch.array("places", np.int32, count)
    numbers, text = scratch.spool("leaders", np.int64), scratch.spool("leaders", np.uint8)
    if graph.has_text_ids:
        numbers.append(np.zeros(1, np.int64))  # they are then the offsets of the texts
    names, placed = {}, 0
    for part, columns in graph.named_vertices():
        labels = partition.labels[part]
        at = np.flatnonzero(leaders["vertex"].take(labels) == np.arange(part.start + 1, part.stop + 1))
        rows, ids = labels.take(at), columns["vertex"].take(to_column(at))
        places[rows], placed = np.arange(placed, placed + len(at)), placed + len(at)
        if graph.has_text_ids:
            data, offsets = text_parts(ids)
            numbers.append(text.count + offsets[1:].astype(np.int64))
            text.append(data)
        elif len(ids):
            numbers.append(from_column(ids))
        for vertex in at[rows < _LARGEST].tolist():
            label = columns["label"][vertex].as_py() if "label" in columns else None
            names[int(labels[vertex])] = label or str(columns["vertex"][vertex].as_py())
    sizes = partition.totals["size"]
    largest = [
        LargeCommunity(int(partition.of_rows(np.array(row))), int(sizes[row]), names[row]) for row in sorted(names)
    ]
    if not graph.has_text_ids:
        return Leaders(to_arrow(numbers.frozen().at_random), places, largest)
    buffers = [None, *(pa.py_buffer(spool.frozen().at_random) for spool in (numbers, text))]
    return Leaders(pa.Array.from_buffers(pa.large_string(), count, buffers), places, largest)
