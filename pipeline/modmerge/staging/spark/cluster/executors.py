"""The search's blocks, as cached DataFrames with a row and a partition for each."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import pyarrow as pa
from pyspark.sql import DataFrame

from modmerge.staging.spark.cluster.tasks import Batches, Row, answers, mapped, pieces_in, rows_in, shuffled
from modmerge.staging.spark.sessions.exchange import Exchange
from modmerge.storage.cluster.executors import Join, Split

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class SparkExecutors:
    exchange: Exchange
    cores: int

    def numbered(self, count: int) -> "SparkBlocks":
        return SparkBlocks(self, self.exchange.spark.range(0, count, 1, max(count, 1)).toDF("number"), count)


@dataclass(frozen=True)
class SparkBlocks:
    executors: SparkExecutors
    frame: DataFrame
    count: int

    def map(
        self, task: Callable[[int, Sequence[pa.Buffer]], Answer], column: int | None = None, share: float = 1.0
    ) -> list[Answer]:
        """A cached frame is kept by column, so a task that needs one lane is sent no other."""
        frame = self.frame if column is None else self.frame.select("number", f"c{column}")
        cores = self.executors.cores
        if (tasks := cores * max(1, math.ceil(self.count * share / cores))) < self.count:
            frame = frame.coalesce(tasks)
        return answers(frame, partial(_each, task))

    def shuffled(self, split: Split, join: Join, count: int, columns: int) -> "SparkBlocks":
        pieces = shuffled(mapped(self.frame, partial(_split, split), 1), count)
        blocks = SparkBlocks(self.executors, mapped(pieces, partial(_join, join), columns).persist(), count)
        self.executors.exchange.later(blocks.release)
        return blocks

    def release(self) -> None:
        self.executors.exchange.quietly(self.frame.unpersist)


def _each(task: Callable[[int, Sequence[pa.Buffer]], Answer], batches: Batches) -> Iterator[tuple[int, Answer]]:
    return ((number, task(number, columns)) for number, columns in rows_in(batches))


def _split(split: Split, batches: Batches) -> Iterator[Row]:
    return ((key, [piece]) for number, columns in rows_in(batches) for key, piece in split(number, columns))


def _join(join: Join, batches: Batches) -> Iterator[Row]:
    return ((number, join(number, pieces)) for number, pieces in pieces_in(batches))
