"""The rows of some of a level's nodes. The entries of a row are in no order, so nothing here depends on theirs."""

from typing import NamedTuple

from modmerge_kernels.common.adjacency import Csr, entry_at, length_of, neighbour_near, put_entry
from modmerge_kernels.common.compiling import kernel
from modmerge_kernels.common.machine import Array, aligned, prefetch, word
from modmerge_kernels.leiden import tallies
from modmerge_kernels.leiden.tallies import Tally

AHEAD = 16
ROW_SUM = aligned(("node", "i4"), ("entries", "i4"), ("weight", "i8"))
LINK = aligned(("one", "i4"), ("other", "i4"))
_LOW = 0xFFFFFFFF


class Rows(NamedTuple):
    nodes: Array  # of each row
    adjacency: Csr


@kernel
def pack_entries(order: Array, neighbours: Array, weights: Array, rows: Rows) -> int:
    """Fill in rows, and give their number. `order` is sorted, and has each entry's node above its index."""
    count, at = 0, word(0)
    for place in range(len(order)):
        ahead = word(order[min(place + AHEAD, len(order) - 1)]) & _LOW
        prefetch(neighbours, ahead)
        prefetch(weights, ahead)
        node, entry = word(order[place]) >> 32, word(order[place]) & _LOW
        if count == 0 or rows.nodes[count - 1] != node:
            rows.nodes[count] = node
            count += 1
        at = put_entry(rows.adjacency, at, word(neighbours[entry]), word(weights[entry]))
        rows.adjacency.starts[count] = at
    return count


@kernel
def merge_rows(rows: Csr, order: Array, groups: Array, most: int, tally: Tally, merged: Rows) -> tuple[int, int]:
    """Make one row of those of each new node, without its loop. Gives the numbers of the rows and of their entries.

    `order` is sorted, and has each row's new node above its index. Each neighbour becomes its group, if there are
    any `groups`. No row has over `most` neighbours.
    """
    count, entries, written, first = 0, 0, word(0), 0
    while first < len(order):
        node, end, cells = word(order[first]) >> 32, first, 0
        while end < len(order) and order[end] >> 32 == node:
            prefetch(rows.starts, word(order[min(end + 2 * AHEAD, len(order) - 1)]) & _LOW)
            prefetch(rows.packed, word(rows.starts[order[min(end + AHEAD, len(order) - 1)] & _LOW]))
            cells += length_of(rows, word(order[end]) & _LOW)
            end += 1
        size = tallies.cells_for(min(cells, most) + 1)
        used = tallies.add(tally, size, 0, node, word(0))
        for place in range(first, end):
            at, last = word(rows.starts[order[place] & _LOW]), word(rows.starts[(order[place] & _LOW) + 1])
            while at < last:
                prefetch(groups, neighbour_near(rows.packed, rows.bits, at + AHEAD))
                neighbour, weight, at = entry_at(rows.packed, rows.bits, at)
                used = tallies.add(tally, size, used, word(groups[neighbour]) if len(groups) else neighbour, weight)
        tallies.take(tally, 0)
        for cell in range(1, used):
            neighbour, weight = tallies.take(tally, cell)
            written = put_entry(merged.adjacency, written, neighbour, weight)
        if used > 1:
            merged.nodes[count], merged.adjacency.starts[count + 1] = node, written
            count, entries = count + 1, entries + used - 1
        first = end
    return count, entries


@kernel
def sum_leaving(rows: Rows, labels: Array, sums: Array) -> int:
    """Add up the entries that leave each node's community, or without labels all. Gives the number of the sums."""
    count, packed, bits = 0, rows.adjacency.packed, rows.adjacency.bits
    for row in range(len(rows.nodes)):
        node, entries, leaving = word(rows.nodes[row]), 0, word(0)
        at, end = word(rows.adjacency.starts[row]), word(rows.adjacency.starts[row + 1])
        while at < end:
            prefetch(labels, neighbour_near(packed, bits, at + AHEAD))
            neighbour, weight, at = entry_at(packed, bits, at)
            if len(labels) == 0 or labels[neighbour] != labels[node]:
                entries, leaving = entries + 1, leaving + weight
        if entries:
            sums[count]["node"], sums[count]["entries"], sums[count]["weight"] = node, entries, leaving
            count += 1
    return count


@kernel
def link_pieces(rows: Rows, labels: Array, pieces: Array, links: Array) -> int:
    """Link each node's piece to the least other that it has an edge to, within its community if there are labels.

    Gives the number of the links.
    """
    count, packed, bits = 0, rows.adjacency.packed, rows.adjacency.bits
    for row in range(len(rows.nodes)):
        node, least = word(rows.nodes[row]), len(pieces)
        at, end = word(rows.adjacency.starts[row]), word(rows.adjacency.starts[row + 1])
        while at < end:
            ahead = neighbour_near(packed, bits, at + AHEAD)
            prefetch(labels, ahead)
            prefetch(pieces, ahead)
            neighbour, _, at = entry_at(packed, bits, at)
            if (len(labels) == 0 or labels[neighbour] == labels[node]) and pieces[neighbour] != pieces[node]:
                least = min(least, word(pieces[neighbour]))
        if least < len(pieces):
            links[count]["one"], links[count]["other"] = pieces[node], least
            count += 1
    return count


@kernel
def list_edges(rows: Rows, pairs: Array) -> int:
    """List each edge at its smaller end, which stands above the other in its `pair`. Gives their number."""
    count = 0
    for row in range(len(rows.nodes)):
        node = word(rows.nodes[row])
        at, end = word(rows.adjacency.starts[row]), word(rows.adjacency.starts[row + 1])
        while at < end:
            neighbour, weight, at = entry_at(rows.adjacency.packed, rows.adjacency.bits, at)
            if neighbour > node:
                pairs[count]["pair"], pairs[count]["units"] = node << 32 | neighbour, weight
                count += 1
    return count
