"""The table of a sweep: one row for each of its results."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from modmerge.runtime.batches.arrays import from_column
from modmerge.runtime.batches.sorting import Integers, Sorter
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.scratch import Scratch
from modmerge.spec.objectives import MODULARITY
from modmerge.storage.outputs import SWEEP, replacing
from modmerge.storage.parquet import read_batches
from modmerge.storage.result import StoredResult
from modmerge.using.comparing.agreement import nmi

_SCHEMA = pa.schema(
    {
        "resolution": pa.float64(),
        "communities": pa.int64(),
        "modularity": pa.float64(),
        "largest_size": pa.int64(),
        "median_size": pa.float64(),
        "agreement": pa.float64(),
        "steadiest": pa.bool_(),
        "result": pa.string(),
    }
)
# With another objective than modularity.
_WIDE_SCHEMA = pa.unify_schemas([_SCHEMA, pa.schema({"objective": pa.string(), "quality": pa.float64()})])
# The steadiest range is the two results that agree best, and their neighbours while they agree nearly as well.
_NEARLY = 0.01


def write_sweep(results: Sequence[StoredResult], folder: Path, scratch: Scratch) -> pa.Table:
    """Write the table of results that are of one graph, and are in the order of their resolutions."""
    sizes = [
        np.concatenate([from_column(batch[0]) for batch in read_batches(result.path / "communities.parquet", ["size"])])
        for result in results
    ]
    agreements = [
        nmi(_overlaps(*pair, scratch), *both) for pair, both in zip(pairwise(results), pairwise(sizes), strict=True)
    ]
    steady = _steadiest(agreements)
    columns = [
        [result.manifest.problem.resolution for result in results],
        [len(size) for size in sizes],
        [result.manifest.result.modularity for result in results],
        [int(size.max()) for size in sizes],
        [float(np.median(size)) for size in sizes],
        [*agreements, None],
        [at in steady for at in range(len(results))],
        [result.path.name for result in results],
    ]
    if results[0].manifest.problem.objective is MODULARITY:
        table = pa.table(columns, schema=_SCHEMA)
    else:
        columns.append([result.manifest.result.objective for result in results])
        columns.append([result.manifest.result.quality for result in results])
        table = pa.table(columns, schema=_WIDE_SCHEMA)
    with replacing(folder / SWEEP) as file:
        pq.write_table(table, file)
    return table


def read_sweep(folder: Path) -> pa.Table:
    try:
        with pq.ParquetFile(folder / SWEEP) as file:
            table = file.read()
    except (OSError, pa.ArrowException):
        table = None
    if table is None or not any(map(table.schema.equals, (_SCHEMA, _WIDE_SCHEMA))):
        raise InputError(f"{folder / SWEEP} is not the table of a sweep; move it away, or name another folder")
    return table


def _overlaps(one: StoredResult, other: StoredResult, scratch: Scratch) -> Integers:
    """The vertices that each two communities share."""
    labels = scratch.array("labels", np.int32, one.manifest.graph.vertices)
    for batch in read_batches(one.path / "membership.parquet", ["vertex_id", "community"]):
        labels[from_column(batch["vertex_id"])] = from_column(batch["community"])
    with scratch.allowance.buffer(1 << 27) as room:
        sorter = Sorter(scratch, room, summing=True)
        for batch in read_batches(other.path / "membership.parquet", ["vertex_id", "community"]):
            pairs = from_column(batch["community"]) << 32 | labels[from_column(batch["vertex_id"])]
            sorter.add(*np.unique(pairs, return_counts=True))
        return np.concatenate([sums for _, sums in sorter.ordered() if sums is not None])


def _steadiest(agreements: list[float]) -> range:
    if not agreements:
        return range(0)
    best = max(agreements)
    first = last = agreements.index(best)
    while first > 0 and agreements[first - 1] >= best - _NEARLY:
        first -= 1
    while last + 1 < len(agreements) and agreements[last + 1] >= best - _NEARLY:
        last += 1
    return range(first, last + 2)
