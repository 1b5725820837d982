"""Known groups, from wherever the user keeps them, as one table of text."""

import os
import shutil
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, SupportsIndex, TypeVar

import duckdb
import pyarrow as pa

from modmerge.reading.lakehouse.finding import find_parts_and_tables
from modmerge.reading.meaning.columns import column_named
from modmerge.reading.meaning.values import shown
from modmerge.reading.objects.ids import Ids
from modmerge.reading.opening.sources import is_regular_file
from modmerge.reading.questions import settle
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option, Text
from modmerge.runtime.progress import Reporter
from modmerge.runtime.sql import append, identifier, one_row, parquet_source
from modmerge.runtime.urls import Url, is_url
from modmerge.spec.assumptions import LABEL_DELIMITERS, assumptions
from modmerge.storage.manifest import MANIFEST
from modmerge.storage.opening import open_result
from modmerge.storage.outputs import leads_to, not_for_output, spare_inputs
from modmerge.storage.result import StoredResult, same_run, stored_in, table_file
from modmerge.using.comparing.label_advice import Advice, InPython
from modmerge.using.comparing.label_ids import KnownIds
from modmerge.using.comparing.label_objects import LabelsInTurn, is_mapping, is_positional, is_sets, object_pairs
from modmerge.using.comparing.label_tables import LabelOptions, LabelTable, Purpose, Rows
from modmerge.using.comparing.label_values import Notice, are_integers, is_mark, settle_groups

Loaded = TypeVar("Loaded")


@dataclass(frozen=True)
class Labels:
    """A file or table of known groups, with the columns of the groups and of the ids: names, or positions from 1.

    `encoding`, `header`, `delimiter` and `assume` are as in `run`, but for this source alone.
    """

    source: object
    column: str | int | None = None
    id_column: str | int | None = None
    _: KW_ONLY
    encoding: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    assume: str | Sequence[str] | None = None


@dataclass(frozen=True)
class FlaggedLabels(Labels):
    """Labels that the options of a command describe, with the way to advise its user."""

    advice: Advice = Advice()  # noqa: RUF009 (it is frozen)


@dataclass(frozen=True)
class _CopiedPipe:
    name: str
    copy: Path


class LoadedLabels(NamedTuple):
    notices: list[Text]
    # Of the other columns that may be the ids, where no known ids could tell.
    rivals_digest: str | None

    def tell(self, reporter: Reporter) -> None:
        for text in self.notices:
            reporter.notice(text)


def load_labels(
    db: duckdb.DuckDBPyConnection,
    source: object,
    table: str,
    purpose: Purpose = "labels",
    known: KnownIds | None = None,
    order: Sequence[object] | None = None,
    strict: bool = True,
) -> LoadedLabels:
    """Make `table` (vertex VARCHAR, label VARCHAR), one row a vertex, or stop with all that the source leaves open.

    A vertex with an empty label has no row. `order` has the vertices of labels that stand in turn. The source is read
    again for each question, so it must be `repeatable`.
    """
    labels, rows = source if isinstance(source, Labels) else Labels(source), identifier(f"{table}_rows")
    source = as_result(labels) or labels.source
    name = name_of(source)

    def attempt(options: LabelOptions) -> LoadedLabels:
        notices: list[Text] = []
        reader = LabelTable(options, purpose, known, notices.append)
        if isinstance(source, StoredResult):
            _load_result(db, source, options.label_column, rows)
        else:
            _load_rows(db, rows_of(source, options, reader, order), rows)
            drop_missing_ids(db, rows, name, notices.append)
            if purpose != "names":
                settle_groups(db, rows, name, options.assumes, notices.append)
        if known:
            known.respell(rows, name, options.assumes("left-ids"), notices.append)
        _keep_one_row_each(db, rows, identifier(table), name)
        if not (isinstance(source, StoredResult) or db.execute(f"FROM {identifier(table)} LIMIT 1").fetchall()):
            raise InputError(f"{name} holds no labels; it needs a row for each vertex, with its id and its group")
        return LoadedLabels(notices, reader.rivals_digest)

    # In an array, -1 is how `Result.labels` says that a vertex has none. A score may count it as a group.
    usual = ["no-minus-one-group"] if is_positional(source) and purpose != "compare" else []
    found, assumed = settled(labels, attempt, usual, strict)
    return found._replace(notices=[*assumed, *found.notices])


