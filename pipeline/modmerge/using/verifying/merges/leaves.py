"""The dendrogram as a row of leaves. Two leaves come together in the latest `join_step` between them."""

import numpy as np
from numpy.typing import NDArray

from modmerge.runtime.batches import ranges
from modmerge.runtime.memory.scratch import Scratch
from modmerge.using.verifying.audit import Audit
from modmerge.using.verifying.streams import columns

Places = NDArray[np.int32]
_SHIFT = 6
_BLOCK = 1 << _SHIFT


class Leaves:
    """`position` goes by vertex. `joins` goes by position, as do the mass and the degree of all earlier leaves."""

    def __init__(self, audit: Audit) -> None:
        count = audit.vertices
        self.never = (audit.steps or 0) + 1
        self.position: Places = audit.scratch.array("positions", np.int32, count)
        self.joins: Places = audit.scratch.array("joins", np.int32, count)
        self.before = self.degree_before = audit.scratch.array("before", np.int64, count + 1)
        sums = [(self.before, audit.masses)]
        if audit.masses is not audit.degrees:
            self.degree_before = audit.scratch.array("before", np.int64, count + 1)
            sums.append((self.degree_before, audit.degrees))
        query = f"SELECT vertex_id, leaf_position, coalesce(join_step, {self.never}) FROM vertices"
        for vertex, position, step in columns(audit, query):
            self.position[vertex], self.joins[position] = position, step
            for before, values in sums:
                before[position + 1] = values[vertex]
        for before, _ in sums:
            np.cumsum(before, out=before)

    def ends(self, source: NDArray[np.int64], target: NDArray[np.int64]) -> tuple[Places, Places]:
        one, other = self.position.take(source), self.position.take(target)
        return np.minimum(one, other), np.maximum(one, other)


class Meetings:
    """The greatest of `joins` after one position and up to another, in four look-ups.

    Such a range is the end of one block, the start of another, and two runs of whole blocks that may overlap.
    """

    def __init__(self, joins: Places, scratch: Scratch) -> None:
        self._joins, self._blocks = joins, -(-len(joins) // _BLOCK)
        self._after, self._up_to = (scratch.array(name, np.int32, self._blocks * _BLOCK) for name in ("after", "up-to"))
        self._up_to[: len(joins)] = joins
        after, up_to = self._after.reshape(-1, _BLOCK), self._up_to.reshape(-1, _BLOCK)
        for first, end in ranges(self._blocks):
            np.maximum.accumulate(up_to[first:end, :0:-1], axis=1, out=after[first:end, -2::-1])
            np.maximum.accumulate(up_to[first:end], axis=1, out=up_to[first:end])
        # Row r has the greatest of the 2^(r-1) blocks from each block on. Row 0, for no blocks, has zeros.
        rows = self._blocks.bit_length() + 1
        self._runs = scratch.array("runs", np.int32, rows * self._blocks)
        runs = self._runs.reshape(rows, -1)
        runs[1] = up_to[:, -1]
        for row in range(2, rows):
            half = 1 << (row - 2)
            np.maximum(runs[row - 1, :-half], runs[row - 1, half:], out=runs[row, :-half])
        # Where the two runs are, from the first block, by the distance to the last.
        between = np.maximum(np.arange(self._blocks) - 1, 0)
        level = np.frexp(between)[1].astype(np.int64)
        self._left = level * self._blocks + (level > 0)
        self._right = self._left + between - ((1 << level) >> 1)

    def steps(self, low: Places, high: Places) -> Places:
        """0 where the two are the same."""
        block = (low >> _SHIFT).astype(np.int64)
        distance = (high >> _SHIFT) - block
        found: Places = np.maximum(self._after.take(low), self._up_to.take(high))
        for offsets in (self._left, self._right):
            np.maximum(found, self._runs.take(offsets.take(distance) + block), out=found)
        near = np.flatnonzero(distance == 0)
        found[near] = self._within_block(low[near], high[near])
        return found

    def _within_block(self, low: Places, high: Places) -> Places:
        found = np.zeros(len(low), np.int32)
        waiting = np.flatnonzero(low < high)
        while len(waiting):
            at = high[waiting]
            found[waiting] = np.maximum(found[waiting], self._joins.take(at))
            high[waiting] = at - 1
            waiting = waiting[at - 1 > low[waiting]]
        return found
