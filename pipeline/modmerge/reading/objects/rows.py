"""Rows without names: NumPy arrays, and pairs or triples. A third item is the weight."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from modmerge.reading.base import ReadOnce
from modmerge.reading.meaning.columns import position_names
from modmerge.reading.objects.base import BATCH_ROWS
from modmerge.reading.objects.ids import number_keys
from modmerge.reading.objects.tables import Column, TableInput
from modmerge.runtime.batches.arrays import to_arrow
from modmerge.runtime.errors import InputError


class RowsInput(TableInput):
    @property
    def has_no_names(self) -> bool:
        return self.names() == position_names(len(self.names()))


class ArrayInput(RowsInput):
    @cached_property
    def _rows(self) -> Any:
        """An array of 2 by M has an edge in each column, as PyTorch Geometric keeps them."""
        array = self.held if np.ma.is_masked(self.held) else np.asarray(self.held)
        if array.dtype.names and array.ndim == 1:
            return array
        _refuse_adjacency(self.name, array)
        if array.ndim == 2 and len(array) == 2 and array.shape[1] > 3:
            return array.T
        if array.ndim != 2 or array.shape[1] not in (2, 3):
            advice = "; if each column is an edge, give array.T" if array.ndim == 2 and len(array) == 3 else ""
            raise InputError(f"{self.name} has shape {array.shape}, but edges are rows of 2 or 3 items{advice}")
        return array

    def names(self) -> list[str]:
        return list(self._rows.dtype.names or position_names(self._rows.shape[1]))

    def head(self, count: int) -> Sequence[Column]:
        return self._picked(self._rows[:count], list(range(len(self.names()))))

    def slices(self, picks: list[int]) -> Iterator[list[Column]]:
        return (self._picked(self._rows[at : at + BATCH_ROWS], picks) for at in range(0, len(self._rows), BATCH_ROWS))

    def _picked(self, part: Any, picks: list[int]) -> list[Column]:
        return [_column(part[part.dtype.names[pick]] if part.dtype.names else part[:, pick]) for pick in picks]


def _column(values: Any) -> Column:
    if values.dtype.kind in "iuf" and values.ndim == 1 and not np.ma.isMaskedArray(values):
        return to_arrow(values.astype(values.dtype.newbyteorder("=")))
    return list(values.tolist())


class PairsInput(RowsInput):
    """Of a third item that is a mapping, each key that has numbers is a column."""

    _is_begun = False

    @cached_property
    def _first(self) -> list[Any]:
        """Enough for a sample. They are held, since an iterator gives them only once."""
        self._rest: Iterator[Any] = iter(self.held)
        if not (first := list(islice(self._rest, BATCH_ROWS + 1))):
            raise InputError(f"{self.name}: the graph has no edges")
        if all(isinstance(row, list) and len(row) == len(first) == 3 for row in first):
            _refuse_adjacency(self.name, np.array(first, object))
        self._width = self._width_of(first[0], 1)
        self._check_widths(first, 0)
        return first

    @cached_property
    def _keys(self) -> list[str]:
        if len(self._first[0]) == 2 or not isinstance(self._first[0][2], Mapping):
            return []
        thirds = [row[2] for row in self._first if isinstance(row[2], Mapping)]
        keys = number_keys(thirds)
        return keys if keys and not any("weight" in third for third in thirds) else [*dict.fromkeys(["weight", *keys])]

    def names(self) -> list[str]:
        return ["source", "target", *self._keys] if self._keys else position_names(len(self._first[0]))

    def head(self, count: int) -> Sequence[Column]:
        return self._picked(self._first[:count], list(range(len(self.names()))))

    def slices(self, picks: list[int]) -> Iterator[list[Column]]:
        yield self._picked(self._first, picks)
        done, rest = len(self._first), self._later_rows()
        while rows := list(islice(rest, BATCH_ROWS)):
            self._check_widths(rows, done)
            if (
                self._keys
                and len(picks) == 2
                and "weight" not in self._keys
                and any("weight" in row[2] for row in rows)
            ):
                raise InputError(f"{self.name}: a weight, where the first {done:,} edges have none; give each edge one")
            yield self._picked(rows, picks)
            done += len(rows)

    def _later_rows(self) -> Iterator[Any]:
        if len(self._first) <= BATCH_ROWS:
            return iter(())
        if not isinstance(self.held, Iterator):
            return islice(self.held, len(self._first), None)
        if self._is_begun:
            raise ReadOnce(self.name)
        self._is_begun = True
        return self._rest

    def _picked(self, rows: list[Any], picks: list[int]) -> list[Column]:
        def values(pick: int) -> list[Any]:
            if pick < 2 or not self._keys:
                return [row[pick] for row in rows]
            key = self._keys[pick - 2]
            return [row[2].get(key, 1) if isinstance(row[2], Mapping) else row[2] for row in rows]

        return list(map(values, picks))

    def _check_widths(self, rows: Iterable[Any], done: int) -> None:
        for number, row in enumerate(rows, done + 1):
            if self._width_of(row, number) != self._width:
                raise InputError(
                    f"{self.name}, row {number}: it has {len(row)} items and the first has {self._width}; "
                    "give a weight to every edge or to none"
                )

    def _width_of(self, row: Any, number: int) -> int:
        if isinstance(row, np.ndarray):
            row = row.tolist()
        if isinstance(row, str | bytes) or not isinstance(row, Sequence) or len(row) not in (2, 3):
            raise InputError(
                f"{self.name}, row {number}: {repr(row)[:60]} is not (source, target) or (source, target, weight)"
            )
        return len(row)


def _refuse_adjacency(name: str, array: Any) -> None:
    """A square of side 2 or 3 may be either, so its content decides."""
    if array.ndim != 2 or array.shape[0] != array.shape[1] or len(array) < 2:
        return
    rows = array.tolist() if len(array) <= 3 else []
    binary = all(value in (0, 1) for row in rows for value in row)
    hollow = all(row[place] == 0 for place, row in enumerate(rows))
    if binary or hollow or (len(rows) == 3 and rows == array.T.tolist()):
        raise InputError(
            f"{name} looks like a dense adjacency matrix; give scipy.sparse.csr_array(matrix), "
            "or, if its rows are edges, a list of tuples"
        )
