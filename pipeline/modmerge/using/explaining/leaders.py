"""The columns `leader` and `density`, worked out on demand for a result of a release that did not store them."""

from duckdb import DuckDBPyConnection

from modmerge.runtime.sql import one_row, parquet_source
from modmerge.storage.graph.weights import profile
from modmerge.storage.result import StoredResult, check_table
from modmerge.using.views import exact_sum


def add_leaders(db: DuckDBPyConnection, result: StoredResult) -> None:
    """Give the view `communities` both columns, if it lacks them."""
    if result.manifest.states_chance:
        return
    for table in ("membership", "edges"):
        check_table(result, table)
    objective, pairs = result.manifest.problem.objective, "count(*) * (count(*) - 1) // 2"
    if objective.directed:
        pairs = "count(*) * (count(*) - 1)"
    elif objective.two_mode and result.manifest.graph.edges:
        pairs = "count(*) FILTER (side = 'left') * count(*) FILTER (side = 'right')"
    # Decimals add as such, so that 0.1 + 0.2 ties with 0.3, as it does in a run.
    found = profile(
        lambda *sums: one_row(db, f"SELECT {', '.join(sums)} FROM (SELECT abs(weight) AS weight FROM edges)")
    )
    inside = f"sum({found.decimal.scaled_sql()}::BIGINT)" if found and found.decimal else exact_sum(result.manifest)
    db.execute(f"""
        CREATE OR REPLACE VIEW communities AS
        WITH ends AS (
            SELECT unnest([source_id, target_id]) AS vertex_id, weight
            FROM edges JOIN membership a ON a.vertex_id = source_id JOIN membership b ON b.vertex_id = target_id
            WHERE a.community = b.community
        ), sums AS (
            SELECT vertex_id, {inside} AS inside FROM ends GROUP BY vertex_id
        ), leaders AS (
            SELECT community, arg_min(vertex, (-coalesce(inside, 0), vertex_id)) AS leader, {pairs} AS pairs
            FROM membership LEFT JOIN sums USING (vertex_id) GROUP BY community
        )
        SELECT stored.*, leader, internal_weight / greatest(pairs, 1) AS density
        FROM {parquet_source(result.path / "communities.parquet")} AS stored LEFT JOIN leaders USING (community)
        ORDER BY stored.file_row_number
    """)
