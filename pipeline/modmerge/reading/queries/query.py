"""The answer of a query, or a DuckDB database's only table, as an input."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from modmerge.reading.base import Batch, Context, Doubt
from modmerge.reading.lakehouse.finding import find_parts_and_tables, find_table
from modmerge.reading.meaning.typed import Table, read_typed
from modmerge.reading.opening.finding import Part, find_parts
from modmerge.reading.opening.sources import ByteSource
from modmerge.reading.queries.raw_files import refuse_raw_files
from modmerge.reading.queries.views import create_view
from modmerge.runtime.errors import BusyError, InputError
from modmerge.runtime.errors.failures import with_duckdb
from modmerge.runtime.memory.budget import choose_budget
from modmerge.runtime.memory.scratch import SPILL
from modmerge.runtime.sql import connect, identifier, literal, one_row, projected, stream
from modmerge.runtime.urls import is_url

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_ROWS = 1 << 16
_NOT_THE_QUERY = re.compile(r"INTERRUPT|Out of Memory|max_temp_directory_size|No space left|Disk quota|duckdb_temp_")
_SNIFFERS = ("read_csv", "read_csv_auto")
_EXACT = re.compile(r"\b(all_varchar|columns|d?types|column_types)\b", re.IGNORECASE)


@dataclass(frozen=True)
class QueryInput:
    query: str | None
    database: str | None
    parts: Sequence[Part]
    _named: list[Part] = field(default_factory=list)  # the files in the query's text, once it is read

    @property
    def name(self) -> str:
        return self.database if self.query is None and self.database else "--query"

    @property
    def files(self) -> list[str]:
        return [part.source.name for part in self.parts]

    @property
    def sources(self) -> list[ByteSource]:
        return [part.source for part in (*self.parts, *self._named)]

    def digest(self) -> None:
        """A query may read any file, or the clock, so it is known by its answer."""

    def read(self, context: Context, how: dict[str, Any]) -> Iterator[Batch]:
        # Staging's own connection is idle until the last batch is read, and this one is closed by then.
        budget = choose_budget(context.options.memory, context.options.threads)
        spill = context.scratch_file().parent / SPILL
        how.update(format="duckdb", files=[self.database] if self.database else self.files)
        with connect(budget.threads, budget.database_bytes, spill) as db:
            with _blaming(self.database or self.name):
                if self.database:
                    db.execute(f"ATTACH {literal(str(Path(self.database).absolute()))} (READ_ONLY, TYPE duckdb)")
                    attached = one_row(db, "SELECT database_name FROM duckdb_databases() WHERE path IS NOT NULL")[0]
                    db.execute(f"USE {identifier(attached)}")
                query = self._only_table(db) if self.query is None else self.query
            with _blaming(self.name):
                _check_statement(db, query)
            has_decimals = self._create_views(db, query, context)
            with _blaming(self.name):
                answer = db.sql(query)
                schema = answer.limit(0).to_arrow_reader().schema

            def batches(columns: list[int]) -> Iterator[list[pa.Array]]:
                if has_decimals and any(pa.types.is_floating(schema.types[column]) for column in columns[:2]):
                    raise InputError(
                        "--query: an end is a column of decimals, which would lose their spelling; "
                        "cast it, or read the file with read_csv(FILE, all_varchar = true)"
                    )
                chosen = projected(answer, columns)
                with _blaming(self.name):
                    yield from (batch.columns for batch in stream(db, chosen, _ROWS) if len(batch))

            yield from read_typed(self.name, Table(schema.names, batches), context.under(format=None), how)

    def _only_table(self, db: DuckDBPyConnection) -> str:
        listing = "SELECT table_schema, table_name, table_type FROM information_schema.tables ORDER BY ALL"
        found = db.execute(listing).fetchall()
        tables = [row for row in found if row[2] != "VIEW"] or found
        if len(tables) != 1:
            names = ", ".join(name if schema == "main" else f"{schema}.{name}" for schema, name, _ in found[:30])
            raise InputError(
                f"{self.database} holds {len(tables)} tables ({names or 'none'}); choose with --query 'FROM name'"
            )
        return f"FROM {identifier(tables[0][0])}.{identifier(tables[0][1])}"

    def _create_views(self, db: DuckDBPyConnection, query: str, context: Context) -> bool:
        """Whether a column of text became decimals."""
        views = {"edges": self.parts} if self.parts else {}
        known = {row[0].casefold() for row in db.execute("SELECT table_name FROM information_schema.tables").fetchall()}
        known |= {"edges", "input"} if self.parts else set()
        for node in _nodes(db, query):
            with _blaming(self.name):
                refuse_raw_files(db, node)
            known |= {entry["key"].casefold() for entry in node.get("cte_map", {}).get("map", ())}
            name = node.get("table_name", "") if node.get("type") == "BASE_TABLE" else ""
            # A view with the file's name comes before DuckDB's own reading, which guesses types and partitions.
            is_unknown = name and not node["schema_name"] and name.casefold() not in known
            if is_unknown and (re.search(r"[./*]", name) or find_table(name)):
                views[name] = find_parts_and_tables([name])
                self._named.extend(views[name])
            elif re.match("read_|parquet_scan", node.get("function_name") or ""):
                for file in _file_names(node):
                    with suppress(InputError):  # DuckDB has its own words for a file that it cannot find
                        self._named.extend(find_parts([file]))
            if node.get("function_name") in _SNIFFERS and not (
                _EXACT.search(query) or context.options.assumes("guessed-types")
            ):
                text = "the types that read_csv guesses will do, though they turn the id 007 into 7"
                context.notice(Doubt(text, "give read_csv all_varchar = true", assume=["guessed-types"]))
        if len({name.casefold() for name in views}) < len(views):
            raise InputError("--query: two files' names differ only in case; read one with read_csv or read_parquet")
        has_decimals = False
        for name, parts in views.items():
            with _blaming(parts[0].source.name):
                has_decimals |= create_view(db, name, parts, context)
        if self.parts:
            db.execute("CREATE TEMP VIEW input AS FROM edges")
        return has_decimals


def _check_statement(db: DuckDBPyConnection, query: str) -> None:
    literal(query)  # refuses text that DuckDB cannot take
    if "\0" in query or [found.type.name for found in db.extract_statements(query)] != ["SELECT"]:
        raise InputError("--query must be one SELECT statement")


def _nodes(db: DuckDBPyConnection, query: str) -> Iterator[dict[str, Any]]:
    """The nodes of the query's syntax tree, each before those beneath it."""
    try:
        pending = [json.loads(one_row(db, f"SELECT json_serialize_sql({literal(query)})")[0])]
    except RecursionError:
        raise InputError("--query is nested too deeply") from None
    while pending:
        node = pending.pop()
        if isinstance(node, dict):
            yield node
            pending += node.values()
        elif isinstance(node, list):
            pending += node


def _file_names(call: dict[str, Any]) -> list[str]:
    """The local files that the first argument of a call such as `read_csv` names, alone or in a list."""
    firsts = [argument["expression"] for argument in call.get("arguments", [])[:1]]
    listed = [argument["expression"] for first in firsts for argument in first.get("arguments", [])]
    texts = (node.get("literal", {}).get("text") for node in firsts + listed)
    return [name for name in texts if isinstance(name, str) and name != "-" and not is_url(name)]


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    """Once the answer streams, DuckDB's errors arrive as Arrow's."""
    try:
        yield
    except with_duckdb("Error", pa.ArrowException, OSError) as error:
        is_ours = isinstance(error, with_duckdb("InterruptException", MemoryError)) or getattr(error, "errno", None)
        if is_ours or _NOT_THE_QUERY.search(str(error)):
            raise
        if "Could not set lock on file" in str(error):
            raise BusyError(f"{name} is open for writing in another program; try again once that has ended") from None
        raise InputError(f"{name}: {str(error).strip()}") from None
