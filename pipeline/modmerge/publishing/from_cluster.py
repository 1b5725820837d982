"""What the tables need of the edges, where executors hold them."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from modmerge.clustering.distributed.levels import FirstLevel
from modmerge.clustering.distributed.rows import NO_LABELS
from modmerge.clustering.distributed.tasks import WriteEdges
from modmerge.clustering.partition import Partition
from modmerge.publishing.leaders import Leaders, named_leaders
from modmerge.runtime.batches import ranges
from modmerge.runtime.memory.scratch import Scratch
from modmerge.storage.cluster.mailbox import Mailbox, read_part
from modmerge.storage.cluster.shared_folder import SharedFolder
from modmerge.storage.graph import Graph
from modmerge.storage.manifest.facts import Part
from modmerge.storage.parquet import TableWriter, write_batches
from modmerge_kernels.describing.partition import LEADER

# The driver makes one file of a table with no more rows, which any release can read.
MOST_JOINED_ROWS = 1 << 20


class Between(NamedTuple):
    """What the graph of the communities gives."""

    parts: list[Part]  # of `community_edges`
    components: int


def add_up_communities(graph: Graph, first: FirstLevel, partition: Partition, scratch: Scratch) -> Leaders:
    """Fill in the degrees and the leaving weights of the totals, and find the leaders."""
    labels, totals, degrees = partition.labels, partition.totals, first.weighed.degrees
    runs = [slice(*run) for run in ranges(first.nodes)]
    with scratch.another() as own:
        inside, leaders = own.array("inside", np.int64, first.nodes), own.array("leaders", LEADER, len(totals))
        inside[:], leaders["vertex"] = degrees, first.nodes
        for sums in first.leaving(labels):
            inside[sums["node"]] -= sums["weight"]
        for run in runs:
            np.add.at(totals["degree"], labels[run], degrees[run])
            np.add.at(totals["leaving"], labels[run], degrees[run] - inside[run])
            np.maximum.at(leaders["inside"], labels[run], inside[run])
        for run in runs:
            best = np.flatnonzero(inside[run] == leaders["inside"][labels[run]])
            np.minimum.at(leaders["vertex"], labels[run][best], run.start + best + 1)
        return named_leaders(graph, leaders, partition, scratch)


def write_between(first: FirstLevel, partition: Partition, box: Mailbox, scratch: Scratch) -> Between:
    """Each community is connected, so the graph of them has as many components as the graph itself."""
    count = len(partition.totals)
    with scratch.another() as own:
        ids, groups = own.array("ids", np.int32, count), own.array("groups", np.int32, first.nodes)
        for start, end in ranges(count):
            ids[start:end] = partition.of_rows(np.arange(start, end))
        ids.sort()
        for run in (slice(*run) for run in ranges(first.nodes)):
            groups[run] = ids.searchsorted(partition.of_vertices(run))
        with first.contracted(first, groups, count, own) as level:
            written = level.blocks.map(WriteEdges(box.put("ids", ids), first.weighed.weights.scale, box))
            pieces = level.pieces(NO_LABELS, own)
        components = sum(int((pieces[start:end] == np.arange(start, end)).sum()) for start, end in ranges(count))
    return Between([part for parts in written for part in parts], components)


def join_if_small(parts: Sequence[Part], shared: SharedFolder, path: Path) -> bool:
    """Gives whether the table is now a file at this path."""
    if sum(part.rows for part in parts) > MOST_JOINED_ROWS:
        return False
    if parts:
        write_batches((read_part(shared, part) for part in parts), path)
    else:  # only `community_edges` is written without rows
        with TableWriter(path) as out:
            out.write(source=np.zeros(0, int), target=np.zeros(0, int), weight=np.zeros(0))
    return True
