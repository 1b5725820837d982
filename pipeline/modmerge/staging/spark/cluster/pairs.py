"""The executors number the ends of the rows, fold the repeats in one shuffle, and write the edges in parts."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as f

from modmerge.reading.passes import Pass
from modmerge.runtime.batches.arrays import from_column
from modmerge.runtime.errors import ResourceError
from modmerge.runtime.workspace import Workspace
from modmerge.staging.edge_parts import WrittenPart, checked_parts, rows_of, write_part
from modmerge.staging.repeats import Repeats
from modmerge.staging.rules import MOST_TOTAL_WEIGHT, RowRules, Tally
from modmerge.staging.spark.cluster.numbering import Numbered, key_of, number_vertices
from modmerge.staging.spark.cluster.tasks import Batches, Row, answers, mapped, pieces_in, shuffled
from modmerge.staging.spark.folding import CHANGED, edge_weight, surveyed_rows
from modmerge.staging.spark.piece import Piece
from modmerge.staging.spark.values import ENDS
from modmerge.staging.terms import Terms
from modmerge.storage.cluster.mailbox import Mailbox, mailbox
from modmerge.storage.cluster.shared_folder import SharedFolder
from modmerge.storage.graph import Graph
from modmerge_kernels.common.machine import Array
from modmerge_kernels.distributed.keys import look_up

# A task folds so many rows before it sends them on, and folds what it receives whenever it has so many more.
_SENT_ROWS, _RECEIVED_ROWS = 1 << 21, 1 << 23
_COUNTS = ["count(*)", "count(given)", "count(weight)", "count_if(source = target AND given IS NOT NULL)"]
_COUNTS += ["count_if(given = 0)"]
_IS_INTEGER = " AND ".join(f"CAST(try_cast({end} AS BIGINT) AS STRING) <=> {end}" for end in ENDS)


def stage_pieces(
    pieces: Sequence[Piece],
    done: Pass,
    rules: RowRules,
    names: str,
    folder: Path,
    shared: SharedFolder,
    workspace: Workspace,
) -> Graph | None:
    """Write the vertices into the folder, and the edges into the shared one. None if no row is an edge."""
    rows, rules, terms, surveyed = surveyed_rows(pieces, done, rules)
    if rows is None:
        return None
    rows = rows.select(*ENDS, "weight", edge_weight(rules)).toDF(*ENDS, "given", "weight")
    is_text = rows.schema["source"].dataType.typeName() == "string"
    seen, *counts, are_integers = rows.selectExpr(
        *_COUNTS, f"bool_and({_IS_INTEGER if is_text else 'true'})"
    ).collect()[0]
    if seen != surveyed:
        raise ResourceError(CHANGED)
    tally = Tally(replace(rules, weighted=rules.weighted and counts[0] > 0), *counts)
    if not tally.kept:
        return None
    if are_integers:
        rows = rows.withColumns({end: f.col(end).cast("bigint") for end in ENDS})
    box = Mailbox.new(shared)
    with mailbox(shared) as passing:
        with workspace.reporter.task("Numbering vertices on Spark"):
            numbered = number_vertices(rows, names, folder, passing, workspace)
        with workspace.reporter.task("Folding and sorting edges on Spark"):
            written, folded = zip(*_write_parts(rows, _Folding(rules, terms, numbered, box)), strict=True)
        if sum(folded) != tally.kept:
            raise ResourceError(CHANGED)
        parts = checked_parts(written, box, folder, names)
    summary = tally.summary(rows_of(parts.edges), not are_integers, rows_of(parts.repeats))
    return Graph(folder, numbered.vertices, rows_of(parts.edges), summary, parts=parts)


@dataclass(frozen=True)
class _Folding:
    """A table here has a row for the pairs, one for their counts, and one for each term of their weights."""

    rules: RowRules
    terms: Terms
    numbered: Numbered
    box: Mailbox

    def send(self, batches: Batches) -> Iterator[Row]:
        for batch in _gathered(batches):
            one, other = (np.array(from_column(batch[end])) for end in ENDS)
            for ends in (one, other):
                look_up(self.numbered.keys.kept(), self.numbered.slots.kept(), ends)
                if ends.min() < 0:
                    raise ResourceError(CHANGED)
            pairs = np.minimum(one, other) << 32 | np.maximum(one, other)
            terms = self._terms(from_column(batch["weight"]) if self.rules.weighted else np.zeros(len(pairs)))
            table = self._folded(np.stack([pairs, *(values.view(np.int64) for _, values in terms)]))
            cuts = table[0].searchsorted(self.numbered.bounds << 32)
            for number in np.flatnonzero(np.diff(cuts)).tolist():
                yield number, [pa.py_buffer(table[:, cuts[number] : cuts[number + 1]].tobytes())]

    def write(self, batches: Batches) -> Iterator[tuple[int, tuple[WrittenPart, int]]]:
        """For each part: what was written, and from how many rows."""
        for number, pieces in pieces_in(batches):
            pairs, *rows = self._received(pieces)
            counts, *totals = (
                row.view(own.dtype) for row, (_, own) in zip(rows, self._terms(np.zeros(0)), strict=True)
            )
            # A sum that is endless must stay a number, to be refused with the total weight.
            weights = self.terms.weights(counts, *(totals or [counts])).clip(max=2 * MOST_TOTAL_WEIGHT)
            source, target, again = pairs >> 32, pairs & 0xFFFFFFFF, np.flatnonzero(counts > 1)
            remainders = self.terms.remainders(weights[again], *(total[again] for total in totals))
            repeats = Repeats(source[again], target[again], counts[again], remainders)
            yield number, (write_part(self.box, number, (source, target, weights), repeats), int(counts.sum()))

    def _terms(self, weights: Array) -> list[tuple[np.ufunc, Array]]:
        counts = self.terms.columns(len(weights), None)
        return counts + self.terms.columns(len(weights), weights) if self.rules.weighted else counts

    def _received(self, pieces: Iterable[pa.Buffer]) -> Array:
        height, tables, unfolded = 1 + len(self._terms(np.zeros(0))), list[Array](), 0
        for piece in pieces:
            tables.append(np.frombuffer(piece, np.int64).reshape(height, -1))
            if (unfolded := unfolded + tables[-1].shape[1]) >= _RECEIVED_ROWS:
                tables, unfolded = [self._folded(np.concatenate(tables, axis=1))], 0
        return self._folded(np.concatenate(tables, axis=1))

    def _folded(self, table: Array) -> Array:
        """Each pair once, in order."""
        table = np.asarray(table.take(table[0].argsort(), axis=1))
        firsts = np.flatnonzero(np.diff(table[0], prepend=-1))
        if len(firsts) == table.shape[1]:
            return table
        terms = zip(table[1:], self._terms(np.zeros(0)), strict=True)
        totals = (add.reduceat(row.view(own.dtype), firsts).view(np.int64) for row, (add, own) in terms)
        folded: Array = np.stack([table[0].take(firsts), *totals])
        return folded


def _write_parts(rows: DataFrame, folding: _Folding) -> list[tuple[WrittenPart, int]]:
    columns = [key_of(end, folding.numbered.salt).alias(end) for end in ENDS]
    edges = rows.where("weight IS NOT NULL").select(*columns, *(["weight"] if folding.rules.weighted else []))
    return answers(shuffled(mapped(edges, folding.send, 1), len(folding.numbered.bounds) - 1), folding.write)


def _gathered(batches: Batches) -> Batches:
    waiting, rows = list[pa.RecordBatch](), 0
    for batch in batches:
        waiting.append(batch)
        if (rows := rows + len(batch)) >= _SENT_ROWS:
            yield pa.concat_batches(waiting)
            waiting, rows = [], 0
    if rows:
        yield pa.concat_batches(waiting)
