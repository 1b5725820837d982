"""What all tables in memory share: each kind only names its columns and slices the chosen ones."""

import sys
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeAlias
from uuid import UUID

import numpy as np
import pyarrow as pa

from modmerge.reading.base import Batch, Context
from modmerge.reading.meaning.tables import read_table
from modmerge.reading.meaning.typed import Table
from modmerge.reading.meaning.values import shown
from modmerge.reading.objects.base import BATCH_ROWS, ObjectInput
from modmerge.reading.objects.ids import weight_column
from modmerge.runtime.batches.arrays import text_column, to_arrow
from modmerge.runtime.errors import InputError
from modmerge.spec.source import LinkColumns
from modmerge.storage.manifest.facts import InputRecord

# A list holds Python objects that no one Arrow type describes.
Column: TypeAlias = pa.Array | list[Any]


class TableInput(ObjectInput):
    format = "python"

    @abstractmethod
    def names(self) -> list[str]:
        """The names of all columns."""

    @abstractmethod
    def slices(self, picks: list[int]) -> Iterator[list[Column]]:
        """These columns, a run of rows at a time. Each keeps one type throughout."""

    @abstractmethod
    def head(self, count: int) -> Sequence[Column]:
        """The first rows of all columns, without using them up."""

    def failures(self) -> tuple[type[Exception], ...]:
        """What the table's library raises when it cannot give its rows."""
        return ()

    def table(self, context: Context) -> Table:
        def head(count: int) -> Sequence[Column]:
            with self._blaming():
                return self.head(count)

        with self._blaming():
            return Table(self.names(), lambda picks: self._batches(picks, context), head)

    def read(self, context: Context, record: InputRecord) -> Iterator[Batch]:
        self.ids.joins_clashes = context.source.ids.numeric is not False
        with self._blaming():
            yield from read_table(self.table(context), context)
        context.hints.clash = self.ids.clash
        if self.ids.clash is not None and self.ids.joins_clashes and not context.source.bipartite:
            context.notice(f"the id {shown(self.ids.clash)} is there in two types, and is one vertex")

    @contextmanager
    def _blaming(self) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise
        except (pa.ArrowException, UnicodeError, *self.failures()) as error:
            raise InputError(f"{self.name} cannot be read: {str(error).strip()}") from error

    def _batches(self, picks: list[int], context: Context) -> Iterator[list[pa.Array]]:
        done, columns, links = 0, context.layout.columns, context.layout.links
        for whole in self.slices(picks):
            for start in range(0, len(whole[0]), BATCH_ROWS):
                parts = [column[start : start + BATCH_ROWS] for column in whole]
                if columns is not None:  # and not a matrix, so that the ends come first
                    parts[:2] = self._ends(parts[0], parts[1], done)
                if links is not None:
                    parts = self._to_link(parts, links, done)
                weight = columns.weight if columns else None
                yield [_as_arrow(part, at == weight) for at, part in zip(picks, parts, strict=True)]
                done += len(parts[0])

    def _to_link(self, parts: list[Column], links: LinkColumns, done: int) -> list[Column]:
        """Any ids come first. A cell of the other columns may be a list or an array."""
        ids = [] if links.vertex is None else [self._ends(parts[0], parts[0], done)[0]]
        as_lists = _as_lists if links.vectors is None else partial(_as_vectors, name=self.name, done=done)
        return [*ids, *(as_lists(part) if isinstance(part, list) else part for part in parts[len(ids) :])]

    def _ends(self, source: Column, target: Column, done: int) -> tuple[Column, Column]:
        restore = _restorer(source)
        if restore is not None and restore is _restorer(target):
            self.ids.restore = restore
        elif isinstance(source, list) or isinstance(target, list) or (restore and _restorer(target)):
            return self._spelled(source, "source", done), self._spelled(target, "target", done)
        return source, target

    def _spelled(self, column: Column, role: str, done: int) -> pa.Array:
        texts = []
        for row, vertex in enumerate(column if isinstance(column, list) else column.to_pylist(), done + 1):
            fault = None if type(vertex) is int else _fault(vertex)
            if fault and fault != "is missing":
                raise InputError(f"{self.name}, row {row}: the {role} {fault}; mend or remove the row")
            texts.append("" if fault else self.ids.text(vertex))
        return text_column(texts)


def _as_arrow(values: Column, is_weight: bool) -> pa.Array:
    if not isinstance(values, list):
        return values
    if is_weight:
        return weight_column(values)
    return text_column("" if _fault(value) == "is missing" else str(value) for value in values)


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


def _as_lists(cells: list[Any]) -> pa.Array:
    lists = [list(cell) if isinstance(cell, list | tuple | set | frozenset | np.ndarray) else [cell] for cell in cells]
    items = _as_arrow([item for own in lists for item in own], False)
    return pa.LargeListArray.from_arrays(to_arrow(np.cumsum([0, *map(len, lists)])), items)


def _as_vectors(cells: list[Any], name: str, done: int) -> pa.Array:
    vectors = []
    for row, cell in enumerate(cells, done + 1):
        try:
            vector = np.asarray(cell, np.float64)
        except (TypeError, ValueError):
            vector = None
        if vector is None or vector.ndim != 1:
            raise InputError(f"{name}, row {row}: the vector is null, or is no list of numbers; mend or remove the row")
        vectors.append(vector)
    return pa.LargeListArray.from_arrays(
        to_arrow(np.cumsum([0, *map(len, vectors)])), to_arrow(np.concatenate(vectors))
    )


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
