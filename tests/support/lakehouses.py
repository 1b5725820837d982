"""Delta and Iceberg tables with a past: each was written, overwritten and then deleted from."""

import pyarrow as pa
from deltalake import DeltaTable, write_deltalake
from pyiceberg.catalog.sql import SqlCatalog

OLD = pa.table({"source": [90, 91], "target": [91, 92], "day": ["a", "b"]})
NEW = pa.table({"source": [1, 2, 3, 7], "target": [2, 3, 1, 8], "day": ["a", "a", "b", "b"]})
LATER = pa.table({"source": [5], "target": [6], "day": ["c"]})
LIVE = [(1, 2), (2, 3), (3, 1)]


class Delta:
    def __init__(self, location):
        self.location = str(location)
        self._storage = {"AWS_ALLOW_HTTP": "true"} if self.location.startswith("s3:") else None
        self.append(OLD)
        write_deltalake(self.location, NEW, mode="overwrite", storage_options=self._storage)
        self.delete("source = 7")

    def append(self, rows):
        write_deltalake(self.location, rows, mode="append", partition_by=["day"], storage_options=self._storage)

    def delete(self, condition):
        DeltaTable(self.location, storage_options=self._storage).delete(condition)


class Iceberg:
    def __init__(self, location, **properties):
        self.location = str(location)
        self.table = iceberg_table(location, OLD.schema, **properties)
        with self.table.update_spec() as spec:
            spec.add_identity("day")
        self.append(OLD)
        self.table.overwrite(NEW)
        self.delete("source = 7")

    def append(self, rows):
        self.table.append(rows)

    def delete(self, condition):
        self.table.delete(condition)


def iceberg_table(location, schema, **properties):
    catalog = SqlCatalog("test", uri="sqlite:///:memory:", **properties)
    catalog.create_namespace("graphs")
    return catalog.create_table("graphs.edges", schema, location=str(location))
