"""Cuts of the dendrogram, in SQL.

Every node is one run of `leaf_position`, so a cut is the set of leaves at which a community starts: those whose
`join_step` is null or is undone.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import NamedTuple

import duckdb
import numpy as np
import pyarrow as pa

from modmerge.runtime.batches.arrays import from_column, to_column
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option
from modmerge.runtime.numbers import whole_number
from modmerge.runtime.progress import Reporter
from modmerge.runtime.sql import append, literal, one_row, stream
from modmerge.storage.manifest import Manifest
from modmerge.storage.result import StoredResult, need_dendrogram
from modmerge.using.cutting.community_merges import add_community_merges
from modmerge.using.views import open_views, query_failures

_MANY_ALONE = 0.1  # of the vertices
_COMMUNITIES, _STEP, _MAX_SIZE = Option("communities"), Option("step"), Option("max_size")
_REFINED = Option("refined", True)


class Cut(NamedTuple):
    """Where to cut. With none of these, at the result's own communities."""

    communities: int | None = None
    step: int | None = None
    max_size: int | None = None
    refined: bool = False  # whether to cut the dendrogram above the result's own communities


def cut_table(result: StoredResult, cut: Cut, reporter: Reporter) -> pa.Table:
    with open_cut(result, cut, reporter) as answer:
        return answer.to_arrow_table()


def open_cut(result: StoredResult, cut: Cut, reporter: Reporter) -> AbstractContextManager[duckdb.DuckDBPyRelation]:
    """The membership in the order of `vertex_id`, ready to be streamed within the block."""
    if sum(value is not None for value in (cut.communities, cut.step, cut.max_size)) > 1:
        raise InputError("give only one of ", _COMMUNITIES, ", ", _STEP, " and ", _MAX_SIZE)
    if cut == Cut():
        return _own_membership(result)
    if cut.refined:
        return _cut_above(result, cut, reporter)
    return _cut_of_greedy(result, cut, reporter)


@contextmanager
def _own_membership(result: StoredResult) -> Iterator[duckdb.DuckDBPyRelation]:
    with open_views(result, ("membership",)) as db, query_failures():
        label = ", label" if "label" in db.table("membership").columns else ""
        yield db.sql(f"SELECT vertex, community, vertex_id{label} FROM membership ORDER BY vertex_id")


@contextmanager
def _cut_above(result: StoredResult, cut: Cut, reporter: Reporter) -> Iterator[duckdb.DuckDBPyRelation]:
    """Cut the dendrogram above the result's own communities."""
    with open_views(result, ("membership", "community_merges")) as db, query_failures():
        add_community_merges(db, result)
        steps, objective = _steps_above(result.manifest, cut), result.manifest.problem.objective
        if steps and not objective.has_greedy:
            reporter.notice(
                Message(f"these joins go by plain modularity; for {objective.title}, run again with ", _COMMUNITIES)
            )
        yield db.sql(_membership_above(db, steps))


@contextmanager
def _cut_of_greedy(result: StoredResult, cut: Cut, reporter: Reporter) -> Iterator[duckdb.DuckDBPyRelation]:
    manifest = result.manifest
    need_dendrogram(result, "this cut", Message("give ", _REFINED, " to join the result's own communities"))
    undone = _undone(manifest, cut)
    if manifest.problem.method.refines:
        reporter.notice(
            Message(
                "this result is refined, but this cut is of the greedy's dendrogram, so it is not; ",
                _REFINED,
                " cuts above its own communities",
            )
        )
    with open_views(result, ("vertices", "merges")) as db, query_failures():
        alone = 0 if cut.max_size is None else _left_alone(db, manifest, cut.max_size)
        if alone > _MANY_ALONE * manifest.graph.vertices:
            reporter.notice(
                f"this cut leaves {alone:,} vertices alone; "
                f"`run --max-size {cut.max_size}` finds far better communities"
            )
        yield db.sql(_membership(db, undone))


def _left_alone(db: duckdb.DuckDBPyConnection, manifest: Manifest, max_size: int) -> int:
    """Count the vertices whose first join is in the best cut, and is undone for its size."""
    vertices = manifest.graph.vertices
    limit = int(min(max_size, vertices))
    if limit == 1:  # which asks for that
        return 0
    leaves = f"count(*) FILTER (left_id < {vertices}) + count(*) FILTER (right_id < {vertices})"
    undone = f"step <= {manifest.result.best_step} AND size > {limit}"
    return int(one_row(db, f"SELECT {leaves} FROM merges WHERE {undone}")[0])


