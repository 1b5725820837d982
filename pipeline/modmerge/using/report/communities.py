"""The communities that are listed: their figures, their neighbours, and what sets them apart."""

from typing import Any

from duckdb import DuckDBPyConnection

from modmerge.runtime.sql import records
from modmerge.storage.manifest import Manifest
from modmerge.using.describing.enrichment import define_findings, start_counts
from modmerge.using.report.limits import (
    DRAWN,
    EDGES_EACH,
    INSIDE,
    INSIDE_OTHERS,
    NEIGHBOURS,
    TRAITS,
    Room,
    clipped,
    short,
)
from modmerge.using.report.members import links_between, make_up

# Of these columns of `communities`, the page gets those that the result has.
_FIGURES = (
    *("internal_weight", "degree", "conductance", "density", "stability", "mass"),
    *("out_degree", "in_degree", "positive_degree", "negative_degree"),
)


def define_listed(db: DuckDBPyConnection, manifest: Manifest, room: Room) -> None:
    """The largest, and those that changed most. Each has its `turn`, and the `room` for vertices in its picture."""
    most_edges = f"least(size * (size - 1) // {1 if manifest.graph.summary.directed else 2}, {EDGES_EACH * INSIDE})"
    db.execute(f"""
        CREATE TEMP TABLE figures AS FROM communities;
        CREATE TEMP TABLE listed AS
        WITH chosen AS (
            (FROM figures ORDER BY size DESC, community LIMIT {room.listed})
            UNION FROM figures SEMI JOIN changed USING (community)
        )
        SELECT *, row_number() OVER turns AS turn,
            if(sum({most_edges}) OVER turns <= {room.edges}, {INSIDE}, {INSIDE_OTHERS}) AS room
        FROM chosen WINDOW turns AS (ORDER BY size DESC, community ROWS UNBOUNDED PRECEDING)
    """)


def top_level(db: DuckDBPyConnection, manifest: Manifest, labelled: bool, has_findings: bool) -> dict[str, Any]:
    """The `nodes`, largest first, and the `links` between those that are drawn."""
    _define_links(db, manifest)
    stored = db.table("listed").columns
    columns = {name: short(f"listed.{name}") for name in _FIGURES if name in stored}
    columns["q"] = short("quality" if "quality" in stored else "modularity")
    if "label" in stored:
        columns["pin"] = clipped("listed.label")
    nodes = records(
        db,
        f"""
        WITH leaders AS (SELECT vertex_id, community FROM listed JOIN vertices ON vertex = leader)
        SELECT community AS id, size, name AS leader, {", ".join(f"{sql} AS {name}" for name, sql in columns.items())}
        FROM listed JOIN (FROM names JOIN leaders USING (vertex_id)) USING (community) ORDER BY turn
        """,
    )
    further = [_by_id(db, _NEIGHBOURS), _traits(db, labelled, has_findings)]
    if labelled:
        further.append(make_up(db, "SELECT community AS id, known FROM members SEMI JOIN listed USING (community)"))
    if manifest.graph.options.bipartite:
        further.append(_by_id(db, _ON_LEFT))
    if "levels" in manifest.tables:
        further.append(_by_id(db, _PARTS))
    if "changes" in manifest.tables:
        further.append(_by_id(db, _CHANGE))
    for node in nodes:
        for own in further:
            node |= own.get(node["id"], {})
    drawn = f"(SELECT community FROM listed WHERE turn <= {DRAWN})"
    return {
        "nodes": nodes,
        "links": db.sql(f"FROM links WHERE one IN {drawn} AND other IN {drawn} ORDER BY ALL").fetchall(),
    }


_ON_LEFT = """
    SELECT community AS id, count(*) FILTER (is_left) AS on_left FROM members SEMI JOIN listed USING (community)
    GROUP BY id"""
_PARTS = """
    SELECT parent AS id, count(DISTINCT community) AS parts FROM levels
    WHERE level = 2 AND parent IN (SELECT community FROM listed) GROUP BY id"""
_CHANGE = "SELECT community AS id, change, previous_size, kept, related FROM changes SEMI JOIN listed USING (community)"
_NEIGHBOURS = """
    SELECT id, any_value(adjacent) AS adjacent, list((other, weight, rest) ORDER BY place) AS neighbours
    FROM neighbours GROUP BY id"""


def _define_links(db: DuckDBPyConnection, manifest: Manifest) -> None:
    """`links` has all that touch a listed community, and `neighbours` the heaviest of each, as seen from it."""
    rows = "FROM community_edges"
    if manifest.graph.summary.negative_weight:  # in that table, the two signs have cancelled
        rows = """
            SELECT a.community AS source, b.community AS target, weight
            FROM edges JOIN members a ON a.vertex_id = source_id JOIN members b ON b.vertex_id = target_id"""
    ids = "(SELECT community FROM listed)"
    back = "rest, weight" if manifest.graph.summary.directed else "weight, rest"
    db.execute(f"""
        CREATE TEMP TABLE links AS {links_between(manifest, f"FROM ({rows}) WHERE source IN {ids} OR target IN {ids}")};
        CREATE TEMP TABLE neighbours AS
        SELECT *, count(*) OVER (PARTITION BY id) AS adjacent,
            row_number() OVER (PARTITION BY id ORDER BY abs(weight) + abs(rest) DESC, other) AS place
        FROM (SELECT one AS id, other, weight, rest FROM links UNION ALL SELECT other, one, {back} FROM links)
        WHERE id IN {ids} QUALIFY place <= {NEIGHBOURS}
    """)


def _traits(db: DuckDBPyConnection, labelled: bool, has_findings: bool) -> dict[int, dict[str, Any]]:
    """What `describe` finds in the attributes, and for a community where it finds nothing there, in the labels."""
    trait = f"""{{
        attribute: {clipped("attribute")}, value: {clipped("value")}, count: count,
        share: {short("share")}, lift: {short("lift")}, p_value: {short("p_value")}
    }}"""
    query = f"""
        SELECT community AS id, list({trait} ORDER BY rank) AS traits FROM findings SEMI JOIN listed USING (community)
        WHERE rank <= {TRAITS} GROUP BY id"""
    of_attributes = _by_id(db, query) if has_findings else {}
    if not labelled:
        return of_attributes
    start_counts(db)
    db.execute("""
        DROP TABLE IF EXISTS findings;
        INSERT INTO counts SELECT 'label', community, label, count(*) FROM members JOIN known_groups USING (known)
            GROUP BY ALL;
        INSERT INTO totals SELECT attribute, community, sum(count) FROM counts GROUP BY ALL
    """)
    define_findings(db)
    return _by_id(db, query) | of_attributes


def _by_id(db: DuckDBPyConnection, query: str) -> dict[int, dict[str, Any]]:
    return {row.pop("id"): row for row in records(db, query)}
