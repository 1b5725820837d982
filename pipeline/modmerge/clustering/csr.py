"""Builds the compressed sparse rows of a graph, which the greedy, Leiden and publishing all read.

Filling rows writes at random, so it is done in private memory, for a window of vertices at a time.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from modmerge.runtime.batches import BATCH_ROWS, EdgeArrays, ranges
from modmerge.runtime.batches.arrays import read_only
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.memory.spool import Frozen
from modmerge_kernels.common.adjacency import CELL, Csr, bits_for, count_cells, fill_rows
from modmerge_kernels.common.machine import Array

Edges = Callable[[], Iterable[EdgeArrays]]

# For more windows than this, partitioning the edges into files once costs less than reading them all for each.
MOST_PASSES = 4
# Of a file of rows, no more is read before its pages are let go.
MAPPED_CELLS = 1 << 21


@dataclass(frozen=True)
class StoredCsr:
    """The kernels' `Csr`, with what only its drivers need."""

    starts: Array
    packed: Frozen
    stride: int
    degrees: Array
    loops: int  # their weight

    @property
    def vertices(self) -> int:
        return len(self.degrees)

    @property
    def in_order(self) -> Csr:
        return Csr(self.starts, self.packed.in_order, self.stride, bits_for(self.vertices))

    @property
    def at_random(self) -> Csr:
        return Csr(self.starts, self.packed.at_random, self.stride, bits_for(self.vertices))


def row_ranges(starts: Array) -> Iterator[tuple[int, int]]:
    """Runs of vertices that have about `MAPPED_CELLS` in their rows, or are one vertex."""
    for first, last in ranges(len(starts) - 1):
        while first < last:
            end = min(last, max(first + 1, int(starts.searchsorted(starts[first] + MAPPED_CELLS)) - 1))
            yield first, end
            first = end


def build_csr(
    vertices: int, edges: Edges, stride: int, scratch: Scratch, see: Callable[[EdgeArrays], None] = lambda batch: None
) -> StoredCsr:
    """Each row is in the order of its neighbours, if the edges of each component are in order.

    `see` is shown each batch once.
    """
    starts, degrees = scratch.array("starts", np.int64, vertices + 1), scratch.spool("degrees", np.int64)
    unfilled, loops, least, most = Csr(starts, np.zeros(0, CELL), stride, bits_for(vertices)), 0, 1, 1
    with scratch.another() as counting:
        surplus = counting.array("surplus", np.int64, vertices)
        for batch in edges():
            loops += count_cells(unfilled, surplus, *batch)
            least, most = int(batch.weight.min(initial=least)), int(batch.weight.max(initial=most))
            see(batch)
        for first, end in ranges(vertices):
            sizes = starts[first + 1 : end + 1]
            degrees.append(surplus[first:end] + sizes)
            sizes[:] = starts[first] + sizes.cumsum()

    packed, size = scratch.spool("rows", CELL), int(starts[-1])
    fits = packed.fits(size)
    with scratch.another() as filling, scratch.allowance.buffer(0 if fits else 4 * size + 8 * vertices) as room:
        bounds = [0, vertices] if fits else list(_window_bounds(starts, room))
        windows = len(bounds) - 1
        sources = (
            [edges] * windows if windows <= MOST_PASSES else _partition_edges(edges, bounds, (least, most), filling)
        )
        for (first, end), source in zip(pairwise(bounds), sources, strict=True):
            cursors, count = starts[first:end] - starts[first], int(starts[end] - starts[first])
            window = unfilled._replace(starts=cursors, packed=packed.room(count))
            for batch in source():
                fill_rows(window, first, *batch)
            del window, cursors
            packed.keep(count)
    return StoredCsr(starts, packed.frozen(), stride, degrees.frozen().in_order, loops)


def _window_bounds(starts: Array, room: int) -> Iterator[int]:
    """A window takes 4 bytes for each cell, and 8 for each vertex."""
    vertices, first = len(starts) - 1, 0

    def size(end: int) -> int:
        return 4 * int(starts[end]) + 8 * end

    yield first
    while first < vertices:
        yield (first := max(first + 1, bisect_right(range(vertices + 1), size(first) + room, key=size) - 1))


def _partition_edges(edges: Edges, bounds: list[int], span: tuple[int, int], scratch: Scratch) -> list[Edges]:
    """Append each edge to the files of the windows of its two ends. `span` has the least weight and the greatest."""
    columns: list[tuple[str, DTypeLike]] = [("source", "i4"), ("target", "i4")]
    if span != (1, 1):
        columns.append(("weight", np.min_scalar_type(span[1] if span[0] > 0 else min(span[0], -span[1] - 1))))
    record = np.dtype(columns)
    files, ends = [scratch.file("window") for _ in bounds[1:]], np.array(bounds[1:])
    for file in files:
        file.touch()
    for batch in edges():
        one, other = (ends.searchsorted(end, "right") for end in batch[:2])
        chosen = np.repeat(np.arange(len(one)), 1 + (one != other))
        windows = np.where(np.diff(chosen, prepend=-1), one.take(chosen), other.take(chosen))
        windows = windows.astype(np.min_scalar_type(len(files)))  # NumPy sorts short integers by radix
        chosen, records = chosen.take(windows.argsort(kind="stable")), np.empty(len(chosen), record)
        for name, values in zip(record.names or (), batch, strict=False):
            records[name] = values.take(chosen)
        for file, part in zip(
            files, np.split(records, np.bincount(windows, minlength=len(files)).cumsum()), strict=False
        ):
            if len(part):
                with file.open("ab") as out:
                    out.write(part.data)
    return [partial(_read_partition, file, record) for file in files]


def _read_partition(file: Path, record: np.dtype[np.void]) -> Iterator[EdgeArrays]:
    with file.open("rb") as stream:
        while len(part := np.fromfile(stream, record, BATCH_ROWS)):
            weight = part["weight"] if "weight" in (record.names or ()) else np.ones(len(part))
            yield EdgeArrays(
                *(read_only(values.astype(np.int64)) for values in (part["source"], part["target"], weight))
            )
    file.unlink()
