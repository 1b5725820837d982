"""Read clean delimited text."""

import re
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
from pyarrow import csv

from modmerge.reading.base import Batch, Context
from modmerge.reading.columns import choose_columns
from modmerge.reading.content import Content
from modmerge.reading.values import checked_edges


def read(content: Content, context: Context, how: dict[str, Any]) -> Iterator[Batch]:
    skip, line = next((i, t) for i, t in enumerate(content.head.decode().splitlines()) if t and t[0] not in "#%")
    delimiter = next((mark for mark in "\t;,|" if mark in line), " ")
    first = line.split(delimiter)
    header = not re.fullmatch(r"-?\d+", first[0])
    columns = choose_columns(content.name, first if header else len(first), context)
    columns.report(context, how)
    how.update(delimiter=delimiter, encoding="utf-8", header=header)
    names = [str(place) for place in range(len(first))]
    for batch in csv.open_csv(
        content.random_access(),
        csv.ReadOptions(skip_rows=skip + header, column_names=names, block_size=1 << 22),
        csv.ParseOptions(delimiter=delimiter),
        csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    ):
        weight = None if columns.weight is None else batch[columns.weight]
        yield checked_edges(batch[columns.source], batch[columns.target], weight, lambda row: content.name)
