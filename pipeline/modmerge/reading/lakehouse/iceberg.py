"""The current snapshot of an Iceberg table."""

import gzip
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn

import pyarrow as pa
import pyarrow.fs
import pyarrow.parquet as pq
from pyiceberg.catalog.noop import NoopCatalog
from pyiceberg.io import pyarrow as steps
from pyiceberg.io.pyarrow import PyArrowFileIO, schema_to_pyarrow
from pyiceberg.manifest import FileFormat
from pyiceberg.schema import Schema, prune_columns
from pyiceberg.table import FileScanTask, StaticTable, Table
from pyiceberg.table.metadata import TableMetadata, TableMetadataUtil

from modmerge.reading.opening.raw_files import ICEBERG_LOG, ICEBERG_METADATA
from modmerge.reading.opening.s3 import RemotePlace
from modmerge.reading.opening.sources import Place
from modmerge.runtime.errors import InputError
from modmerge.runtime.urls import Url
from modmerge.storage.s3 import store

_HINT = "version-hint.text"
_BATCH_ROWS = 1 << 16


class IcebergSnapshot:
    def __init__(self, place: Place) -> None:
        """The place is the table's folder, or a metadata file."""
        file = _current_metadata_file(place) if place.kind() == "folder" else place
        metadata = _read_metadata(file)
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
            yield from _live_batches(self._table, task, wanted)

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


def _read_metadata(file: Place) -> TableMetadata:
    with file.source().open() as stream:
        content = stream.read()
    is_packed = str(file).endswith((".gz.metadata.json", ".gz"))
    return TableMetadataUtil.parse_raw((gzip.decompress(content) if is_packed else content).decode())


def _current_metadata_file(table: Place) -> Place:
    """Find the file of the highest version, if each other one is an earlier state of the same table.

    A catalog knows which is current. Without one, the files must leave no doubt.
    """
    folder = table / ICEBERG_LOG
    names = folder.entries()
    versions = {name: int(match["version"]) for name in names if (match := ICEBERG_METADATA.fullmatch(name))}
    newest, *others = sorted(versions, key=lambda name: (versions[name], name), reverse=True)
    current = _read_metadata(folder / newest)
    ancestors, rivals = _earlier_files(current), []
    for name in others:
        if name not in ancestors:  # it is older than the log reaches, or it lost a race, or it is a rival
            other = _read_metadata(folder / name)
            is_earlier = versions[name] < versions[newest] and other.last_updated_ms <= current.last_updated_ms
            if not is_earlier or other.table_uuid != current.table_uuid:
                rivals.append(name)
            ancestors |= _earlier_files(other)
    if rivals:
        _refuse(table, [newest, *rivals], "none of these follows from the others")
    if _HINT in names:
        with (folder / _HINT).source().open() as stream:
            hint = stream.read(1024).decode().strip()
        hinted = [name for name in versions if hint in (str(versions[name]), name, name.partition(".")[0])]
        if newest not in hinted:
            _refuse(table, [newest, *hinted], f"{_HINT} does not name the newest")
    return folder / newest


def _earlier_files(metadata: TableMetadata) -> set[str]:
    return {entry.metadata_file.rpartition("/")[2] for entry in metadata.metadata_log}


def _refuse(table: Place, candidates: list[str], cause: str) -> NoReturn:
    listed = "".join(f"\n  {table / ICEBERG_LOG / name}" for name in candidates)
    raise InputError(
        f"{table}: the current metadata file of this Iceberg table is not known, since {cause}; "
        f"give the one that your catalog names as its metadata_location:{listed}"
    )


def _live_batches(table: Table, task: FileScanTask, wanted: Schema) -> Iterator[pa.RecordBatch]:
    """Stream the live rows of one data file.

    pyiceberg's own scan reads every file ahead, and keeps each one's bytes until its end. So Arrow reads the file
    here, a few pages at a time, and pyiceberg's steps find the columns by their ids, fill in absent ones and drop
    deleted rows.
    """
    path, version = task.file.file_path, table.metadata.format_version
    if task.file.file_format != FileFormat.PARQUET:
        raise InputError(f"{path} is {task.file.file_format.name}, and only Iceberg tables of Parquet files are read")
    deleted = steps._read_all_delete_files(table.io, [task]).get(path)
    in_microseconds = version <= 2  # which have no nanoseconds
    with table.io.new_input(path).open() as stream:
        file = pq.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True)
        stored = steps.pyarrow_to_schema(file.schema_arrow, table.name_mapping(), in_microseconds, version)
        spec = table.specs()[task.file.spec_id]
        constants = steps._get_column_projection_values(task.file, wanted, table.schema(), spec, stored.field_ids)
        present = prune_columns(stored, {field.field_id for field in wanted.fields}, select_full_types=True)
        start = 0
        for batch in file.iter_batches(_BATCH_ROWS, columns=[field.name for field in present.fields]):
            end = start + len(batch)
            # Columns first: a batch of no stored column would lose its length as rows are taken from it.
            rows = steps._to_requested_schema(
                wanted,
                present,
                batch,
                downcast_ns_timestamp_to_us=in_microseconds,
                projected_missing_fields=constants,
                allow_timestamp_tz_mismatch=True,
            )
            yield rows.take(steps._combine_positional_deletes(deleted, start, end)) if deleted else rows
            start = end
