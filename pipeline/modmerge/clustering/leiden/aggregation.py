"""Leiden's aggregation: the parts of one graph become the nodes of the next, in windows that fit the memory."""

from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from modmerge.clustering.csr import row_ranges
from modmerge.clustering.leiden.workers import Workers, new_tally
from modmerge.runtime.batches import ranges
from modmerge.runtime.batches.arrays import read_only
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.memory.spool import Frozen
from modmerge_kernels.common.adjacency import CELL, MOST_CELLS, Csr, bits_for, stride_for
from modmerge_kernels.common.machine import Array
from modmerge_kernels.common.tickets import EXTRA, OUTCOME
from modmerge_kernels.leiden import aggregation
from modmerge_kernels.leiden.aggregation import Parts
from modmerge_kernels.leiden.level import NODE, Groups, Level
from modmerge_kernels.leiden.tallies import MOST_GROUPS

# Entries in one call of the kernel, and in one of its tasks.
CALL_ENTRIES, TASK_ENTRIES = 1 << 20, 1 << 14
# With more windows, a pass over the file for each costs more than reading the rows at random.
_MOST_WINDOWS = 32


class StoredLevel(NamedTuple):
    """A level, with what only the driver needs of it."""

    level: Level
    packed: Frozen
    between: int  # the weight of all its entries

    @property
    def entries(self) -> int:
        """At most."""
        return len(self.level.adjacency.packed) // self.level.adjacency.stride


class Hierarchy:
    """A graph and its aggregates. Only the top one is kept, with the node that each node below it became."""

    def __init__(self, bottom: StoredLevel, labels: Array, workers: Workers, scratch: Scratch) -> None:
        """The labels of the bottom graph's nodes are written to `labels`."""
        self.top, self._workers = bottom, workers
        self._maps = [labels]  # for each graph but the top, the node above each of its nodes
        self._own, self._spare, self._kept = scratch.another(), scratch.another(), scratch.another()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        with self._own, self._spare:
            self._kept.release()

    @property
    def top_labels(self) -> Array:
        return self._maps[-1]

    def aggregate(self, groups: Groups, merged: int) -> None:
        """Make a new top graph of the parts of the present one, in which so many nodes have joined another."""
        count = len(self.top_labels) - merged
        self.top = _aggregated(self.top, groups, self.top_labels, count, self._workers, self._spare)
        self._own.release()
        self._own, self._spare = self._spare, self._own
        self._maps.append(self._kept.array("parts", np.int32, count))

    def hand_labels_down(self) -> None:
        """Give each node of the bottom graph the label of the top node that holds it."""
        for above, below in pairwise(reversed(self._maps)):
            for first, end in ranges(len(below)):
                below[first:end] = above.take(below[first:end])


def _aggregated(
    below: StoredLevel,
    groups: Groups,
    of_node: Array,
    count: int,
    workers: Workers,
    scratch: Scratch,
) -> StoredLevel:
    """Make the level of `count` parts in this scratch, and fill `of_node` with each node's part."""
    level, nodes = below.level, len(of_node)
    step, bits = level.adjacency.stride, bits_for(count)
    stride = stride_for(count, below.between, below.entries)
    about = below.entries * stride
    starts, packed = scratch.array("starts", np.int64, count + 1), scratch.spool("level", CELL, about)
    sizes = scratch.array("sizes", np.int32, count if len(level.sizes) else 0)
    second_masses = scratch.array("second_masses", np.int64, count if len(level.second_masses) else 0)
    masses, nodes_above = scratch.array("masses", np.int64, count), scratch.array("nodes", NODE, count)
    above = Level(level.adjacency, masses, second_masses, sizes, nodes_above)
    between = 0
    with scratch.another() as passing:
        members, firsts = passing.array("members", np.uint32, nodes), passing.array("firsts", np.uint32, count + 1)
        parts = Parts(of_node, members, firsts, passing.array("loads", np.int64, count + 1))
        aggregation.list_parts(level, groups, parts, above)
        widest = min(int(np.diff(parts.loads).max()) // step, count + 1) + 1 if count >= MOST_GROUPS - 2 else 0
        large = new_tally(widest, passing) if widest > MOST_GROUPS else workers.tally()
        begins = level.adjacency.starts if below.packed.cached else passing.array("begins", np.int64, nodes)
        with scratch.allowance.buffer(0 if below.packed.cached else below.packed.in_order.nbytes, 0.6) as room:
            copying = not below.packed.cached and room * _MOST_WINDOWS >= below.packed.in_order.nbytes
            most = room // 4 if copying else int(parts.loads[-1])
            for first, end in pairwise(_bounds(parts.loads, 0, count, most)):
                if copying:
                    source = _copied(below, parts, (int(first), int(end)), begins), begins
                else:
                    source = level.adjacency._replace(packed=below.packed.at_random), level.adjacency.starts
                for start, stop in pairwise(_bounds(parts.loads, first, end, CALL_ENTRIES * step)):
                    workers.check_cancelled()
                    below.packed.let_go()
                    entries = int(parts.loads[stop] - parts.loads[start]) // step
                    tasks = _bounds(parts.loads, start, stop, TASK_ENTRIES * step)
                    # One part alone may be of any size, but has no more neighbours than there are parts.
                    written = min(entries, count) if stop == start + 1 else entries
                    drafts = Csr(starts, workers.drafts(MOST_CELLS * written), stride, bits)
                    tickets = workers.run(aggregation.aggregate, entries, *source, parts, tasks, drafts, large)
                    aggregation.close_up(level.adjacency, parts, tasks, drafts, packed.room(int(tickets[OUTCOME])))
                    packed.keep(int(tickets[OUTCOME]))
                    between += int(tickets[EXTRA])
                del source
    frozen = packed.frozen()
    above = Level(
        Csr(starts, frozen.in_order, stride, bits), read_only(masses), read_only(second_masses), sizes, nodes_above
    )
    return StoredLevel(above, frozen, between)


def _copied(below: StoredLevel, parts: Parts, wanted: tuple[int, int], begins: Array) -> Csr:
    """The rows of the members of a run of parts, read in the order of the file. `begins` gets where each now is."""
    adjacency, used = below.level.adjacency, 0
    copy = adjacency._replace(starts=begins, packed=np.empty(parts.loads[wanted[1]] - parts.loads[wanted[0]], CELL))
    for nodes in row_ranges(adjacency.starts):
        used = aggregation.copy_rows(adjacency, nodes, parts, wanted, copy, used)
        below.packed.let_go()
    return adjacency._replace(packed=read_only(copy.packed))


def _bounds(loads: Array, first: int, end: int, most: int) -> Array:
    """Runs of parts, each of one part or of up to twice this many packed."""
    if loads[end] - loads[first] <= most:
        return np.array([first, end])
    cuts = loads.searchsorted(np.arange(loads[first] + most, loads[end], max(most, 1)))
    heavy = cuts[loads[cuts] - loads[cuts - 1] > most] - 1
    bounds = np.sort(np.concatenate([[first, end], cuts, heavy]).clip(first, end))
    return bounds[np.diff(bounds, prepend=-1) > 0]  # `np.unique` would import `numpy.ma`, which is slow
