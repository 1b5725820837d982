"""The answer of a query, or a DuckDB database's only table, as an input."""

from __future__ import annotations

import json
import re
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pyarrow as pa

from modmerge.reading.base import Batch, Context
from modmerge.reading.deciding.inquiry import Inquiry
from modmerge.reading.lakehouse.finding import find_parts_and_tables, find_table
from modmerge.reading.meaning.tables import read_table
from modmerge.reading.meaning.typed import Table, streamed
from modmerge.reading.opening.finding import Part, find_parts
from modmerge.reading.opening.sources import ByteSource
from modmerge.reading.queries.raw_files import refuse_raw_files
from modmerge.reading.queries.views import Views, create_view
from modmerge.reading.questions import answer, ask
from modmerge.runtime.errors import BusyError, InputError
from modmerge.runtime.errors.failures import with_duckdb
from modmerge.runtime.memory.scratch import SPILL
from modmerge.runtime.messages import Message, Option
from modmerge.runtime.sql import connect, identifier, literal, one_row, projected, stream
from modmerge.spec.source import Layout
from modmerge.storage.manifest.facts import InputRecord

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_STORED_NAME = "--query"  # what the manifests of all releases have as the path of a query
_CELLS, _FEWEST_ROWS = 3 << 16, 1 << 11  # of a batch
_OF_FILES = ("format", "member", "sheet", "delimiter", "quote", "escape", "encoding", "header", "assume")
_NOT_THE_QUERY = re.compile(r"INTERRUPT|Out of Memory|max_temp_directory_size|No space left|Disk quota|duckdb_temp_")
_CONSTANT = re.compile(r"'(?:[^']|'')*'|\b[0-9][0-9.]*")
_SNIFFERS = ("read_csv", "read_csv_auto")
_EXACT = re.compile(r"\b(all_varchar|columns|d?types|column_types)\b", re.IGNORECASE)


class _QueryRows(NamedTuple):
    table: Table
    schema: pa.Schema
    views: Views


