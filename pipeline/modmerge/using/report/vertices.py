"""The data of the search, and of the view inside a community. A vertex is known there by its place in the index."""

from typing import Any

from duckdb import DuckDBPyConnection

from modmerge.storage.manifest import Manifest
from modmerge.using.report.limits import BRIDGES, DRAWN, EDGES_EACH, INDEX_BYTES, INDEXED, INSIDE, INSIDE_OTHERS, LISTED
from modmerge.using.views import exact_sum


def gather(db: DuckDBPyConnection, manifest: Manifest) -> dict[str, Any]:
    _choose_shown(db)
    _find_bridges(db, exact_sum(manifest))
    _make_index(db)
    index = db.sql("SELECT id, title, community FROM indexed ORDER BY place").to_arrow_table().to_pydict()
    inside: dict[int, dict[str, list[Any]]] = {}
    for key, query in {
        "vertices": "SELECT shown.community, place, degree FROM shown JOIN indexed USING (vertex_id) ORDER BY 1, rank",
        "edges": _EDGES,
        "bridges": """
            SELECT bridges.community, place, outside, towards FROM bridges JOIN indexed USING (vertex_id)
            ORDER BY 1, outside DESC, vertex_id""",
    }.items():
        for community, *row in db.sql(query).fetchall():
            rounded = [float(f"{value:.4g}") if isinstance(value, float) and value % 1 else value for value in row]
            inside.setdefault(community, {}).setdefault(key, []).append(list(map(_short, rounded)))
    return {"index": index | {"title": index["title"] if any(index["title"]) else []}, "inside": inside}


# Each vertex keeps its strongest edge before any keeps a second, so that none is drawn adrift.
_EDGES = f"""
    WITH ends AS (SELECT vertex_id, shown.community, rank, room, place FROM shown JOIN indexed USING (vertex_id)),
    ranked AS (
        SELECT a.community, a.place AS one, b.place AS other, weight, a.room, row_number() OVER (
            PARTITION BY a.community, greatest(a.rank, b.rank) ORDER BY weight DESC, least(a.rank, b.rank)
        ) AS turn
        FROM edges JOIN ends a ON a.vertex_id = source_id JOIN ends b ON b.vertex_id = target_id
        WHERE a.community = b.community AND source_id <> target_id
    )
    SELECT community, one, other, weight FROM ranked
    QUALIFY row_number() OVER (PARTITION BY community ORDER BY turn > 1, weight DESC, turn, one, other)
        <= {EDGES_EACH} * room
    ORDER BY ALL
"""


def _short(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() and value < 1e15 else value


def _choose_shown(db: DuckDBPyConnection) -> None:
    db.execute(f"""
        CREATE TEMP TABLE listed AS
        SELECT community,
            if(row_number() OVER (ORDER BY size DESC, community) <= {DRAWN}, {INSIDE}, {INSIDE_OTHERS}) AS room
        FROM (FROM communities ORDER BY size DESC, community LIMIT {LISTED});
        CREATE TEMP TABLE shown AS
        WITH top AS (
            SELECT community, room, arg_min((vertex_id, degree), (-degree, vertex_id), {INSIDE})[:room] AS hubs
            FROM members JOIN listed USING (community) GROUP BY community, room
        )
        SELECT community, room, hub[1] AS vertex_id, hub[2] AS degree, rank
        FROM (SELECT community, room, unnest(hubs) AS hub, generate_subscripts(hubs, 1) AS rank FROM top)
    """)


def _find_bridges(db: DuckDBPyConnection, total: str) -> None:
    """The members with the most weight to other communities, and the one to which each has most."""
    db.execute(f"""
        CREATE TEMP VIEW crossing AS
        SELECT unnest([source_id, target_id]) AS vertex_id, unnest([b.community, a.community]) AS towards, weight
        FROM edges JOIN members a ON a.vertex_id = source_id JOIN members b ON b.vertex_id = target_id
        WHERE a.community <> b.community;
        CREATE TEMP TABLE leaving AS
        WITH sums AS (SELECT vertex_id, {total} AS outside FROM crossing GROUP BY vertex_id)
        SELECT community, unnest(
            arg_min({{'vertex_id': vertex_id, 'outside': outside}}, (-outside, vertex_id), {BRIDGES}), recursive := true
        )
        FROM sums JOIN members USING (vertex_id) SEMI JOIN listed USING (community) GROUP BY community;
        CREATE TEMP TABLE bridges AS
        WITH ends AS (
            SELECT source_id AS bridge, target_id AS vertex_id, weight
            FROM edges SEMI JOIN leaving ON vertex_id = source_id
            UNION ALL SELECT target_id, source_id, weight FROM edges SEMI JOIN leaving ON vertex_id = target_id
        ), pulls AS (
            SELECT bridge AS vertex_id, community AS towards, {total} AS pull
            FROM ends JOIN members USING (vertex_id) GROUP BY 1, 2
        )
        SELECT community, vertex_id, outside, arg_min(towards, (-pull, towards)) AS towards
        FROM leaving JOIN pulls USING (vertex_id) WHERE towards <> community GROUP BY ALL
    """)


def _make_index(db: DuckDBPyConnection) -> None:
    """Those that are shown come first, and then the best connected, for as long as there is room."""
    db.execute(f"""
        CREATE TEMP TABLE indexed AS
        WITH first AS (
            SELECT vertex_id, community, degree,
                vertex_id NOT IN (SELECT vertex_id FROM shown UNION SELECT vertex_id FROM bridges) AS later
            FROM members ORDER BY later, degree DESC, vertex_id LIMIT {INDEXED}
        ), sized AS (
            SELECT *, strlen(replace(to_json([id, title])::VARCHAR, '<', '______'))
                + strlen(community::VARCHAR) AS bytes
            FROM first JOIN titles USING (vertex_id)
            WHERE strlen(id) + coalesce(strlen(title), 0) < {INDEX_BYTES // 1000}
        )
        SELECT vertex_id, id, title, community, row_number() OVER turns - 1 AS place FROM sized
        WINDOW turns AS (ORDER BY later, degree DESC, vertex_id ROWS UNBOUNDED PRECEDING)
        QUALIFY sum(bytes) OVER turns <= {INDEX_BYTES}
    """)
