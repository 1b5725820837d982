"""Cuts of the dendrogram, in SQL.

Every node is one run of `leaf_position`, so a cut is the set of leaves at which a community starts: those whose
`join_step` is null or is undone.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import duckdb
import pyarrow as pa

from modmerge.runtime.errors import InputError
from modmerge.runtime.options import Options, whole_number
from modmerge.runtime.reporters import make_reporter
from modmerge.runtime.sql import literal
from modmerge.storage.result import StoredResult
from modmerge.using.views import open_views, query_failures


def cut_table(result: StoredResult, communities: int | None, step: int | None, max_size: int | None) -> pa.Table:
    with open_cut(result, communities, step, max_size) as answer:
        return answer.to_arrow_table()


@contextmanager
def open_cut(
    result: StoredResult, communities: int | None, step: int | None, max_size: int | None
) -> Iterator[duckdb.DuckDBPyRelation]:
    """The membership in the order of `vertex_id`, ready to be streamed within the block."""
    undone = _undone(result.manifest, communities, step, max_size)
    if result.manifest["options"].get("refine"):
        make_reporter(Options(), log_steps=False).notice(
            "this result is refined, but a cut is of the greedy's dendrogram, so it is not"
        )
    with open_views(result) as db, query_failures():
        yield db.sql(_membership(db, undone))


def add_macros(db: duckdb.DuckDBPyConnection, manifest: dict[str, Any]) -> None:
    """One table macro for each way to cut."""
    vertices, components = int(manifest["vertices"]), int(manifest["components"])

    def checked(least: int, most: int | None) -> str:
        fits = f"n = floor(n) AND n >= {least}" + ("" if most is None else f" AND n <= {most}")
        message = literal(f"the cut needs a whole number {_span(least, most)}")
        return f"(CASE WHEN {fits} THEN n::BIGINT ELSE error({message}) END)"

    macros = {
        "cut_communities": f"join_step > {vertices} - {checked(components, vertices)}",
        "cut_step": f"join_step > {checked(0, vertices - components)}",
        "cut_max_size": _too_large(manifest, checked(1, None)),
    }
    for name, undone in macros.items():
        db.execute(f"CREATE MACRO {name}(n) AS TABLE {_membership(db, undone)}")


def _undone(manifest: dict[str, Any], communities: int | None, step: int | None, max_size: int | None) -> str:
    """A condition on `join_step` that holds for the joins which the cut leaves out."""
    if sum(value is not None for value in (communities, step, max_size)) > 1:
        raise InputError("give only one of --communities, --step and --max-size")
    vertices, components = int(manifest["vertices"]), int(manifest["components"])
    if communities is not None:
        if whole_number(communities, "--communities") < components and components > 1:
            raise InputError(
                f"the graph has {components:,} components, which no join connects; "
                f"--communities must be at least {components}, not {communities}"
            )
        return f"join_step > {vertices - _within(communities, '--communities', components, vertices)}"
    if max_size is not None:
        return _too_large(manifest, str(min(vertices, _within(max_size, "--max-size", 1, None))))
    return f"join_step > {_within(manifest['best_step'] if step is None else step, '--step', 0, vertices - components)}"


def _too_large(manifest: dict[str, Any], limit: str) -> str:
    # A node is larger than its parts, so with any join that is undone, so are all above it.
    return f"join_step > {int(manifest['best_step'])} OR join_step IN (SELECT step FROM merges WHERE size > {limit})"


def _within(value: object, flag: str, least: int, most: int | None) -> int:
    number = whole_number(value, flag)
    if number < least or (most is not None and number > most):
        raise InputError(f"{flag} must be a number {_span(least, most)}, not {number}")
    return number


def _span(least: int, most: int | None) -> str:
    return f"of at least {least}" if most is None else f"from {least} to {most}"


def _membership(db: duckdb.DuckDBPyConnection, undone: str) -> str:
    label = ", label" if "label" in db.table("vertices").columns else ""
    return f"""
        WITH runs AS MATERIALIZED (
            SELECT vertex, vertex_id{label},
                   sum((join_step IS NULL OR {undone})::INTEGER)
                       OVER (ORDER BY leaf_position ROWS UNBOUNDED PRECEDING)::BIGINT AS run
            FROM vertices
        ), numbers AS (
            SELECT run, row_number() OVER (ORDER BY count(*) DESC, min(vertex_id)) - 1 AS community
            FROM runs GROUP BY run
        )
        SELECT vertex, community, vertex_id{label} FROM runs JOIN numbers USING (run) ORDER BY vertex_id
    """
