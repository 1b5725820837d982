"""The latest version of a Delta table."""

import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

import pyarrow as pa
from deltalake import DeltaTable, QueryBuilder

from modmerge.reading.opening.raw_files import DELTA_LOG
from modmerge.reading.opening.s3 import RemotePlace
from modmerge.reading.opening.sources import Place
from modmerge.runtime.errors import InputError
from modmerge.runtime.sql import identifier
from modmerge.storage.s3 import store

# One file at a time, from its start: that bounds the memory and fixes the order of the rows.
_SESSION = {"datafusion.execution.target_partitions": "1", "datafusion.execution.batch_size": "65536"}


class DeltaSnapshot:
    def __init__(self, folder: Place) -> None:
        if isinstance(folder, RemotePlace):
            uri, settings = f"s3://{quote(folder.url.path, safe='/=')}", store.delta_options(folder.url)
        else:
            uri, settings = Path(str(folder)).resolve().as_uri(), None
        if re.search(r"%25[0-9a-fA-F]{2}", uri):  # deltalake decodes it twice, and so looks in another folder
            raise InputError(f"{folder}: deltalake cannot read a table with an escape such as %20 in its path; move it")
        self._table = DeltaTable(uri, storage_options=settings)
        version = self._table.version()
        # A copy of a table keeps its id, and may reach the same version by other commits.
        commit = (folder / DELTA_LOG / f"{version:020}.json").source().digest()
        self.identity = f"{self._table.metadata().id} {version} {commit}"
        self.schema = pa.schema(self._table.schema().to_arrow())

    def batches(self, names: list[str]) -> Iterator[pa.RecordBatch]:
        # Unlike `to_pyarrow_dataset`, this applies deletion vectors and column mapping.
        engine = QueryBuilder(_SESSION).register("edges", self._table)
        answer = engine.execute(f"SELECT {', '.join(map(identifier, names))} FROM edges")
        yield from pa.RecordBatchReader.from_stream(answer)  # which, unlike the answer itself, waits without the GIL

    def row_count(self) -> int | None:
        files = pa.table(self._table.get_add_actions())
        if not len(files):
            return 0
        if files["num_records"].null_count:
            return None
        vectors = files["deletion_vector"].drop_null().to_pylist() if "deletion_vector" in files.column_names else []
        return int(sum(files["num_records"].to_pylist()) - sum(vector["cardinality"] for vector in vectors))
