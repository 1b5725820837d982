"""Drives the contraction of a level, in windows of parts that fit the memory."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from modmerge.clustering.refining.workers import Workers, new_tally
from modmerge.clustering.rows import row_ranges
from modmerge.runtime.batches.arrays import read_only
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.memory.spool import Frozen
from modmerge_kernels.common.machine import Array
from modmerge_kernels.common.rows import CELL, MOST_CELLS, Rows, bits_for, stride_for
from modmerge_kernels.common.tickets import EXTRA, OUTCOME
from modmerge_kernels.leiden import contraction
from modmerge_kernels.leiden.contraction import Parts
from modmerge_kernels.leiden.level import NODE, Groups, Level
from modmerge_kernels.leiden.tallies import MOST_GROUPS

# Entries in one call of the kernel, and in one of its tasks.
CALL_ENTRIES, TASK_ENTRIES = 1 << 20, 1 << 14
# With more windows, a pass over the file for each costs more than reading the rows at random.
_MOST_WINDOWS = 32


class StoredLevel(NamedTuple):
    """A level, with what only the driver needs of it."""

    level: Level
    cells: Frozen
    between: int  # the weight of all its entries

    @property
    def entries(self) -> int:
        """At most."""
        return len(self.level.rows.cells) // self.level.rows.stride


def contract(
    below: StoredLevel,
    groups: Groups,
    of_node: Array,
    count: int,
    workers: Workers,
    scratch: Scratch,
    heed: Callable[[], None],
) -> StoredLevel:
    """Make the level of `count` parts in this scratch, and fill `of_node` with each node's part."""
    level, nodes = below.level, len(of_node)
    step, bits = level.rows.stride, bits_for(count)
    stride = stride_for(count, below.between, below.entries)
    about = below.entries * stride
    starts, cells = scratch.array("starts", np.int64, count + 1), scratch.spool("level", CELL, about)
    sizes = scratch.array("sizes", np.int32, count if len(level.sizes) else 0)
    seconds = scratch.array("seconds", np.int64, count if len(level.seconds) else 0)
    masses, nodes_above = scratch.array("masses", np.int64, count), scratch.array("nodes", NODE, count)
    above = Level(level.rows, masses, seconds, sizes, nodes_above)
    between = 0
    with scratch.another() as passing:
        members, firsts = passing.array("members", np.uint32, nodes), passing.array("firsts", np.uint32, count + 1)
        parts = Parts(of_node, members, firsts, passing.array("loads", np.int64, count + 1))
        contraction.list_parts(level, groups, parts, above)
        widest = min(int(np.diff(parts.loads).max()) // step, count + 1) + 1 if count >= MOST_GROUPS - 2 else 0
        large = new_tally(widest if widest > MOST_GROUPS else 0, passing)
        begins = level.rows.starts if below.cells.cached else passing.array("begins", np.int64, nodes)
        with scratch.allowance.buffer(0 if below.cells.cached else below.cells.in_order.nbytes, 0.6) as room:
            copying = not below.cells.cached and room * _MOST_WINDOWS >= below.cells.in_order.nbytes
            most = room // 4 if copying else int(parts.loads[-1])
            for first, end in pairwise(_bounds(parts.loads, 0, count, most)):
                if copying:
                    source = _copied(below, parts, (int(first), int(end)), begins), begins
                else:
                    source = level.rows._replace(cells=below.cells.at_random), level.rows.starts
                for start, stop in pairwise(_bounds(parts.loads, first, end, CALL_ENTRIES * step)):
                    heed()
                    below.cells.let_go()
                    entries = int(parts.loads[stop] - parts.loads[start]) // step
                    tasks = _bounds(parts.loads, start, stop, TASK_ENTRIES * step)
                    # One part alone may be of any size, but has no more neighbours than there are parts.
                    written = min(entries, count) if stop == start + 1 else entries
                    drafts = Rows(starts, workers.drafts(MOST_CELLS * written), stride, bits)
                    tickets = workers.run(contraction.contract, entries, *source, parts, tasks, drafts, large)
                    contraction.close_up(level.rows, parts, tasks, drafts, cells.room(int(tickets[OUTCOME])))
                    cells.keep(int(tickets[OUTCOME]))
                    between += int(tickets[EXTRA])
                del source
    frozen = cells.frozen()
    above = Level(
        Rows(starts, frozen.in_order, stride, bits), read_only(masses), read_only(seconds), sizes, nodes_above
    )
    return StoredLevel(above, frozen, between)


def _copied(below: StoredLevel, parts: Parts, wanted: tuple[int, int], begins: Array) -> Rows:
    """The rows of the members of a run of parts, read in the order of the file. `begins` gets where each now is."""
    rows, used = below.level.rows, 0
    copy = rows._replace(starts=begins, cells=np.empty(parts.loads[wanted[1]] - parts.loads[wanted[0]], CELL))
    for nodes in row_ranges(rows.starts):
        used = contraction.copy_rows(rows, nodes, parts, wanted, copy, used)
        below.cells.let_go()
    return rows._replace(cells=read_only(copy.cells))


def _bounds(loads: Array, first: int, end: int, most: int) -> Array:
    """Runs of parts, each of one part or of up to twice this many cells."""
    if loads[end] - loads[first] <= most:
        return np.array([first, end])
    cuts = loads.searchsorted(np.arange(loads[first] + most, loads[end], max(most, 1)))
    heavy = cuts[loads[cuts] - loads[cuts - 1] > most] - 1
    bounds = np.sort(np.concatenate([[first, end], cuts, heavy]).clip(first, end))
    return bounds[np.diff(bounds, prepend=-1) > 0]  # `np.unique` would import `numpy.ma`, which is slow
