"""Cuts of the dendrogram, in SQL.

Every node is one run of `leaf_position`, so a cut is the set of leaves at which a community starts: those whose
`join_step` is null or is undone.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import duckdb
import numpy as np
import pyarrow as pa

from modmerge.runtime.batches.arrays import from_column, to_column
from modmerge.runtime.errors import InputError
from modmerge.runtime.numbers import whole_number
from modmerge.runtime.progress import Logging
from modmerge.runtime.progress.reporters import library_reporter
from modmerge.runtime.sql import append, literal, one_row, stream
from modmerge.storage.manifest.untyped import objective_of
from modmerge.storage.result import StoredResult, need_dendrogram
from modmerge.using.cutting.community_merges import add_community_merges
from modmerge.using.views import open_views, query_failures

_MANY_ALONE = 0.1  # of the vertices


class Cut(NamedTuple):
    """Where to cut. With none of these, at the result's own communities."""

    communities: int | None = None
    step: int | None = None
    max_size: int | None = None
    refined: bool = False  # whether to cut the dendrogram above the result's own communities


def cut_table(result: StoredResult, cut: Cut) -> pa.Table:
    with open_cut(result, cut) as answer:
        return answer.to_arrow_table()


@contextmanager
def open_cut(result: StoredResult, cut: Cut) -> Iterator[duckdb.DuckDBPyRelation]:
    """The membership in the order of `vertex_id`, ready to be streamed within the block."""
    if sum(value is not None for value in cut[:3]) > 1:
        raise InputError("give only one of --communities, --step and --max-size")
    manifest, notice = result.manifest, library_reporter(Logging()).notice
    if cut == Cut():
        with open_views(result, ("membership",)) as db, query_failures():
            label = ", label" if "label" in db.table("membership").columns else ""
            yield db.sql(f"SELECT vertex, community, vertex_id{label} FROM membership ORDER BY vertex_id")
        return
    if cut.refined:
        with open_views(result, ("membership", "community_merges")) as db, query_failures():
            add_community_merges(db, result)
            steps = _steps_above(manifest, cut)
            if steps and (objective := objective_of(manifest)).mass_columns:
                notice(f"these joins go by plain modularity; for {objective.title}, run again with --communities")
            yield db.sql(_membership_above(db, steps))
        return
    need_dendrogram(result, "this cut", "give --refined to join the result's own communities")
    undone = _undone(manifest, *cut[:3])
    if manifest["options"].get("refine"):
        notice(
            "this result is refined, but this cut is of the greedy's dendrogram, so it is not; "
            "--refined cuts above its own communities"
        )
    with open_views(result, ("vertices", "merges")) as db, query_failures():
        if (
            cut.max_size is not None
            and (alone := _left_alone(db, manifest, cut.max_size)) > _MANY_ALONE * manifest["vertices"]
        ):
            notice(
                f"this cut leaves {alone:,} vertices alone; "
                f"`run --max-size {cut.max_size}` finds far better communities"
            )
        yield db.sql(_membership(db, undone))


def _left_alone(db: duckdb.DuckDBPyConnection, manifest: Any, max_size: int) -> int:
    """The vertices whose first join is in the best cut, and is undone for its size. A limit of 1 asks for that."""
    vertices, limit = int(manifest["vertices"]), int(min(max_size, manifest["vertices"]))
    leaves = f"count(*) FILTER (left_id < {vertices}) + count(*) FILTER (right_id < {vertices})"
    return int(
        limit > 1
        and one_row(db, f"SELECT {leaves} FROM merges WHERE step <= {int(manifest['best_step'])} AND size > {limit}")[0]
    )


def _steps_above(manifest: Any, cut: Cut) -> int:
    most, least = int(manifest["communities"]), int(manifest["components"])
    if cut.max_size is not None:
        raise InputError("--refined joins whole communities, so it cannot make them smaller; run with --max-size")
    if cut.communities is None:
        return _within(cut.step or 0, "--step", 0, most - least)
    if whole_number(cut.communities, "--communities") > most:
        raise InputError(
            f"the result has only {most:,} communities to join; for more, run with --communities {cut.communities}"
        )
    return most - _within(cut.communities, "--communities", least, most)


def _membership_above(db: duckdb.DuckDBPyConnection, steps: int) -> str:
    """The joins are few, so the root of each node is found in memory, by jumping."""
    links = (
        f"SELECT unnest([left_id, right_id]) AS node, merged_id FROM community_merges WHERE step <= {steps} ORDER BY 1"
    )
    batches = list(stream(db, links))
    nodes, roots = (np.concatenate([np.zeros(0, int), *(from_column(batch[at]) for batch in batches)]) for at in (0, 1))
    while (above := nodes.take(places := nodes.searchsorted(roots), mode="clip") == roots).any():
        roots[above] = roots[places[above]]
    append(db, "roots", {"community": to_column(nodes), "root": to_column(roots)}, exists=False)
    return _numbered(db, "coalesce(root, community)", "membership LEFT JOIN roots USING (community)")


def add_macros(db: duckdb.DuckDBPyConnection, manifest: Any) -> None:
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


def _undone(manifest: Any, communities: int | None, step: int | None, max_size: int | None) -> str:
    """A condition on `join_step` that holds for the joins which the cut leaves out."""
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
    return f"join_step > {_within(step, '--step', 0, vertices - components)}"


def _too_large(manifest: Any, limit: str) -> str:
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
