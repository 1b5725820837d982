"""A result that is quick to make."""

import json

import pyarrow as pa
import pyarrow.parquet as pq

from modmerge.storage.manifest import MANIFEST, TABLES

MANIFEST_OF_A = {
    **{"format_version": 1, "kind": "result", "modmerge_version": "0", "run_id": "a"},
    **{"vertices": 1, "edges": 1, "components": 1, "communities": 1, "modularity": 0.25, "chance_modularity": None},
    **{"inputs": [], "input_digest": "", "options": {}, "notices": []},
    "graph": dict.fromkeys(("rows", "repeats", "self_loops", "zero_weights"), 0)
    | {"weighted": False, "duplicates": "once", "ids": "integer"},
}


def write_manifest(folder, document):
    (folder / MANIFEST).write_text(json.dumps(document))


def make_result(folder):
    """A folder whose tables each hold their own name."""
    folder.mkdir(exist_ok=True)
    for table in TABLES:
        pq.write_table(pa.table({"name": [table]}), folder / f"{table}.parquet")
    write_manifest(folder, MANIFEST_OF_A)
    return folder
