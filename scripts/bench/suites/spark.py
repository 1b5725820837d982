"""Both engines stage raw rows that fold about 25 to 1. Spark's time includes starting Java."""

import json
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from bench import tables
from bench.process import BenchmarkError, run_modmerge
from bench.workbench import Workbench

ROWS = 100_000_000


def run(bench: Workbench) -> list[str]:
    if find_spec("pyspark") is None:
        return ["Not measured: PySpark is missing. Install Java 17, and run `scripts/setup spark`."]
    events, rows = _events(bench.generated("social", 1_000_000).path, max(1, round(ROWS * bench.scale))), []
    with bench.scratch() as scratch:
        for engine, name in {"duckdb": "DuckDB", "spark": "Spark, local"}.items():
            flags = "--engine", engine, "--duplicates", "sum", "--json"
            child = run_modmerge("stage", events, "-o", scratch / engine, *flags)
            staged = json.loads(child.stdout)
            rows.append([name, f"{staged['graph']['rows']:,}", f"{staged['edges']:,}", f"{child.seconds:.1f}"])
        for table in ("vertices.parquet", "edges.parquet"):
            if pq.read_table(scratch / "duckdb" / table) != pq.read_table(scratch / "spark" / table):
                raise BenchmarkError(f"{events}: the engines staged different {table}")
    return [tables.table(["Engine", "Raw rows", "Edges", "Staging, s (one run)"], rows), "The staged tables are equal."]


def _events(graph: Path, rows: int) -> Path:
    """The graph's rows over and over, each time in another order. Made on first use."""
    path = graph.with_name(f"{graph.stem}-events-{rows}.parquet")
    if not path.exists():
        edges, random, draft = pq.read_table(graph).select([0, 1]), np.random.default_rng(1), path.with_suffix(".part")
        with pq.ParquetWriter(draft, edges.schema) as out:
            for done in range(0, rows, len(edges)):
                out.write_table(edges.take(random.permutation(len(edges))[: rows - done]))
        draft.rename(path)
    return path
