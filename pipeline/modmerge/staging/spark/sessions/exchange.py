"""How a table comes from the executors to this process, a part at a time."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from copy import copy
from pathlib import Path
from typing import Self

import pyarrow as pa
from pyspark import StorageLevel
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as f

from modmerge.runtime.errors import ModmergeError


class Exchange(ABC):
    # What the session raises when Spark fails.
    failures: tuple[type[Exception], ...]

    def __init__(self, spark: SparkSession, undoing: ExitStack) -> None:
        self.spark, self._undoing = spark, undoing

    @abstractmethod
    def sees(self, paths: Sequence[Path]) -> bool:
        """Whether these paths name the same files for Spark."""

    @abstractmethod
    def names_in(self, folder: str) -> list[str]:
        """What is in the folder of this URL. Nothing if it is no folder, or cannot be listed from here."""

    @abstractmethod
    def _send(
        self, table: DataFrame, columns: list[str], totals: list[Column]
    ) -> tuple[Sequence[int | None], Iterator[pa.RecordBatch]]:
        """The totals, and the columns."""

    @abstractmethod
    def _loss(self, counts: str) -> ModmergeError:
        """The error for rows that are lost on the way, with what to do."""

    def hand_over(
        self, table: DataFrame, columns: list[str], totals: Sequence[str] = ()
    ) -> tuple[list[int], Iterator[pa.RecordBatch]]:
        """Work the table out. Gives some integer aggregates over it, and these columns in no order."""
        (rows, *values), batches = self._send(table, columns, list(map(f.expr, ("count(*)", *totals))))

        def counted() -> Iterator[pa.RecordBatch]:
            found = 0
            for batch in filter(len, batches):
                found += len(batch)
                yield batch
            if found != rows:
                raise self._loss(f"Spark counted {rows:,} rows, and {found:,} arrived")

        return [value or 0 for value in values], counted()

    def kept(self, table: DataFrame) -> DataFrame:
        """For a table that is read several times."""
        try:
            if (level := table.storageLevel).useDisk or level.useMemory:  # the user keeps it, and so it must stay
                return table
            table = table.persist(StorageLevel.DISK_ONLY)
        except self.failures:  # some hosted services keep nothing, and so work it out again
            return table
        self.later(table.unpersist)
        return table

    def undone_by(self, undoing: ExitStack) -> Self:
        """The same session, for a shorter step."""
        own = copy(self)
        own._undoing = undoing
        return own

    def later(self, action: Callable[..., object], *arguments: object) -> None:
        """Undo something at the end."""
        self._undoing.callback(self.quietly, action, *arguments)

    @classmethod
    def quietly(cls, undo: Callable[..., object], *arguments: object) -> None:
        """If Spark has died there is nothing to undo, and an error would hide the first."""
        with suppress(*cls.failures):
            undo(*arguments)
