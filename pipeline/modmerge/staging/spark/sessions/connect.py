"""Through Spark Connect, tables come over the connection. No folder is shared with the server."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa
from pyspark.errors import PySparkException
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as f
from pyspark.sql.connect.client.retries import DefaultPolicy

from modmerge.reading.meaning.typed import BATCH_ROWS
from modmerge.reading.opening.sources import LocalPlace
from modmerge.runtime.errors import InputError, ResourceError
from modmerge.staging.spark.sessions.exchange import Exchange

# The server gathers each answer whole, and refuses one above spark.driver.maxResultSize, which is 1 GB unless set.
SLICE_BYTES = 128 << 20
_MODE = "SPARK_CONNECT_MODE_ENABLED"  # which PySpark sets for good, so that no classic session could follow
_FIRST_TRIES = 4  # which take about 5 s; the client's usual tries take ten minutes


def remote_session(undoing: ExitStack) -> SparkSession:
    """Of SPARK_REMOTE, which is never shown, since it may hold a token."""
    if not os.environ["SPARK_REMOTE"].startswith("sc://"):
        raise InputError("SPARK_REMOTE must be the URL of a server, such as sc://HOST:15002; or else unset it")
    if _MODE not in os.environ:
        undoing.callback(os.environ.pop, _MODE, None)
    try:
        spark = SparkSession.builder.getOrCreate()
    except ValueError:
        raise InputError("SPARK_REMOTE is no URL of the form sc://HOST:PORT/;NAME=VALUE") from None
    undoing.callback(ConnectExchange.quietly, spark.stop)
    usual = spark.client.get_retry_policies()
    spark.client.set_retry_policies([DefaultPolicy(max_retries=_FIRST_TRIES)])
    try:
        _ = spark.version
    except PySparkException as error:
        spark.client.set_retry_policies([])
        said = next(iter(re.findall(r'details = "(.*)"', str(error))), str(error).partition("\n")[0])
        raise ResourceError(f"the server of SPARK_REMOTE, {spark.client.host}, does not answer: {said}") from error
    spark.client.set_retry_policies(usual)
    return spark


class ConnectExchange(Exchange):
    failures = (PySparkException,)

    def sees(self, paths: Sequence[Path]) -> bool:
        """By their sizes and their times."""
        ours = {(f"file:{path}", path.stat().st_size, path.stat().st_mtime_ns // 10**6) for path in paths}
        with suppress(PySparkException):
            listing = self.spark.read.format("binaryFile").option("recursiveFileLookup", "true")
            files = listing.load([name for name, *_ in ours])
            found = files.selectExpr("path", "length", "unix_millis(modificationTime)").collect()
            theirs = {(spelled, *facts) for name, *facts in found for spelled in (name, unquote(name))}
            return {file for file in ours if file[1]} <= theirs
        return False

    def names_in(self, folder: str) -> list[str]:
        """Connect lists no folders, so only those are seen that this machine has too."""
        return LocalPlace(folder.removeprefix("file:")).visible_names() if folder.startswith("file:") else []

    def _send(
        self, table: DataFrame, columns: list[str], totals: list[Column]
    ) -> tuple[Sequence[int | None], Iterator[pa.RecordBatch]]:
        table = self.kept(table)
        texts = [name for name in columns if table.schema[name].dataType.typeName() in ("string", "binary")]
        sizes = [f.count("*") * 8 * len(columns), *(f.sum(f.octet_length(name)) for name in texts)]
        found = tuple(table.select(*totals, *sizes).collect()[0])
        slices = 1 + sum(filter(None, found[len(totals) :])) // SLICE_BYTES

        def batches() -> Iterator[pa.RecordBatch]:
            for at in range(slices):
                part = table.where(f.pmod(f.xxhash64(*columns[:2]), f.lit(slices)) == at).select(*columns)
                yield from part.toArrow().combine_chunks().to_batches(BATCH_ROWS)

        return found[: len(totals)], batches()

    def _loss(self) -> str:
        return "they change from one pass to the next, so write them to a table first"
