"""Files as a view for a query. Our own readers copy them to Parquet, so that DuckDB guesses nothing."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from modmerge.reading.base import Context, Edges, blank_record
from modmerge.reading.deciding.columns.named import named_columns
from modmerge.reading.deciding.decision import decide
from modmerge.reading.deciding.files.family import check_first_rows, look_at_files
from modmerge.reading.deciding.files.looking import Purpose
from modmerge.reading.deciding.inquiry import Inquiry
from modmerge.reading.files.edges import FileInput
from modmerge.reading.files.partitions import partition_of
from modmerge.reading.formats.detection import format_named
from modmerge.reading.opening.content import Content
from modmerge.reading.opening.finding import Part
from modmerge.reading.opening.sources import is_regular_file
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option, Text
from modmerge.runtime.sql import identifier, literal, one_row, parquet_source
from modmerge.spec.source import Layout

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_DECIMAL = r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?"
# DuckDB's parser nests a chain of unions, and limits the depth.
_UNION_WIDTH = 100
_INTEGERS = ("INT", "INTEGER")  # how the names of such types end


class _FileSelect(NamedTuple):
    select: str
    # The columns that came as text, and so may be numbers.
    untyped: list[str]


@dataclass
class Views:
    """What making them has shown."""

    layouts: list[Layout] = field(default_factory=list)
    notices: list[Text] = field(default_factory=list)
    has_decimals: bool = False  # whether a column of text became decimals
    types: dict[str, str] = field(default_factory=dict)  # of the columns of `edges`


def create_view(db: DuckDBPyConnection, name: str, parts: Sequence[Part], inquiry: Inquiry, made: Views) -> None:
    """Columns are matched by name."""
    # These options name the columns of the answer.
    inquiry = inquiry.under(source=None, target=None, weight=None, source_kind=None, target_kind=None)
    inquiry = replace(inquiry, notice=made.notices.append)
    files = dict(enumerate(map(FileInput, parts)))
    looks = look_at_files(files, inquiry, Purpose(is_for_query=True))
    check_first_rows(looks, files, inquiry)
    made.layouts += [look.layout for look in looks]
    filled = [look.layout for look in looks if look.sample or format_named(look.layout.format).module]
    pieces = [piece for layout in filled if (piece := _select_from(db, files[layout.input], layout, inquiry))]
    if not pieces:
        raise InputError(f"{parts[0].source.name}: there are no rows, so there are no edges")
    selects = [piece.select for piece in pieces]
    while len(selects) > 1:
        groups = (selects[at : at + _UNION_WIDTH] for at in range(0, len(selects), _UNION_WIDTH))
        selects = [f"FROM ({' UNION ALL BY NAME '.join(group)})" for group in groups]
    kinds = _number_types(db, selects[0], {column for piece in pieces for column in piece.untyped}, inquiry)
    relation = db.sql(selects[0])
    types = dict(zip(relation.columns, map(str, relation.types), strict=True)) | kinds
    stored = _as_stored(db, types, inquiry, parts[0].source.name) if name == "edges" else {}
    values = {c: identifier(c) for c in stored} | {c: f"nullif({identifier(c)}, '')" for c in kinds}
    casts = ", ".join(f"{values[c]}::{kind} AS {identifier(c)}" for c, kind in (kinds | stored).items())
    columns = f"* REPLACE ({casts})" if casts else "*"
    db.execute(f"CREATE TEMP VIEW {identifier(name)} AS SELECT {columns} FROM ({selects[0]})")
    made.has_decimals |= "DOUBLE" in kinds.values()
    if name == "edges":
        made.types |= types


def _as_stored(db: DuckDBPyConnection, types: dict[str, str], inquiry: Inquiry, name: str) -> dict[str, str]:
    """The columns of a change that had another type in the result's input. `hash(1)` is not `hash('1')`."""
    stored, query = inquiry.changing.query_types if inquiry.changing else {}, (inquiry.options.query or "").casefold()
    named = [c for c in types if c.casefold() in query or "#" in query or "columns" in query]
    differing = {c: str(db.sqltype(stored[c])) for c in named if stored.get(c, types[c]) != types[c]}
    for column in (c for c, kind in differing.items() if kind.endswith(_INTEGERS) and types[c] == "VARCHAR"):
        raise InputError(
            f"{name}: the column {column} has text, and ",
            Option("query"),
            " saw only whole numbers there when it made the result; run it on all the rows, with ",
            Option("previous"),
            " to keep the ids",
        )
    # Fractions are not to be rounded.
    return {c: kind for c, kind in differing.items() if types[c].endswith(_INTEGERS) or not kind.endswith(_INTEGERS)}


