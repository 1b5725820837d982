"""Ids and their groups, from a file or from a table in memory."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyarrow as pa

from modmerge.reading.base import Context, Doubt
from modmerge.reading.files.vertex_list import listed_ids, open_list
from modmerge.reading.meaning.typed import Table, as_texts, streamed
from modmerge.reading.opening.finding import find_parts
from modmerge.reading.opening.sources import is_regular_file
from modmerge.runtime.errors import InputError
from modmerge.runtime.options import Options
from modmerge.runtime.urls import is_url
from modmerge.using.comparing.label_columns import GroupColumn, IdColumn, Notice

# Ids and their labels, both as text.
Pairs = Iterator[tuple[pa.Array, pa.Array]]


class LabelTable:
    def __init__(self, ids: IdColumn, group: GroupColumn, notice: Notice, encoding: str | None) -> None:
        self._ids, self._group, self._notice, self._encoding = ids, group, notice, encoding
        self._rivals, self._is_repeatable = hashlib.sha256(), True

    @property
    def rivals_digest(self) -> str | None:
        """Of the other columns that may be the ids, if there are any and the input can be read again."""
        return self._rivals.hexdigest() if self._ids.rivals and self._is_repeatable else None

    def of_files(self, path: str | os.PathLike[str]) -> Pairs:
        # A first row that holds a name which was asked for is a header.
        options = Options(source=self._ids.asked, target=self._group.asked, encoding=self._encoding)
        with TemporaryDirectory(prefix="modmerge-labels-") as folder:
            files = (Path(folder, str(number)) for number in count())
            for source in (part.source for part in find_parts([path])):
                self._is_repeatable &= is_regular_file(source) or is_url(source.name)

                def notice(text: str, name: str = source.name) -> None:
                    # A header that passes for data adds only an id that no graph has.
                    is_harmless = isinstance(text, Doubt) and "vertex_column" in text.ways[0]
                    said = "the first row is read as data; --id-column with a name in it makes it a header"
                    said = said if is_harmless else text
                    self._notice(said.about(name) if isinstance(said, Doubt) else f"{name}: {said}")

                with ExitStack() as closing:
                    table = open_list(source, Context(options, notice, files.__next__), closing, {})
                    yield from self._pairs(source.name, table) if table.names else ()

    def of_object(self, source: Any, name: str) -> Pairs:
        self._is_repeatable = not isinstance(source, pa.RecordBatchReader)
        if hasattr(source, "reset_index") and source.index.name not in (None, *source.columns):
            source = source.reset_index()  # pandas does not give Arrow an index of evenly spaced ids
        try:
            batches = pa.RecordBatchReader.from_stream(source)
        except (pa.ArrowException, TypeError, ValueError) as error:
            raise InputError(f"{name} is no table with one type a column: {error}") from None
        return self._pairs(name, streamed(batches.schema.names, batches))

    def _pairs(self, name: str, table: Table) -> Pairs:
        at = self._ids.among(table.names, table.sample)
        groups = self._group.candidates(table.names, at)
        wanted = list(dict.fromkeys([at, *groups, *(rival for rival in self._ids.rivals if rival < len(table.names))]))
        for where, batch in table.placed(name, wanted):
            columns = dict(zip(wanted, batch, strict=True))
            for rival in (column for column in self._ids.rivals if column in columns):
                self._rivals.update(ascii(as_texts(columns[rival])).encode())
            ids = listed_ids(columns[at], where, "--id-column").cast(pa.string())
            yield ids, self._group.labels([columns[column] for column in groups])
