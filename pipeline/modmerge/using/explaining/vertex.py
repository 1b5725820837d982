"""Why one vertex is where it is."""

from typing import Any

from duckdb import DuckDBPyConnection

from modmerge.reading.meaning.values import shown
from modmerge.runtime.errors import InputError
from modmerge.runtime.sql import literal, records
from modmerge.storage.manifest.untyped import objective_of, tables_in
from modmerge.storage.result import StoredResult
from modmerge.using.explaining.crowding import crowding, mass_columns
from modmerge.using.views import exact_sum, open_views, query_failures

MOST_PULLS, MOST_NEIGHBOURS = 5, 10


def explain(result: StoredResult, vertex: str) -> dict[str, Any]:
    """`vertex` is its id as text, or else its label."""
    manifest = result.manifest
    with open_views(result, ("membership", "communities", "vertices", "edges", "levels")) as db, query_failures():
        label = ", label" if "label" in db.table("vertices").columns else ""
        own = _find(db, manifest, vertex, label)
        number, community = own["vertex_id"], own["community"]
        db.execute(f"""
            CREATE TEMP TABLE around AS SELECT vertex_id, vertex{label}, community, weight FROM membership JOIN (
                SELECT source_id + target_id - {number} AS vertex_id, weight FROM edges
                WHERE {"" if manifest["graph"].get("directed") else f"source_id <= {number} AND"}
                    (source_id = {number} OR target_id = {number})
            ) USING (vertex_id)
        """)
        columns = mass_columns(manifest)
        masses = ", ".join(columns)
        sums = f"SELECT community, vertex_id = {number} AS is_loop, {exact_sum(manifest)} AS weight FROM around"
        weights = records(
            db,
            f"SELECT community, is_loop, weight, size, {masses} FROM ({sums} GROUP BY 1, 2) "
            "JOIN communities USING (community) ORDER BY weight DESC, community",
        )
        (home,) = records(db, f"SELECT size, {masses} FROM communities WHERE community = {community}")
        (stored,) = records(db, f"FROM vertices WHERE vertex_id = {number}")
        neighbours = records(
            db,
            f"SELECT vertex{label}, community, sum(weight) AS weight FROM around WHERE vertex_id <> {number} "
            f"GROUP BY vertex_id, vertex{label}, community ORDER BY weight DESC, vertex_id LIMIT {MOST_NEIGHBOURS}",
        )
        levels = [community]
        if "levels" in tables_in(manifest):
            spelled = literal(own["vertex"]) if isinstance(own["vertex"], str) else own["vertex"]
            levels = [
                row[0]
                for row in db.execute(
                    f"SELECT community FROM levels WHERE vertex = {spelled} ORDER BY level"
                ).fetchall()
            ]

    loop, inside = (
        sum(row["weight"] for row in weights if (row["community"], row["is_loop"]) == (community, kind))
        for kind in (True, False)
    )
    total, mine = 2 * manifest["graph"]["total_weight"], {name: stored.get(name, 1.0) for name in columns}

    def pull(row: dict[str, Any]) -> dict[str, Any]:
        more = crowding(manifest, mine, {name: row[name] - home[name] + mine[name] for name in columns})
        return {key: row[key] for key in ("community", "size", "weight")} | {
            "cost": 2 * (more - (row["weight"] - inside) / total)
        }

    return own | {
        "community_size": home["size"],
        "levels": levels,
        "degree": stored["degree"],
        **mine,
        "internal_weight": float(inside + 2 * loop),
        "pulls": [pull(row) for row in weights if row["community"] != community][:MOST_PULLS],
        "neighbours": neighbours,
        "objective": objective_of(manifest).name,
    }


def _find(db: DuckDBPyConnection, manifest: Any, vertex: str, label: str) -> dict[str, Any]:
    text = literal(vertex)
    tests = [
        f"vertex = {text}"
        if manifest["graph"]["ids"] == "text"
        else f"vertex = try_cast({text} AS BIGINT) AND vertex::VARCHAR = {text}"
    ]
    for test in tests + [f"label = {text}"] * bool(label):
        match records(
            db, f"SELECT vertex{label}, vertex_id, community FROM membership WHERE {test} ORDER BY vertex_id LIMIT 2"
        ):
            case [one]:
                return one
            case [one, other]:
                raise InputError(
                    f"several vertices have the label {shown(vertex)}; "
                    f"give an id, such as {one['vertex']} or {other['vertex']}"
                )
    if manifest["options"].get("bipartite") and not vertex.startswith(("left:", "right:")):
        raise InputError(f"this result has two sides, so give {shown('left:' + vertex)} or {shown('right:' + vertex)}")
    raise InputError(
        f"no vertex has the id{' or label' * bool(label)} {shown(vertex)}; the table membership lists them"
    )
