"""Read a labelled matrix from text."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
import pyarrow.compute as pc

from modmerge.reading.base import Batch
from modmerge.reading.meaning.columns import ROW_INDEX
from modmerge.reading.meaning.judge.shapes import is_matrix, lacks_row_labels, may_be_matrix
from modmerge.reading.meaning.labelled import NO_EDGE, TRUE, Cells, Heading, read_cells
from modmerge.reading.meaning.values import checked_weights
from modmerge.reading.text.rows import Rows
from modmerge.reading.text.table import Text
from modmerge.runtime.batches.arrays import flags, mask_of, to_numpy
from modmerge.runtime.errors import InputError


def as_matrix(text: Text) -> Iterator[Batch] | None:
    """None if it is no matrix."""
    top, *below = (row for row in text.sample if not row.is_comment)
    if not may_be_matrix(top.fields, text.context):
        return None
    rows, first = [row.fields for row in below], text.first.select(~text.first.comments())
    # R leaves the corner out.
    corner, *columns = [""] * (bool(below) and below[0].slots == top.slots + 1) + top.fields
    implied = None
    if all(row.slots == top.slots for row in below) and lacks_row_labels(top.fields, rows, len(first) - 1):
        implied = iter(columns := top.fields)
    elif not is_matrix(corner, columns, rows, text.context):
        return None
    body = chain([first := first.select(slice(1, None))], (rows.select(~rows.comments()) for rows in text.rest))
    parts = (_cells(rows, len(columns), text, implied) for rows in body if len(rows))
    labels, text.how["header"] = columns if implied else first.column(0).to_pylist(), True
    heading = Heading(columns, labels, not (implied or ROW_INDEX.fullmatch(corner)))
    return read_cells(text.name, heading, parts, text.context, text.how)


def _cells(rows: Rows, width: int, text: Text, implied: Iterator[str] | None) -> Cells:
    """The rows' labels are `implied`, or else in the first column."""
    skip, options = int(implied is None), text.context.options
    labels = rows.column(0).to_pylist() if implied is None else list(islice(implied, len(rows)))
    if len(labels) < len(rows):
        raise InputError(f"{text.name}: a matrix without labels for its rows must be square, and this has more rows")
    if (long := rows.count > width + skip).any():
        raise InputError(f"{text.where(rows, int(long.argmax()))}: more entries than the {width:,} columns")
    row, column, texts = rows.cells(skip)
    kept = ~flags(pc.match_substring_regex(texts, NO_EDGE)) if len(row) else np.zeros(0, np.bool_)
    row, column, weight = row[kept], column[kept], np.ones(kept.sum())
    if len(row) and not options.unweighted:
        texts = pc.replace_substring_regex(texts.filter(mask_of(kept)), TRUE, "1")
        # A comma before just three digits may part thousands, so it is left to be refused.
        texts = pc.replace_substring_regex(texts, r"^(-?\d+),(\d{1,2}|\d{4,})$|^(-?0),(\d+)$", r"\1\3.\2\4")
        weight = to_numpy(checked_weights(texts, lambda at: text.where(rows, row[at]), options.signed), np.float64)
    return Cells(labels, row, column, weight)
