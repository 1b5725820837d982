"""Drives the greedy kernel: gives it mapped rows, and between its slices finds it more room."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from modmerge.clustering.merge_log import MergeLog
from modmerge.runtime.batches import EdgeArrays, ranges
from modmerge.runtime.clock import Clock
from modmerge.runtime.scratch import Scratch
from modmerge.runtime.workshop import Workshop
from modmerge.storage.graph import WholeGraph
from modmerge_kernels.common.compiling import prepare
from modmerge_kernels.common.machine import Array
from modmerge_kernels.common.terms import Terms, make_terms
from modmerge_kernels.greedy import arena, building, loop
from modmerge_kernels.greedy.heap import TOP
from modmerge_kernels.greedy.state import JOIN, ROW, SHORT_ROW_LIMIT, TALLY, Layout, State, layout_for

# A slice visits about this many entries, which takes a tenth of a second or so.
SLICE_WORK = 1 << 20
_SEEN_CELLS = 8 * SHORT_ROW_LIMIT
# The arena keeps this share of itself free, and is compacted rather than grown once as much is released.
_SLACK = 1 / 6
_MOST_WINDOWS = 64


def terms_of(whole: WholeGraph) -> Terms:
    return make_terms(whole.total, whole.resolution.numerator, whole.resolution.denominator)


def agglomerate(whole: WholeGraph, log: MergeLog, shop: Workshop, clock: Clock) -> None:
    """Make and log the joins that the log lacks. Building the rows counts as staging."""
    if log.finished:
        clock.begin("agglomerate")
        return
    with shop.scratch() as scratch:
        with shop.reporter.task("Building rows"):
            run = Agglomeration(whole.graph.vertices, terms_of(whole), scratch)
            run.build(whole.batches, log)
        clock.begin("agglomerate")
        with shop.reporter.task("Agglomerating", whole.graph.vertices - 1 - log.joins, "joins") as advance:
            for joins in run.slices():
                log.append(joins)
                advance(len(joins))
        log.finish()


class Agglomeration:
    def __init__(
        self,
        vertices: int,
        terms: Terms,
        scratch: Scratch,
        short_row_limit: int = SHORT_ROW_LIMIT,
        subgraph_ends: Array | None = None,
    ) -> None:
        """With subgraphs, each is taken only as far as its own best cut."""
        self._layout = layout_for(terms)
        self._cache_bytes = scratch.cache_bytes
        self._arena = scratch.mapped("rows", 0)
        self.state = _new_state(self._layout, vertices, terms, short_row_limit, scratch.array)
        if subgraph_ends is not None:
            self.state = self.state._replace(subgraph_ends=subgraph_ends, to_best_cut=True)
        self._tally = self.state.tally[0]

    def build(self, edges: Callable[[], Iterable[EdgeArrays]], logged: Iterable[Array] = ()) -> None:
        """Make the rows from two or more passes over the edges, as they stand after the logged joins."""
        prepare(loop.advance, self.state, np.zeros(0, JOIN), SLICE_WORK)
        for joins in logged:
            building.replay(self.state.communities, joins)
        for batch in edges():
            building.count_edges(self.state, *batch)
        vertices = len(self.state.rows)
        self._resize(sum(building.room_for_rows(self.state, *part) for part in ranges(vertices)))
        for part in ranges(vertices):
            building.lay_out_rows(self.state, *part)
        # Filling writes all over the rows. Where they outgrow the page cache, another pass over the edges for each
        # part that fits costs far less than a disk access for each edge.
        used = int(self._tally["used"])
        window = max(self._cache_bytes // 2 // self._layout.entry.itemsize, used // _MOST_WINDOWS + 1)
        for start in range(0, used, window):
            done = 0
            for batch in edges():
                building.fill_rows(self.state, *batch, done, (start, start + window))
                done += len(batch.source)

    def slices(self, most_joins: int = 1 << 16) -> Iterator[Array]:
        """Run to the end, and give the joins of each slice. Each array is valid until the next is asked for."""
        joins = np.zeros(most_joins, JOIN)
        while True:
            stopped = loop.advance(self.state, joins, SLICE_WORK)
            yield joins[: self._tally["joins"]]
            if stopped == loop.DONE:
                return
            needs_room = stopped == loop.NEEDS_ROOM
            wasteful = self._tally["released"] > (_SLACK if needs_room else 2 / 3) * self._tally["used"]
            while wasteful and not arena.compact(self.state, 8 * SLICE_WORK):
                pass
            if needs_room or wasteful:
                self._resize(int(self._tally["used"] + self._tally["needed"]))

    def _resize(self, records: int) -> None:
        self.state = self.state._replace(**_views(self._layout, lambda dtype: np.zeros(0, dtype)))
        self._arena.resize(int(records * (1 + _SLACK)) * self._layout.entry.itemsize)
        self.state = self.state._replace(**_views(self._layout, self._arena.view))


def _views(layout: Layout, view: Callable[..., Array]) -> dict[str, Any]:
    return {"headers": view(layout.header), "entries": view(layout.entry), "nodes": view(layout.node)}


def _new_state(layout: Layout, vertices: int, terms: Terms, limit: int, array: Callable[..., Array]) -> State:
    return State(
        communities=array("communities", layout.community, vertices),
        rows=array("row-index", ROW, vertices),
        heap=array("heap", layout.key, TOP + vertices),
        seen=np.zeros(_SEEN_CELLS, np.int64),
        tally=np.zeros(1, TALLY),
        terms=terms,
        short_row_limit=limit,
        subgraph_ends=np.array([vertices], np.int32),
        to_best_cut=False,
        **_views(layout, lambda dtype: np.zeros(0, dtype)),
    )
