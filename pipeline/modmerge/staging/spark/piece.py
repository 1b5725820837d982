"""Inputs that the executors read together."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as f

from modmerge.reading.base import Context
from modmerge.spec.source import Columns
from modmerge.storage.manifest.facts import InputRecord


class Entry(NamedTuple):
    """An input of edges, as `Pass.enter` gives it."""

    context: Context
    record: InputRecord

    @property
    def name(self) -> str:
        return self.context.layout.path

    @property
    def columns(self) -> Columns:
        assert self.context.layout.columns is not None
        return self.context.layout.columns


# By the whole path of its file. A frame is alone, and has the path "".
Entries = Mapping[str, Entry]


@dataclass(frozen=True)
class Piece:
    """Rows as they were read: a column for each role of the layout's `Columns`, and `file`."""

    table: DataFrame
    entries: Entries

    @property
    def first(self) -> Entry:
        """The others have the same roles, and the same rules for their ids."""
        return next(iter(self.entries.values()))


def file_column(entries: Entries) -> Column:
    return f.col("_metadata.file_path") if len(entries) > 1 else f.lit("")


def entry_of(file: str, entries: Entries) -> Entry:
    """For a value of `file_column`."""
    return entries[unquote(urlsplit(file).path)] if len(entries) > 1 else next(iter(entries.values()))
