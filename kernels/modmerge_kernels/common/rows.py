"""The rows of a graph, which are written once and then only read.

An entry is `stride` cells of 32 bits: the neighbour; then the weight, unless all are 1; then the high half of the
weight, if any needs it. Loops are in no row. They count through the degrees.
"""

from typing import NamedTuple

import numpy as np

from modmerge_kernels.common.compiling import inline, kernel
from modmerge_kernels.common.machine import Array, prefetch, word

CELL = np.uint32
AHEAD = 16


class Rows(NamedTuple):
    starts: Array  # of each row in `cells`, and the end of the last
    cells: Array
    stride: int


def stride_for(total: int, all_ones: bool = False) -> int:
    """No weight between two vertices is above half of the total degree."""
    return 1 if all_ones else 2 if total < 2**33 else 3


@inline
def weight_at(cells: Array, stride: int, at: int) -> int:
    if stride == 1:
        return word(1)
    return word(cells[at + 1]) if stride == 2 else word(cells[at + 1]) | word(cells[at + 2]) << 32


@inline
def put_entry(cells: Array, stride: int, at: int, neighbour: int, weight: int) -> None:
    cells[at] = neighbour
    if stride > 1:
        cells[at + 1] = weight & 0xFFFFFFFF
        if stride > 2:
            cells[at + 2] = weight >> 32


@inline
def length_of(rows: Rows, vertex: int) -> int:
    cells = word(rows.starts[vertex + 1]) - word(rows.starts[vertex])
    return cells if rows.stride == 1 else cells >> 1 if rows.stride == 2 else cells // 3


@kernel
def count_entries(lengths: Array, surplus: Array, source: Array, target: Array, weight: Array) -> int:
    """A vertex's surplus is what its degree has beyond 1 for each entry. Gives the weight of the loops."""
    loops = 0
    for at in range(len(source)):
        if at + AHEAD < len(source):
            prefetch(lengths, target[at + AHEAD])
        one, other, units = word(source[at]), word(target[at]), word(weight[at])
        if one == other:
            surplus[one] += 2 * units
            loops += units
        else:
            lengths[one] += 1
            lengths[other] += 1
            if units != 1:
                surplus[one] += units - 1
                surplus[other] += units - 1
    return loops


@kernel
def fill_rows(
    cursors: Array, first: int, cells: Array, stride: int, source: Array, target: Array, weight: Array
) -> None:
    """Fill the rows of the vertices from `first` on that have a cursor."""
    last = len(cursors) - 1
    for at in range(len(source)):
        if at + 2 * AHEAD < len(source):
            prefetch(cursors, min(max(target[at + 2 * AHEAD] - first, 0), last))
            prefetch(cells, cursors[min(max(target[at + AHEAD] - first, 0), last)])
        one, other = word(source[at]), word(target[at])
        if one != other:
            for _ in range(2):
                if 0 <= one - first <= last:
                    put_entry(cells, stride, word(cursors[one - first]), other, word(weight[at]))
                    cursors[one - first] += stride
                one, other = other, one
