"""A matrix whose rows and columns have labels, from text, a sheet, a typed table or a frame."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Batch, Context, Vertices
from modmerge.reading.meaning.matrices.mirror import Entries, Mirror
from modmerge.reading.meaning.matrices.totals import Cells, without_totals
from modmerge.reading.meaning.typed import Table, as_texts
from modmerge.reading.meaning.values import NUMBER, Where, checked_edges, checked_ids, checked_weights
from modmerge.reading.questions import answer, ask
from modmerge.runtime.batches.arrays import Numbers, flags, mask_of, text_column, to_arrow, to_numpy
from modmerge.runtime.errors import InputError
from modmerge.spec.source import Matrix

# Entries as text.
NO_EDGE = r"^(|NA|<NA>|NaN|nan|-|FALSE|False|false|[-+]?0*[.,]?0*([eE][-+]?0+)?)$"
TRUE = r"^(TRUE|True|true)$"


def read_matrix(table: Table, matrix: Matrix, context: Context) -> Iterator[Batch]:
    name = context.layout.path
    entries = [at for at in range(len(table.names)) if at != matrix.labels]
    columns = [table.names[at] for at in entries]

    def parts() -> Iterator[Cells]:
        done = 0
        for where, (ids, *values) in context.sampled(table.placed(name, [matrix.labels or 0, *entries]), 1):
            if matrix.labels is not None:
                labels = as_texts(checked_ids(ids, "label", where))
            elif len(labels := columns[done : done + len(ids)]) < len(ids):
                raise InputError(f"{name}: a matrix without labels for its rows must be square, and this has more rows")
            if all(pa.types.is_string(column.type) for column in values):
                yield _text_cells(labels, columns, pa.concat_arrays(values), where, context)
            else:
                yield cells_of(labels, _numbers(values, name), context)
            done += len(ids)

    return read_cells(columns, parts(), matrix, context)


def _numbers(columns: list[pa.Array], name: str) -> Numbers:
    zeros = to_arrow(np.zeros(len(columns[0])))
    try:
        return np.column_stack([np.from_dlpack(pc.coalesce(column.cast(pa.float64()), zeros)) for column in columns])
    except pa.ArrowException as error:
        raise InputError(f"{name}: an entry of the matrix is not a number ({error})") from None


def cells_of(labels: list[str], values: Numbers, context: Context) -> Cells:
    row, column = np.nonzero(np.where(np.isnan(values), 0, values))
    weight, name = values[row, column], context.layout.path
    if not context.source.unweighted:
        checked_weights(to_arrow(weight), lambda at: f"{name}, row {labels[row[at]]!r}", context.source.signed)
    return Cells(labels, row, column, weight)


def _text_cells(labels: list[str], columns: list[str], texts: pa.Array, where: Where, context: Context) -> Cells:
    """`texts` has one column after another."""
    places = np.flatnonzero(~flags(pc.match_substring_regex(texts, NO_EDGE)))
    places = places[np.argsort(places % len(labels), kind="stable")]
    column, row = np.divmod(places, len(labels))
    texts = pc.replace_substring_regex(texts.take(to_arrow(places)), TRUE, "1")
    # A comma before just three digits may part thousands, so it is left to be refused.
    texts = pc.replace_substring_regex(texts, r"^(-?\d+),(\d{1,2}|\d{4,})$|^(-?0),(\d+)$", r"\1\3.\2\4")
    is_word = ~flags(pc.match_substring_regex(texts, f"^{NUMBER}$")) if len(texts) else np.zeros(0, np.bool_)
    kept = np.ones(len(texts), np.bool_)
    for at in np.flatnonzero(is_word):  # such as the * that marks the diagonal
        kept[at] = labels[row[at]] != columns[column[at]]
    row, column, texts = row[kept], column[kept], texts.filter(mask_of(kept))
    if not len(row) or (context.source.unweighted and (is_word[kept].any() or b"," in texts.buffers()[2].to_pybytes())):
        return Cells(labels, row, column, np.ones(len(row)))
    signed = context.source.signed or context.source.unweighted
    return Cells(labels, row, column, to_numpy(checked_weights(texts, lambda at: where(row[at]), signed), np.float64))


def read_cells(columns: list[str], parts: Iterable[Cells], matrix: Matrix, context: Context) -> Iterator[Batch]:
    if len({"", *columns}) <= len(columns) or len(columns) <= matrix.total_column:
        raise InputError(f"{context.layout.path}: each column of a matrix needs a label of its own")
    parts = without_totals(parts, columns, matrix, context)
    if context.source.unweighted:
        parts = (cells._replace(weight=np.ones(len(cells.row))) for cells in parts)
    columns = columns[: len(columns) - matrix.total_column]
    if matrix.shape == "two-mode":
        return _two_mode(columns, parts, context)
    if matrix.shape == "renamed":
        return _by_position(columns, parts, context)
    return _by_label(columns, parts, matrix, context)


def _by_label(columns: list[str], parts: Iterable[Cells], matrix: Matrix, context: Context) -> Iterator[Batch]:
    name, width = context.layout.path, len(columns)
    mirror, places, used = Mirror(context), {label: at for at, label in enumerate(columns)}, set[int]()
    for cells in parts:
        rows = [places.setdefault(label, len(places)) for label in cells.labels]
        used.update(rows)
        mirror.add(np.array(rows, np.int64)[cells.row], cells.column, cells.weight)
    is_square, labels_meet = len(used) == len(places) == width, min(used, default=width) < width
    if matrix.shape == "numbered" and labels_meet and not context.hints.is_cut:
        answers = [answer("they are two kinds", bipartite=True), answer("they are one vertex", bipartite=False)]
        text = "Are row 1 and column 1 two kinds of thing, or one vertex?"
        if not is_square:
            ask("two-kinds", f"{name}: the matrix is numbered, and is not square. {text}", *answers)
        if matrix.is_crosstab and not mirror.is_symmetric:
            ask("two-kinds", f"{name}: the matrix is numbered, and is not symmetric. {text}", *reversed(answers))
    ids = _ids(places, context)
    yield Vertices(ids, None)
    yield from _edges(mirror.edges(), ids, ids, context)


def _by_position(columns: list[str], parts: Iterable[Cells], context: Context) -> Iterator[Batch]:
    """If it is square, the rows' labels are the ids."""
    mirror, labels = Mirror(context), list[str]()
    for cells in parts:
        mirror.add(cells.row + len(labels), cells.column, cells.weight)
        labels += cells.labels
    is_one_mode = len(labels) == len(columns) and (mirror.is_symmetric or not columns[0].startswith("V1"))
    rows, others = _ids(labels, context), _ids(labels if is_one_mode else columns, context)
    yield from (Vertices(rows, None), Vertices(others, None))
    yield from _edges(mirror.edges(every=not is_one_mode), rows, others, context)


def _two_mode(columns: list[str], parts: Iterable[Cells], context: Context) -> Iterator[Batch]:
    others = _ids(columns, context)
    yield Vertices(others, None, 1)
    for cells in (cells for cells in parts if cells.labels):
        rows = _ids(cells.labels, context)
        yield Vertices(rows, None, 0)
        if len(cells.row):
            yield from _edges([(cells.row, cells.column, cells.weight)], rows, others, context)


def _ids(labels: Iterable[str], context: Context) -> pa.Array:
    return checked_ids(text_column(labels), "label", lambda row: context.layout.path)


def _edges(entries: Iterable[Entries], rows: pa.Array, columns: pa.Array, context: Context) -> Iterator[Batch]:
    for row, column, weight in entries:
        ends = rows.take(to_arrow(row)), columns.take(to_arrow(column))
        weights = None if context.source.unweighted else to_arrow(weight)
        yield checked_edges(*ends, weights, lambda row: context.layout.path, signed=True)
