"""The dendrogram above the communities, worked out on demand for a result that does not store it."""

from pathlib import Path
from tempfile import TemporaryDirectory

from duckdb import DuckDBPyConnection

from modmerge.runtime.memory.allowance import Allowance
from modmerge.runtime.memory.budget import query_budget
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.options import resolution_fraction
from modmerge.runtime.sql import parquet_source
from modmerge.storage.graph import Graph, make_whole
from modmerge.storage.manifest import TABLES, next_community, tables_in
from modmerge.storage.result import StoredResult, check_table


def add_community_merges(db: DuckDBPyConnection, result: StoredResult) -> None:
    if "community_merges" in tables_in(result.manifest):
        return
    from modmerge.clustering.above import write_community_merges  # which loads LLVM

    for table in TABLES:
        check_table(result, table)
    whole = make_whole(Graph.open(result.path), resolution_fraction(result.manifest["options"]["resolution"]))
    with (
        TemporaryDirectory(prefix="modmerge-") as folder,
        Scratch(Path(folder), Allowance(query_budget().database_bytes)) as scratch,
    ):
        write_community_merges(whole, result.path, next_community(result.manifest), path := scratch.file(), scratch)
        db.execute(f"CREATE TABLE community_merges AS FROM {parquet_source(path)}")
