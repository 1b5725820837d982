"""A table with named columns, whether it is a file, a query or a frame."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa

from modmerge.reading.base import ReadOnce
from modmerge.reading.meaning.values import Where, row_bytes

SAMPLE_ROWS = 200
BATCH_ROWS = 1 << 17
BATCH_BYTES = 8 << 20


class Table(NamedTuple):
    names: list[str]  # without a header, the positions from 1
    # Streams the columns at these positions, in that order, once. No batch is empty.
    batches: Callable[[list[int]], Iterable[Sequence[pa.Array]]]
    # So many first rows of all the columns, if they can be seen without using them up.
    head: Callable[[int], Sequence[pa.Array | list[Any]]] = lambda count: ()
    # Names the file and the place of a row of the latest batch, where that is not the row's number.
    where: Where | None = None

    def sample(self, count: int = SAMPLE_ROWS) -> list[list[str]]:
        """The first rows as text."""
        return [list(row) for row in zip(*(as_texts(values[:count]) for values in self.head(count)), strict=True)]

    def placed(self, name: str, columns: list[int]) -> Iterator[tuple[Where, list[pa.Array]]]:
        """Batches of a size that suits memory."""
        done = 0
        for whole in self.batches(columns):
            step = len(whole[0]) if self.where else rows_per_batch(whole)
            for start in range(0, len(whole[0]), step):
                batch = [values[start : start + step] for values in whole]
                yield self.where or (lambda row, done=done: f"{name}, row {done + row + 1}"), batch  # type: ignore[misc]
                done += len(batch[0])


def streamed(
    names: list[str], batches: Iterable[pa.RecordBatch], again: Callable[[], Iterable[pa.RecordBatch]] | None = None
) -> Table:
    """Record batches that come once. The first few are held, so that looking at them uses nothing up.

    `again` gives them all anew, for a second pass that goes past those.
    """
    rest, held = filter(len, batches), list[pa.RecordBatch]()
    is_begun = False
    for batch in rest:
        held.append(batch)
        if len(held) > 1 and sum(map(len, held)) >= SAMPLE_ROWS:
            break
    else:
        return Table(names, lambda columns: (_picked(batch, columns) for batch in held), partial(_head, held))

    def each(columns: list[int]) -> Iterator[list[pa.Array]]:
        nonlocal is_begun
        if is_begun and again is None:
            raise ReadOnce("the stream")
        yield from (_picked(batch, columns) for batch in (filter(len, again()) if is_begun and again else held))
        if not is_begun:
            is_begun = True
            yield from (_picked(batch, columns) for batch in rest)

    return Table(names, each, partial(_head, held))


def _picked(batch: pa.RecordBatch, columns: list[int]) -> list[pa.Array]:
    return [batch.column(at) for at in columns]


def _head(held: list[pa.RecordBatch], count: int) -> list[pa.ChunkedArray]:
    return list(pa.Table.from_batches(held).slice(0, count).columns) if held else []


def as_texts(values: pa.Array | list[Any]) -> list[str]:
    with suppress(pa.ArrowException, UnicodeError):
        listed = values if isinstance(values, list) else values.cast(pa.string()).to_pylist()
        return ["" if value is None or value != value else str(value) for value in listed]
    return ["?"] * len(values)


def rows_per_batch(sample: Sequence[pa.Array]) -> int:
    """How many rows like these fill a batch, once their dictionaries are decoded."""
    return max(1, min(BATCH_ROWS, BATCH_BYTES // max(1, sum(map(row_bytes, sample)))))
