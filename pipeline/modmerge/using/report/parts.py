"""The levels below the first: the largest parts of the largest communities."""

from typing import Any

from duckdb import DuckDBPyConnection

from modmerge.runtime.sql import records
from modmerge.storage.manifest import Manifest
from modmerge.using.report.limits import DRAWN, LEVELS, Room
from modmerge.using.report.members import links_between, make_up

_LINKS_EACH = 6
_BETWEEN = """
    SELECT a.id AS source, b.id AS target, weight
    FROM edges JOIN in_parts a ON a.vertex_id = source_id JOIN in_parts b ON b.vertex_id = target_id
    WHERE a.parent = b.parent"""


def lower_levels(db: DuckDBPyConnection, manifest: Manifest, labelled: bool, room: Room) -> list[dict[str, Any]]:
    """Each level's `nodes`, largest first, and the heaviest `links` of each to the other parts of its parent."""
    below = range(2, min(manifest.result.levels.count if manifest.result.levels else 1, LEVELS) + 1)
    found: list[dict[str, Any]] = []
    db.execute("CREATE TEMP TABLE chosen AS SELECT community AS id, size FROM listed")
    for level in below:
        _choose(db, level, room.parts // len(below))
        if not (nodes := _described(db, level, labelled)):
            break
        links = db.sql(f"""
            WITH links AS MATERIALIZED ({links_between(manifest, _BETWEEN)})
            SELECT DISTINCT one, other, weight, rest FROM (SELECT *, unnest([one, other]) AS id FROM links)
            QUALIFY row_number() OVER (PARTITION BY id ORDER BY abs(weight) + abs(rest) DESC, one, other)
                <= {_LINKS_EACH}
            ORDER BY ALL
        """).fetchall()
        found.append({"nodes": nodes, "links": links})
    return found


def _choose(db: DuckDBPyConnection, level: int, most: int) -> None:
    """Move `chosen` down a level. The larger parents are served first."""
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE chosen AS
        WITH parts AS (SELECT community AS id, parent, count(*) AS size FROM levels WHERE level = {level} GROUP BY ALL)
        SELECT parts.* FROM parts JOIN chosen ON chosen.id = parts.parent WHERE parts.size < chosen.size
        QUALIFY row_number() OVER (PARTITION BY parts.parent ORDER BY parts.size DESC, parts.id) <= {DRAWN}
        ORDER BY chosen.size DESC, parts.parent, parts.size DESC, parts.id LIMIT {most};
        CREATE OR REPLACE TEMP TABLE in_parts AS
        SELECT vertex_id, community AS id, parent FROM levels JOIN vertices USING (vertex)
        WHERE level = {level} AND community IN (SELECT id FROM chosen)
    """)


def _described(db: DuckDBPyConnection, level: int, labelled: bool) -> list[dict[str, Any]]:
    """A part is named after its member of the highest degree."""
    source = "FROM in_parts JOIN members USING (vertex_id)"
    nodes = records(
        db,
        f"""
        WITH hubs AS (
            SELECT id, arg_min(vertex_id, (-strength, vertex_id)) AS vertex_id, count(*) FILTER (is_left) AS on_left
            {source} GROUP BY id
        ), below AS (
            SELECT parent AS id, count(DISTINCT community) AS parts FROM levels WHERE level = {level + 1} GROUP BY id
        )
        SELECT id, parent, size, on_left, name AS leader, parts
        FROM chosen JOIN (FROM names JOIN hubs USING (vertex_id)) USING (id) LEFT JOIN below USING (id)
        ORDER BY size DESC, id
        """,
    )
    mixes = make_up(db, source) if labelled else {}
    return [node | mixes.get(node["id"], {}) for node in nodes]
