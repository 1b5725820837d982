"""The data of the graph and the table: the largest communities, and their largest parts at each level."""

from typing import Any

from duckdb import DuckDBPyConnection

from modmerge.runtime.sql import records
from modmerge.using.report.limits import DRAWN, LEVELS, LISTED, MEMBERS, PARTS
from modmerge.using.report.members import make_up


def levels(db: DuckDBPyConnection, depth: int, labelled: bool) -> list[dict[str, Any]]:
    """Each level's `nodes`, largest first, and the `links` between those that are drawn together."""
    found = [_top(db, labelled)]
    below = range(2, min(depth, LEVELS) + 1)
    for level in below:
        _choose_parts(db, level, PARTS // len(below))
        nodes = _described(
            db, "SELECT id, vertex_id, degree, known FROM placed JOIN members USING (vertex_id)", labelled
        )
        if not nodes:
            break
        found.append({"nodes": nodes, "links": _links_of_parts(db)})
    return found


def _top(db: DuckDBPyConnection, labelled: bool) -> dict[str, Any]:
    score = "quality" if "quality" in db.table("communities").columns else "modularity"
    db.execute(f"""
        CREATE TEMP TABLE chosen AS
        SELECT community AS id, size, round({score}, 9) AS q, round(conductance, 6) AS conductance
        FROM communities ORDER BY size DESC, id LIMIT {LISTED};
        CREATE TEMP TABLE drawn AS SELECT id FROM chosen ORDER BY size DESC, id LIMIT {DRAWN}
    """)
    links = db.sql("""
        SELECT source, target, weight FROM community_edges
        WHERE source IN (FROM drawn) AND target IN (FROM drawn) ORDER BY ALL
    """).fetchall()
    source = "SELECT id, vertex_id, degree, known FROM members JOIN chosen ON id = community"
    return {"nodes": _described(db, source, labelled), "links": links}


def _choose_parts(db: DuckDBPyConnection, level: int, most: int) -> None:
    """Move `chosen` and `drawn` down a level. Every parent gets its largest part before any gets its second."""
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE chosen AS
        WITH parts AS (
            SELECT community AS id, parent, count(*) AS size FROM levels
            WHERE level = {level} AND parent IN (FROM drawn) GROUP BY ALL
        ), ranked AS (
            SELECT *, count(*) OVER (PARTITION BY parent) AS siblings,
                   row_number() OVER (PARTITION BY parent ORDER BY size DESC, id) AS place
            FROM parts
        )
        SELECT * EXCLUDE (place) FROM ranked WHERE siblings > 1 AND place <= {DRAWN}
        ORDER BY place, size DESC, id LIMIT {most};
        CREATE OR REPLACE TEMP TABLE drawn AS SELECT id FROM chosen;
        CREATE OR REPLACE TEMP TABLE placed AS
        SELECT vertex_id, community AS id, parent FROM levels JOIN vertices USING (vertex)
        WHERE level = {level} AND community IN (FROM drawn)
    """)


def _links_of_parts(db: DuckDBPyConnection) -> list[tuple[int, int, float]]:
    # A sum of doubles varies in its last bits from run to run, and the page should not.
    return db.sql("""
        SELECT least(a.id, b.id), greatest(a.id, b.id), printf('%.4g', sum(weight))::DOUBLE
        FROM edges JOIN placed a ON a.vertex_id = source_id JOIN placed b ON b.vertex_id = target_id
        WHERE a.parent = b.parent AND a.id <> b.id GROUP BY 1, 2 ORDER BY 1, 2
    """).fetchall()


def _described(db: DuckDBPyConnection, source: str, labelled: bool) -> list[dict[str, Any]]:
    """The rows of `chosen`, each with its members of highest degree and its make-up. `source` gives the members."""
    nodes = records(
        db,
        f"""
        WITH top AS (SELECT id, arg_min(vertex_id, (-degree, vertex_id), {MEMBERS}) AS ids FROM ({source}) GROUP BY id),
        hubs AS (SELECT id, unnest(ids) AS vertex_id, generate_subscripts(ids, 1) AS place FROM top),
        named AS (SELECT id, list(name ORDER BY place) AS members FROM names JOIN hubs USING (vertex_id) GROUP BY id)
        FROM chosen JOIN named USING (id) ORDER BY size DESC, id
        """,
    )
    mixes = make_up(db, source) if labelled else {}
    return [node | mixes.get(node["id"], {}) for node in nodes]