def _select_from(db: DuckDBPyConnection, item: FileInput, layout: Layout, inquiry: Inquiry) -> _FileSelect | None:
    part, found = item.part, layout.format
    context = replace(inquiry.context(layout), notice=lambda text: inquiry.notice(Message(f"{layout.path}: ", text)))
    if found in ("parquet", "jsonl"):
        with item.opened(context) as content:
            path = _on_disk(part, content, context) if found == "parquet" else _copied(content, context)
        settings = "format = 'newline_delimited', sample_size = -1, hive_partitioning = false"
        table = parquet_source(path) if found == "parquet" else f"read_json({literal(str(path))}, {settings})"
    elif copy := _as_parquet(_batches(item, context, inquiry), context):
        table = parquet_source(copy)
    else:
        return None
    names = db.sql(f"FROM {table}").columns
    taken = {name.casefold() for name in names}
    added = {key: value for key, value in partition_of(part).items() if key.casefold() not in taken}
    constants = "".join(f", {literal(value or '')} AS {identifier(key)}" for key, value in added.items())
    is_typed = found in ("parquet", "jsonl", "arrow")
    return _FileSelect(f"SELECT *{constants} FROM {table}", [*added, *([] if is_typed else names)])


def _batches(item: FileInput, context: Context, inquiry: Inquiry) -> Iterator[pa.RecordBatch]:
    found = context.layout.format
    if found == "arrow" or (context.layout.grid and found != "xlsx"):
        with item.opened(context) as content:
            table = item.table(content, context, blank_record())
            for columns in table.batches(list(range(len(table.names)))):
                yield pa.RecordBatch.from_arrays(columns, table.names)
        return
    context.notice(f"of a file in the format {found}, a query sees only source, target and any weight")
    for batch in item.read(replace(context, layout=decide([item], inquiry).layouts[0]), blank_record()):
        if isinstance(batch, Edges):
            ends = {"source": batch.source.cast(pa.string()), "target": batch.target.cast(pa.string())}
            named = ends | ({} if batch.weight is None else {"weight": batch.weight})
            yield pa.RecordBatch.from_arrays(list(named.values()), list(named))


def _as_parquet(batches: Iterable[pa.RecordBatch], context: Context) -> Path | None:
    path, writer = context.scratch_file(), None
    with ExitStack() as closing:
        for batch in batches:
            writer = writer or closing.enter_context(pq.ParquetWriter(path, batch.schema))
            writer.write_batch(batch)
    return path if writer else None


def _on_disk(part: Part, content: Content, context: Context) -> Path:
    is_plain = is_regular_file(part.source) and content.compression is None
    return Path(part.source.name) if is_plain else _copied(content, context)


def _copied(content: Content, context: Context) -> Path:
    with (path := context.scratch_file()).open("wb") as file:
        file.writelines(content.chunks(1 << 20))
    return path


def _number_types(db: DuckDBPyConnection, select: str, untyped: set[str], inquiry: Inquiry) -> dict[str, str]:
    """The type of each column that came as text, judged by every row. An empty field is NULL."""
    relation = db.sql(select)
    texts = [
        c for c, kind in zip(relation.columns, relation.types, strict=True) if c in untyped and str(kind) == "VARCHAR"
    ]
    if not texts:
        return {}
    verdicts = (
        f"""CASE WHEN bool_and({c} = '' OR coalesce(try_cast({c} AS BIGINT)::VARCHAR = {c}, false)) THEN 'BIGINT'
        WHEN bool_and({c} = '' OR regexp_full_match({c}, '{_DECIMAL}')) AND bool_or(contains({c}, '.')) THEN 'DOUBLE'
        ELSE 'VARCHAR' END"""
        for c in map(identifier, texts)
    )
    kinds = dict(zip(texts, one_row(db, f"SELECT {', '.join(verdicts)} FROM ({select})"), strict=True))
    # The likely ends are integers together or not at all, or `source = target` would hold for 7 and 007.
    with suppress(InputError):
        chosen = named_columns("", relation.columns, inquiry)
        ends = [relation.columns[column] for column in chosen.used[:2] if relation.columns[column] in kinds]
        if any(kinds[end] != "BIGINT" for end in ends):
            kinds |= dict.fromkeys(ends, "VARCHAR")
    return kinds
