"""The data of the curve of Q, the size distribution and the dendrogram."""

from typing import Any

from duckdb import DuckDBPyConnection

from modmerge.runtime.sql import records, stream
from modmerge.storage.manifest import Manifest
from modmerge.using.report.limits import TREE_LEAVES, WHOLE_TREE, Room, short
from modmerge.using.report.members import make_up


def curves(db: DuckDBPyConnection, manifest: Manifest, room: Room) -> dict[str, list[tuple[int, float]] | None]:
    """Of the `greedy`, and of the joins `above` the refined communities, where the result has each."""
    method, result = manifest.problem.method, manifest.result
    greedy = above = None
    if method.has_dendrogram:
        greedy = _curve(db, manifest, "merges", manifest.graph.vertices, result.best_step or 0, room.curve_points)
    if method.refines:
        above = _curve(db, manifest, "community_merges", result.communities, 0, room.curve_points)
    return {"greedy": greedy, "above": above}


def _curve(
    db: DuckDBPyConnection, manifest: Manifest, table: str, most: int, peak: int, points: int
) -> list[tuple[int, float]]:
    """(communities, score), at counts spaced both evenly and by ratio, with the step of the peak and both ends."""
    fewest, shares = manifest.result.components, [point / points for point in range(points + 1)]
    span = max(most - fewest, 0)  # a pin may hold several components
    offsets = {round(x) for share in shares for x in (span * share, (span + 1) ** share - 1)}
    steps = sorted({span - offset for offset in offsets} | {peak})
    score = "quality" if manifest.problem.objective.by_density else "modularity"
    return db.sql(f"""
        SELECT communities, {short(score)} FROM {table} WHERE step IN (SELECT unnest({steps}))
        UNION ALL SELECT communities + 1, {short(f"({score} - delta_q)")} FROM {table} WHERE step = 1
        ORDER BY 1
    """).fetchall()


def sizes(db: DuckDBPyConnection) -> list[tuple[int, int]]:
    """(size, communities of that size or more). Sizes within 1% of each other share the point of the smallest."""
    return db.sql("""
        WITH bins AS (SELECT min(size) AS smallest, count(*) AS n FROM figures GROUP BY floor(100 * ln(size)))
        SELECT smallest, sum(n) OVER (ORDER BY smallest DESC) FROM bins ORDER BY smallest
    """).fetchall()


def dendrogram(db: DuckDBPyConnection, manifest: Manifest, labelled: bool) -> dict[str, Any]:
    """Leaves in order, each with the step that joins it to the one before, or None across components.

    The leaves of a large graph are its largest communities. Every node is one run of positions, so two
    leaves meet at the latest join between them.
    """
    whole = manifest.graph.vertices <= WHOLE_TREE
    leaf, floor = ("vertex_id", 0) if whole else ("community", manifest.result.best_step)
    db.execute(f"""
        CREATE TEMP TABLE leaves AS
        SELECT {leaf} AS id, any_value(community) AS community, count(*) AS size, count(*) FILTER (is_left) AS on_left,
            min(leaf_position) AS start
        FROM members
        GROUP BY id ORDER BY size DESC, id LIMIT {WHOLE_TREE if whole else TREE_LEAVES}
    """)
    name = "(SELECT name FROM names WHERE vertex_id = id)" if whole else "id::VARCHAR"
    leaves = records(
        db,
        f"""
        WITH borders AS (SELECT leaf_position, join_step FROM vertices WHERE join_step IS NULL OR join_step > {floor}),
        joins AS (
            SELECT id, CASE WHEN count(*) = count(join_step) THEN max(join_step) END AS step
            FROM borders ASOF JOIN leaves ON leaf_position <= start GROUP BY id
        )
        SELECT id, community, {name} AS name, size, on_left, step FROM leaves JOIN joins USING (id) ORDER BY start
        """,
    )
    if labelled:
        mixes = make_up(db, f"SELECT id, known FROM members JOIN leaves ON id = members.{leaf}")
        leaves = [row | mixes.get(row["id"], {}) for row in leaves]
    return {"whole": whole, "leaves": leaves, "start": manifest.graph.vertices}


def tree_above(db: DuckDBPyConnection, manifest: Manifest, labelled: bool) -> dict[str, Any]:
    """As `dendrogram`, for the largest communities of a refined result, by `community_merges`."""
    largest = f"SELECT community AS id, size FROM figures ORDER BY size DESC, id LIMIT {TREE_LEAVES}"
    mixes = make_up(db, f"SELECT id, known FROM members JOIN ({largest}) ON id = community") if labelled else {}
    trees = {
        row["id"]: [row | {"community": row["id"], "name": str(row["id"]), "step": None} | mixes.get(row["id"], {})]
        for row in records(db, largest)
    }
    for batch in stream(db, "SELECT step, left_id, right_id, merged_id FROM community_merges ORDER BY step"):
        for step, left, right, merged in zip(*batch.to_pydict().values(), strict=True):
            one, other = trees.pop(left, []), trees.pop(right, [])
            if one and other:
                other[0]["step"] = step
            if one or other:
                trees[merged] = one + other
    return {
        "whole": False,
        "leaves": [leaf for tree in trees.values() for leaf in tree],
        "start": manifest.result.communities,
    }
