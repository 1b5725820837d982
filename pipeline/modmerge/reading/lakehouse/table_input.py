"""A Delta or an Iceberg table as an input."""

import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from importlib.util import find_spec
from typing import Literal, Protocol

import pyarrow as pa

from modmerge.reading.base import Batch, Context
from modmerge.reading.meaning.tables import read_table
from modmerge.reading.meaning.typed import Table
from modmerge.reading.opening.sources import Place
from modmerge.runtime.errors import InputError, ModmergeError
from modmerge.runtime.urls import is_url
from modmerge.storage.manifest.facts import InputRecord
from modmerge.storage.s3.failures import failure

_LEAST_ROWS = 1 << 13
_LIBRARIES = {"delta": "deltalake", "iceberg": "pyiceberg"}
# How deltalake words a failed request. The rest of such a message is the server's, and may quote a credential.
_OF_A_REQUEST = re.compile(r"Generic S3 error|Error performing|status code|credential", re.IGNORECASE)
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")


class Snapshot(Protocol):
    """One version of a table. It stays the same, whatever is committed after it was opened."""

    # Tells this content from that of any other table or version.
    identity: str
    schema: pa.Schema

    def batches(self, names: list[str]) -> Iterator[pa.RecordBatch]:
        """Stream these columns of the live rows, in the same order each time."""

    def row_count(self) -> int | None:
        """The number of live rows, if the table's metadata tells it."""


class LakehouseInput:
    """The first use fixes the version, so the one that is digested is the one that is read."""

    def __init__(self, place: Place, format: Literal["delta", "iceberg"]) -> None:
        self.name, self.format, self._place = str(place), format, place
        if find_spec(_LIBRARIES[format]) is None:
            raise InputError(f"{place}: reading {format.title()} needs an extra: pip install 'modmerge[{format}]'")

    def digest(self) -> str:
        return hashlib.sha256(f"{self.format} {self._snapshot.identity}".encode()).hexdigest()

    def table(self, context: Context | None = None) -> Table:
        return Table(self.schema.names, self._batches, self._head)

    def read(self, context: Context, record: InputRecord) -> Iterator[Batch]:
        return read_table(self.table(), context)

    @property
    def schema(self) -> pa.Schema:
        return self._snapshot.schema

    @cached_property
    def _snapshot(self) -> Snapshot:
        with self._blaming_table():
            if self.format == "delta":
                from modmerge.reading.lakehouse.delta import DeltaSnapshot

                return DeltaSnapshot(self._place)
            from modmerge.reading.lakehouse.iceberg import IcebergSnapshot

            return IcebergSnapshot(self._place)

    def _batches(self, columns: list[int]) -> Iterator[list[pa.Array]]:
        fields, rows = [self.schema.field(column) for column in columns], 0
        with self._blaming_table():
            declared = self._snapshot.row_count()
            for group in _grouped(self._snapshot.batches(list(dict.fromkeys(field.name for field in fields)))):
                # The libraries choose types by the file: views for text, dictionaries for partitions.
                yield [pa.concat_arrays([batch[field.name].cast(field.type) for batch in group]) for field in fields]
                rows += sum(map(len, group))
        if declared not in (None, rows):
            raise InputError(f"{self.name} is damaged: its metadata declares {declared} rows and its files hold {rows}")

    def _head(self, count: int) -> list[pa.Array]:
        parts, rows = [], 0
        for batch in self._batches(list(range(len(self.schema)))):
            parts.append([values[: count - rows] for values in batch])
            rows += len(batch[0])
            if rows >= count:
                break
        return [pa.concat_arrays(pieces) for pieces in zip(*parts, strict=True)]

    @contextmanager
    def _blaming_table(self) -> Iterator[None]:
        """The libraries raise errors of every class, `Exception` itself among them."""
        try:
            yield
        except (ModmergeError, MemoryError):
            raise
        except Exception as error:
            cause = " ".join(_COLOUR.sub("", str(error)).split()) or type(error).__name__
            # A local metadata file of Iceberg may name files in S3.
            if "AWS Error" in cause or (is_url(self.name) and _OF_A_REQUEST.search(cause)):
                raise failure(self.name, error) from None
            raise InputError(f"{self.name}: this {self.format.title()} table cannot be read: {cause}") from None


def _grouped(batches: Iterator[pa.RecordBatch]) -> Iterator[list[pa.RecordBatch]]:
    """Join the batches of small files, so that the first batch makes a fair sample."""
    group, rows = [], 0
    for batch in filter(len, batches):
        group.append(batch)
        rows += len(batch)
        if rows >= _LEAST_ROWS:
            yield group
            group, rows = [], 0
    if group:
        yield group
