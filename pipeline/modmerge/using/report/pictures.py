"""The picture of each listed community, and its bridges. A vertex is known there by its place in the index."""

from typing import Any

from duckdb import DuckDBPyConnection

from modmerge.runtime.sql import records
from modmerge.storage.manifest import Manifest
from modmerge.using.report.limits import BRIDGES, EDGES_EACH, INSIDE, Room, short
from modmerge.using.views import exact_sum

_PLACED = "JOIN places a ON a.vertex_id = source_id JOIN places b ON b.vertex_id = target_id"


def define_pictures(db: DuckDBPyConnection, manifest: Manifest) -> None:
    """Make `drawn`, `drawn_edges` and `bridges`."""
    _choose_hubs(db, sides=2 if manifest.graph.options.bipartite else 1)
    _choose_edges(db)
    _find_bridges(db, exact_sum(manifest))


def pictures(db: DuckDBPyConnection, room: Room) -> dict[str, Any]:
    """`inside` is by community. `ties` has an edge to the picture for vertices that are not in it."""
    inside: dict[int, dict[str, Any]] = {}
    for query in (
        "SELECT community, list(place ORDER BY place) AS vertices FROM drawn JOIN places USING (vertex_id) GROUP BY 1",
        "SELECT community, edges AS edges_in_all FROM edge_counts",
        f"""SELECT community, list((a.place, b.place, {short("weight")}) ORDER BY a.place, b.place) AS edges
            FROM drawn_edges {_PLACED} GROUP BY 1""",
        f"""SELECT community, list((place, {short("outside")}, towards) ORDER BY outside DESC, place) AS bridges
            FROM bridges JOIN places USING (vertex_id) GROUP BY 1""",
    ):
        for row in records(db, f"{query} ORDER BY 1"):
            inside.setdefault(row.pop("community"), {}).update(row)
    ties = db.sql(f"""
        SELECT a.place, b.place, {short("weight")} FROM (FROM best ANTI JOIN drawn USING (vertex_id)) {_PLACED}
        ORDER BY greatest(a.place, b.place), 1 LIMIT {room.edges}
    """).fetchall()
    return {"inside": inside, "ties": ties}


def _choose_hubs(db: DuckDBPyConnection, sides: int) -> None:
    """The best-connected members, as many of each side, and the leader. A community that fits is taken whole."""
    db.execute(f"""
        CREATE TEMP TABLE hubs AS
        SELECT community, unnest(
            arg_min(vertex_id, (-strength, vertex_id), {INSIDE})[:if(size <= room, room, room // {sides})]
        ) AS vertex_id
        FROM members JOIN (SELECT community, size, room FROM listed) USING (community)
        GROUP BY community, size, room, is_left
        UNION SELECT community, vertex_id FROM listed JOIN vertices ON vertex = leader
    """)


def _choose_edges(db: DuckDBPyConnection) -> None:
    """Each hub keeps its best edge, so that none is drawn adrift, even if that brings a further vertex in.

    The others are the heaviest among the hubs. Ties go by a hash, which makes a fair sample of equal weights.
    """
    is_hub = "IN (SELECT vertex_id FROM hubs)"
    db.execute(f"""
        CREATE TEMP TABLE touching AS
        SELECT a.community, source_id, target_id, weight, is_from_hub AND is_to_hub AS joins_hubs,
            hash(source_id << 32 | target_id) AS luck
        FROM (
            SELECT *, source_id {is_hub} AS is_from_hub, target_id {is_hub} AS is_to_hub FROM edges
            WHERE (is_from_hub OR is_to_hub) AND source_id <> target_id
        ) JOIN members a ON a.vertex_id = source_id JOIN members b ON b.vertex_id = target_id
        WHERE a.community = b.community;
        CREATE TEMP TABLE best AS
        SELECT vertex_id, unnest(arg_max(
            {{source_id: source_id, target_id: target_id, weight: weight}}, (joins_hubs, abs(weight), luck)
        ))
        FROM (SELECT *, unnest([source_id, target_id]) AS vertex_id FROM touching) GROUP BY vertex_id;
        CREATE TEMP TABLE drawn_edges AS
        WITH firsts AS (
            SELECT DISTINCT source_id, target_id, true AS is_first FROM best SEMI JOIN hubs USING (vertex_id)
        )
        SELECT community, source_id, target_id, weight
        FROM touching LEFT JOIN firsts USING (source_id, target_id) JOIN listed USING (community)
        WHERE joins_hubs OR is_first
        QUALIFY row_number() OVER (PARTITION BY community ORDER BY is_first NULLS LAST, abs(weight) DESC, luck)
            <= {EDGES_EACH} * room;
        CREATE TEMP TABLE drawn AS
        FROM hubs UNION SELECT community, unnest([source_id, target_id]) FROM drawn_edges;
        DROP TABLE touching
    """)


def _find_bridges(db: DuckDBPyConnection, total: str) -> None:
    """The members with the most weight to other communities, of either sign, and the one to which each has most.

    The same pass counts the edges within each community.
    """
    db.execute(f"""
        CREATE TEMP TABLE sums AS
        WITH ends AS (
            SELECT a.community, unnest(if(a.community = b.community, [NULL], [source_id, target_id])) AS vertex_id,
                abs(weight) AS weight
            FROM edges JOIN members a ON a.vertex_id = source_id JOIN members b ON b.vertex_id = target_id
            WHERE source_id <> target_id
        )
        SELECT if(vertex_id IS NULL, community, NULL) AS within, vertex_id, count(*) AS edges, {total} AS outside
        FROM ends GROUP BY 1, 2;
        CREATE TEMP TABLE edge_counts AS SELECT community, edges FROM sums JOIN listed ON community = within;
        CREATE TEMP TABLE leaving AS
        SELECT community, unnest(
            arg_min({{'vertex_id': vertex_id, 'outside': outside}}, (-outside, vertex_id), {BRIDGES}), recursive := true
        )
        FROM sums JOIN members USING (vertex_id) SEMI JOIN listed USING (community) GROUP BY community;
        CREATE TEMP TABLE bridges AS
        WITH ends AS (
            SELECT source_id AS bridge, target_id AS vertex_id, abs(weight) AS weight
            FROM edges SEMI JOIN leaving ON vertex_id = source_id
            UNION ALL SELECT target_id, source_id, abs(weight) FROM edges SEMI JOIN leaving ON vertex_id = target_id
        ), pulls AS (
            SELECT bridge AS vertex_id, community AS towards, {total} AS pull
            FROM ends JOIN members USING (vertex_id) GROUP BY 1, 2
        )
        SELECT community, vertex_id, outside, arg_min(towards, (-pull, towards)) AS towards
        FROM leaving JOIN pulls USING (vertex_id) WHERE towards <> community GROUP BY ALL;
        DROP TABLE sums
    """)
