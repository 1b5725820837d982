"""Files as a view for a query. Our own readers copy them to Parquet, so that DuckDB guesses nothing."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from modmerge.reading.base import Context, Edges, Family
from modmerge.reading.files.edges import format_of
from modmerge.reading.files.partitions import partition_of
from modmerge.reading.formats.detection import open_table
from modmerge.reading.formats.tables.arrow import open_arrow
from modmerge.reading.meaning.columns import choose_columns
from modmerge.reading.opening.content import Content
from modmerge.reading.opening.finding import Part
from modmerge.reading.opening.sources import is_regular_file
from modmerge.runtime.errors import InputError
from modmerge.runtime.options import Options
from modmerge.runtime.sql import identifier, literal, one_row, parquet_source

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_DECIMAL = r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?"
# DuckDB's parser nests a chain of unions, and limits the depth.
_UNION_WIDTH = 100


class _Piece(NamedTuple):
    select: str
    # The columns that came as text, and so may be numbers.
    untyped: list[str]


def create_view(db: DuckDBPyConnection, name: str, parts: Sequence[Part], context: Context) -> bool:
    """Columns are matched by name. Gives whether a column of text became decimals."""
    context = replace(context.under(source=None, target=None, weight=None), family=Family())
    pieces = [piece for part in parts if (piece := _piece(db, part, context))]
    if not pieces:
        raise InputError(f"{parts[0].source.name}: there are no rows, so there are no edges")
    selects = [piece.select for piece in pieces]
    while len(selects) > 1:
        groups = (selects[at : at + _UNION_WIDTH] for at in range(0, len(selects), _UNION_WIDTH))
        selects = [f"FROM ({' UNION ALL BY NAME '.join(group)})" for group in groups]
    kinds = _number_types(db, selects[0], {column for piece in pieces for column in piece.untyped})
    casts = ", ".join(f"nullif({identifier(c)}, '')::{kind} AS {identifier(c)}" for c, kind in kinds.items())
    columns = f"* REPLACE ({casts})" if casts else "*"
    db.execute(f"CREATE TEMP VIEW {identifier(name)} AS SELECT {columns} FROM ({selects[0]})")
    return "DOUBLE" in kinds.values()


def _piece(db: DuckDBPyConnection, part: Part, context: Context) -> _Piece | None:
    how: dict[str, Any] = {}
    with ExitStack() as closing:
        content = Content(part.source, context, closing)
        found = format_of(content, context, how).name
        if found == "parquet":
            table = parquet_source(_on_disk(part, content, context))
        elif found == "jsonl":
            path = literal(str(_copied(content, context)))
            table = f"read_json({path}, format = 'newline_delimited', sample_size = -1, hive_partitioning = false)"
        elif copy := _as_parquet(_batches(content, context, how), context):
            table = parquet_source(copy)
        else:
            return None
    names = db.sql(f"FROM {table}").columns
    taken = {name.casefold() for name in names}
    added = {key: value for key, value in partition_of(part).items() if key.casefold() not in taken}
    constants = "".join(f", {literal(value or '')} AS {identifier(key)}" for key, value in added.items())
    is_typed = found in ("parquet", "jsonl", "arrow")
    return _Piece(f"SELECT *{constants} FROM {table}", [*added, *([] if is_typed else names)])


def _batches(content: Content, context: Context, how: dict[str, Any]) -> Iterator[pa.RecordBatch]:
    if table := open_arrow(content) if how["format"] == "arrow" else open_table(content, context, how):
        yield from (pa.RecordBatch.from_arrays(part, table.names) for part in table.batches([*range(len(table.names))]))
    else:
        context.notice(f"of a file in the format {how['format']}, a query sees only source, target and any weight")
        for batch in format_of(content, context, how).reader()(content, context, how):
            if isinstance(batch, Edges):
                ends = {"source": batch.source.cast(pa.string()), "target": batch.target.cast(pa.string())}
                columns = ends | ({} if batch.weight is None else {"weight": batch.weight})
                yield pa.RecordBatch.from_arrays(list(columns.values()), list(columns))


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


def _number_types(db: DuckDBPyConnection, select: str, untyped: set[str]) -> dict[str, str]:
    """The type of each column that came as text, judged by every row. An empty field is NULL."""
    whole = db.sql(select)
    texts = [c for c, kind in zip(whole.columns, whole.types, strict=True) if c in untyped and str(kind) == "VARCHAR"]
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
        chosen = choose_columns("", whole.columns, Context(Options(), lambda text: None, Path))
        ends = [whole.columns[column] for column in chosen.used[:2] if whole.columns[column] in kinds]
        if any(kinds[end] != "BIGINT" for end in ends):
            kinds |= dict.fromkeys(ends, "VARCHAR")
    return kinds
