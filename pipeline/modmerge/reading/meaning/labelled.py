"""A matrix whose rows and columns have labels, from text, a sheet or a frame."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from modmerge.reading.base import Batch, Context, Doubt, Vertices
from modmerge.reading.meaning.mirror import Mirror
from modmerge.reading.meaning.respelling import prefixed
from modmerge.reading.meaning.values import checked_edges, checked_ids
from modmerge.runtime.arrays import Numbers, strings, to_arrow
from modmerge.runtime.errors import InputError

TOP_ROWS = 7


class Cells(NamedTuple):
    """Some rows: their labels, and the entries that are not 0."""

    labels: list[str]
    row: Numbers
    column: Numbers
    weight: Numbers


def read_cells(
    name: str, columns: list[str], top_rows: list[str], parts: Iterable[Cells], context: Context, how: dict[str, Any]
) -> Iterator[Batch]:
    """`top_rows` are the labels of the first rows: all, or at least TOP_ROWS. One label is one vertex."""
    if len(set(columns)) < len(columns) or "" in columns:
        raise InputError(f"{name}: each column of a matrix needs a label of its own")
    options = context.options
    how.update(format="matrix", weight=None if options.unweighted else "entries", since_rules=2)
    # Numbers that label both rows and columns are two kinds of thing, unless the matrix is square.
    may_part = options.bipartite is None and all(map(str.isdigit, columns))
    if options.bipartite or not (may_part or is_square(columns, top_rows)):
        yield from _two_mode(name, _texts(columns), parts, options.unweighted)
        return
    mirror, places, used = Mirror(context), {label: place for place, label in enumerate(columns)}, set[int]()
    for cells in parts:
        used.update(rows := [places.setdefault(label, len(places)) for label in cells.labels])
        mirror.add(np.array(rows, np.int64)[cells.row], cells.column, cells.weight)
    ids = checked_ids(_texts(places), "label", lambda row: name)
    apart = may_part and min(used, default=len(columns)) < len(columns) and not len(used) == len(places) == len(columns)
    prefixes = ("row:", "column:")
    if apart:
        advice = "give --bipartite if so, or else --no-bipartite"
        context.notice(Doubt(f"the matrix is not square, so row:1 and column:1 are two vertices; {advice}"))
        yield prefixed(Vertices(ids.take(to_arrow(np.array(sorted(used)))), None, 0), prefixes)
        yield prefixed(Vertices(ids[: len(columns)], None, 1), prefixes)
    else:
        yield Vertices(ids, None)
    for row, column, weight in mirror.edges(every=apart):
        ends = ids.take(to_arrow(row)), ids.take(to_arrow(column))
        edges = checked_edges(*ends, None if options.unweighted else to_arrow(weight), lambda row: name)
        yield prefixed(edges, prefixes) if apart else edges


def is_square(columns: list[str], top_rows: list[str]) -> bool:
    return set(top_rows) <= set(columns) and len(set(top_rows)) >= min(len(columns), TOP_ROWS)


def _two_mode(name: str, columns: pa.Array, parts: Iterable[Cells], unweighted: bool) -> Iterator[Batch]:
    yield Vertices(checked_ids(columns, "label", lambda row: name), None, 1)
    for cells in parts:
        yield Vertices(checked_ids(rows := _texts(cells.labels), "label", lambda row: name), None, 0)
        if len(cells.row):
            ends = rows.take(to_arrow(cells.row)), columns.take(to_arrow(cells.column))
            yield checked_edges(*ends, None if unweighted else to_arrow(cells.weight), lambda row: name)


def _texts(labels: Iterable[str]) -> pa.Array:
    return strings([label.encode() for label in labels])