def _steps_above(manifest: Manifest, cut: Cut) -> int:
    most, least = manifest.result.communities, manifest.result.components
    if cut.max_size is not None:
        raise InputError(_REFINED, " joins whole communities, so it cannot make them smaller; run with ", _MAX_SIZE)
    if cut.communities is None:
        return _within(cut.step or 0, _STEP, 0, most - least)
    wanted = whole_number(cut.communities, _COMMUNITIES)
    if wanted > most:
        raise InputError(
            f"the result has only {most:,} communities to join; for more, run with ", Option("communities", wanted)
        )
    return most - _within(wanted, _COMMUNITIES, least, most)


def _membership_above(db: duckdb.DuckDBPyConnection, steps: int) -> str:
    """SQL for the membership after these steps. The joins are few, so their roots are found in memory, by jumping."""
    links = (
        f"SELECT unnest([left_id, right_id]) AS node, merged_id FROM community_merges WHERE step <= {steps} ORDER BY 1"
    )
    batches = list(stream(db, links))
    empty = np.zeros(0, np.int64)
    nodes = np.concatenate([empty, *(from_column(batch["node"]) for batch in batches)])
    roots = np.concatenate([empty, *(from_column(batch["merged_id"]) for batch in batches)])
    while True:
        places = nodes.searchsorted(roots)
        has_parent = nodes.take(places, mode="clip") == roots
        if not has_parent.any():
            break
        roots[has_parent] = roots[places[has_parent]]
    append(db, "roots", {"community": to_column(nodes), "root": to_column(roots)}, exists=False)
    return _numbered(db, "coalesce(root, community)", "membership LEFT JOIN roots USING (community)")


def add_macros(db: duckdb.DuckDBPyConnection, manifest: Manifest) -> None:
    """One table macro for each way to cut."""
    vertices, components = manifest.graph.vertices, manifest.result.components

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


def _undone(manifest: Manifest, cut: Cut) -> str:
    """A condition on `join_step` that holds for the joins which the cut leaves out."""
    vertices, components = manifest.graph.vertices, manifest.result.components
    if cut.communities is not None:
        if whole_number(cut.communities, _COMMUNITIES) < components and components > 1:
            raise InputError(
                f"the graph has {components:,} components, which no join connects; ",
                _COMMUNITIES,
                f" must be at least {components}, not {cut.communities}",
            )
        return f"join_step > {vertices - _within(cut.communities, _COMMUNITIES, components, vertices)}"
    if cut.max_size is not None:
        return _too_large(manifest, str(min(vertices, _within(cut.max_size, _MAX_SIZE, 1, None))))
    return f"join_step > {_within(cut.step, _STEP, 0, vertices - components)}"


def _too_large(manifest: Manifest, limit: str) -> str:
    # A node is larger than its parts, so with any join that is undone, so are all above it.
    return f"join_step > {manifest.result.best_step} OR join_step IN (SELECT step FROM merges WHERE size > {limit})"


def _within(value: object, option: Option, least: int, most: int | None) -> int:
    number = whole_number(value, option)
    if number < least or (most is not None and number > most):
        raise InputError(option, f" must be a number {_span(least, most)}, not {number}")
    return number


def _span(least: int, most: int | None) -> str:
    return f"of at least {least}" if most is None else f"from {least} to {most}"


def _membership(db: duckdb.DuckDBPyConnection, undone: str) -> str:
    run = (
        f"sum((join_step IS NULL OR {undone})::INTEGER) OVER (ORDER BY leaf_position ROWS UNBOUNDED PRECEDING)::BIGINT"
    )
    return _numbered(db, run, "vertices")


def _numbered(db: duckdb.DuckDBPyConnection, run: str, source: str) -> str:
    """The vertices of `source`, with one community for each value of `run`."""
    label = ", label" if "label" in db.table("vertices").columns else ""
    return f"""
        WITH runs AS MATERIALIZED (SELECT vertex, vertex_id{label}, {run} AS run FROM {source}),
        numbers AS (
            SELECT run, row_number() OVER (ORDER BY count(*) DESC, min(vertex_id)) - 1 AS community
            FROM runs GROUP BY run
        )
        SELECT vertex, community, vertex_id{label} FROM runs JOIN numbers USING (run) ORDER BY vertex_id
    """
