"""Puts the ids in order, which gives each vertex its number, and writes the table `vertices`.

DuckDB sorts them, on disk if it must. It never groups or joins them, so ids that collide in its hash do no harm.
"""

from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.runtime.batches import ranges
from modmerge.runtime.batches.arrays import flags, from_column, mask_of, read_only, to_column
from modmerge.runtime.batches.sorting import Sorter
from modmerge.runtime.memory.budget import DATABASE_SHARE, MB, THREAD_BYTES
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.sql import parquet_source, register, stream
from modmerge.runtime.workspace import Workspace
from modmerge.staging.local.id_table import IdTable
from modmerge.staging.rules import check_vertices
from modmerge.storage.parquet import TableWriter
from modmerge_kernels.common.machine import Array

# Up to this many are sorted sooner without a database: text by Arrow, and integers by NumPy.
FEW_IDS, _INTEGERS_A_TEXT = 1 << 17, 16
_NO_PLACE = -1
_MOST_SORTING_BYTES = 640 * MB


class Mentions:
    """Ids in files: those of full tables, each at a place that counts on from 0, and ids with a label, at no place."""

    def __init__(self, scratch: Scratch) -> None:
        self.places, self.is_text, self.is_labelled = 0, False, False
        self.selects: list[str] = []
        self._scratch, self._closing = scratch, scratch.own(ExitStack())
        self._labels: dict[pa.DataType, TableWriter] = {}

    def add_table(self, table: IdTable) -> None:
        """Write out the ids of a table, and free it."""
        if table.count:
            with self._writer(table.is_text, "place, NULL::VARCHAR AS label") as out:
                for batch in _placed(table.finish(), self.places):
                    out.write(vertex=batch[0], place=batch[1])
        self.places += table.count
        table.release()

    def add_labels(self, ids: pa.Array, labels: pa.Array) -> None:
        self.is_labelled = True
        if len(ids):
            if ids.type not in self._labels:
                writer = self._writer(ids.type != pa.int64(), f"{_NO_PLACE}::BIGINT AS place, label")
                self._labels[ids.type] = self._closing.enter_context(writer)
            self._labels[ids.type].write(vertex=ids, label=labels)

    def finish(self) -> None:
        self._closing.close()

    def _writer(self, is_text: bool, columns: str) -> TableWriter:
        self.is_text |= is_text
        path = self._scratch.file("ids")
        self.selects.append(f"{columns} FROM {parquet_source(path)}")
        return TableWriter(path, lasting=False)


def order_vertices(
    mentions: Mentions, last: IdTable, names: str, path: Path, workspace: Workspace, scratch: Scratch
) -> tuple[int, Array]:
    """Write `vertices`. Gives their number, and the vertex id of each place; the last table's places come last."""
    mentions.finish()
    mentions.is_text |= last.is_text
    ids, count = last.finish(), 0
    places, repeating = mentions.places + len(ids), bool(mentions.selects)
    many = mentions.places > 0
    if len(ids) > FEW_IDS and workspace.allowance.free < THREAD_BYTES / DATABASE_SHARE + 4 * places:
        ids = pa.nulls(0, ids.type)
        mentions.add_table(last)  # which leaves DuckDB the least that it needs
    numbers = _Numbers(places, many, scratch)
    with closing(_in_order(mentions, ids, workspace)) as batches, TableWriter(path) as out:
        for batch, is_first in _marked(batches, repeating):
            numbers.put(from_column(batch["place"]), count - 1 + np.cumsum(is_first))
            batch = batch.filter(mask_of(is_first)) if repeating else batch
            check_vertices(count + len(batch), names)
            label = {"label": batch["label"]} if mentions.is_labelled else {}
            out.write(vertex_id=np.arange(count, count + len(batch)), vertex=batch["vertex"], **label)
            count += len(batch)
        if count == 0:
            out.write(vertex_id=np.zeros(0, int), vertex=np.zeros(0, int))
    return count, numbers.by_place()


def _placed(ids: pa.Array, start: int) -> Iterator[pa.RecordBatch]:
    for first, end in ranges(len(ids)):
        yield pa.RecordBatch.from_arrays(
            [ids[first:end], to_column(start + np.arange(first, end))], ["vertex", "place"]
        )


def _in_order(mentions: Mentions, ids: pa.Array, workspace: Workspace) -> Generator[pa.RecordBatch]:
    """The mentions in the order of their ids. Of an id's mentions, the one with the least label comes first."""
    kind = "VARCHAR" if mentions.is_text else "BIGINT"
    few = FEW_IDS * (1 if mentions.is_text else _INTEGERS_A_TEXT)
    if len(ids) <= few and not (mentions.selects or mentions.is_labelled):
        order = pc.sort_indices(ids).cast(pa.int64()) if mentions.is_text else to_column(from_column(ids).argsort())
        for first, end in ranges(len(ids)):
            vertices = ids.take(order[first:end]).cast(pa.string() if mentions.is_text else pa.int64())
            yield pa.RecordBatch.from_arrays([vertices, order[first:end]], ["vertex", "place"])
        return
    with workspace.database() as db:
        selects = list(mentions.selects)
        if len(ids):
            register(db, "held", list(_placed(ids, mentions.places)))
            selects.append("place, NULL::VARCHAR AS label FROM held")
        if selects:
            together = " UNION ALL ".join(f"SELECT vertex::{kind} AS vertex, {select}" for select in selects)
            label, by_label = (", label", ", label NULLS LAST") if mentions.is_labelled else ("", "")
            yield from stream(db, f"SELECT vertex, place{label} FROM ({together}) ORDER BY vertex{by_label}")


def _marked(batches: Iterable[pa.RecordBatch], repeating: bool) -> Iterator[tuple[pa.RecordBatch, Array]]:
    """Each batch, and which of its rows are the first of their id."""
    before = None
    for batch in batches:
        ids, is_first = batch["vertex"], np.ones(len(batch), np.bool_)
        if repeating:
            is_first[0] = before is None or not ids[0].equals(before)
            is_first[1:], before = flags(pc.not_equal(ids[1:], ids[:-1])), ids[-1]
        yield batch, is_first


class _Numbers:
    """The places of one table are few enough to be written at random. Those of many are sorted."""

    def __init__(self, places: int, many: bool, scratch: Scratch) -> None:
        self._scratch = scratch
        self._numbers = scratch.array("numbers", np.int32, 0 if many else places)
        room = min(scratch.allowance.size // 8, _MOST_SORTING_BYTES)
        self._sorter = Sorter(scratch, room, summing=True) if many else None

    def put(self, places: Array, numbers: Array) -> None:
        if places.min() == _NO_PLACE:
            places, numbers = (column.compress(places != _NO_PLACE) for column in (places, numbers))
        if self._sorter is None:
            self._numbers[places] = numbers
        else:
            self._sorter.add(places.copy(), numbers)

    def by_place(self) -> Array:
        if self._sorter is None:
            return read_only(self._numbers)
        spool = self._scratch.spool("numbers", np.int32)
        for _, numbers in self._sorter.ordered():
            assert numbers is not None
            spool.append(numbers)
        return spool.frozen().in_order
