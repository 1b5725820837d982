"""Leiden's threads, each with a tally of its own."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from modmerge.runtime import system
from modmerge.runtime.memory.scratch import Scratch
from modmerge_kernels.common.adjacency import CELL
from modmerge_kernels.common.machine import Array
from modmerge_kernels.common.tickets import new_tickets
from modmerge_kernels.leiden.tallies import MOST_GROUPS, SUM, Tally, cells_for

# Less work than this many entries is not worth waking a thread for.
_ENTRIES_A_THREAD = 1 << 15


class Workers:
    def __init__(self, threads: int, most_groups: int, scratch: Scratch) -> None:
        self.threads = self.size = threads  # `threads` may be lowered for a while
        self._scratch, self._own_groups = scratch, min(most_groups, MOST_GROUPS)
        self._pool = ThreadPoolExecutor(max(1, threads - 1))
        self._give_way = system.process.give_way_address()
        self.cancelled = threading.Event()
        self._tallies: list[Tally] = []
        self._drafts: Array = np.empty(0, CELL)

    def check_cancelled(self) -> None:
        """Call this between batches, so that work on another thread ends soon after it is no longer wanted."""
        if self.cancelled.is_set():
            raise CancelledError

    def drafts(self, cells: int) -> Array:
        """Room to write rows in, which is used again and again. Most of it is never touched."""
        if cells > len(self._drafts):
            self._drafts = np.empty(cells + cells // 8, CELL)
        return self._drafts

    def tally(self, thread: int = 0) -> Tally:
        """A thread's own, for up to `MOST_GROUPS`."""
        while len(self._tallies) <= thread:
            self._tallies.append(new_tally(self._own_groups, self._scratch))
        return self._tallies[thread]

    def run(self, kernel: Callable[..., None], entries: int, *arguments: Any) -> Array:
        """Call the kernel on as many threads as the work is worth, with tickets and a tally last. Gives the tickets."""
        tickets, count = new_tickets(self._give_way), max(1, min(self.threads, entries // _ENTRIES_A_THREAD))
        if count == 1:
            kernel(*arguments, tickets, self.tally())
            return tickets
        others = [self._pool.submit(kernel, *arguments, tickets, self.tally(thread)) for thread in range(1, count)]
        try:
            kernel(*arguments, tickets, self.tally())
        finally:
            wait(others)  # the arrays must outlive them
        for other in others:
            other.result()
        return tickets

    def close(self) -> None:
        self._pool.shutdown()
        self._drafts = np.empty(0, CELL)


def new_tally(groups: int, scratch: Scratch) -> Tally:
    cells = max(cells_for(groups), cells_for(min(groups, MOST_GROUPS)))
    return Tally(scratch.array("sums", SUM, cells), scratch.array("touched", np.uint32, groups + 1))
