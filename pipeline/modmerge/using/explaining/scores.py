"""The view `vertex_scores`, worked out on demand: how each vertex stands to its own community and to others."""

from duckdb import DuckDBPyConnection

from modmerge.storage.manifest import Manifest
from modmerge.using.views import exact_sum


def add_vertex_scores(db: DuckDBPyConnection, manifest: Manifest) -> None:
    """A self-loop counts twice, as it does in the degree. Participation is not defined with negative weights."""
    participation = "if(runner_up IS NULL, 0, greatest(participation, 0))"
    spread = f"1 - sum((pow(weight / degree, 2) * {2**62})::HUGEINT)::DOUBLE / {2**62}"
    if manifest.graph.summary.negative_weight:
        participation = spread = "NULL::DOUBLE"
    db.execute(f"""
        CREATE VIEW vertex_scores AS
        WITH ends AS (
            SELECT source_id AS vertex_id, target_id AS other, weight FROM edges
            UNION ALL SELECT target_id, source_id, weight FROM edges
        ), pulls AS (
            SELECT ends.vertex_id, community AS towards, {exact_sum(manifest)} AS weight
            FROM ends JOIN membership ON membership.vertex_id = other GROUP BY 1, 2
        ), scores AS (
            SELECT vertex_id,
                max(weight) FILTER (towards = community) AS internal_weight,
                arg_min(towards, (-weight, towards)) FILTER (towards <> community) AS runner_up,
                max(weight) FILTER (towards <> community) AS runner_up_weight,
                {spread} AS participation
            FROM pulls JOIN membership USING (vertex_id) JOIN vertices USING (vertex_id) GROUP BY vertex_id
        )
        SELECT vertex, community, coalesce(internal_weight, 0) AS internal_weight, runner_up,
            coalesce(runner_up_weight, 0) AS runner_up_weight,
            {participation} AS participation, vertex_id
        FROM membership LEFT JOIN scores USING (vertex_id)
    """)
