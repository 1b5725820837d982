"""Make edges of typed columns, whether they come from a file, a query or a frame."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Batch, Context
from modmerge.reading.meaning.columns import ROW_INDEX, note_columns
from modmerge.reading.meaning.judge.ends import find_columns
from modmerge.reading.meaning.judge.shapes import is_matrix, lacks_row_labels, may_be_matrix
from modmerge.reading.meaning.judge.signs import SAMPLE_ROWS, are_numbers, sample_size
from modmerge.reading.meaning.labelled import Cells, Heading, cells_of, read_cells
from modmerge.reading.meaning.values import Where, checked_edges, checked_ids, row_bytes, with_gaps_marked
from modmerge.runtime.batches.arrays import to_arrow
from modmerge.runtime.errors import InputError

BATCH_ROWS = 1 << 17
BATCH_BYTES = 8 << 20


class Table(NamedTuple):
    names: list[str]  # without a header, the positions from 1
    # Streams the columns at these positions, in that order, once. No batch is empty.
    batches: Callable[[list[int]], Iterable[Sequence[pa.Array]]]
    # So many first rows of all the columns, if they can be seen without using them up.
    head: Callable[[int], Sequence[pa.Array | list[Any]]] = lambda count: ()
    # Names the file and the place of a row of the latest batch, where that is not the row's number.
    where: Where | None = None

    def sample(self, count: int = 0) -> list[list[str]]:
        """The first rows as text, for the judge."""
        count = count or sample_size(len(self.names))
        return [list(row) for row in zip(*(as_texts(values[:count]) for values in self.head(count)), strict=True)]

    def placed(self, name: str, columns: list[int]) -> Iterator[tuple[Where, list[pa.Array]]]:
        """Batches of a size that suits memory."""
        done = 0
        for whole in self.batches(columns):
            step = len(whole[0]) if self.where else rows_per_batch(whole)
            for start in range(0, len(whole[0]), step):
                batch = [values[start : start + step] for values in whole]
                yield self.where or (lambda row, done=done: f"{name}, row {done + row + 1}"), batch  # type: ignore[misc]
                done += len(batch[0])


def streamed(names: list[str], batches: Iterable[pa.RecordBatch]) -> Table:
    """Record batches that can be read only once."""
    rest = filter(len, batches)
    first = list(islice(rest, 1))
    return Table(
        names,
        lambda columns: (list(map(batch.column, columns)) for batch in chain(first, rest)),
        lambda count: first[0].columns if first else (),
    )


def read_typed(name: str, table: Table, context: Context, how: dict[str, Any]) -> Iterator[Batch]:
    options, sample = context.options, cache(table.sample)
    if matrix := matrix_in(name, table, sample, context, how):
        yield from matrix
        return
    columns = find_columns(name, table.names, sample, context)
    note_columns(name, columns, context, how)
    for where, (source, target, *rest) in context.sampled(table.placed(name, columns.used), 1):
        weight = None if not rest else with_gaps_marked(rest[0], where, options.signed) if context.removing else rest[0]
        yield checked_edges(source, target, weight, where, options.missing, signed=options.signed)


def matrix_in(
    name: str, table: Table, sample: Callable[[], list[list[str]]], context: Context, how: dict[str, Any]
) -> Iterator[Batch] | None:
    """None if it is no matrix. pandas stores its index last, so the labels may be in any column."""
    if len(table.names) < 3 or not may_be_matrix(table.names, context) or not (rows := sample()):
        return None
    names, places = table.names, range(len(table.names))
    texts = [at for at in places if not are_numbers([row for row in rows if row[at]], [at]) and rows[0][at]]
    at = next((at for at in places if ROW_INDEX.fullmatch(names[at])), texts[0] if len(texts) == 1 else 0)
    entries = [column for column in places if column != at]
    labels, columns = [row[at] for row in rows], [names[column] for column in entries]
    if implied := lacks_row_labels(
        names, rows, len(rows) if len(rows) < sample_size(len(names)) else len(table.sample(SAMPLE_ROWS))
    ):
        entries, labels, columns = list(places), names, names
    elif not is_matrix(names[at], columns, [[row[at], *row[:at], *row[at + 1 :]] for row in rows], context, at > 0):
        return None

    def parts() -> Iterator[Cells]:
        done = 0
        for where, (ids, *values) in context.sampled(table.placed(name, [at, *entries]), 1):
            own = names[done : done + len(ids)] if implied else as_texts(checked_ids(ids, "label", where))
            try:
                filled = (pc.coalesce(part.cast(pa.float64()), to_arrow(np.zeros(len(ids)))) for part in values)
                yield cells_of(own, np.column_stack([np.from_dlpack(part) for part in filled]), name, context)
            except pa.ArrowException as error:
                raise InputError(f"{name}: an entry of the matrix is not a number ({error})") from None
            done += len(ids)

    heading = Heading(columns, labels, not (implied or ROW_INDEX.fullmatch(names[at])))
    how["since_rules"] = 3
    return read_cells(name, heading, parts(), context, how)


def as_texts(values: pa.Array | list[Any]) -> list[str]:
    with suppress(pa.ArrowException, UnicodeError):
        listed = values if isinstance(values, list) else values.cast(pa.string()).to_pylist()
        return ["" if value is None or value != value else str(value) for value in listed]
    return ["?"] * len(values)


def rows_per_batch(sample: Sequence[pa.Array]) -> int:
    """How many rows like these fill a batch, once their dictionaries are decoded."""
    return max(1, min(BATCH_ROWS, BATCH_BYTES // max(1, sum(map(row_bytes, sample)))))
