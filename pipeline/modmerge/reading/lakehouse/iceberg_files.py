"""The live rows of one data file of Iceberg.

pyiceberg's own scan reads every file ahead, and keeps each one's bytes until its end. So Arrow reads the file here, a
few pages at a time, and pyiceberg's steps find the columns by their ids, fill in absent ones and drop deleted rows.
"""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.parquet as pq
from pyiceberg.io import pyarrow as steps
from pyiceberg.manifest import FileFormat
from pyiceberg.schema import Schema, prune_columns
from pyiceberg.table import FileScanTask, Table

from modmerge.runtime.errors import InputError

_BATCH_ROWS = 1 << 16


def live_batches(table: Table, task: FileScanTask, wanted: Schema) -> Iterator[pa.RecordBatch]:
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
