"""The vertices that the page knows, for its search and its lists of members, and the communities that they are in."""

from typing import Any

from duckdb import DuckDBPyConnection

from modmerge.runtime.sql import identifier
from modmerge.using.report.limits import COLOURS, LONGEST_ID, Room, clipped, short

_LEAST_BYTES = 16  # of a vertex, where there are too many
_COMMUNITY_BYTES = 24  # of one that is not listed


def define_places(db: DuckDBPyConnection, room: Room) -> None:
    """Those that are drawn come first, and then the best connected. The index is the first so many."""
    db.execute(f"""
        CREATE TEMP TABLE places AS
        WITH wanted AS (
            SELECT vertex_id, min(turn) AS turn
            FROM (FROM drawn UNION SELECT community, vertex_id FROM bridges) JOIN listed USING (community) GROUP BY 1
        )
        SELECT vertex_id, row_number() OVER () - 1 AS place FROM (
            SELECT vertex_id FROM members LEFT JOIN wanted USING (vertex_id)
            ORDER BY turn NULLS LAST, strength DESC, vertex_id LIMIT {room.bytes // _LEAST_BYTES}
        )
    """)


def index(db: DuckDBPyConnection, levels: int, labelled: bool, room: int) -> dict[str, Any]:
    """`index` and `others`, each as columns, in about so many bytes.

    `others` has the size of each community that is named and not listed, and its leader's place.
    """
    columns = _columns(db, levels, labelled)
    parts = "".join(
        f" LEFT JOIN (SELECT vertex_id, community AS part_{level} FROM levels JOIN vertices USING (vertex) "
        f"WHERE level = {level}) USING (vertex_id)"
        for level in range(2, levels + 1)
    )
    db.execute(f"""
        CREATE TEMP TABLE candidates AS
        SELECT place, {", ".join(f'{sql} AS "{name}"' for name, sql in columns.items())}
        FROM places JOIN members USING (vertex_id) JOIN titles USING (vertex_id) {parts};
        CREATE TEMP TABLE named AS
        SELECT other AS community FROM neighbours UNION SELECT towards FROM bridges UNION FROM related
    """)
    texts = [name for name in ("id", "title") if name in columns]
    sizes = [f"strlen(replace(coalesce(to_json({name})::VARCHAR, 'null'), '<', '______'))" for name in texts]
    sizes += [f"strlen(coalesce({identifier(name)}::VARCHAR, 'null'))" for name in columns if name not in texts]
    db.execute(f"""
        CREATE TEMP TABLE indexed AS
        WITH firsts AS (SELECT min(place) AS place, {_COMMUNITY_BYTES} AS further FROM candidates GROUP BY community)
        SELECT * EXCLUDE (further) FROM candidates LEFT JOIN firsts USING (place)
        QUALIFY sum({" + ".join(sizes)} + {len(columns)} + coalesce(further, 0))
            OVER (ORDER BY place ROWS UNBOUNDED PRECEDING) <= {room} - {_COMMUNITY_BYTES} * (SELECT count(*) FROM named)
    """)
    others = db.sql("""
        SELECT community AS id, size, place AS leader
        FROM (FROM figures WHERE community IN (SELECT community FROM indexed UNION FROM named))
        ANTI JOIN listed USING (community)
        LEFT JOIN (SELECT vertex AS leader, place FROM vertices JOIN places USING (vertex_id)) USING (leader)
        ORDER BY id
    """)
    vertices = db.sql("SELECT * EXCLUDE (place) FROM indexed ORDER BY place")
    return {"index": vertices.to_arrow_table().to_pydict(), "others": others.to_arrow_table().to_pydict()}


def _columns(db: DuckDBPyConnection, levels: int, labelled: bool) -> dict[str, str]:
    stored = db.table("members").columns
    columns = {"id": clipped("id", LONGEST_ID), "community": "community"}
    if db.execute("FROM titles WHERE title IS NOT NULL LIMIT 1").fetchall():
        columns["title"] = clipped("title", LONGEST_ID)
    for name in ("degree", "second"):
        if name in stored:
            # Integers are shorter in JSON.
            has_parts = db.execute(f'FROM members WHERE "{name}" % 1 <> 0 OR abs("{name}") > 1e15 LIMIT 1').fetchall()
            columns[name] = short(f'members."{name}"') if has_parts else f'members."{name}"::BIGINT'
    if labelled:
        columns["known"] = f"if(known IS NULL, -1, least(known, {COLOURS}))"
    if "confidence" in stored:
        columns["confidence"] = "printf('%.2f', confidence)::DOUBLE"
    if "is_pinned" in stored:
        columns["is_pinned"] = "is_pinned::INTEGER"
    return columns | {f"part_{level}": f"part_{level}" for level in range(2, levels + 1)}
