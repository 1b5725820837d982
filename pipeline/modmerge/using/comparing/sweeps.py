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
from modmerge.using.comparing.indices import nmi
from modmerge.using.comparing.steadiness import flaw_of, steadiest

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
_OF_OBJECTIVE = pa.schema({"objective": pa.string(), "quality": pa.float64()})
# A table of a release before 0.3.0 lacks these.
_OF_ADVICE = pa.schema({"chance_modularity": pa.float64(), "ruled_out": pa.string()})


def write_sweep(
    results: Sequence[StoredResult], chances: Sequence[float | None], folder: Path, scratch: Scratch
) -> pa.Table:
    """Write the table of results that are of one graph, and are in the order of their resolutions."""
    table = sweep_table(results, chances, scratch)
    with replacing(folder / SWEEP) as file:
        pq.write_table(table, file)
    return table


def sweep_table(results: Sequence[StoredResult], chances: Sequence[float | None], scratch: Scratch) -> pa.Table:
    facts, edges = [result.manifest.result for result in results], results[0].manifest.graph.edges
    sizes = [
        np.concatenate([from_column(batch[0]) for batch in read_batches(result.path / "communities.parquet", ["size"])])
        for result in results
    ]
    agreements = [
        nmi(_overlaps(*pair, scratch), *both) for pair, both in zip(pairwise(results), pairwise(sizes), strict=True)
    ]
    flaws = [flaw_of(size, own.quality, chance, edges) for size, own, chance in zip(sizes, facts, chances, strict=True)]
    steady = steadiest(agreements, flaws)
    columns = {
        "resolution": [result.manifest.problem.resolution for result in results],
        "communities": [len(size) for size in sizes],
        "modularity": [own.modularity for own in facts],
        "largest_size": [int(size.max()) for size in sizes],
        "median_size": [float(np.median(size)) for size in sizes],
        "agreement": [*agreements, None],
        "steadiest": [at in steady for at in range(len(results))],
        "result": [result.path.name for result in results],
        "objective": [own.objective for own in facts],
        "quality": [own.quality for own in facts],
        "chance_modularity": chances,
        "ruled_out": flaws,
    }
    is_plain = results[0].manifest.problem.objective is MODULARITY
    schema = pa.unify_schemas([_SCHEMA, _OF_ADVICE] if is_plain else [_SCHEMA, _OF_OBJECTIVE, _OF_ADVICE])
    return pa.table({name: columns[name] for name in schema.names}, schema=schema)


def read_sweep(folder: Path) -> pa.Table:
    try:
        with pq.ParquetFile(folder / SWEEP) as file:
            table = file.read()
    except (OSError, pa.ArrowException):
        table = None
    if table is None or not {*_SCHEMA} <= {*table.schema} <= {*_SCHEMA, *_OF_OBJECTIVE, *_OF_ADVICE}:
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
