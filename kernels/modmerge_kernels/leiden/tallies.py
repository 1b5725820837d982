"""A small hash table that adds up the weight from one node, or one part, to each group around it."""

from typing import NamedTuple

from modmerge_kernels.common.compiling import inline
from modmerge_kernels.common.machine import Array, aligned, word

# `group` is 1 + its number, or 0 in an empty cell.
SUM = aligned(("weight", "i8"), ("group", "i8"))
# The most groups that a thread's own tally takes. Work with more waits its turn for the one large tally.
MOST_GROUPS = 1 << 15
_LEAST_CELLS = 1 << 9


class Tally(NamedTuple):
    sums: Array
    touched: Array  # the cells in use, in the order of their first use


@inline
def cells_for(groups: int) -> int:
    """A power of two, and no more than it need be, so that short rows stay in the fastest cache."""
    cells = _LEAST_CELLS
    while cells < (4 * groups if groups <= MOST_GROUPS else groups + (groups >> 2)):
        cells *= 2
    return cells


@inline
def add(tally: Tally, cells: int, count: int, group: int, weight: int) -> int:
    """Add to the weight towards a group. Gives the new number of cells in use."""
    cell = (group * 0x9E3779B1 >> 11) & (cells - 1)
    held = word(tally.sums[cell]["group"])
    while (held != group + 1) & (held != 0):
        cell = (cell + 1) & (cells - 1)
        held = word(tally.sums[cell]["group"])
    tally.sums[cell]["group"] = group + 1
    tally.sums[cell]["weight"] += weight
    tally.touched[count & 0x7FFFFFFF] = cell
    return count + (held == 0)


@inline
def take(tally: Tally, at: int) -> tuple[int, int]:
    """The group and the weight in a cell that is in use, which this empties."""
    cell = tally.sums[tally.touched[at]]
    group, weight = word(cell["group"]) - 1, word(cell["weight"])
    cell["group"], cell["weight"] = 0, 0
    return group & 0x7FFFFFFF, weight
