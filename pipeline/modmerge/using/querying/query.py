"""A user's query on a result."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import duckdb

from modmerge.runtime.errors import InputError
from modmerge.storage.manifest import OPTIONAL_TABLES, TABLES
from modmerge.storage.outputs import leads_to, not_for_output
from modmerge.storage.result import StoredResult, need_dendrogram
from modmerge.using.cutting.community_merges import add_community_merges
from modmerge.using.cutting.cuts import add_macros
from modmerge.using.explaining.leaders import add_leaders
from modmerge.using.explaining.scores import add_vertex_scores
from modmerge.using.views import open_views, query_failures

_OF_DENDROGRAM = re.compile(
    r"\b(merges|leaf_position|join_step|greedy_community|cut_(communities|step|max_size))\b", re.I
)
# A query that names these columns, or takes all of them.
_MAY_SHOW_LEADERS = re.compile(r"leader|density|(?<!count\()\*|columns|\A(?!.*select)|(^|[(;])\s*from", re.I | re.S)


@contextmanager
def open_query(
    result: StoredResult,
    query: str,
    params: object = None,
    frames: Mapping[str, object] | None = None,
    output: Path | None = None,
) -> Iterator[duckdb.DuckDBPyRelation]:
    """A user's query, ready to be streamed within the block. It may not read `output`, which its answer replaces."""
    with open_views(result, _tables_behind(query)) as connection, query_failures(result.manifest.tables):
        if not connection.extract_statements(query):
            raise InputError(f"the query is empty; the tables are {', '.join(result.manifest.tables)}")
        # Other queries need not wait for them, and must work on a damaged result.
        if "cut_" in query.lower() and result.manifest.problem.method.has_dendrogram:
            add_macros(connection, result.manifest)
        if "vertex_scores" in query.lower():
            add_vertex_scores(connection, result.manifest)
        if re.search(r"\bcommunities\b", query, re.I) and _MAY_SHOW_LEADERS.search(query):
            add_leaders(connection, result)
        if "community_merges" in query.lower():
            add_community_merges(connection, result)
        for name, frame in (frames or {}).items():
            if name.lower() in (*TABLES, *OPTIONAL_TABLES, "vertex_scores"):
                raise InputError(f"{name} is a table of the result; give the frame another name")
            connection.register(name, frame)
        try:
            with _sparing(connection, output):
                yield connection.sql(_without_ending(query), params=params)
        except (duckdb.CatalogException, duckdb.BinderException) as error:
            if missing := _OF_DENDROGRAM.search(str(error).partition("\n")[0]):
                need_dendrogram(result, missing[0].lower(), "use community_merges, or `modmerge cut --refined`")
            raise


@contextmanager
def _sparing(connection: duckdb.DuckDBPyConnection, output: Path | None) -> Iterator[None]:
    """Fail if the block reads this file. DuckDB's log has each that it opens, however the query spells its name."""
    if output is None or not output.is_file():
        yield
        return
    connection.execute("CALL enable_logging('FileSystem')")
    yield
    opened = connection.execute("SELECT DISTINCT message ->> 'path' FROM duckdb_logs WHERE type = 'FileSystem'")
    if any(leads_to(Path(name.removeprefix("file://")).expanduser(), output) for (name,) in opened.fetchall()):
        raise not_for_output(f"{output} is read by the query")


def _tables_behind(query: str) -> set[str]:
    """Those that it names, and those beneath the views and macros that it names."""
    words = set(re.findall(r"\w+", query.lower()))
    if words & {"query", "query_table"}:  # which can spell a name in pieces
        return {*TABLES, *OPTIONAL_TABLES}
    if any(word.startswith("cut_") for word in words):
        words |= {"vertices", "merges"}
    return words | ({"edges", "membership", "vertices"} if "vertex_scores" in words else set())


def _without_ending(query: str) -> str:
    """DuckDB nests the text in a subquery, where a semicolon with a comment after it is an error."""
    text = query.encode()
    for start, _ in reversed(duckdb.tokenize(query)):
        if text[start : start + 1] == b";":
            text = text[:start]
        elif text[start : start + 2] not in (b"--", b"/*"):
            break
    return text.decode()
