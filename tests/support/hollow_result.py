"""A result that is quick to make."""

import pyarrow as pa
import pyarrow.parquet as pq

from modmerge.storage.manifest import TABLES, write_manifest

MANIFEST_OF_A = {"format_version": 1, "kind": "result", "modmerge_version": "0", "run_id": "a", "modularity": 0.25}


def make_result(folder):
    """A folder whose tables each hold their own name."""
    folder.mkdir(exist_ok=True)
    for table in TABLES:
        pq.write_table(pa.table({"name": [table]}), folder / f"{table}.parquet")
    write_manifest(folder, MANIFEST_OF_A)
    return folder
