"""The dendrogram above the communities, worked out on demand for a result that does not store it."""

from duckdb import DuckDBPyConnection

from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.runtime.sql import parquet_source
from modmerge.storage.graph import StagedGraph
from modmerge.storage.result import StoredResult, check_table
from modmerge.using.views import query_scratch


def add_community_merges(db: DuckDBPyConnection, result: StoredResult) -> None:
    if "community_merges" in result.manifest.tables:
        return
    if result.manifest.graph.summary.negative_weight:
        raise InputError(
            "a graph with negative weights has no dendrogram above its communities; for fewer of them, run again with ",
            Option("communities"),
        )
    from modmerge.clustering.greedy.community_merges import write_community_merges  # these load numba
    from modmerge.clustering.integer_weights import integer_weights

    for table in result.manifest.required_tables:
        check_table(result, table)
    weights = integer_weights(StagedGraph.open(result.whole()), result.manifest.problem)
    facts = result.manifest.result
    with query_scratch() as scratch:
        path = scratch.file()
        write_community_merges(
            weights, result.path, path, scratch, first_node=facts.first_unused_id, quality=facts.quality
        )
        db.execute(f"CREATE TABLE community_merges AS FROM {parquet_source(path)}")
