"""Make edges of typed columns, whether they come from a file, a query or a frame."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import pyarrow as pa

from modmerge.reading.base import Batch, Context
from modmerge.reading.meaning.columns import choose_columns
from modmerge.reading.meaning.values import checked_edges, with_gaps_marked

BATCH_ROWS = 1 << 17
BATCH_BYTES = 8 << 20


def read_typed(
    name: str,
    schema: pa.Schema,
    batches: Callable[[list[int]], Iterable[pa.RecordBatch]],
    context: Context,
    how: dict[str, Any],
) -> Iterator[Batch]:
    """`batches(columns)` streams the columns at those positions, in that order, in batches of any size."""
    columns = choose_columns(name, schema.names, context)
    columns.report(context, how)
    done = 0

    def where(row: int) -> str:
        return f"{name}, row {done + row + 1}"

    for batch in batches(columns.used):
        step = rows_per_batch(batch)
        for start in range(0, batch.num_rows, step):
            source, target, *weight = batch.slice(start, step).columns
            if weight and context.removing:
                weight = [with_gaps_marked(weight[0], where, context.options.signed)]
            yield checked_edges(
                source,
                target,
                weight[0] if weight else None,
                where,
                context.options.missing,
                signed=context.options.signed,
            )
            done += len(source)


def rows_per_batch(sample: pa.RecordBatch) -> int:
    """How many rows like these fill a batch, once their dictionaries are decoded."""
    width = sum(_width(c.dictionary if pa.types.is_dictionary(c.type) else c) for c in sample.columns)
    return max(1, min(BATCH_ROWS, BATCH_BYTES // max(1, width)))


def _width(values: pa.Array) -> int:
    return int(values.nbytes) // max(1, len(values))
