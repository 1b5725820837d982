"""The folder through which the driver and the executors pass tables. Hadoop reaches it, so it may be a URL."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
from py4j.protocol import Py4JError
from pyspark.sql import DataFrame, SparkSession

from modmerge.runtime.errors import ResourceError
from modmerge.runtime.memory.scratch import SUFFIX, Scratch
from modmerge.storage.parquet import read_batches

SETTING = "spark.modmerge.sharedDir"


class Exchange:
    def __init__(self, spark: SparkSession, scratch: Scratch) -> None:
        self.spark = spark
        self._scratch = scratch
        java: Any = spark._jvm
        self._path = java.org.apache.hadoop.fs.Path
        shared = spark.conf.get(SETTING, None)
        root = f"{shared}/{uuid.uuid4().hex}{SUFFIX}" if shared else f"file:{scratch.file('parts').absolute()}"
        self._system = self._path(root).getFileSystem(spark._jsparkSession.sessionState().newHadoopConf())
        self._root = self._system.makeQualified(self._path(root)).toString()

    def write(self, name: str, table: DataFrame) -> None:
        table.write.parquet(f"{self._root}/{name}", compression="snappy")

    def upload(self, name: str, file: Path) -> None:
        self._system.copyFromLocalFile(self._local(file), self._path(f"{self._root}/{name}/part-0.parquet"))

    def table(self, name: str, schema: Any) -> DataFrame:
        return self.spark.read.schema(schema).option("__globPaths__", "false").parquet(f"{self._root}/{name}")

    def batches(self, name: str, columns: list[str]) -> Iterator[pa.RecordBatch]:
        """The rows in the order of their partitions. One part at a time is on the driver's disk."""
        paths = (status.getPath() for status in self._system.listStatus(self._path(f"{self._root}/{name}")))
        parts = [(int(path.getName().split("-")[1]), path) for path in paths if path.getName().startswith("part-")]
        copy = self._scratch.file("part")
        for _, path in sorted(parts, key=lambda part: part[0]):
            self._system.copyToLocalFile(False, path, self._local(copy), True)
            yield from read_batches(copy, columns)
            copy.unlink()

    def remove(self) -> None:
        with suppress(Py4JError, ConnectionError):
            self._system.delete(self._path(self._root), True)

    def _local(self, file: Path) -> Any:
        return self._path(f"file:{file.absolute()}")


@contextmanager
def exchange_for(spark: SparkSession, scratch: Scratch) -> Iterator[Exchange]:
    exchange = Exchange(spark, scratch)
    try:
        yield exchange
    finally:
        exchange.remove()


def check_arrived(found: int, written: int, what: str) -> None:
    """Executors that each have their own folder of that name write to it without an error."""
    if found != written:
        raise ResourceError(
            f"Spark wrote {written:,} {what} and the driver finds {found:,}; "
            f"set {SETTING} to a folder that the driver and all executors share"
        )
