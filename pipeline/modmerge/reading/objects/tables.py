"""What all tables in memory share: each kind only names its columns and slices the chosen ones."""

import re
import sys
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, TypeAlias
from uuid import UUID

import numpy as np
import pyarrow as pa

from modmerge.reading.base import Batch, Context, Doubt
from modmerge.reading.meaning.typed import Table, read_typed
from modmerge.reading.meaning.values import shown
from modmerge.reading.objects.base import BATCH_ROWS, ObjectInput
from modmerge.reading.objects.ids import weight_column
from modmerge.runtime.batches.arrays import text_column
from modmerge.runtime.errors import InputError

# A list holds Python objects that no one Arrow type describes.
Column: TypeAlias = pa.Array | list[Any]


class TableInput(ObjectInput):
    @abstractmethod
    def names(self, context: Context) -> list[str]:
        """The names of all columns."""

    @abstractmethod
    def slices(self, picks: list[int]) -> Iterator[list[Column]]:
        """These columns, a run of rows at a time. Each keeps one type throughout."""

    def head(self, count: int) -> Sequence[Column]:
        """The first rows of all columns, if they can be seen without using them up."""
        return ()

    def failures(self) -> tuple[type[Exception], ...]:
        """What the table's library raises when it cannot give its rows."""
        return ()

    def read(self, context: Context, how: dict[str, Any]) -> Iterator[Batch]:
        how["format"], self._options, self._how = "python", context.options, how
        failures = (pa.ArrowException, UnicodeError, *self.failures())
        try:
            yield from read_typed(self.name, Table(self.names(context), self._batches, self.head), context, how)
            if self.ids.clash is not None and context.options.numeric_ids is None and not context.options.bipartite:
                text = f"the id {shown(self.ids.clash)} is two vertices, since it is there as a number and as text"
                context.notice(Doubt(text, numeric_ids=(False, True)))
        except MemoryError:
            raise
        except failures as error:
            raise InputError(f"{self.name} cannot be read: {str(error).strip()}") from error

    def _batches(self, picks: list[int]) -> Iterator[list[pa.Array]]:
        done = 0
        for whole in self.slices(picks):
            for start in range(0, len(whole[0]), BATCH_ROWS):
                source, target, *weight = (column[start : start + BATCH_ROWS] for column in whole)
                restore = _restorer(source)
                if self._how["format"] == "matrix":  # so these are its labels and its entries
                    pass
                elif restore is not None and restore is _restorer(target):
                    self.ids.restore = restore
                elif isinstance(source, list) or isinstance(target, list) or (restore and _restorer(target)):
                    source, target = self._spelled(source, "source", done), self._spelled(target, "target", done)
                yield [weight_column(part) if isinstance(part, list) else part for part in (source, target, *weight)]
                done += len(source)

    def _spelled(self, column: Column, role: str, done: int) -> pa.Array:
        texts = []
        for row, vertex in enumerate(column if isinstance(column, list) else column.to_pylist(), done + 1):
            fault = None if type(vertex) is int else _fault(vertex)
            if fault and (fault != "is missing" or self._options.missing is None):
                raise InputError(f"{self.name}, row {row}: the {role} {fault}; mend or remove the row")
            if self._options.numeric_ids and isinstance(vertex, str) and re.fullmatch(r"-?[0-9]{1,30}", vertex):
                vertex = int(vertex)
            texts.append("" if fault else self.ids.text(vertex))
        return text_column(texts)


def _fault(vertex: object) -> str | None:
    if isinstance(vertex, str):
        return None if vertex else "is missing"
    if isinstance(vertex, float | np.floating):
        if np.isnan(vertex):
            return "is missing"
        exact = vertex.is_integer() and abs(float(vertex)) < 2**53
        return None if exact else f"{vertex} is a float, and not a whole number below 2^53"
    pandas = sys.modules.get("pandas")
    if vertex is None or (pandas is not None and (vertex is pandas.NA or vertex is pandas.NaT)):
        return "is missing"
    try:
        hash(vertex)
    except TypeError:
        return f"is a {type(vertex).__name__} that cannot be hashed, so it is no id"
    return None


def _restorer(column: Column) -> Callable[[Any], Hashable] | None:
    """How to get an id of this column back from its stored form. None if its type does not tell."""
    if isinstance(column, list):
        return None
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return int
    if kind in (pa.string(), pa.large_string(), pa.string_view()):
        return str
    if kind in (pa.binary(), pa.large_binary(), pa.binary_view()):
        return _as_bytes
    return UUID if kind == pa.uuid() else None


def _as_bytes(stored: int | str) -> bytes:
    return str(stored).encode()
