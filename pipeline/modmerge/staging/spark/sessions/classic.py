"""In a classic session, tables pass through a folder. Hadoop reaches it, so it may be a URL."""

import re
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
from py4j.protocol import Py4JError
from pyspark.errors import PySparkException
from pyspark.sql import Column, DataFrame, Observation, SparkSession

from modmerge.runtime.errors import InputError, ModmergeError
from modmerge.runtime.memory.scratch import SUFFIX, Scratch
from modmerge.staging.spark.sessions.exchange import Exchange
from modmerge.storage.parquet import read_batches

SETTING = "spark.modmerge.sharedDir"
OBSERVATION_SECONDS = 60.0
_SHARE = f"set {SETTING} to a folder that the driver and all executors share, and may write to"
# What Hadoop says of a local folder, of HDFS, and of a local file.
_MAY_NOT_WRITE = re.compile(rf"Mkdirs failed to create|access=WRITE|{re.escape(SUFFIX)}.*Permission denied")


class FolderExchange(Exchange):
    failures = (Py4JError, PySparkException, ConnectionError)

    def __init__(self, spark: SparkSession, scratch: Scratch, undoing: ExitStack) -> None:
        super().__init__(spark, undoing)
        self._scratch = scratch
        java: Any = spark._jvm
        self._path = java.org.apache.hadoop.fs.Path
        shared = spark.conf.get(SETTING, None)
        root = f"{shared}/{uuid.uuid4().hex}{SUFFIX}" if shared else f"file:{scratch.file('parts').absolute()}"
        self._settings = spark._jsparkSession.sessionState().newHadoopConf()
        self._system = self._path(root).getFileSystem(self._settings)
        self._root = self._system.makeQualified(self._path(root)).toString()
        self.later(self._system.delete, self._path(self._root), True)

    def sees(self, paths: Sequence[Path]) -> bool:
        """The driver is on this machine, and an executor that lacks a file fails."""
        return True

    def names_in(self, folder: str) -> list[str]:
        with suppress(Py4JError, PySparkException):
            path = self._path(folder)
            if (system := path.getFileSystem(self._settings)).isDirectory(path):
                return [status.getPath().getName() for status in system.listStatus(path)]
        return []

    def _send(
        self, table: DataFrame, columns: list[str], totals: list[Column]
    ) -> tuple[Sequence[int | None], Iterator[pa.RecordBatch]]:
        folder, seen = f"{self._root}/{uuid.uuid4().hex}", Observation()
        observed = table.observe(seen, *(total.alias(str(at)) for at, total in enumerate(totals)))
        self._write(observed.select(*columns), folder)
        if not _arrives(seen):
            return tuple(table.select(*totals).collect()[0]), self._batches(folder)
        found = seen.get
        return [found.get(str(at), 0) for at in range(len(totals))], self._batches(folder)

    def _write(self, table: DataFrame, folder: str) -> None:
        try:
            table.write.option("parquet.enable.dictionary", "false").parquet(folder, compression="snappy")
        except self.failures as error:
            if not _MAY_NOT_WRITE.search(str(error)):
                raise
            raise InputError(
                f"Spark's executors cannot write to {self._root}; if they run as another user or on other "
                f"machines, {_SHARE}"
            ) from None

    def _loss(self, counts: str) -> ModmergeError:
        """Executors that each have their own folder of that name write to it without an error."""
        return InputError(f"{counts}; {_SHARE}")

    def _batches(self, folder: str) -> Iterator[pa.RecordBatch]:
        """One part at a time is on the driver's disk."""
        copy = self._scratch.file("part").absolute()
        for path in (status.getPath() for status in self._system.listStatus(self._path(folder))):
            if path.getName().startswith("part-"):
                self._system.copyToLocalFile(False, path, self._path(f"file:{copy}"), True)
                yield from read_batches(copy)
                copy.unlink()


def _arrives(seen: Any) -> bool:
    """`Observation.get` waits for ever, on an event that a busy driver may drop."""
    future, end = seen._jo.future(), time.monotonic() + OBSERVATION_SECONDS
    while time.monotonic() < end:
        if future.isCompleted():
            return True
        time.sleep(0.01)
    return False
