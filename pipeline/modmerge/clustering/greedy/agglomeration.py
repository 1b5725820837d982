"""Drives the greedy kernel: gives it its arrays, and between its slices finds it more room."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from modmerge.clustering.csr import StoredCsr
from modmerge.runtime.batches import ranges
from modmerge.runtime.memory.scratch import Scratch
from modmerge_kernels.common.machine import Array
from modmerge_kernels.common.terms import Terms
from modmerge_kernels.greedy import loop, restoring
from modmerge_kernels.greedy.heap import TOP
from modmerge_kernels.greedy.joined import arena
from modmerge_kernels.greedy.joined.gathering import SEEN_CELLS
from modmerge_kernels.greedy.joined.tournament import BLOCK
from modmerge_kernels.greedy.state import (
    CHUNK,
    DONE,
    GATHERED,
    JOIN,
    NEEDS_ROOM,
    ROW,
    SHORT_ROW_LIMIT,
    TALLY,
    State,
    layout_for,
)

# A slice visits about this many entries, which takes a tenth of a second or so.
SLICE_WORK = 1 << 21
# Arrays grow by a share of themselves, and the arena is compacted rather than grown once as much is released. That
# share falls with the memory that is left, until the arena is a mapped file.
_LEAST_SLACK, _MAPPED_SLACK, _LOOSE = 1 / 24, 1 / 6, 2 / 5
# What they start with for each vertex, as far as that is small.
_FIRST_ENTRIES, _MOST_FIRST = 8, 1 << 16


def queue_size(vertices: int) -> int:
    """A sweep keeps at least half this many pairs."""
    return min(max(vertices // 4, 8 * vertices if vertices < 1024 else 8192), 1 << 24)


class Agglomeration:
    def __init__(
        self,
        csr: StoredCsr,
        masses: Array,
        terms: Terms,
        scratch: Scratch,
        *,
        subgraph_ends: Array | None = None,
        short_row_limit: int = SHORT_ROW_LIMIT,
        queued: int | None = None,
    ) -> None:
        """With subgraphs, each is taken only as far as its own best cut. Tests set the last two."""
        self._layout = layout = layout_for(terms)
        communities = scratch.array("communities", layout.community, csr.vertices)
        communities["degree"] = masses
        self._records, self._heap, self._arena = (scratch.region(name) for name in ("row-index", "heap", "arena"))
        self.state = State(
            communities=communities,
            frozen=csr.at_random,
            in_order=csr.packed.in_order,
            queue=scratch.array("queue", layout.key, 1 + (queued or queue_size(csr.vertices))),
            rows=np.zeros(0, ROW),
            entries=np.zeros(0, layout.entry),
            heap=np.zeros(0, layout.key),
            gathered=np.zeros(CHUNK, GATHERED),
            seen=np.zeros(SEEN_CELLS, np.int64),
            weighted=np.zeros(BLOCK, np.int64),
            tally=np.zeros(1, TALLY),
            terms=terms,
            short_row_limit=short_row_limit,
            subgraph_ends=np.array([csr.vertices], np.int32) if subgraph_ends is None else subgraph_ends,
            to_best_cut=subgraph_ends is not None,
        )
        self._tally = self.state.tally[0]
        self._csr, self._allowance = csr, scratch.allowance
        first = min(_FIRST_ENTRIES * csr.vertices, _MOST_FIRST)
        self._resize(first // 16 + 1, first)

    def restore(self, links: Iterable[tuple[Array, Array]]) -> None:
        """Start from a partition, given as batches of absorbed names and of the names that absorbed them."""
        for absorbed, survivor in links:
            self.state.communities["link"][absorbed] = survivor + 1
        at_random, self.state = self.state.frozen, self.state._replace(frozen=self._csr.in_order)
        self._step_through(restoring.enrol, len(self.state.communities))
        self._step_through(restoring.lay_out, int(self._tally["rows"]))
        self._step_through(restoring.fill, len(self.state.communities))
        self.state, self._tally["unseeded"] = self.state._replace(frozen=at_random), self._tally["rows"]

    def slices(self, most_joins: int = 1 << 16) -> Iterator[Array]:
        """Run to the end, and give the joins of each slice. Each array is valid until the next is asked for."""
        joins = np.zeros(min(most_joins, len(self.state.communities)), JOIN)
        work = SLICE_WORK if self._csr.packed.cached else SLICE_WORK // 16 + 1  # then each join may wait for the disk
        while True:
            stopped = loop.advance(self.state, joins, work)
            self._csr.packed.let_go()
            yield joins[: self._tally["joins"]]
            if stopped == DONE:
                return
            if stopped == NEEDS_ROOM:
                self._find_room()

    def _step_through(self, step: Callable[[State, int, int], int], count: int) -> None:
        for first, end in ranges(count):
            self._csr.packed.let_go()
            while (first := step(self.state, first, end)) < end:
                self._find_room(trimming=False)  # a short row is laid out for all its members

    def _find_room(self, trimming: bool = True) -> None:
        tally, records, entries = self._tally, len(self.state.rows), len(self.state.entries)
        spare = self._allowance.free / max(self._arena.size, 1)
        slack = min(max(spare / 8, _LEAST_SLACK), _LOOSE) if self._arena.is_private else _MAPPED_SLACK
        tally["tight"] |= spare < 1 or not self._arena.is_private
        if tally["rows"] == records and tally["free_row"] == 0:
            records += int(max(slack, _MAPPED_SLACK) * records) + 1
        if tally["used"] + tally["needed"] > entries:
            if tally["released"] > slack * tally["used"]:
                self.compact(trimming)
            entries = int((tally["used"] + tally["needed"]) * (1 + slack))
        self._resize(records, entries)

    def compact(self, trimming: bool = True) -> None:
        state, used = self.state, 0
        order = state.rows["start"][: self._tally["rows"]].argsort()
        for first, end in ranges(len(order)):
            used = arena.slide(state.communities, state.rows, state.entries, order[first:end], used, trimming)
        self._tally["used"], self._tally["released"] = used, 0

    def _resize(self, records: int, entries: int) -> None:
        wanted = {
            "rows": (self._records, ROW, records),
            "heap": (self._heap, self._layout.key, TOP + records),
            "entries": (self._arena, self._layout.entry, entries),
        }
        for name, (region, dtype, count) in wanted.items():
            if count != len(getattr(self.state, name)):
                self.state = self.state._replace(**{name: np.zeros(0, dtype)})  # type: ignore[arg-type]
                region.resize(count * dtype.itemsize)
                self.state = self.state._replace(**{name: region.view(dtype)})  # type: ignore[arg-type]
