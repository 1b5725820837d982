"""The executors find the distinct ids and sort them, which gives each vertex its number.

To number the ends of the edges then takes no join. Each id has a key of 64 bits, and each executor a table of those.
Every id is among the vertices, so the table is exact once no two of them share a key.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyspark import TaskContext
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as f

from modmerge.runtime.batches import BATCH_ROWS, ranges
from modmerge.runtime.batches.arrays import from_column, mask_of
from modmerge.runtime.sql import parquet_source
from modmerge.runtime.workspace import Workspace
from modmerge.staging.repeats import write_idle
from modmerge.staging.rules import check_vertices
from modmerge.staging.spark.cluster.tasks import Batches, answers
from modmerge.staging.spark.values import ENDS
from modmerge.storage.cluster import graph as cluster_graph
from modmerge.storage.cluster.mailbox import Mailbox, Sent, mailbox, read_in_order
from modmerge.storage.graph import IDLE, VERTICES
from modmerge.storage.parquet import TableWriter
from modmerge_kernels.common.machine import Array
from modmerge_kernels.distributed.keys import enter_keys


class Numbered(NamedTuple):
    vertices: int
    salt: int  # of the keys
    keys: Sent
    slots: Sent
    bounds: Array  # the first vertex of each part of the edges, and the end of the last


class _Run(NamedTuple):
    """Some vertices in order."""

    length: int
    table: Sent  # in Arrow's stream format


def key_of(end: str, salt: int) -> Column:
    return f.xxhash64(f.lit(salt), end)


def number_vertices(rows: DataFrame, names: str, folder: Path, box: Mailbox, workspace: Workspace) -> Numbered:
    """Write `vertices` and `idle`. The rows have the two ends, and a `weight` that is null unless they are an edge."""
    is_edge = f.col("weight").isNotNull()
    smaller = rows.select(f.least(*ENDS).alias("vertex"), is_edge.alias("leads"), (~is_edge).alias("idle"))
    larger = rows.where("source != target").select(f.greatest(*ENDS), f.lit(False), ~is_edge)
    counts = [f.count_if(name).alias(name) for name in ("leads", "idle")]
    ids = smaller.union(larger).where("vertex IS NOT NULL").groupBy("vertex").agg(*counts).orderBy("vertex")
    salt = 0
    while True:
        with mailbox(box.folder) as replies:
            runs = answers(ids.withColumn("key", key_of("vertex", salt)), partial(_send_runs, replies))
            check_vertices(sum(run.length for run in runs), names)
            if numbered := _take_runs(runs, salt, folder, box, workspace):
                return numbered
        salt += 1


def _send_runs(box: Mailbox, batches: Batches) -> Iterator[tuple[int, _Run]]:
    number, waiting = TaskContext.get().partitionId() << 32, list[pa.RecordBatch]()

    def send() -> tuple[int, _Run]:
        batch, stream = pa.concat_batches(waiting), pa.BufferOutputStream()
        with pa.ipc.new_stream(stream, batch.schema) as writer:
            writer.write_batch(batch)
        waiting.clear()
        return number, _Run(len(batch), box.put(number, np.frombuffer(stream.getvalue(), np.uint8)))

    for batch in filter(len, batches):
        waiting.append(batch)
        if sum(map(len, waiting)) >= BATCH_ROWS:
            yield send()
            number += 1
    if waiting:
        yield send()


def _take_runs(runs: list[_Run], salt: int, folder: Path, box: Mailbox, workspace: Workspace) -> Numbered | None:
    """None if two ids have one key."""
    vertices, done, rows, bounds = sum(run.length for run in runs), 0, 0, [0]
    with workspace.scratch() as scratch:
        keys, idle_path = scratch.array("keys", np.int64, vertices), scratch.file("idle")
        with TableWriter(folder / VERTICES) as out, TableWriter(idle_path, lasting=False) as idle:
            for data in read_in_order(run.table for run in runs):
                batch = pa.ipc.open_stream(pa.py_buffer(data)).read_next_batch()
                ids = batch["vertex"] if batch["vertex"].type == pa.int64() else batch["vertex"].cast(pa.string())
                out.write(vertex_id=np.arange(done, done + len(ids)), vertex=ids)
                if (idle_rows := from_column(batch["idle"])).any():
                    idle.write(
                        vertex=ids.filter(mask_of(idle_rows > 0)).cast(pa.string()), rows=idle_rows[idle_rows > 0]
                    )
                keys[done : done + len(ids)] = from_column(batch["key"])
                passed = np.append(rows, rows + from_column(batch["leads"]).cumsum())
                bounds += (done + 1 + np.flatnonzero(np.diff(passed // cluster_graph.PART_ROWS))).tolist()
                done, rows = done + len(ids), int(passed[-1])
        slots = scratch.array("slots", np.int32, 1 << (3 * vertices // 2).bit_length())
        if sum(enter_keys(keys, slots, *part) for part in ranges(vertices)):
            return None
        (folder / IDLE).unlink(missing_ok=True)
        if idle_path.exists():
            write_idle(f"FROM {parquet_source(idle_path)}", folder, workspace)
        return Numbered(vertices, salt, box.put("keys", keys), box.put("slots", slots), np.unique([*bounds, vertices]))
