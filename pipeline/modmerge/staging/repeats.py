"""What an update must know of the rows and `edges` does not tell: the pairs that were repeated, and the idle rows.

A row is idle if it names vertices and gives no edge: it weighs 0, is a loop that is dropped, or lacks its other end.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Batch, Edges
from modmerge.runtime.batches import BATCH_ROWS
from modmerge.runtime.batches.arrays import Numbers, flags, from_column, mask_of
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.sql import parquet_source, stream
from modmerge.runtime.workspace import Workspace
from modmerge.staging.rules import RowRules
from modmerge.storage.graph import IDLE, REPEATS, VERTICES, Graph
from modmerge.storage.parquet import TableWriter


class Repeats(NamedTuple):
    """The columns of `repeats`."""

    source_id: Numbers
    target_id: Numbers
    rows: Numbers
    remainder: Numbers  # the exact sum of the rows, less the weight in `edges`


@dataclass(frozen=True, kw_only=True)
class FoldedEdges(Edges):
    """Pairs that were folded elsewhere, each with what its rows were."""

    rows: Numbers
    idle: Numbers
    remainder: Numbers


class RepeatsWriter(TableWriter):
    """Gathers small parts into row groups. Without a repeat, it writes no file."""

    def __init__(self, folder: Path) -> None:
        (folder / REPEATS).unlink(missing_ok=True)
        super().__init__(folder / REPEATS)
        self.count, self._written = 0, 0
        self._parts: list[Repeats] = []

    def add(self, part: Repeats) -> None:
        self._parts.append(part)
        self.count += len(part.rows)
        if self.count - self._written >= BATCH_ROWS // 2:
            self.finish()

    def finish(self) -> int:
        if self.count > self._written:
            self.write(**Repeats(*map(np.concatenate, zip(*self._parts, strict=True)))._asdict())
        self._parts, self._written = [], self.count
        return self.count


def write_repeats(parts: Iterable[Repeats], folder: Path) -> int:
    with RepeatsWriter(folder) as out:
        for part in parts:
            out.add(part)
        return out.finish()


def number_repeats(rows: str, folder: Path, directed: bool, workspace: Workspace) -> int:
    """Write `repeats` for the graph in this folder, from SQL whose rows have `source` and `target` as text."""
    ends = "a.vertex_id, b.vertex_id"
    if not directed:
        ends = f"least({ends}), greatest({ends})"
    vertices = parquet_source(folder / VERTICES)
    query = f"""
        SELECT {ends}, rows, remainder FROM ({rows})
        JOIN {vertices} a ON a.vertex::VARCHAR = source JOIN {vertices} b ON b.vertex::VARCHAR = target ORDER BY 1, 2
    """
    with workspace.database() as db:
        return write_repeats((Repeats(*map(from_column, batch.columns)) for batch in stream(db, query)), folder)


def with_ids(repeats: Path, vertices: str) -> str:
    """SQL for `number_repeats`, from the table of a graph and SQL for its vertices."""
    return f"""
        SELECT a.vertex::VARCHAR AS source, b.vertex::VARCHAR AS target, rows, remainder FROM {parquet_source(repeats)}
        JOIN {vertices} a ON a.vertex_id = source_id JOIN {vertices} b ON b.vertex_id = target_id
    """


def write_idle(rows: str, folder: Path, workspace: Workspace) -> None:
    """Write `idle`, from SQL whose rows are a `vertex` and its `rows`. Without a positive total, there is no file."""
    query = f"SELECT vertex, sum(rows)::BIGINT AS total FROM ({rows}) GROUP BY vertex HAVING total > 0 ORDER BY vertex"
    with workspace.database() as db, TableWriter(folder / IDLE) as out:
        for batch in filter(len, stream(db, query)):
            out.write(vertex=batch[0], rows=batch[1])


class RowNotes:
    """Takes down what staging would drop, as the batches pass."""

    def __init__(self, rules: RowRules, workspace: Workspace, scratch: Scratch) -> None:
        self._rules, self._workspace = rules, workspace
        self._idle, self._repeats = scratch.file("idle"), scratch.file("repeats")

    def taken(self, batches: Iterable[Batch], is_a_row: Callable[[], bool] = lambda: True) -> Iterator[Batch]:
        """Pass the batches on. `is_a_row` says whether the latest vertices are rows of edges, and not declared."""
        with TableWriter(self._idle, lasting=False) as idle, TableWriter(self._repeats, lasting=False) as repeats:
            for batch in batches:
                if isinstance(batch, FoldedEdges):
                    _write_idle(idle, batch, batch.idle)
                    _write_repeated(repeats, batch)
                elif isinstance(batch, Edges):
                    _write_idle(idle, batch, self._are_idle(batch))
                elif is_a_row():
                    idle.write(vertex=batch.vertex.cast(pa.string()), rows=np.ones(len(batch.vertex), np.int64))
                yield batch

    def write(self, graph: Graph) -> Graph:
        """Write the notes beside the staged graph, and give that with their count of repeated pairs."""
        (graph.folder / IDLE).unlink(missing_ok=True)
        if self._idle.exists():
            write_idle(f"FROM {parquet_source(self._idle)}", graph.folder, self._workspace)
        if not self._repeats.exists():
            return graph
        rows = f"FROM {parquet_source(self._repeats)}"
        return graph.with_repeated_pairs(number_repeats(rows, graph.folder, graph.directed, self._workspace))

    def _are_idle(self, batch: Edges) -> Numbers:
        are_idle = np.zeros(len(batch.source), np.bool_) if batch.weight is None else from_column(batch.weight) == 0
        if self._rules.drops_loops:
            are_idle |= flags(pc.equal(batch.source, batch.target))
        return are_idle


def _write_idle(out: TableWriter, batch: Edges, counts: Numbers) -> None:
    """Write the ends of the idle rows. A loop names its vertex once."""
    if counts.any():
        source, target = (ids.filter(mask_of(counts != 0)).cast(pa.string()) for ids in (batch.source, batch.target))
        counts, differ = counts.compress(counts != 0).astype(np.int64), pc.not_equal(source, target)
        out.write(vertex=source, rows=counts)
        out.write(vertex=target.filter(differ), rows=counts.compress(flags(differ)))


def _write_repeated(out: TableWriter, batch: FoldedEdges) -> None:
    if (kept := batch.rows > 1).any():
        source, target = (ids.filter(mask_of(kept)).cast(pa.string()) for ids in (batch.source, batch.target))
        out.write(source=source, target=target, rows=batch.rows[kept], remainder=batch.remainder[kept])
