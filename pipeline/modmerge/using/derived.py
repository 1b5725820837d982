"""Tables that are worked out on demand, so that older results have them too."""

import math
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from duckdb import DuckDBPyConnection

from modmerge.runtime.allowance import Allowance
from modmerge.runtime.options import resolution_fraction
from modmerge.runtime.scratch import Scratch
from modmerge.runtime.sql import parquet_source
from modmerge.storage.graph import Graph, make_whole
from modmerge.storage.manifest import TABLES, next_community, tables_in
from modmerge.storage.result import StoredResult, check_table
from modmerge.storage.weights import Scale
from modmerge.using.budget import reading_budget


def exact_sum(manifest: dict[str, Any]) -> str:
    """SQL that adds up `weight` in whole numbers, since a sum of doubles differs from run to run."""
    scale = Scale.binary(100 - math.frexp(manifest["graph"]["total_weight"])[1])
    return scale.weight_sql(f"sum({scale.scaled_sql()}::HUGEINT)")


def add_vertex_scores(db: DuckDBPyConnection, manifest: dict[str, Any]) -> None:
    """A self-loop counts twice, as it does in the degree."""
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
                1 - sum((pow(weight / degree, 2) * {2**62})::HUGEINT)::DOUBLE / {2**62} AS participation
            FROM pulls JOIN membership USING (vertex_id) JOIN vertices USING (vertex_id) GROUP BY vertex_id
        )
        SELECT vertex, community, coalesce(internal_weight, 0) AS internal_weight, runner_up,
            coalesce(runner_up_weight, 0) AS runner_up_weight,
            if(runner_up IS NULL, 0, greatest(participation, 0)) AS participation, vertex_id
        FROM membership LEFT JOIN scores USING (vertex_id)
    """)


def add_community_merges(db: DuckDBPyConnection, result: StoredResult) -> None:
    if "community_merges" in tables_in(result.manifest):
        return
    from modmerge.clustering.above import write_community_merges  # which loads numba

    for table in TABLES:
        check_table(result, table)
    whole = make_whole(Graph.open(result.path), resolution_fraction(result.manifest["options"]["resolution"]))
    with (
        TemporaryDirectory(prefix="modmerge-") as folder,
        Scratch(Path(folder), Allowance(reading_budget().database_bytes)) as scratch,
    ):
        write_community_merges(whole, result.path, next_community(result.manifest), path := scratch.file(), scratch)
        db.execute(f"CREATE TABLE community_merges AS FROM {parquet_source(path)}")
