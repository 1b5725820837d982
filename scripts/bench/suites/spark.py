"""Raw rows that fold about 25 to 1 are staged in three ways. Spark's time includes starting Java."""

import statistics
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from bench import tables
from bench.process import CHILDREN, BenchmarkError, run_modmerge, run_python
from bench.workbench import EXPORT, Workbench

ROWS = 100_000_000
WAYS = {"sql": "DuckDB's SQL, s", "duckdb": "The default engine, s", "spark": "Spark, local, s"}


def run(bench: Workbench) -> list[str]:
    if find_spec("pyspark") is None:
        return ["Not measured: PySpark is missing. Install Java 17, and run `scripts/setup spark`."]
    count, rows = max(1, round(ROWS * bench.scale)), []
    for graph in (bench.generated("social", 1_000_000, dress=dress) for dress in (None, EXPORT)):
        events = _events(graph.path, count)
        turns = [_turn(bench, events) for _ in range(bench.repeats)]
        sql, ours, spark = map(statistics.median, zip(*turns, strict=True))
        rows.append([graph.name, *(f"{value:.1f}" for value in (sql, ours, spark, spark / sql, spark / ours))])
    titles = [f"{count:,} rows of", *WAYS.values(), "Spark / SQL", "Spark / default"]
    return [tables.table(titles, rows), "The staged tables are equal."]


def _turn(bench: Workbench, events: Path) -> list[float]:
    with bench.scratch() as scratch:
        (scratch / "sql").mkdir()
        seconds = [run_python(CHILDREN / "sql_staging.py", events, scratch / "sql").seconds]
        for engine in ("duckdb", "spark"):
            child = run_modmerge("stage", events, "-o", scratch / engine, "--engine", engine, "--duplicates", "sum")
            if "Spark folds none" in child.stderr:
                raise BenchmarkError(child.stderr)
            seconds.append(child.seconds)
        for table in ("vertices.parquet", "edges.parquet"):
            first, *others = (pq.read_table(scratch / way / table).columns for way in WAYS)
            if others != [first, first]:
                raise BenchmarkError(f"{events}: the three ways staged different {table}")
    return seconds


def _events(graph: Path, rows: int) -> Path:
    """The graph's rows over and over, each time in another order. Made on first use."""
    path = graph.with_name(f"{graph.stem}-events-{rows}.parquet")
    if not path.exists():
        edges, random, draft = pq.read_table(graph), np.random.default_rng(1), path.with_suffix(".part")
        with pq.ParquetWriter(draft, edges.schema) as out:
            for done in range(0, rows, len(edges)):
                out.write_table(edges.take(random.permutation(len(edges))[: rows - done]))
        draft.rename(path)
    return path
