"""What changed since the previous result."""

from typing import Any

import msgspec
from duckdb import DuckDBPyConnection

from modmerge.runtime.sql import one_row, records
from modmerge.storage.manifest import Manifest
from modmerge.using.report.limits import CHANGED


def _follows_another(manifest: Manifest) -> bool:
    previous = manifest.result.previous
    return previous is not None and previous.run_id is not None


def define_changed(db: DuckDBPyConnection, manifest: Manifest) -> None:
    """For each `kind` of change, the communities that it changed most, and `of_kind` how many it changed."""
    if not _follows_another(manifest):
        db.execute("CREATE TEMP TABLE changed (community BIGINT)")
        return
    db.execute(f"""
        CREATE TEMP TABLE changed AS
        SELECT *, if(change <> 'continued', change, if(size > previous_size, 'grew', 'shrank')) AS kind,
            count(*) OVER (PARTITION BY kind) AS of_kind,
            row_number() OVER (PARTITION BY kind ORDER BY abs(size - previous_size) DESC, community) AS place
        FROM changes WHERE size <> previous_size QUALIFY place <= {CHANGED}
    """)


def changes(db: DuckDBPyConnection, manifest: Manifest) -> dict[str, Any] | None:
    """Only an update knows the edges that came and went."""
    previous, update = manifest.result.previous, manifest.result.update
    if previous is None or not _follows_another(manifest):
        return None
    before, communities, kept = one_row(
        db,
        """SELECT coalesce(sum(previous_size), 0), count(*) FILTER (previous_size > 0),
            count(*) FILTER (change = 'continued') FROM changes""",
    )
    rows = "list({id: community, size: size, previous_size: previous_size, related: related} ORDER BY place)"
    kinds = records(
        db, f"SELECT kind, any_value(of_kind) AS count, {rows} AS rows FROM changed GROUP BY kind ORDER BY 1"
    )
    return {
        "added_vertices": manifest.graph.vertices - previous.common_vertices,
        "removed_vertices": before - previous.common_vertices,
        **(msgspec.to_builtins(update.counts) if update else {}),
        "previous_edges": previous.edges,
        "common_vertices": previous.common_vertices,
        "kept_vertices": previous.kept_vertices,
        "previous_communities": communities,
        "kept_ids": kept,
        "kinds": {row.pop("kind"): row for row in kinds},
    }


def gone(db: DuckDBPyConnection, manifest: Manifest) -> list[dict[str, Any]]:
    """The communities that are no more, and that the page names. It also makes `related`: all that changes lead to."""
    if not _follows_another(manifest):
        db.execute("CREATE TEMP TABLE related (community BIGINT)")
        return []
    db.execute("""
        CREATE TEMP TABLE gone AS
        WITH named AS (
            SELECT community FROM changed UNION SELECT related FROM changes SEMI JOIN listed USING (community)
        )
        SELECT community AS id, change, previous_size, related FROM changes SEMI JOIN named USING (community)
        WHERE size = 0;
        CREATE TEMP TABLE related AS
        SELECT related AS community FROM gone UNION SELECT related FROM changes SEMI JOIN listed USING (community)
    """)
    return records(db, "FROM gone ORDER BY id")
