"""The heaviest one-to-one matching of the rows and columns of a sparse table of counts.

This is the Hungarian method, searching from all unmatched rows at once so that NumPy does the work. Rows and columns
have prices; no cell outweighs its two prices together; a matched cell equals them; an unmatched column costs nothing.
Once every row is matched, those facts prove the matching the heaviest. All sums are of integers, so it is exact.
"""

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
_NONE = -1


def best_matching(rows: Integers, columns: Integers, counts: Integers) -> Integers:
    """The positions of the chosen cells. Rows and columns are numbered from 0, and there is at least one cell."""
    matching = _Matching(rows, columns, counts)
    while len(free := np.flatnonzero(matching.cell_of_row == _NONE)):
        matching.improve(free)
    chosen: Integers = matching.origin[matching.cell_of_row]
    return chosen[chosen < len(rows)]


class _Matching:
    def __init__(self, rows: Integers, columns: Integers, counts: Integers) -> None:
        # Each row gets an empty cell in a column of its own, which stands for having no partner.
        every_row = np.arange(rows.max() + 1)
        rows = np.concatenate([rows, every_row])
        self.origin = np.argsort(rows, kind="stable")
        self.row = rows[self.origin]
        self.column = np.concatenate([columns, columns.max() + 1 + every_row])[self.origin]
        self.count = np.concatenate([counts, np.zeros_like(every_row)])[self.origin]
        self.starts = np.searchsorted(self.row, np.arange(len(every_row) + 1))
        self.row_price = np.maximum.reduceat(self.count, self.starts[:-1])
        self.column_price = np.zeros(self.column.max() + 1, np.int64)
        self.cell_of_row = np.full(len(every_row), _NONE)
        self.row_of_column = np.full(len(self.column_price), _NONE)
        self.random = np.random.default_rng(0)

    def improve(self, free: Integers) -> None:
        """Grow a tree from each free row along cells without slack, and either match more rows or change prices."""
        entry = np.full(len(self.column_price), _NONE)  # the cell by which each column was reached
        finished = np.zeros(len(self.row_price), np.bool_)  # by root
        root = np.arange(len(self.row_price))
        rows, reached = free, []
        while len(rows):
            reached.append(rows)
            cells = self._cells_of(rows)
            cells = cells[(self._slack(cells) == 0) & (entry[self.column[cells]] == _NONE)]
            # Shuffled, or among equal counts one tree would take every column and a round would match one row.
            cells = _one_each(self.random.permutation(cells), self.column)
            entry[self.column[cells]] = cells
            owners = self.row_of_column[self.column[cells]]
            is_end, roots = owners == _NONE, root[self.row[cells]]
            ends = _one_each(np.flatnonzero(is_end), roots)
            self._flip(cells[ends], entry)
            finished[roots[ends]] = True
            rows = owners[~finished[roots]]
            root[rows] = roots[~finished[roots]]
        if not finished.any():
            rows = np.concatenate(reached)
            cells = self._cells_of(rows)
            change = self._slack(cells[entry[self.column[cells]] == _NONE]).min()
            self.row_price[rows] -= change
            self.column_price[entry != _NONE] += change

    def _flip(self, cells: Integers, entry: Integers) -> None:
        """Match each of these cells, and pass what its row gives up to the row before, back to the root."""
        while len(cells):
            rows = self.row[cells]
            given_up = self.cell_of_row[rows]
            self.cell_of_row[rows], self.row_of_column[self.column[cells]] = cells, rows
            cells = entry[self.column[given_up[given_up != _NONE]]]

    def _cells_of(self, rows: Integers) -> Integers:
        lengths = self.starts[rows + 1] - self.starts[rows]
        shifts: Integers = np.repeat(self.starts[rows + 1] - lengths.cumsum(), lengths)
        return shifts + np.arange(len(shifts))

    def _slack(self, cells: Integers) -> Integers:
        slack: Integers = self.row_price[self.row[cells]] + self.column_price[self.column[cells]] - self.count[cells]
        return slack


def _one_each(items: Integers, key: Integers) -> Integers:
    """The first of the items that share a key."""
    return items[np.unique(key[items], return_index=True)[1]]
