"""Rows without names: NumPy arrays, and pairs or triples. A third item is the weight."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from modmerge.reading.base import Context, Doubt
from modmerge.reading.meaning.columns import asked_names, position_names
from modmerge.reading.objects.base import BATCH_ROWS
from modmerge.reading.objects.tables import Column, TableInput
from modmerge.runtime.batches.arrays import to_arrow
from modmerge.runtime.errors import InputError


class ArrayInput(TableInput):
    def names(self, context: Context) -> list[str]:
        array = self.held
        if array.dtype.names and array.ndim == 1:
            return list(array.dtype.names)
        _refuse_adjacency(self.name, array)
        if array.ndim != 2 or array.shape[1] not in (2, 3):
            advice = "; if each column is an edge, give array.T" if array.ndim == 2 and len(array) in (2, 3) else ""
            raise InputError(f"{self.name} has shape {array.shape}, but edges are rows of 2 or 3 items{advice}")
        if array.shape == (2, 3) and not asked_names(context.options):
            context.notice(Doubt("each row of the array is an edge", "give array.T", weight=[3]))
        return _names(array.shape[1], context)

    def slices(self, picks: list[int]) -> Iterator[list[Column]]:
        array = self.held if np.ma.is_masked(self.held) else np.asarray(self.held)
        for start in range(0, len(array), BATCH_ROWS):
            part = array[start : start + BATCH_ROWS]
            yield [_column(part[part.dtype.names[pick]] if part.dtype.names else part[:, pick]) for pick in picks]


def _column(values: Any) -> Column:
    if values.dtype.kind in "iuf" and values.ndim == 1 and not np.ma.isMaskedArray(values):
        return to_arrow(values.astype(values.dtype.newbyteorder("=")))
    return list(values.tolist())


class PairsInput(TableInput):
    def names(self, context: Context) -> list[str]:
        rows = iter(self.held)
        head = list(islice(rows, 4))
        if not head:
            raise InputError(f"{self.name}: the graph has no edges")
        if all(isinstance(row, list) and len(row) == len(head) == 3 for row in head):
            _refuse_adjacency(self.name, np.array(head, object))
        self._rows, self._width = chain(head, rows), self._width_of(head[0], 1)
        self._attribute = None
        if self._width == 3 and isinstance(head[0][2], Mapping):
            self._attribute = context.options.weight or "weight"
            return ["source", "target", self._attribute]
        return _names(self._width, context)

    def slices(self, picks: list[int]) -> Iterator[list[Column]]:
        done = 0
        while rows := list(islice(self._rows, BATCH_ROWS)):
            for number, row in enumerate(rows, done + 1):
                if self._width_of(row, number) != self._width:
                    raise InputError(
                        f"{self.name}, row {number}: it has {len(row)} items and the first has {self._width}; "
                        "give a weight to every edge or to none"
                    )
            yield [[self._item(row[pick]) if pick == 2 else row[pick] for row in rows] for pick in picks]
            done += len(rows)

    def _item(self, third: object) -> object:
        return third.get(self._attribute, 1) if self._attribute and isinstance(third, Mapping) else third

    def _width_of(self, row: Any, number: int) -> int:
        if isinstance(row, np.ndarray):
            row = row.tolist()
        if isinstance(row, str | bytes) or not isinstance(row, Sequence) or len(row) not in (2, 3):
            raise InputError(
                f"{self.name}, row {number}: {repr(row)[:60]} is not (source, target) or (source, target, weight)"
            )
        return len(row)


def _names(width: int, context: Context) -> list[str]:
    options = context.options
    if context.changing is not None:  # the options may be those of a file, so the items take its names
        asked = {"source": options.source, "target": options.target, "weight": options.weight}
        return [usual if name is None or name.isdigit() else name for usual, name in asked.items()][:width]
    if width == 2 or options.source or options.target or options.weight or options.unweighted:
        return position_names(width)
    context.notice(Doubt("the third item of each row is its weight", weight=(3, None), unweighted=(None, True)))
    return ["source", "target", "weight"]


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
