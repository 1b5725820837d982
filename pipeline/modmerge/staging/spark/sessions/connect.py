"""Through Spark Connect, tables come over the connection. No folder is shared with the server."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
from pyspark.errors import PySparkException
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as f
from pyspark.sql.connect.client.retries import DefaultPolicy

from modmerge.reading.meaning.typed import BATCH_ROWS
from modmerge.reading.opening.sources import LocalPlace
from modmerge.runtime.batches.arrays import from_column, to_arrow
from modmerge.runtime.errors import InputError, ModmergeError, ResourceError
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
        spark = SparkSession.builder.create()  # a new one, since it is to be stopped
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
        if re.search("UNAUTHENTICATED|PERMISSION_DENIED", str(error)):
            raise InputError(
                f"the server of SPARK_REMOTE, {spark.client.host}, denies access; check its token"
            ) from None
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
        lengths = (f.coalesce(f.octet_length(name), f.lit(0)) for name in texts)
        size = f.sum(sum(lengths, f.lit(8 * len(columns)).cast("long")))
        *found, total_bytes = table.select(*totals, size).collect()[0]
        slices = 1 + (total_bytes or 0) // SLICE_BYTES
        slice_of = f.pmod(f.xxhash64(*columns), f.lit(slices))

        def batches() -> Iterator[pa.RecordBatch]:
            sizes = table.groupBy(slice_of).agg(size).collect() if slices > 2 else []
            crowded = {at for at, slice_bytes in sizes if slice_bytes > 2 * SLICE_BYTES}
            for at in range(slices):
                part = table.where(slice_of == at).select(*columns)
                if at in crowded:
                    yield from _by_distinct_rows(part, texts)
                else:
                    yield from part.toArrow().combine_chunks().to_batches(BATCH_ROWS)

        return found, batches()

    def _loss(self, counts: str) -> ModmergeError:
        return ResourceError(f"{counts}; they change from one pass to the next, so write them to a table first")


def _by_distinct_rows(part: DataFrame, texts: list[str]) -> Iterator[pa.RecordBatch]:
    """No hash parts equal rows, so each comes once with its count, and is repeated here."""
    exact = (f.col(name).cast("binary").alias(f"{name}_bytes") for name in texts)  # a collation may equate spellings
    counted = part.groupBy(*part.columns, *exact).count().select(*part.columns, "count").toArrow()
    for batch in counted.combine_chunks().to_batches():
        ends, rows = np.cumsum(from_column(batch["count"])), batch.select(part.columns)
        for start in range(0, ends[-1], BATCH_ROWS):
            wanted = np.arange(start, min(start + BATCH_ROWS, ends[-1]))
            yield rows.take(to_arrow(np.searchsorted(ends, wanted, side="right")))
