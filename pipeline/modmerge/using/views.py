"""A result's tables as DuckDB views, for users' queries and our own."""

import math
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import pyarrow as pa

from modmerge.runtime.errors import InputError, ResourceError
from modmerge.runtime.memory.allowance import Allowance
from modmerge.runtime.memory.budget import query_budget
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.sql import connect, identifier, parquet_source
from modmerge.storage.graph.weights import Scale
from modmerge.storage.manifest import TABLES, Manifest
from modmerge.storage.result import StoredResult, same_run, table_file


@contextmanager
def open_views(result: StoredResult, used: Container[str] | None = None) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection with one view for each table. Leaving the block checks that they were all of this run.

    The checksums are checked of the tables that are `used`, which by default are all.
    """
    budget = query_budget()
    with (
        same_run(result),
        TemporaryDirectory(prefix="modmerge-sql-") as spill,
        connect(budget.threads, budget.database_bytes, Path(spill)) as connection,
    ):
        for table in result.manifest.tables:
            is_used = used is None or table in used
            if not is_used and result.lacks(f"{table}.parquet"):
                continue
            with table_file(result, table, is_used) as path:
                connection.execute(f"CREATE VIEW {identifier(table)} AS FROM {parquet_source(path)}")
        yield connection


@contextmanager
def query_scratch() -> Iterator[Scratch]:
    """For the arrays of a search that a question to a result needs."""
    with (
        TemporaryDirectory(prefix="modmerge-") as folder,
        Scratch(Path(folder), Allowance(query_budget().database_bytes)) as scratch,
    ):
        yield scratch


def exact_sum(manifest: Manifest) -> str:
    """SQL that adds up `weight` in integers, since a sum of doubles differs from run to run."""
    scale = Scale.binary(100 - math.frexp(manifest.graph.summary.total_weight or 0.0)[1])
    return scale.weight_sql(f"sum({scale.scaled_sql()}::HUGEINT)")


@contextmanager
def query_failures(tables: Iterable[str] = TABLES) -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:  # DuckDB wraps Ctrl-C in it
        raise error.__cause__ if isinstance(error.__cause__, KeyboardInterrupt) else error from None
    except (duckdb.Error, pa.ArrowException, OSError) as error:
        if isinstance(error, OSError) and error.errno is not None:
            raise  # from the caller's own writing: a query that fails mid-stream is an OSError without a number
        raise _query_error(error, tables) from None


def _query_error(error: Exception, tables: Iterable[str]) -> Exception:
    text = str(error).strip()
    if isinstance(error, MemoryError) or text.startswith("Out of Memory") or "No space left on device" in text:
        return ResourceError(f"the query ran out of memory or disk: {text.splitlines()[0]}")
    if text.startswith("Catalog Error: Table"):
        text = f"{text.splitlines()[0]} The tables are {', '.join(tables)}."
    return InputError(f"the query failed: {text}")
