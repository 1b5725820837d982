"""A matrix whose rows and columns have labels, from text, a sheet or a frame."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from modmerge.reading.base import Batch, Context, Doubt, Vertices
from modmerge.reading.meaning.mirror import Entries, Mirror
from modmerge.reading.meaning.respelling import prefixed
from modmerge.reading.meaning.values import checked_edges, checked_ids, checked_weights
from modmerge.runtime.batches.arrays import Numbers, text_column, to_arrow
from modmerge.runtime.errors import InputError

TOP_ROWS = 7
# Entries as text.
NO_EDGE = r"^(|NA|<NA>|NaN|nan|-|FALSE|False|false|[-+]?0*[.,]?0*([eE][-+]?0+)?)$"
TRUE = r"^(TRUE|True|true)$"


class Heading(NamedTuple):
    columns: list[str]
    rows: list[str]  # the labels of all, or of at least the first TOP_ROWS
    is_crosstab: bool  # whether an axis has a name


class Cells(NamedTuple):
    """Some rows: their labels, and the entries that are not 0, which are checked."""

    labels: list[str]
    row: Numbers
    column: Numbers
    weight: Numbers


def cells_of(labels: list[str], values: Numbers, name: str, context: Context) -> Cells:
    row, column = np.nonzero(np.where(np.isnan(values), 0, values))
    weight = np.ones(len(row)) if context.options.unweighted else values[row, column]
    checked_weights(to_arrow(weight), lambda at: f"{name}, row {labels[row[at]]!r}", context.options.signed)
    return Cells(labels, row, column, weight)


def read_cells(
    name: str, heading: Heading, parts: Iterable[Cells], context: Context, how: dict[str, Any]
) -> Iterator[Batch]:
    columns, options = heading.columns, context.options
    if len({"", *columns}) <= len(columns) or len(columns) <= bool(options.assumes("totals")):
        raise InputError(f"{name}: each column of a matrix needs a label of its own")
    how.update(format="matrix", weight=None if options.unweighted else "entries", since_rules=how.get("since_rules", 2))
    if options.assumes("totals"):
        total, columns = columns[-1], columns[:-1]
        heading = Heading(columns, [label for label in heading.rows if label != total], heading.is_crosstab)
        parts = (_without_totals(cells, total, len(columns)) for cells in parts)
    elif re.fullmatch(r"(?i)all|(grand )?(totals?|sum)", columns[-1]) and options.assumes("totals") is None:
        context.notice(Doubt(f"{columns[-1]} is a vertex, and not the sums", assume=("no-totals", "totals")))
    # Numbers that label both rows and columns are two kinds of thing, unless the matrix is square.
    may_part = options.bipartite is None and all(map(str.isdigit, columns))
    if not options.bipartite and _is_renamed(heading):
        yield from _by_position(name, columns, parts, context)
    elif not options.bipartite and (may_part or is_square(columns, heading.rows)):
        yield from _by_label(name, heading, parts, context, may_part)
    else:
        yield from _two_mode(name, text_column(columns), parts, options.unweighted)


def _without_totals(cells: Cells, total: str, width: int) -> Cells:
    labels = cells.labels[: -1 if cells.labels[-1] == total else None]
    kept = (cells.column < width) & (cells.row < len(labels))
    return Cells(labels, cells.row[kept], cells.column[kept], cells.weight[kept])


def _by_label(name: str, heading: Heading, parts: Iterable[Cells], context: Context, may_part: bool) -> Iterator[Batch]:
    width = len(heading.columns)
    mirror, places, used = Mirror(context), {label: at for at, label in enumerate(heading.columns)}, set[int]()
    for cells in parts:
        used.update(rows := [places.setdefault(label, len(places)) for label in cells.labels])
        mirror.add(np.array(rows, np.int64)[cells.row], cells.column, cells.weight)
    ids, prefixes = checked_ids(text_column(places), "label", lambda row: name), ("row:", "column:")
    is_whole = len(used) == len(places) == width
    if apart := may_part and min(used, default=width) < width and not is_whole:
        context.notice(
            Doubt("the matrix is not square, so row 1 and column 1 are two vertices", bipartite=(True, False))
        )
        yield prefixed(Vertices(ids.take(to_arrow(np.array(sorted(used)))), None, 0), prefixes)
        yield prefixed(Vertices(ids[:width], None, 1), prefixes)
    else:
        if may_part and is_whole and heading.is_crosstab and not mirror.is_symmetric:
            context.notice(
                Doubt("row 1 and column 1 are one vertex, and not two kinds of thing", bipartite=(False, True))
            )
        yield Vertices(ids, None)
    for edges in _edges(name, mirror.edges(every=apart), ids, ids, context):
        yield prefixed(edges, prefixes) if apart else edges


def _is_renamed(heading: Heading) -> bool:
    """R spells `Ann Lee` as `Ann.Lee` in a header, and a number as `X1` or `V1`."""
    pairs = list(zip(heading.rows, heading.columns, strict=False))
    return any(row != column for row, column in pairs) and all(
        re.sub(r"\W", ".", row) in (column, column[1:] if column[0] in "XV" else None) for row, column in pairs
    )


def _by_position(name: str, columns: list[str], parts: Iterable[Cells], context: Context) -> Iterator[Batch]:
    """If it is square, the rows' labels are the ids."""
    mirror, labels = Mirror(context), list[str]()
    for cells in parts:
        mirror.add(cells.row + len(labels), cells.column, cells.weight)
        labels += cells.labels
    is_one_mode = len(labels) == len(columns) and (mirror.is_symmetric or not columns[0].startswith("V1"))
    rows, others = (
        checked_ids(text_column(texts), "label", lambda row: name)
        for texts in (labels, labels if is_one_mode else columns)
    )
    yield from (Vertices(rows, None), Vertices(others, None))
    yield from _edges(name, mirror.edges(every=not is_one_mode), rows, others, context)


def _edges(
    name: str, entries: Iterable[Entries], rows: pa.Array, columns: pa.Array, context: Context
) -> Iterator[Batch]:
    for row, column, weight in entries:
        ends = rows.take(to_arrow(row)), columns.take(to_arrow(column))
        weights = None if context.options.unweighted else to_arrow(weight)
        yield checked_edges(*ends, weights, lambda row: name, signed=True)


def is_square(columns: list[str], top_rows: list[str]) -> bool:
    return set(top_rows) <= set(columns) and len(set(top_rows)) >= min(len(columns), TOP_ROWS)


def _two_mode(name: str, columns: pa.Array, parts: Iterable[Cells], unweighted: bool) -> Iterator[Batch]:
    yield Vertices(checked_ids(columns, "label", lambda row: name), None, 1)
    for cells in (cells for cells in parts if cells.labels):
        yield Vertices(checked_ids(rows := text_column(cells.labels), "label", lambda row: name), None, 0)
        if len(cells.row):
            ends = rows.take(to_arrow(cells.row)), columns.take(to_arrow(cells.column))
            yield checked_edges(*ends, None if unweighted else to_arrow(cells.weight), lambda row: name, signed=True)
