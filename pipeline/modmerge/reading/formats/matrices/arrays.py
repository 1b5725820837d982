"""NumPy's .npy, of edges or of a dense matrix, and SciPy's sparse .npz. Both are read in pieces, and no pickle ever."""

import errno
import math
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from tokenize import TokenError
from typing import IO

import numpy as np
import pyarrow as pa

from modmerge.reading.base import Batch, Context, Edges, Vertices
from modmerge.reading.formats.matrices.declared import check_mentioned
from modmerge.reading.meaning.columns import position_names
from modmerge.reading.meaning.matrices.mirror import Entries, Mirror, first_column_of
from modmerge.reading.meaning.typed import Table
from modmerge.reading.meaning.values import checked_weights
from modmerge.reading.opening.content import Content
from modmerge.runtime.batches.arrays import Numbers, strings, to_arrow, to_numpy
from modmerge.runtime.errors import InputError
from modmerge.storage.graph import MOST_VERTICES
from modmerge.storage.manifest.facts import InputRecord

_PIECE = 1 << 17


def read(content: Content, context: Context, record: InputRecord) -> Iterator[Batch]:
    """A square or sparse matrix."""
    name, file = content.name, content.random_access()
    with _refusing_damage(name):
        if content.head.startswith(b"PK"):
            with zipfile.ZipFile(file) as archive:
                height, width = map(int, _Array(archive.open("shape.npy")).part(0, 2))
                yield from _matrix(name, height, width, _sparse(archive), context, record)
        else:
            array = _Array(file)
            pieces = ((first, array.part(first, _PIECE)) for first in range(0, array.size, _PIECE))
            side = array.shape[0]
            entries = ((*np.divmod(first + np.flatnonzero(part), side), part[part != 0]) for first, part in pieces)
            yield from _matrix(name, side, side, entries, context, record)


def is_matrix(content: Content) -> bool:
    """An array of 2 by 2 or 3 by 3 is one only with zeros down its diagonal."""
    if content.head.startswith(b"PK"):
        return True
    with _refusing_damage(content.name):
        array = _Array(content.random_access())
        is_square = len(array.shape) == 2 and array.shape[0] == array.shape[1] and array.dtype.kind in "biuf"
        return is_square and (array.shape[0] > 3 or _is_hollow(array))


def open_array(content: Content) -> Table:
    """Each row is an edge; or each column, if there are 2 or 3 long rows."""
    name = content.name
    with _refusing_damage(name):
        array = _Array(content.random_access())
    height, width = array.shape if len(array.shape) == 2 else (0, 0)
    by_column = array.by_column
    if height in (2, 3) and width > 3:
        height, width, by_column = width, height, not by_column
    if width not in (2, 3):
        raise InputError(f"{name} has shape {array.shape}; edges are rows of 2 or 3 items, and a matrix is square")

    def rows(first: int, count: int, columns: list[int]) -> list[pa.Array]:
        count = min(count, height - first)
        with _refusing_damage(name):
            if by_column:
                return [_column(array.part(column * height + first, count)) for column in columns]
            return list(map(_column, array.part(first * width, count * width).reshape(count, width).T[columns]))

    return Table(
        position_names(width),
        lambda columns: (rows(first, _PIECE, columns) for first in range(0, height, _PIECE)),
        lambda count: rows(0, count, list(range(width))),
    )


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (
        ValueError,
        TypeError,
        LookupError,
        EOFError,
        RuntimeError,
        OSError,  # a damaged offset leads before the start of the file
        SyntaxError,
        TokenError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        if getattr(error, "errno", None) not in (None, errno.EINVAL):
            raise
        raise InputError(f"{name}: cut short, corrupt, or not an array that modmerge reads ({error})") from None


class _Array:
    def __init__(self, file: IO[bytes]) -> None:
        old = np.lib.format.read_magic(file) == (1, 0)
        header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        self.shape, self.by_column, self.dtype = header(file)
        if self.dtype.kind not in "biufSU" or not 0 < self.dtype.itemsize <= 1 << 10:
            raise ValueError(f"its type is {self.dtype}")
        self._file, self._start, self.size = file, file.tell(), math.prod(self.shape)

    def part(self, first: int, count: int) -> Numbers:
        count = min(count, self.size - first)
        self._file.seek(self._start + first * self.dtype.itemsize)
        values = np.frombuffer(self._file.read(count * self.dtype.itemsize), self.dtype, count)
        return values.astype(self.dtype.newbyteorder("="))


def _is_hollow(array: _Array) -> bool:
    return array.size > 0 and not array.part(0, array.size).reshape(array.shape).diagonal().any()


def _column(values: Numbers) -> pa.Array:
    if values.dtype.kind in "SU":
        return strings([text if isinstance(text, bytes) else text.encode() for text in values.tolist()])
    return to_arrow(values.astype(np.int64) if values.dtype.kind == "b" else values)


def _sparse(archive: zipfile.ZipFile) -> Iterator[Entries]:
    def member(name: str) -> _Array:
        return _Array(archive.open(f"{name}.npy"))

    layout, data = str(member("format").part(0, 1).astype(str)[0]), member("data")
    if layout not in ("csr", "csc", "coo"):
        raise ValueError(f"its layout is {layout}; save it as csr")
    starts = None if layout == "coo" else member("indptr").part(0, MOST_VERTICES + 1)
    rows, columns = (member("row"), member("col")) if starts is None else (None, member("indices"))
    loops: Counter[int] = Counter()
    for first in range(0, data.size, _PIECE):
        values = data.part(first, _PIECE)
        places = np.arange(first, first + len(values))
        row = rows.part(first, _PIECE) if rows else np.asarray(starts).searchsorted(places, "right") - 1
        column, kept = columns.part(first, _PIECE), values != 0
        if layout == "coo":  # where entries add up: NetworkX writes a loop twice, and then once more with a minus
            for vertex, value in zip(row[row == column].tolist(), values[row == column].tolist(), strict=True):
                loops[vertex] += value
            kept &= row != column
        if layout == "csc":
            row, column = column, row
        yield row.astype(np.int64)[kept], column.astype(np.int64)[kept], values[kept]
    yield np.array(list(loops), np.int64), np.array(list(loops), np.int64), np.array(list(loops.values()), np.float64)


def _matrix(
    name: str, height: int, width: int, entries: Iterator[Entries], context: Context, record: InputRecord
) -> Iterator[Batch]:
    """As a SciPy matrix is read in Python: the ids are the rows, from 0."""
    first_column, unweighted = first_column_of(height, width, context, record), context.source.unweighted
    if not 0 <= min(height, width) <= first_column + width <= MOST_VERTICES:
        raise ValueError(f"its shape is {height} by {width}")
    mirror, count = Mirror(context), 0
    for row, column, values in context.sampled(part for part in entries if len(part[0])):
        if row.view(np.uint64).max() >= height or column.view(np.uint64).max() >= width:
            raise ValueError("an entry lies outside the matrix")
        weight = np.ones(len(row))
        if not unweighted:
            weight = to_numpy(checked_weights(_column(values), lambda at: name, context.source.signed), np.float64)
        mirror.add(row, column + first_column, weight)
        count += len(row)
    check_mentioned(name, first_column + width, 2 * count, context)
    record["weight"] = None if unweighted else "entries"
    for row, column, weight in mirror.edges():
        yield Edges(to_arrow(row), to_arrow(column), None if unweighted else to_arrow(weight))
    for first in range(0, first_column + width, _PIECE):
        yield Vertices(to_arrow(np.arange(first, min(first + _PIECE, first_column + width))), None)
