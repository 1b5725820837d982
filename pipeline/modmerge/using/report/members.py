"""The table `members`, which the other queries read, and the legend of known groups."""

from typing import Any

from duckdb import DuckDBPyConnection

from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.runtime.sql import one_row, records
from modmerge.storage.manifest import Manifest
from modmerge.using.report.limits import COLOURS, clipped


def define_drawn_edges(db: DuckDBPyConnection, manifest: Manifest) -> None:
    """A drawing has one line for a pair, and a line holds its ends together. So the views of edges are changed."""
    for table, one, other in (("edges", "source_id", "target_id"), ("community_edges", "source", "target")):
        if manifest.graph.summary.directed:
            ends = f"least({one}, {other}) AS {one}, greatest({one}, {other}) AS {other}"
            drawn = f"SELECT {ends}, sum(weight) AS weight FROM stored_{table} GROUP BY 1, 2"
        elif manifest.graph.summary.negative_weight:
            drawn = f"FROM stored_{table} WHERE weight > 0"
        else:
            return
        db.execute(f"ALTER VIEW {table} RENAME TO stored_{table}; CREATE VIEW {table} AS {drawn}")


def define_members(db: DuckDBPyConnection, labelled: bool, degree: str) -> None:
    """One row of numbers a vertex. `known` is the rank of its label, from 0 for the commonest."""
    known, join = "NULL::BIGINT", ""
    if labelled:
        db.execute("""
            CREATE TEMP TABLE matched AS
            SELECT v.vertex_id, g.label FROM vertices v JOIN given g ON g.vertex = v.vertex::VARCHAR
            WHERE g.label IS NOT NULL;
            CREATE TEMP TABLE known_groups AS
            SELECT row_number() OVER (ORDER BY count(*) DESC, label) - 1 AS known, label, count(*) AS size
            FROM matched GROUP BY label
        """)
        known, join = "known", "LEFT JOIN (FROM matched JOIN known_groups USING (label)) USING (vertex_id)"
    position = ", leaf_position" if "leaf_position" in db.table("vertices").columns else ""
    db.execute(f"""
        CREATE TEMP TABLE members AS
        SELECT vertex_id, community, {degree} AS degree, {known} AS known{position}
        FROM membership JOIN vertices USING (vertex_id) {join}
    """)


def define_names(db: DuckDBPyConnection, named: bool) -> None:
    """`titles` has each vertex's id and any name, whole. `names` has what a short list shows of them."""
    title, join = "label" if "label" in db.table("vertices").columns else "NULL::VARCHAR", ""
    if named:
        join = "LEFT JOIN (SELECT vertex AS spelled, label AS given FROM given_names) ON spelled = vertex::VARCHAR"
        title = f"coalesce(given, {title})"
        if one_row(db, f"SELECT count(given) FROM vertices {join}") == (0,):
            raise InputError(
                "the names are of no vertex of this result; give ", Option("names"), " a file with the same ids"
            )
    db.execute(f"""
        CREATE TEMP VIEW titles AS SELECT vertex_id, vertex::VARCHAR AS id, {title} AS title FROM vertices {join};
        CREATE TEMP VIEW names AS SELECT vertex_id, {clipped("coalesce(title, id)")} AS name FROM titles
    """)


def legend(db: DuckDBPyConnection) -> dict[str, Any]:
    groups, matched, given = one_row(db, "SELECT count(*), sum(size), (SELECT count(*) FROM given) FROM known_groups")
    if not groups:
        raise InputError(
            "the labels name no vertex of this result; give ", Option("labels"), " a file with the same ids"
        )
    top = records(db, f"SELECT {clipped('label')} AS name, size FROM known_groups ORDER BY known LIMIT {COLOURS}")
    return {"top": top, "groups": groups, "matched": matched, "unused": given - matched}


def make_up(db: DuckDBPyConnection, source: str) -> dict[int, dict[str, Any]]:
    """For each `id` of a query with `id` and `known`: its count in each colour, and its commonest label."""
    rows = records(
        db,
        f"""
        WITH counts AS (SELECT id, known, count(*) AS n FROM ({source}) WHERE known IS NOT NULL GROUP BY ALL),
        colours AS (SELECT id, least(known, {COLOURS}) AS colour, sum(n) AS n FROM counts GROUP BY ALL),
        mixes AS (SELECT id, list([colour, n] ORDER BY colour) AS mix FROM colours GROUP BY id),
        leaders AS (SELECT id, arg_min(known, (-n, known)) AS known, max(n) AS led FROM counts GROUP BY id)
        SELECT id, mix, led, {clipped("label")} AS leader
        FROM mixes JOIN leaders USING (id) JOIN known_groups USING (known)
        """,
    )
    return {row.pop("id"): row for row in rows}
