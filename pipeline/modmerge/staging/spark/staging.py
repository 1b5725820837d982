"""The executors number the vertices, fold the repeats and sort the edges. The driver streams the sorted parts."""

from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from pyspark.sql import DataFrame, Observation
from pyspark.sql import functions as f

from modmerge.reading.base import Limits
from modmerge.runtime.batches.arrays import from_column
from modmerge.runtime.workspace import Workspace
from modmerge.staging.edges import Folded, write_edges
from modmerge.staging.rules import PAIR_BITS, Rules, check_vertices
from modmerge.staging.spark.exchange import Exchange, check_arrived
from modmerge.staging.spark.inputs import Raw
from modmerge.storage.graph import VERTICES
from modmerge.storage.parquet import TableWriter

# monotonically_increasing_id is the partition, and in so many lower bits the row within it.
_ROW_BITS = 33


def stage_rows(
    raw: Raw, exchange: Exchange, limits: Limits, names: str, folder: Path, workspace: Workspace
) -> dict[str, Any]:
    rules = Rules(workspace.options, "weight" in raw.rows.columns)

    def aggregate(columns: str, rows: str = rules.is_edge) -> tuple[Any, ...]:
        return tuple(exchange.spark.sql(f"SELECT {columns} FROM {{raw}} WHERE {rows}", raw=raw.rows).collect()[0])

    counts = aggregate(rules.counts, "true")
    rules.check_has_edges(counts, names)

    with workspace.reporter.task("Numbering vertices"):
        ids, vertices = _number_vertices(raw, exchange, limits, names, folder / VERTICES)
    check_vertices(vertices, names)

    with workspace.reporter.task("Folding and sorting edges", unit="edges") as advance:
        numbered = raw.rows
        for end in ("source", "target"):
            numbered = numbered.join(ids.toDF(end, "number"), end).drop(end).withColumnRenamed("number", end)
        folded = exchange.spark.sql(rules.fold("{numbered}", aggregate, "DECIMAL(38,0)"), numbered=numbered)
        written = _write_counted(exchange, "edges", folded.orderBy("pair"))
        edges = write_edges(_pairs(exchange), folder, names, advance)
        check_arrived(edges, written, "edges")
    return {"vertices": vertices, "edges": edges, "graph": rules.facts(counts, edges, raw.text_ids)}


def _number_vertices(raw: Raw, exchange: Exchange, limits: Limits, names: str, path: Path) -> tuple[DataFrame, int]:
    """Write the vertices. Gives the table (vertex, number), and its length."""
    ids = raw.rows.select(f.explode(f.array("source", "target")).alias("vertex"))
    if raw.declared is not None:
        ids = ids.unionByName(raw.declared, allowMissingColumns=True)
    ids = ids.groupBy("vertex").agg(f.min("label").alias("label")) if "label" in ids.columns else ids.distinct()
    # A sort samples its ranges anew each time that it runs, so the places are stored before they are counted.
    placed = ids.orderBy("vertex").withColumn("place", f.monotonically_increasing_id())
    written = _write_counted(exchange, "vertices", placed)

    count, sizes = 0, np.zeros(0, np.int64)
    with TableWriter(path) as out:
        for batch in exchange.batches("vertices", placed.columns):
            limits.check_ids(batch["vertex"], names)
            columns = {name: batch[name] for name in ids.columns}
            out.write(vertex_id=np.arange(count, count + len(batch)), **columns)
            found = np.bincount(from_column(batch["place"]) >> _ROW_BITS, minlength=len(sizes))
            found[: len(sizes)] += sizes
            count, sizes = count + len(batch), found
    check_arrived(count, written, "vertices")

    offsets = f.array(*(f.lit(offset).cast("bigint") for offset in accumulate(sizes.tolist(), initial=0)))
    number = f.get(offsets, f.shiftright("place", _ROW_BITS).cast("int")) + f.col("place") % 2**_ROW_BITS
    return exchange.table("vertices", placed.schema).select("vertex", number), count


def _write_counted(exchange: Exchange, name: str, table: DataFrame) -> int:
    """Gives the number of rows, as the executors counted them."""
    seen = Observation()
    exchange.write(name, table.observe(seen, f.count(f.lit(1)).alias("rows")))
    return int(seen.get["rows"])


def _pairs(exchange: Exchange) -> Iterator[Folded]:
    for batch in exchange.batches("edges", ["pair", "weight"]):
        pair = from_column(batch[0])
        yield pair >> PAIR_BITS, pair & (2**PAIR_BITS - 1), from_column(batch[1])
