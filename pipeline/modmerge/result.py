"""A result folder, as Python sees it."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from modmerge.errors import InputError, ResourceError
from modmerge.failures import storage_failures
from modmerge.manifest import MANIFEST, TABLES, read_manifest
from modmerge.partition import as_labels, as_sets
from modmerge.reading.objects.ids import Ids
from modmerge.remote import Url, is_url
from modmerge.sql import connect, identifier, parquet_source


class Result:
    """The tables of one run. Each is read whole on first use; `sql` reads only what its query needs."""

    def __init__(
        self, path: str | os.PathLike[str], manifest: dict[str, Any], keep: object = None, ids: Ids | None = None
    ) -> None:
        self.path = Path(path).absolute()
        self.manifest = manifest
        self._keep = keep  # the owner of a temporary folder, which must live as long as this result
        self._ids = ids or Ids()

    def __repr__(self) -> str:
        counts = ", ".join(f"{name}={self.manifest.get(name)}" for name in ("vertices", "edges", "communities"))
        return f"Result({str(self.path)!r}, {counts}, modularity={self.modularity:.6f})"

    @property
    def modularity(self) -> float:
        """Q of the best cut."""
        return float(self.manifest["modularity"])

    @cached_property
    def membership(self) -> pa.Table:
        """The community of each vertex."""
        return self._read("membership")

    @cached_property
    def communities(self) -> pa.Table:
        """The size and scores of each community, largest first."""
        return self._read("communities")

    @cached_property
    def community_edges(self) -> pa.Table:
        """The graph of communities."""
        return self._read("community_edges")

    @cached_property
    def merges(self) -> pa.Table:
        """The dendrogram, one join a row."""
        return self._read("merges")

    @cached_property
    def vertices(self) -> pa.Table:
        """Each vertex with its id, its degree and its place in the dendrogram."""
        return self._read("vertices")

    @cached_property
    def edges(self) -> pa.Table:
        """The graph as it was clustered, between vertex ids."""
        return self._read("edges")

    def sets(self) -> list[set[Any]]:
        """The vertices of each community, by its number, in the ids that `run` was given."""
        return as_sets(self.membership, self.manifest["communities"], self._ids)

    def labels(self) -> NDArray[np.int64]:
        """The community of each vertex, by `vertex_id`.

        For a graph or matrix that `run` was given, the order is its own, and a vertex that was left out has -1.
        """
        return as_labels(self.membership, self._ids)

    def sql(self, query: str) -> pa.Table:
        """The answer to a DuckDB query, in which each table is a view."""
        with open_query(self, query) as answer:
            return answer.to_arrow_table()

    def _read(self, table: str) -> pa.Table:
        import pyarrow.parquet as pq  # slow to import, and a run from the command line reads no table here

        with _same_run(self), _table_file(self, table) as path, pq.ParquetFile(path) as file:
            return file.read()


def load(path: str | os.PathLike[str]) -> Result:
    """Open the folder that a run wrote. No table is read yet, but those of an `s3://` URL are fetched and checked."""
    if is_url(path):
        return _fetch(Url.parse(path))
    folder = Path(path)
    return Result(folder, _of_result(read_manifest(folder), folder))


def _fetch(prefix: Url) -> Result:
    from modmerge.remote.fetching import fetch_tables, require_manifest, tables_of

    manifest = _of_result(require_manifest(prefix), prefix)
    with storage_failures(), ExitStack() as on_failure:
        temporary = TemporaryDirectory(prefix="modmerge-")
        on_failure.callback(temporary.cleanup)
        fetch_tables(prefix, manifest, tables_of(manifest), Path(temporary.name))
        on_failure.pop_all()
    return Result(temporary.name, manifest, keep=temporary)


def _of_result(manifest: dict[str, Any], folder: Path | Url) -> dict[str, Any]:
    if manifest["kind"] != "result":
        raise InputError(f"{folder} holds a {manifest['kind']}, not a result")
    if not isinstance(manifest.get("modularity"), int | float):
        raise InputError(f"{folder / MANIFEST} is damaged: it has no valid modularity")
    return manifest


@contextmanager
def open_views(result: Result) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection with one view for each table. Leaving the block checks that they were all of this run."""
    with (
        _same_run(result),
        TemporaryDirectory(prefix="modmerge-sql-") as spill,
        connect(temp_dir=Path(spill)) as connection,
    ):
        for table in TABLES:
            with _table_file(result, table) as path:
                connection.execute(f"CREATE VIEW {identifier(table)} AS FROM {parquet_source(path)}")
        yield connection


@contextmanager
def open_query(result: Result, query: str) -> Iterator[duckdb.DuckDBPyRelation]:
    """A user's query, ready to be streamed within the block."""
    with open_views(result) as connection:
        try:
            if not connection.extract_statements(query):
                raise InputError(f"the query is empty; the tables are {', '.join(TABLES)}")
            yield connection.sql(_without_ending(query))
        except (duckdb.Error, pa.ArrowException, OSError) as error:
            if isinstance(error, OSError) and error.errno is not None:
                raise  # from the caller's own writing: a query that fails mid-stream is an OSError without a number
            raise _query_error(error) from None


def _without_ending(query: str) -> str:
    """DuckDB nests the text in a subquery, where a semicolon with a comment after it is an error."""
    text = query.encode()
    for start, _ in reversed(duckdb.tokenize(query)):
        if text[start : start + 1] == b";":
            text = text[:start]
        elif text[start : start + 2] not in (b"--", b"/*"):
            break
    return text.decode()


def _query_error(error: Exception) -> Exception:
    text = str(error).strip()
    if isinstance(error, MemoryError) or text.startswith("Out of Memory") or "No space left on device" in text:
        return ResourceError(f"the query ran out of memory or disk: {text.splitlines()[0]}")
    if text.startswith("Catalog Error: Table"):
        text = f"{text.splitlines()[0]} The tables are {', '.join(TABLES)}."
    return InputError(f"the query failed: {text}")


@contextmanager
def _table_file(result: Result, table: str) -> Iterator[Path]:
    path = result.path / f"{table}.parquet"
    if not path.is_file():
        raise InputError(f"{path} is missing; make the result again with --overwrite")
    try:
        yield path
    except (MemoryError, duckdb.OutOfMemoryException):
        raise ResourceError(f"out of memory while reading {path}; use sql() to read a part of it") from None
    except (duckdb.Error, pa.ArrowException, OSError) as error:
        raise InputError(f"{path} cannot be read: {str(error).splitlines()[0]}") from None


@contextmanager
def _same_run(result: Result) -> Iterator[None]:
    """A run id never comes back, so one that is the same before and after the block was the same throughout."""

    def check() -> None:
        if read_manifest(result.path)["run_id"] != result.manifest["run_id"]:
            raise InputError(f"{result.path} was replaced by another run since it was loaded; load it again")

    check()
    try:
        yield
    except InputError:
        check()  # the likelier cause
        raise
    check()
