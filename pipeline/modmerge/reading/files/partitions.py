"""Columns that Hive and Spark keep in the names of folders, such as `day=3`. A file's own column always wins."""

from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from modmerge.reading.meaning.typed import Table
from modmerge.reading.opening.finding import Part
from modmerge.runtime.batches.arrays import text_array

_NULL = "__HIVE_DEFAULT_PARTITION__"


def partition_of(part: Part, found_only: bool = False) -> dict[str, str | None]:
    """The columns in a file's path, or only in the folders that the user did not name."""
    folders = part.source.name.split("/")[:-1]
    pairs = (name.split("=", 1) for name in folders[len(folders) - part.depth if found_only else 0 :] if "=" in name)
    return {unquote(key): None if value == _NULL else unquote(value) for key, value in pairs if key}


def with_partition(table: Table, partition: dict[str, str | None]) -> Table:
    """The table, and after its own columns those of the partition."""
    own, values = len(table.names), list(partition.values())

    def batches(columns: list[int]) -> Iterator[list[pa.Array]]:
        stored = [column for column in columns if column < own] or [0]
        for batch in table.batches(stored):
            yield [
                batch[stored.index(at)] if at < own else _repeated(values[at - own], len(batch[0])) for at in columns
            ]

    def head(count: int) -> list[Any]:
        stored = list(table.head(count))
        return [*stored, *([value] * len(stored[0]) for value in values)] if stored else []

    return Table([*table.names, *partition], batches, head, table.where)


def _repeated(value: str | None, count: int) -> pa.Array:
    if value is None:
        return pa.nulls(count, pa.string())
    data = value.encode(errors="replace")
    return text_array(data * count, np.arange(count + 1) * len(data))