@dataclass(frozen=True)
class QueryInput:
    query: str | None
    database: str | None
    parts: Sequence[Part]
    _named: list[Part] = field(default_factory=list)  # the files in the query's text, once it is read
    _answers: list[_QueryRows] = field(default_factory=list)  # the latest
    format = "duckdb"

    @property
    def name(self) -> str:
        return self.database if self.query is None and self.database else _STORED_NAME

    @property
    def _subject(self) -> str | Option:
        """What DuckDB's errors are blamed on."""
        return self.database if self.query is None and self.database else Option("query")

    @property
    def files(self) -> list[str]:
        return [part.source.name for part in self.parts]

    @property
    def sources(self) -> list[ByteSource]:
        return [part.source for part in (*self.parts, *self._named)]

    def digest(self) -> None:
        """A query may read any file, or the clock, so it is known by its answer."""

    def prepare(self, inquiry: Inquiry) -> list[Layout]:
        """Start the query. It runs anew only if options change how its files are read, or for a second pass."""

        def started() -> _QueryRows:
            parts = self._run(inquiry)
            inquiry.retained.closing.callback(parts.close)
            schema, views = next(parts)
            return _QueryRows(streamed(schema.names, parts, lambda: islice(self._run(inquiry), 1, None)), schema, views)

        key = id(self), *(getattr(inquiry.options, name) for name in _OF_FILES)
        latest = inquiry.retained.once(key, started)
        self._answers[:] = [latest]
        for text in latest.views.notices:
            inquiry.notice(text)
        return latest.views.layouts

    def table(self, context: Context) -> Table:
        return self._answers[0].table

    def read(self, context: Context, record: InputRecord) -> Iterator[Batch]:
        table, schema, views = self._answers[0]
        record["files"] = [self.database] if self.database else self.files
        if views.types:
            record["types"] = views.types
        ends = context.layout.columns.ends if context.layout.columns else ()
        if views.has_decimals and any(pa.types.is_floating(schema.types[end]) for end in ends):
            raise InputError(
                Option("query"),
                ": an end is a column of decimals, which would lose their spelling; cast it, or read the file "
                "with read_csv(FILE, all_varchar = true)",
            )
        return read_table(table, context)

    def _run(self, inquiry: Inquiry) -> Generator[Any]:
        """Gives the schema and the views, and then the batches."""
        # Staging's own connection is idle until the last batch is read, and this one is closed by then.
        budget = inquiry.budget
        with connect(budget.threads, budget.database_bytes, inquiry.retained.scratch_file().parent / SPILL) as db:
            with _blaming(self.database or self._subject):
                if self.database:
                    db.execute(f"ATTACH {literal(str(Path(self.database).absolute()))} (READ_ONLY, TYPE duckdb)")
                    attached = one_row(db, "SELECT database_name FROM duckdb_databases() WHERE path IS NOT NULL")[0]
                    db.execute(f"USE {identifier(attached)}")
                query = self._only_table(db) if self.query is None else self.query
            with _blaming(self._subject):
                _check_statement(db, query)
            views = self._create_views(db, query, inquiry)
            with _blaming(self._subject):
                rows = db.sql(query)
                schema = rows.limit(0).to_arrow_reader().schema
                yield _without_constants(schema, db, query), views
                width = len(schema.names)
                yield from stream(db, projected(rows, list(range(width))), max(_FEWEST_ROWS, _CELLS // max(width, 3)))

    def _only_table(self, db: DuckDBPyConnection) -> str:
        listing = "SELECT table_schema, table_name, table_type FROM information_schema.tables ORDER BY ALL"
        found = db.execute(listing).fetchall()
        tables = [row for row in found if row[2] != "VIEW"] or found
        if len(tables) != 1:
            names = ", ".join(name if schema == "main" else f"{schema}.{name}" for schema, name, _ in found[:30])
            raise InputError(
                f"{self.database} holds {len(tables)} tables ({names or 'none'}); choose with ",
                Option("query", "FROM name"),
            )
        return f"FROM {identifier(tables[0][0])}.{identifier(tables[0][1])}"

    def _create_views(self, db: DuckDBPyConnection, query: str, inquiry: Inquiry) -> Views:
        views = {"edges": self.parts} if self.parts else {}
        known = {row[0].casefold() for row in db.execute("SELECT table_name FROM information_schema.tables").fetchall()}
        if self.parts:
            known |= {"edges", "input"}
        for node in nodes_of(db, query):
            with _blaming(self._subject):
                files = refuse_raw_files(db, node)
            known |= {entry["key"].casefold() for entry in node.get("cte_map", {}).get("map", ())}
            name = node.get("table_name", "") if node.get("type") == "BASE_TABLE" else ""
            # A view with the file's name comes before DuckDB's own reading, which guesses types and partitions.
            is_unknown = name and not node["schema_name"] and name.casefold() not in known
            if is_unknown and (re.search(r"[./*]", name) or find_table(name)):
                views[name] = find_parts_and_tables([name])
                self._named.extend(views[name])
            for file in files:
                with suppress(InputError):  # DuckDB has its own words for a file that it cannot read
                    self._named.extend(find_parts([file]))
            if node.get("function_name") in _SNIFFERS and not (
                _EXACT.search(query) or inquiry.options.assumes("guessed-types")
            ):
                ask(
                    "guessed-types",
                    Message(
                        Option("query"), ": read_csv guesses the types, and so turns the id 007 into 7. Will that do?"
                    ),
                    answer("it will", assume="guessed-types"),
                    remedy="give read_csv all_varchar = true, or name the file without it, as in FROM 'edges.csv'",
                )
        if len({name.casefold() for name in views}) < len(views):
            raise InputError(
                Option("query"), ": two files' names differ only in case; read one with read_csv or read_parquet"
            )
        made = Views()
        for name, parts in views.items():
            with _blaming(parts[0].source.name):
                create_view(db, name, parts, inquiry, made)
        if self.parts:
            db.execute("CREATE TEMP VIEW input AS FROM edges")
        return made


def _without_constants(schema: pa.Schema, db: DuckDBPyConnection, query: str) -> pa.Schema:
    """A column without an alias is named by its expression, which may hold a salt, and a manifest keeps the names."""
    items = (item for node in nodes_of(db, query) for item in node.get("select_list", ()))
    if all(item["alias"] or item["class"] in ("COLUMN_REF", "STAR") for item in items):
        return schema
    is_made = [bool(re.search(r"[('\[]", name)) and identifier(name) not in query for name in schema.names]
    names = [_CONSTANT.sub("?", name) if made else name for name, made in zip(schema.names, is_made, strict=True)]
    names = [f"{name} {at + 1}" if is_made[at] and names.count(name) > 1 else name for at, name in enumerate(names)]
    return pa.schema(column.with_name(name) for column, name in zip(schema, names, strict=True))


def _check_statement(db: DuckDBPyConnection, query: str) -> None:
    literal(query)  # refuses text that DuckDB cannot take
    if "\0" in query or [found.type.name for found in db.extract_statements(query)] != ["SELECT"]:
        raise InputError(Option("query"), " must be one SELECT statement")


def nodes_of(db: DuckDBPyConnection, query: str) -> Iterator[dict[str, Any]]:
    """The nodes of the query's syntax tree, each before those beneath it."""
    try:
        pending = [json.loads(one_row(db, f"SELECT json_serialize_sql({literal(query)})")[0])]
    except RecursionError:
        raise InputError(Option("query"), " is nested too deeply") from None
    while pending:
        node = pending.pop()
        if isinstance(node, dict):
            yield node
            pending += node.values()
        elif isinstance(node, list):
            pending += node


@contextmanager
def _blaming(name: str | Option) -> Iterator[None]:
    """Once the answer streams, DuckDB's errors arrive as Arrow's."""
    try:
        yield
    except with_duckdb("Error", pa.ArrowException, OSError) as error:
        is_ours = isinstance(error, with_duckdb("InterruptException", MemoryError)) or getattr(error, "errno", None)
        if is_ours or _NOT_THE_QUERY.search(str(error)):
            raise
        if "Could not set lock on file" in str(error):
            raise BusyError(name, " is open for writing in another program; try again once that has ended") from None
        raise InputError(name, f": {str(error).strip()}") from None
