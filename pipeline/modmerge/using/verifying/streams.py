"""The edges, and the answers of queries, as batches of arrays. Nothing is kept for an edge that has gone by."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow.parquet as pq
from numpy.typing import NDArray

from modmerge.runtime.batches import ranges, read_ahead
from modmerge.runtime.batches.arrays import from_column, to_column
from modmerge.runtime.sql import append, stream
from modmerge.storage.parts import files_of
from modmerge.using.verifying.audit import Audit, Numbers

# Few enough that the arrays made from one batch stay in the processor's cache.
_ROWS = 1 << 16


class Links(NamedTuple):
    """Edges in integer units. `first` is the number of the first."""

    first: int
    source: Numbers
    target: Numbers
    units: Numbers


def links(audit: Audit) -> Iterator[Links]:
    return read_ahead(_read_links(audit))


def _read_links(audit: Audit) -> Iterator[Links]:
    names, first = ["source_id", "target_id"], 0
    if audit.only_weight is None:
        names.append("weight")
    same = _units(audit, np.full(_ROWS, audit.only_weight or 0.0))
    for part in files_of(audit.folder / "edges.parquet"):
        with part.open("rb") as raw, pq.ParquetFile(raw, pre_buffer=False) as file:
            for batch in file.iter_batches(_ROWS, columns=names, use_threads=False):
                source, target, *weight = (from_column(batch[name]) for name in names)
                yield Links(first, source, target, _units(audit, weight[0]) if weight else same[: len(source)])
                first += len(source)


def _units(audit: Audit, weights: NDArray[np.float64]) -> Numbers:
    numerator, denominator = audit.unit
    sizes = np.abs(weights) if audit.has_negative else weights
    units: Numbers = np.maximum(np.rint(sizes * denominator / numerator).astype(np.int64), 1)
    return np.where(weights < 0, -units, units) if audit.has_negative else units


def columns(audit: Audit, query: str) -> Iterator[list[Numbers]]:
    """The query's columns must be BIGINT, without nulls."""
    with audit.db.cursor() as reader:
        for batch in stream(reader, query):
            yield [from_column(column) for column in batch.columns]


def store(audit: Audit, table: str, key: str, **arrays: Numbers) -> None:
    """Make a table of arrays that have one length, with the index as `key`."""
    for first, end in ranges(len(next(iter(arrays.values())))):
        batch = {key: np.arange(first, end)} | {name: values[first:end] for name, values in arrays.items()}
        append(audit.db, table, {name: to_column(values) for name, values in batch.items()}, exists=first > 0)
