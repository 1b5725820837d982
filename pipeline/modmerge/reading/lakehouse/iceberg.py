"""The current snapshot of an Iceberg table."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import pyarrow as pa
import pyarrow.fs
from pyiceberg.catalog.noop import NoopCatalog
from pyiceberg.io.pyarrow import PyArrowFileIO, schema_to_pyarrow
from pyiceberg.table import FileScanTask, StaticTable

from modmerge.reading.lakehouse.iceberg_files import live_batches
from modmerge.reading.lakehouse.iceberg_metadata import current_metadata_file, read_metadata
from modmerge.reading.opening.s3 import RemotePlace
from modmerge.reading.opening.sources import Place
from modmerge.runtime.errors import InputError
from modmerge.runtime.urls import Url
from modmerge.storage.s3 import store


class IcebergSnapshot:
    def __init__(self, place: Place) -> None:
        """The place is the table's folder, or a metadata file."""
        file = current_metadata_file(place) if place.kind() == "folder" else place
        metadata = read_metadata(file)
        # `from_metadata` would let the table's own properties choose the client and its endpoint.
        self._table = StaticTable(("edges",), metadata, str(file), _Storage(place), NoopCatalog("modmerge"))
        # A column can be renamed without a new snapshot.
        self.identity = f"{metadata.table_uuid} {metadata.current_snapshot_id} {metadata.schema().model_dump_json()}"
        self.schema = schema_to_pyarrow(metadata.schema(), include_field_ids=False)

    @cached_property
    def _tasks(self) -> list[FileScanTask]:
        """pyiceberg refuses equality deletes here."""
        return list(self._table.scan().plan_files())

    def batches(self, names: list[str]) -> Iterator[pa.RecordBatch]:
        wanted = self._table.schema().select(*names)
        for task in self._tasks:
            yield from live_batches(self._table, task, wanted)

    def row_count(self) -> int | None:
        if any(task.delete_files for task in self._tasks):
            return None
        return sum(task.file.record_count for task in self._tasks)


class _Storage(PyArrowFileIO):
    """Iceberg names its files by whole locations. This opens them with our own clients."""

    def __init__(self, table: Place) -> None:
        super().__init__()
        self._table = table

    def _initialize_fs(self, scheme: str, netloc: str | None = None) -> Any:
        url = self._table.url if isinstance(self._table, RemotePlace) else None
        if scheme in ("s3", "s3a", "s3n") and netloc:
            return store.file_system(replace(url, bucket=netloc) if url else Url(netloc, ""))
        if scheme == "file" and url is None:
            return pyarrow.fs.LocalFileSystem()
        raise InputError(f"{self._table}: its metadata names files at {scheme}:// locations, which cannot be reached")
