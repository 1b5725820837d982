"""The adjacency of a graph in compressed sparse rows (CSR), which are written once and then only read.

An entry is one to three cells of 32 bits. The first has the neighbour in its low `bits`, and above them the weight if
that fits. If not, the next has 31 bits of the weight, and its top bit says that a third has the rest, with
any sign.

No entry is shorter than `stride`. That is chosen to hold most of them, so that the processor guesses their size right.
Loops are in no row. They count through the degrees.
"""

from typing import NamedTuple

import numpy as np

from modmerge_kernels.common.compiling import inline, kernel
from modmerge_kernels.common.machine import Array, prefetch, word

CELL = np.uint32
MOST_CELLS = 3
AHEAD = 16


class Csr(NamedTuple):
    starts: Array  # of each row in `packed`, and the end of the last
    packed: Array
    stride: int
    bits: int


def bits_for(vertices: int) -> int:
    return max(vertices - 1, 1).bit_length()


def stride_for(vertices: int, weight: int, entries: int) -> int:
    """Choose the stride for entries with this weight in all, so that no more than a quarter of them are longer."""
    heavy = 1 + 4 * (weight - entries) // max(entries, 1)
    if heavy < 2 ** (32 - bits_for(vertices)):
        return 1
    return 2 if heavy < 2**31 else MOST_CELLS


@inline
def entry_at(packed: Array, bits: int, at: int) -> tuple[int, int, int]:
    """The neighbour, the weight, and where the next entry is."""
    first = word(packed[at])
    if first >> bits:
        return first & ((1 << bits) - 1), first >> bits, at + 1
    second = word(packed[at + 1])
    if second < 2**31:
        return first, second, at + 2
    return first, second - 2**31 | ((word(packed[at + 2]) ^ 2**31) - 2**31) << 31, at + 3


@inline
def neighbour_near(packed: Array, bits: int, at: int) -> int:
    """Only a guess, to prefetch by: no entry need begin at this cell."""
    return word(packed[min(at, len(packed) - 1)]) & ((1 << bits) - 1)


@inline
def cells_of(adjacency: Csr, weight: int) -> int:
    if adjacency.stride == 1 and 0 < weight < 1 << (32 - adjacency.bits):
        return word(1)
    return word(2 if adjacency.stride <= 2 and 0 <= weight < 2**31 else 3)


@inline
def put_entry(adjacency: Csr, at: int, neighbour: int, weight: int) -> int:
    """Write an entry, and give where the next one goes."""
    packed, size = adjacency.packed, cells_of(adjacency, weight)
    if size == 1:
        packed[at] = neighbour | weight << adjacency.bits
    elif size == 2:
        packed[at], packed[at + 1] = neighbour, weight
    else:
        packed[at], packed[at + 1], packed[at + 2] = neighbour, weight & (2**31 - 1) | 2**31, weight >> 31 & 0xFFFFFFFF
    return at + size


@inline
def most_entries(adjacency: Csr, cells: int) -> int:
    if adjacency.stride == 1:
        return cells
    return cells >> 1 if adjacency.stride == 2 else cells // 3


@inline
def length_of(adjacency: Csr, vertex: int) -> int:
    """At least the number of its entries."""
    return most_entries(adjacency, word(adjacency.starts[vertex + 1]) - word(adjacency.starts[vertex]))


@kernel
def count_cells(adjacency: Csr, surplus: Array, source: Array, target: Array, weight: Array) -> int:
    """Add the size of each row up in the start of the next. Gives the weight of the loops.

    A vertex's surplus is what its degree has beyond 1 for each cell.
    """
    loops = 0
    for at in range(len(source)):
        ahead = word(target[min(at + AHEAD, len(source) - 1)])
        prefetch(adjacency.starts, ahead + 1)
        one, other, units = word(source[at]), word(target[at]), word(weight[at])
        if one == other:
            surplus[one] += 2 * units
            loops += units
        else:
            size = cells_of(adjacency, units)
            adjacency.starts[one + 1] += size
            adjacency.starts[other + 1] += size
            if units != size:
                prefetch(surplus, ahead)
                surplus[one] += units - size
                surplus[other] += units - size
    return loops


@kernel
def fill_rows(window: Csr, first: int, source: Array, target: Array, weight: Array) -> None:
    """Fill the rows of the vertices from `first` on that the window has a start for. Each start moves on to its end."""
    cursors, last = window.starts, len(window.starts) - 1
    for at in range(len(source)):
        if at + 2 * AHEAD < len(source):
            prefetch(cursors, min(max(target[at + 2 * AHEAD] - first, 0), last))
            prefetch(window.packed, cursors[min(max(target[at + AHEAD] - first, 0), last)])
        one, other = word(source[at]), word(target[at])
        if one != other:
            for _ in range(2):
                if 0 <= one - first <= last:
                    cursors[one - first] = put_entry(window, word(cursors[one - first]), other, word(weight[at]))
                one, other = other, one
