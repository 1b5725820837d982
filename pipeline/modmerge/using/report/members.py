"""What the other queries build on: the tables of members and names, known groups, and sums between groups."""

from typing import Any

from duckdb import DuckDBPyConnection

from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.runtime.sql import one_row, records
from modmerge.storage.manifest import Manifest
from modmerge.using.report.limits import COLOURS, clipped, short
from modmerge.using.views import exact_sum


def define_members(db: DuckDBPyConnection, manifest: Manifest, labelled: bool) -> None:
    """One row of numbers a vertex.

    `strength` is its degree with every weight taken by its size, and `second` the first of the objective's two masses.
    `known` is the rank of its label, from 0 for the commonest.
    """
    objective, known, join = manifest.problem.objective, "NULL::BIGINT", ""
    if labelled:
        db.execute("""
            CREATE TEMP TABLE matched AS
            SELECT v.vertex_id, g.label FROM vertices v JOIN given_labels g ON g.vertex = v.vertex::VARCHAR
            WHERE g.label IS NOT NULL;
            CREATE TEMP TABLE known_groups AS
            SELECT row_number() OVER (ORDER BY count(*) DESC, label) - 1 AS known, label, count(*) AS size
            FROM matched GROUP BY label
        """)
        known, join = "known", "LEFT JOIN (FROM matched JOIN known_groups USING (label)) USING (vertex_id)"
    stored = {*db.table("vertices").columns, *db.table("membership").columns}
    columns = {
        "strength": "positive_degree + negative_degree" if objective.signed else "degree",
        "known": known,
        "is_left": "membership.side = 'left'" if "side" in stored else "false",
    }
    if objective.directed or objective.signed:
        columns["second"] = "out_degree" if objective.directed else "negative_degree"
    if "pin" in stored:
        columns["is_pinned"] = "pin IS NOT NULL"
    columns |= {name: name for name in ("confidence", "leaf_position") if name in stored}
    db.execute(f"""
        CREATE TEMP TABLE members AS
        SELECT vertex_id, community, degree, {", ".join(f'{value} AS "{name}"' for name, value in columns.items())}
        FROM membership JOIN vertices USING (vertex_id) {join}
    """)


def define_titles(db: DuckDBPyConnection, named: bool) -> None:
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
    groups, matched, given = one_row(
        db, "SELECT count(*), sum(size), (SELECT count(*) FROM given_labels) FROM known_groups"
    )
    if not groups:
        raise InputError(
            "the labels name no vertex of this result; give ", Option("labels"), " a file with the same ids"
        )
    top = records(db, f"SELECT {clipped('label')} AS name, size FROM known_groups ORDER BY known LIMIT {COLOURS}")
    return {"top": top, "groups": groups, "matched": matched, "unused": given - matched}


def make_up(db: DuckDBPyConnection, source: str) -> dict[int, dict[str, Any]]:
    """For each `id` of a query with `id` and `known`, its count in each colour."""
    rows = db.sql(f"""
        SELECT id, list([colour, n] ORDER BY colour)
        FROM (SELECT id, least(known, {COLOURS}) AS colour, count(*) AS n FROM ({source}) WHERE known >= 0 GROUP BY ALL)
        GROUP BY id
    """).fetchall()
    return {own: {"mix": mix} for own, mix in rows}


def links_between(manifest: Manifest, rows: str) -> str:
    """SQL for (one, other, weight, rest), with each pair of a query's (source, target, weight) once, the smaller first.

    With directions, `weight` goes from the one to the other, and `rest` back. With signs, they are the positive and the
    negative weight.
    """
    graph, total = manifest.graph.summary, exact_sum(manifest)
    is_first = "source < target" if graph.directed else "weight > 0"
    weight, rest = (f"coalesce(max(weight) FILTER ({test}), 0)" for test in ("is_first", "NOT is_first"))
    return f"""
        SELECT one, other, {short(weight)} AS weight, {short(rest)} AS rest
        FROM (
            SELECT least(source, target) AS one, greatest(source, target) AS other, {is_first} AS is_first,
                {total} AS weight
            FROM ({rows}) WHERE source <> target GROUP BY 1, 2, 3
        ) GROUP BY one, other"""
