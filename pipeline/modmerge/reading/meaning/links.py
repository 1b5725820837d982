"""Read a table whose rows are to be linked: each one's id, and its values or its vector."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Context, LinkedBy, Values, Vertices
from modmerge.reading.meaning.typed import Table
from modmerge.reading.meaning.values import BadId, Where, checked_ids, decoded, is_absent, with_absent_marked
from modmerge.reading.questions import answer, ask
from modmerge.runtime.batches.arrays import Numbers, flags, from_column, mask_of, text_column, to_arrow, to_numpy
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.spec.source import LinkColumns

_LISTS = (
    pa.types.is_list,
    pa.types.is_large_list,
    pa.types.is_fixed_size_list,
    pa.types.is_list_view,
    pa.types.is_large_list_view,
)


def read_linked(table: Table, links: LinkColumns, context: Context) -> Iterator[Vertices]:
    hints, neighbours = context.hints, context.source.neighbours
    for where, batch in context.sampled(table.placed(context.layout.path, links.used), 1):
        columns = dict(zip(links.used, batch, strict=True))
        rows = hints.linked_rows + np.arange(len(batch[0]))
        hints.linked_rows += len(rows)
        ids = to_arrow(rows) if links.vertex is None else _ids(columns[links.vertex], where, context)
        values = [_values(columns[at], links.labels[at], where) for at in links.by]
        vectors = None
        if links.vectors is not None and neighbours is not None:
            vectors = _vectors(columns[links.vectors], links.labels[links.vectors], hints.vector_length, where)
            hints.vector_length = vectors.shape[1]
            check_vectors(vectors, neighbours.metric, where)
        yield Vertices(ids, None, linked=LinkedBy(rows, values, vectors))


def check_vectors(vectors: Numbers, metric: str, where: Where) -> None:
    # Differences of larger numbers would overflow.
    if not (is_finite := (np.abs(vectors) < np.float64(1e300)).all(axis=1)).all():
        raise InputError(
            f"{where(int(is_finite.argmin()))}: the vector holds a NaN or an infinity; mend or remove the row"
        )
    if metric == "cosine" and not (has_length := vectors.any(axis=1)).all():
        place = where(int(has_length.argmin()))
        raise InputError(
            f"{place}: the vector is all zeros, so it has no cosine; remove the row, or give ",
            Option("metric", "euclidean"),
        )


def _ids(ids: pa.Array, where: Where, context: Context) -> pa.Array:
    try:
        if not (is_empty := is_absent(ids)).any():
            return checked_ids(ids, "id", where)
        if not context.source.ids.drops_empty:
            ask(
                "empty-end",
                f"{where(int(is_empty.argmax()))}: the id is missing. Is the row meant so?",
                answer("such a row is left out", assume="empty-ends"),
                remedy="mend the row",
                always_stops=True,
            )
        return with_absent_marked(ids, "id", where)
    except BadId as error:  # whose advice is about edges
        raise InputError(f"{error.fault}; name the column of ids with ", Option("link")) from None


def _is_list(kind: pa.DataType) -> bool:
    return any(is_kind(kind) for is_kind in _LISTS)


def _lengths(lists: pa.Array) -> Numbers:
    """-1 for a null."""
    lengths, is_there = np.full(len(lists), -1), flags(lists.is_valid())
    lengths[is_there] = to_numpy(pc.list_value_length(lists).drop_null().cast(pa.int64()), np.int64)
    return lengths


def _values(values: pa.Array, name: str, where: Where) -> Values:
    values, rows = decoded(values), np.arange(len(values))
    if _is_list(values.type):
        values, rows = decoded(values.flatten()), np.repeat(rows, _lengths(values).clip(min=0))
    if pa.types.is_nested(values.type):
        raise InputError(
            f"{where(0)}: the column {name}, of type {values.type}, holds neither values nor lists of them"
        )
    if values.type in (pa.string_view(), pa.binary_view()):  # which Arrow cannot filter
        values = values.cast(pa.large_binary())
    is_there = ~is_absent(values)
    values, rows = values.filter(mask_of(is_there)), rows.compress(is_there)
    if pa.types.is_floating(values.type) and len(values):
        numbers = from_column(values.cast(pa.float64()))
        exact_bits = 24 if values.type == pa.float32() else 53
        if (is_rounded := np.abs(numbers) > 2**exact_bits).any():
            raise InputError(
                f"{where(int(rows[is_rounded.argmax()]))}: {name} is a float too large to be exact, so several values "
                "may have become one; export the column as text or as integers"
            )
        if (numbers % 1 == 0).all():  # which are spelled as integers are, without an exponent
            values = to_arrow(numbers.astype(np.int64))
    if pa.types.is_timestamp(values.type) and values.type.tz:
        values = values.cast(pa.timestamp(values.type.unit, "UTC"))
    if pa.types.is_timestamp(values.type) or pa.types.is_time(values.type) or pa.types.is_decimal(values.type):
        # Their unit or scale, which may differ between files, shows in the zeros at the end.
        return Values(
            rows, pc.replace_substring_regex(values.cast(pa.string()), r"(\.\d*[1-9])0*(Z?)$|\.0+(Z?)$", r"\1\2\3")
        )
    try:
        return Values(rows, values.cast(pa.string()))
    except pa.ArrowException:  # bytes that are no text, such as a digest's
        return Values(
            rows, text_column(item.hex() if isinstance(item, bytes) else str(item) for item in values.to_pylist())
        )


def _vectors(lists: pa.Array, name: str, length: int | None, where: Where) -> Numbers:
    """`length` is that of the vectors so far."""
    lists = lists.storage if isinstance(lists, pa.FixedShapeTensorArray) else lists
    if lists.null_count:
        raise InputError(f"{where(int(flags(lists.is_null()).argmax()))}: the vector is null; mend or remove the row")
    if not _is_list(lists.type):
        raise InputError(
            f"{where(0)}: the column {name}, of type {lists.type}, holds no lists of numbers; "
            "save the vectors as a list column of Parquet or as a .npy matrix, or cast text to DOUBLE[] in ",
            Option("query"),
        )
    lengths = _lengths(lists)
    length = length or int(lengths[0])
    if (is_odd := (lengths != length) | (lengths == 0)).any():
        row = int(is_odd.argmax())
        others = f", and those before it have {length:,}" if length else ""
        raise InputError(f"{where(row)}: the vector has {lengths[row]:,} numbers{others}; mend or remove the row")
    numbers = lists.flatten()
    if numbers.null_count:
        row = int(flags(numbers.is_null()).argmax()) // length
        raise InputError(f"{where(row)}: the vector holds a null or a NaN; mend or remove the row")
    try:
        return from_column(numbers.cast(pa.float64(), safe=False)).reshape(-1, length)
    except pa.ArrowException:
        raise InputError(f"{where(0)}: the lists in the column {name} hold other things than numbers") from None
