"""A block has the rows of a run of nodes. They are shuffled in pieces, and kept in lanes."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from modmerge.runtime.batches.arrays import read_only
from modmerge_kernels.common.adjacency import CELL, MOST_CELLS, Csr
from modmerge_kernels.common.machine import Array
from modmerge_kernels.distributed.rows import Rows, merge_rows, pack_entries
from modmerge_kernels.leiden.tallies import MOST_GROUPS, SUM, Tally, cells_for

# The nodes of one lane move at once. If all did, neighbours would swap places for ever.
LANES = 4
NO_LABELS = read_only(np.zeros(0, np.int32))
_LOW = 0xFFFFFFFF


def lanes_of(nodes: Array, salt: int) -> Array:
    mixed = (nodes.astype(np.uint64) + np.uint64(salt)) * np.uint64(0x9E3779B97F4A7C15)
    lanes: Array = ((mixed ^ mixed >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93) >> np.uint64(32)) % LANES
    return lanes


def encoded(rows: Rows, first: int = 0, end: int | None = None) -> pa.Buffer:
    """These rows as cells: their number, their nodes, their lengths, and their entries."""
    nodes, starts = rows.nodes[first:end], rows.adjacency.starts[first : None if end is None else end + 1]
    columns = [np.array([len(nodes)]), nodes, np.diff(starts), rows.adjacency.packed[starts[0] : starts[-1]]]
    return pa.py_buffer(np.concatenate(columns, dtype=CELL, casting="unsafe"))


def decoded(buffers: Iterable[pa.Buffer], bits: int) -> Rows:
    """The rows of several buffers, one after another."""
    pieces = [np.frombuffer(buffer, CELL) for buffer in buffers]
    parts = [np.split(cells[1:], [cells[0], 2 * cells[0]]) for cells in pieces]
    nodes, lengths, packed = (np.concatenate(column) for column in zip(*parts, strict=True))
    starts = np.zeros(len(nodes) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return Rows(nodes.view(np.int32), Csr(starts, packed, 1, bits))


def pieces_of(rows: Rows, bounds: Array) -> Iterator[tuple[int, pa.Buffer]]:
    """Cut rows that are in the order of their nodes, for the blocks that begin at these nodes."""
    cuts = rows.nodes.searchsorted(bounds)
    for block in np.flatnonzero(np.diff(cuts)).tolist():
        yield block, encoded(rows, cuts[block], cuts[block + 1])


def rows_of_edges(source: Array, target: Array, units: Array, bits: int) -> Rows:
    """Each edge is in the rows of both its ends."""
    nodes, neighbours = np.concatenate([source, target]), np.concatenate([target, source], dtype=np.int32)
    rows = _room(len(nodes), len(nodes), bits)
    count = pack_entries(in_order(nodes), neighbours, np.concatenate([units, units]), rows)
    return _filled(rows, count)


def merged(rows: Rows, order: Array, groups: Array, nodes: int, bits: int) -> tuple[Rows, int]:
    """One row for each new node of the `order`, in a level of so many, and the number of their entries."""
    lengths = np.diff(rows.adjacency.starts).take(order & _LOW)
    firsts = np.flatnonzero(np.diff(order >> 32, prepend=-1))
    longest = int(np.add.reduceat(lengths, firsts).max()) if len(order) else 0
    room = _room(len(firsts), int(lengths.sum()), bits)
    count, entries = merge_rows(rows.adjacency, order, groups, nodes, tally_for(min(longest, nodes)), room)
    return _filled(room, count), entries


def in_order(nodes: Array) -> Array:
    """Each node above its index, sorted. That is several times as quick as `argsort`."""
    order = nodes.astype(np.int64) << 32
    order |= np.arange(len(nodes))
    order.sort()
    return order


def tally_for(neighbours: int) -> Tally:
    """`cells_for` falls once as rows grow long, so the longest may not need the most."""
    cells = max(cells_for(neighbours + 1), cells_for(min(neighbours + 1, MOST_GROUPS)))
    return Tally(np.zeros(cells, SUM), np.zeros(neighbours + 2, np.uint32))


def _room(count: int, entries: int, bits: int) -> Rows:
    """Pages that are never written take no memory."""
    packed = np.empty(MOST_CELLS * entries, CELL)
    return Rows(np.empty(count, np.int32), Csr(np.zeros(count + 1, np.int64), packed, 1, bits))


def _filled(rows: Rows, count: int) -> Rows:
    return Rows(rows.nodes[:count], rows.adjacency._replace(starts=rows.adjacency.starts[: count + 1]))
