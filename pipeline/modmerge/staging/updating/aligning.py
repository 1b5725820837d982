"""Walks through several sorted tables side by side."""

from collections.abc import Iterable, Iterator

import pyarrow as pa
import pyarrow.compute as pc


def aligned(*tables: Iterable[pa.RecordBatch]) -> Iterator[list[pa.RecordBatch | None]]:
    """The rows of each, or None, for one range of keys after another. The first column is a key without repeats."""
    streams = [filter(len, table) for table in tables]
    held = [next(stream, None) for stream in streams]
    while lasts := [batch[0][-1] for batch in held if batch is not None]:
        bound = min(lasts, key=lambda last: last.as_py())  # Python orders text as its UTF-8 bytes are ordered
        parts: list[pa.RecordBatch | None] = []
        for at, batch in enumerate(held):
            count = 0 if batch is None else pc.search_sorted(batch[0], bound, side="right").as_py()
            parts.append(batch[:count] if batch is not None and count else None)
            if batch is not None:
                held[at] = batch[count:] if count < len(batch) else next(streams[at], None)
        yield parts
