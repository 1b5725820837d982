"""The entries of a square matrix. If it mirrors itself, each edge is there twice and counts once.
Under `--objective directed`, those are two edges.

That shows only at the end, so the entries wait in a scratch file.
"""

from collections.abc import Iterator

import numpy as np

from modmerge.reading.base import Context
from modmerge.runtime.batches.arrays import Numbers

Entries = tuple[Numbers, Numbers, Numbers]
_ENTRY = np.dtype([("row", "i4"), ("column", "i4"), ("weight", "f8")])
_BATCH = 1 << 17


class Mirror:
    def __init__(self, context: Context) -> None:
        self._path = context.scratch_file()
        self._path.write_bytes(b"")
        self._balance, self._directed = np.zeros(1, np.uint64), context.options.directed

    @property
    def is_symmetric(self) -> bool:
        return not self._balance[0]

    def add(self, row: Numbers, column: Numbers, weight: Numbers) -> None:
        self._balance += signed_hashes(row, column, weight)[weight != 0].sum(keepdims=True)
        entries = np.empty(len(row), _ENTRY)
        entries["row"], entries["column"], entries["weight"] = row, column, weight
        with self._path.open("ab") as file:
            file.write(entries.data)

    def edges(self, every: bool = False) -> Iterator[Entries]:
        is_halved = self.is_symmetric and not (every or self._directed)
        with self._path.open("rb") as file:
            while len(entries := np.frombuffer(file.read(_BATCH * _ENTRY.itemsize), _ENTRY)):
                if len(kept := entries[entries["row"] <= entries["column"]] if is_halved else entries):
                    yield kept["row"].astype(np.int64), kept["column"].astype(np.int64), kept["weight"].copy()


def first_column_of(height: int, width: int, context: Context) -> int:
    """In a matrix without labels, the vertex of column 0. Rows are vertices from 0."""
    if height == width and not context.options.two_mode:
        return 0
    context.notice("the matrix is not square, so " * (height != width) + f"column j is the vertex {height} + j")
    return height


def signed_hashes(row: Numbers, column: Numbers, weight: Numbers | None) -> Numbers:
    """An entry and its mirror image have hashes that cancel."""
    hashes = _mixed(np.minimum(row, column).view(np.uint64) << np.uint64(32) | np.maximum(row, column).view(np.uint64))
    if weight is not None:
        hashes = _mixed(hashes ^ weight.view(np.uint64))
    return np.asarray(hashes * np.sign(column - row).view(np.uint64))


def _mixed(values: Numbers) -> Numbers:
    """The finaliser of SplitMix64, in place."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        values ^= values >> np.uint64(shift)
        values *= np.uint64(factor)
    values ^= values >> np.uint64(31)
    return values