def settled(
    labels: Labels, attempt: Callable[[LabelOptions], Loaded], usual: Sequence[str] = (), strict: bool = True
) -> tuple[Loaded, list[Text]]:
    """Read with the options of these labels, and with the `usual` assumptions. Also gives what was assumed."""
    advice = labels.advice if isinstance(labels, FlaggedLabels) else InPython()
    try:
        found = settle(attempt, _options_of(labels, usual, strict))
    except InputError as error:
        raise advice.error(error) from None
    return found.value, [*map(advice.assumed, found.questions)]


def name_of(source: object) -> str:
    """What messages call a source."""
    if isinstance(source, _CopiedPipe):
        return source.name
    return os.fsdecode(source) if isinstance(source, str | os.PathLike) else f"<{type(source).__name__}>"


def _options_of(labels: Labels, usual: Sequence[str], strict: bool) -> LabelOptions:
    """Check what a caller gave. A word of `assume` may give the header or the delimiter."""
    given = labels.assume
    words = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given or ""]
    options = LabelOptions(
        assume=assumptions([*usual, *words]),
        label_column=_as_text("label_column", labels.column),
        id_column=_as_text("id_column", labels.id_column),
        encoding=_as_text("encoding", labels.encoding),
        strict=strict,
    )
    delimiters = [text for word, text in LABEL_DELIMITERS.items() if options.assumes(word)]
    if len(delimiters) > 1:
        raise InputError(f"a label file has one separator; assume only one of {', '.join(LABEL_DELIMITERS)}")
    if not isinstance(labels.header, bool | None):
        raise InputError(Option("header"), f" must be true or false, not {labels.header!r}")
    header = options.assumes("label-header")
    delimiter = _as_text("delimiter", labels.delimiter) or next(iter(delimiters), None)
    return replace(options, header=labels.header if header is None else header, delimiter=delimiter)


