"""Numbers the ids of rows as they pass, and keeps only the pairs of numbers and the weights.

These numbers are provisional, since the order of the ids is known only at the end. When the table of ids outgrows its
room, or text follows integers, its ids are handed over to DuckDB and a new table begins. The rows that one table
numbered are a segment, and an id may then have a number in several segments.
"""

from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from modmerge.reading.base import Batch, Edges, Vertices
from modmerge.runtime.batches import read_ahead
from modmerge.runtime.batches.arrays import from_column
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.workspace import Workspace
from modmerge.staging.local.buckets import Bucket, UnsortedRows
from modmerge.staging.local.id_table import IdTable
from modmerge.staging.local.ordering import Mentions, order_vertices
from modmerge.staging.rules import RowRules, Tally, check_vertices
from modmerge.storage.graph import VERTICES
from modmerge.storage.graph.weights import Profiler
from modmerge_kernels.common.machine import Array
from modmerge_kernels.staging.pairs import renumber

STEP_ROWS = 1 << 17


class Segment(NamedTuple):
    pairs: Bucket
    first: int  # its provisional number 0 is this place among the mentions


class _Order:
    """Watches whether pairs of integers come folded and sorted, as `edges` has them and many queries give them."""

    def __init__(self, is_directed: bool) -> None:
        self.holds, self._is_directed = True, is_directed
        self._last: tuple[int, int] | None = None

    def add(self, source: pa.Array, target: pa.Array) -> None:
        self.holds = self.holds and pa.types.is_integer(source.type)
        if not self.holds:
            return
        one, other = from_column(source), from_column(target)
        rises = (one[1:] > one[:-1]) | ((one[1:] == one[:-1]) & (other[1:] > other[:-1]))
        follows = self._last is None or (one[0], other[0]) > self._last
        self.holds = bool(follows and rises.all() and (self._is_directed or (one <= other).all()))
        self._last = one[-1], other[-1]


class Numbering:
    def __init__(self, rules: RowRules, names: str, rooms: tuple[int, int], of_ids: Scratch, scratch: Scratch) -> None:
        """`rooms` is the memory for the ids and for the pairs. `of_ids` can be released once they are in order."""
        self.rules, self.weights = rules, Profiler()
        self.mentions = Mentions(of_ids)
        self._segments: list[Segment] = []
        self._counts = np.zeros(4, np.int64)  # those of a `Tally`
        self._names, self._of_ids, self._scratch = names, of_ids, scratch
        self._id_room, self._pair_room = rooms
        self._table = IdTable(False, self._id_room, of_ids.within())
        self._keeping: Future[None] | None = None
        self._order = _Order(rules.directed)

    @property
    def came_in_order(self) -> bool:
        """Whether the pairs need no sort. This is known once the vertices are in order."""
        return self._order.holds and not self.mentions.is_text

    @property
    def tally(self) -> Tally:
        return Tally(self.rules, *self._counts.tolist())

    def add(self, batch: Batch) -> None:
        if isinstance(batch, Edges):
            if batch.weight is not None:
                self.rules = replace(self.rules, weighted=True)
            for first in range(0, len(batch.source), STEP_ROWS):
                part = slice(first, first + STEP_ROWS)
                weight = None if batch.weight is None else from_column(batch.weight[part])
                self._add_edges(batch.source[part], batch.target[part], weight)
        else:
            self._add_vertices(batch)

    def finish(self) -> None:
        """Wait for the thread that puts the pairs away. Before this, the tally and the weights may lack some."""
        if self._keeping is not None:
            self._keeping.result()

    def order(self, folder: Path, workspace: Workspace) -> tuple[int, Array]:
        """Write the vertices. Gives their number, and the vertex id of each place."""
        return order_vertices(self.mentions, self._table, self._names, folder / VERTICES, workspace, self._scratch)

    def renumbered(self, numbers: Array, vertices: int) -> UnsortedRows:
        """The pairs, each as its first vertex id above as many bits as the number of vertices has."""
        bits = vertices.bit_length()

        def parts() -> Iterator[Array]:
            for segment in self._segments:
                for rows in segment.pairs.drain():
                    renumber(rows, numbers[segment.first :], bits, self.rules.directed)
                    yield rows

        width = 2 if self.rules.weighted else 1
        return UnsortedRows(read_ahead(parts()), self.tally.kept, width, 0, (vertices << bits) - 1)

    def _add_vertices(self, batch: Vertices) -> None:
        if batch.label is not None:
            self.mentions.add_labels(batch.vertex, batch.label)
            return
        for first in range(0, len(batch.vertex), STEP_ROWS):
            ids = batch.vertex[first : first + STEP_ROWS]
            self._number(ids, ids[:0])

    def _add_edges(self, source: pa.Array, target: pa.Array, weight: Array | None) -> None:
        self._order.add(source, target)
        one, other = self._number(source, target)
        self.finish()
        self._keeping = self._scratch.helper().submit(self._keep, one, other, weight, self.mentions.places)

    def _keep(self, one: Array, other: Array, weight: Array | None, first: int) -> None:
        rows = np.empty((len(one), 1 if weight is None else 2), np.int64)
        np.bitwise_or(one << 32, other, out=rows[:, 0])
        is_loop, is_zero = one == other, np.zeros(len(one), np.bool_)
        if weight is not None:
            rows[:, 1], is_zero = weight.view(np.int64), weight == 0
        is_dropped = is_zero | is_loop if self.rules.drops_loops else is_zero
        if is_dropped.any():
            rows = rows.compress(~is_dropped, axis=0)
        self._counts += np.array([len(one), len(rows), np.count_nonzero(is_loop), np.count_nonzero(is_zero)])
        if not len(rows):
            return
        if weight is not None:
            kept = weight if len(rows) == len(one) else rows[:, 1].view(np.float64)
            self.weights.add(np.abs(kept) if self.rules.signed else kept)
        if not self._segments or self._segments[-1].first != first:
            room = self._segments[-1].pairs.room if self._segments else self._pair_room
            self._segments.append(Segment(Bucket(rows.shape[1], room, self._scratch), first))
        self._segments[-1].pairs.add(rows)

    def _number(self, *columns: pa.Array) -> list[Array]:
        """Number both columns by one table."""
        is_text = self._table.is_text or not pa.types.is_integer(columns[0].type)
        one, other = (ids.cast(pa.string()) if is_text else ids for ids in columns)
        table = self._table
        is_full = table.count + len(one) + len(other) >= 2**31
        if is_text != table.is_text or (table.count and (is_full or table.size_with(one, other) > self._id_room)):
            self.mentions.add_table(table)
            self._table = table = IdTable(is_text, self._id_room, self._of_ids.within())
        numbers = [table.number(one), table.number(other)]
        check_vertices(table.count, self._names)
        return numbers