def _as_text(option: str, value: object) -> str | None:
    """An option's value as text. A column may be given by its position."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, str | SupportsIndex):
        raise InputError(Option(option), f" must be text, not {value!r}")
    return str(value)


def repeatable(labels: Labels, copy: Path) -> Labels:
    """Give the labels a source that can be read again. The bytes of a pipe go to the file `copy`."""
    source = labels.source
    if isinstance(source, pa.RecordBatchReader):
        return replace(labels, source=source.read_all())
    if isinstance(source, str) and source == "-":
        with copy.open("wb") as out:
            shutil.copyfileobj(sys.stdin.buffer, out)
    elif isinstance(source, str | os.PathLike) and _is_pipe(Path(source)):
        with Path(source).open("rb") as pipe, copy.open("wb") as out:
            shutil.copyfileobj(pipe, out)
    else:
        return replace(labels, source=as_result(source) or source)
    return replace(labels, source=_CopiedPipe(os.fsdecode(source), copy))


def in_turn(given: object, ids: Ids | None) -> object:
    """What `start=` or `pin=` gives. Labels without ids are tied to the order of the input that `ids` is of."""
    source: Any = given.source if isinstance(given, Labels) else given
    if not is_positional(source):
        return given
    return replace(given, source=LabelsInTurn(source, ids)) if isinstance(given, Labels) else LabelsInTurn(source, ids)


def _is_pipe(path: Path) -> bool:
    return os.path.exists(path) and (path.is_fifo() or path.is_char_device())  # noqa: PTH110 (it never raises)


def open_labels(source: object, output: Path | None) -> Labels:
    """Open any result that `source` names, so that it is loaded only once, and refuse a source that is the output."""
    labels = source if isinstance(source, Labels) else Labels(source)
    if result := as_result(labels):
        spare_inputs(result, output)
        return replace(labels, source=result)
    if output and output.is_file() and any(leads_to(Path(name), output) for name in label_files(labels)):
        raise not_for_output(f"{output} holds the labels that are being compared")
    return labels


def label_files(labels: Labels) -> dict[str, int]:
    """The sizes of the local files that the labels are read from, by their real paths."""
    if as_result(labels) or not isinstance(labels.source, str | os.PathLike):
        return {}
    sources = (part.source for part in find_parts_and_tables([labels.source]))
    paths = (Path(source.name).resolve() for source in sources if is_regular_file(source))
    return {str(path): path.stat().st_size for path in paths}


def as_result(source: object) -> StoredResult | None:
    """The result that `source` is or names, if any."""
    if isinstance(source, Labels):
        return as_result(source.source)
    if not isinstance(source, str | os.PathLike):
        return None
    if is_url(source):
        from modmerge.reading.opening.s3 import RemotePlace

        return open_result(source) if (RemotePlace(Url.parse(source)) / MANIFEST).kind() == "file" else None
    if not os.path.isfile(Path(source, MANIFEST)):  # noqa: PTH113 (it never raises)
        return None
    stored = open_result(source)
    # The caller's own object knows the order of its vertices, unless its folder has been replaced.
    own = stored_in(source)
    return own if own and own.manifest.document == stored.manifest.document else stored


def _load_result(db: duckdb.DuckDBPyConnection, result: StoredResult, asked: str | None, rows: str) -> None:
    with same_run(result), table_file(result, "membership") as path:
        names = db.sql(f"FROM {parquet_source(path)}").columns
        column = names[column_named(str(result.path), names, asked or "community", Option("label_column"))]
        if column == "vertex":
            raise InputError(
                f"{result.path}: 'vertex' holds the ids; name another column with ", Option("label_column")
            )
        label = identifier(column)
        db.execute(
            f"CREATE OR REPLACE TABLE {rows} AS SELECT vertex::VARCHAR AS vertex, {label}::VARCHAR AS label "
            f"FROM {parquet_source(path)} WHERE {label} IS NOT NULL"
        )


def rows_of(source: object, options: LabelOptions, reader: LabelTable, order: Sequence[object] | None) -> Rows:
    name = name_of(source)
    if isinstance(source, str | os.PathLike):
        return reader.of_files(source)
    if isinstance(source, _CopiedPipe):
        return reader.of_files(source.copy, name)
    if is_mapping(source) or is_sets(source) or is_positional(source):
        if options.label_column is not None or options.id_column is not None:
            raise InputError(f"{name} has no columns to choose from; leave the column out")
        column = own if isinstance(own := getattr(source, "name", None), str) else "label"
        return ((ids, {column: texts}) for ids, texts in object_pairs(source, name, order))
    if not hasattr(source, "__arrow_c_stream__"):
        raise InputError(
            "labels must be a result, a path, a mapping from vertex to group, a table, a list of sets, "
            f"or a label for each vertex, not {type(source).__name__}"
        )
    return reader.of_object(source, name)


def _load_rows(db: duckdb.DuckDBPyConnection, batches: Rows, rows: str) -> None:
    db.execute(f"CREATE OR REPLACE TABLE {rows} (vertex VARCHAR, label VARCHAR)")
    for vertex, columns in batches:
        (label,) = columns.values()
        append(db, rows, {"vertex": vertex, "label": label})
    db.execute(f"DELETE FROM {rows} WHERE label IS NULL OR label = ''")


def drop_missing_ids(db: duckdb.DuckDBPyConnection, rows: str, name: str, notice: Notice) -> None:
    """Delete the rows whose id is a mark such as `NA`, if all other ids are integers."""
    marked = f"FROM {rows} WHERE {is_mark('vertex')}"
    if db.execute(f"{marked} LIMIT 1").fetchall() and are_integers(db, rows, "vertex"):
        (count,) = one_row(db, f"DELETE {marked}")
        notice(f"{name}: {count:,} of its rows have a mark such as NA for an id, and are left out")


def _keep_one_row_each(db: duckdb.DuckDBPyConnection, rows: str, table: str, name: str) -> None:
    # Sorting text needs less memory than grouping it. A window without an order streams the rows as they were stored.
    db.execute(f"""
        CREATE OR REPLACE TABLE {rows} AS FROM {rows} ORDER BY vertex, label;
        CREATE OR REPLACE TABLE {table} AS FROM {rows}
            QUALIFY vertex IS DISTINCT FROM lag(vertex) OVER () OR label <> lag(label) OVER ();
        DROP TABLE {rows}
    """)
    twice = f"SELECT min(vertex) FROM (SELECT vertex FROM {table} QUALIFY vertex = lag(vertex) OVER ())"
    if clash := db.execute(f"FROM {table} WHERE vertex = ({twice}) ORDER BY label LIMIT 2").fetchall():
        (vertex, one), (_, other) = clash
        raise InputError(
            f"{name}: the vertex {shown(vertex)} has two labels, {shown(one)} and {shown(other)}; give each vertex "
            "one group, write a two-mode graph's ids behind left: or right:, or name the column of ids with ",
            Option("id_column"),
        )
