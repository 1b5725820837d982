"""Runs Python on the executors, through Arrow. Rows cross as a few large buffers, so Java never looks into them."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from operator import itemgetter
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as f

from modmerge.runtime.batches.arrays import to_column
from modmerge.runtime.errors import InputError, ModmergeError, ResourceError
from modmerge_kernels.common.compiling import load_in_turn

Answer = TypeVar("Answer")
Batches = Iterator[pa.RecordBatch]
Row = tuple[int, Sequence[pa.Buffer]]


def mapped(frame: DataFrame, work: Callable[[Batches], Iterable[Row]], columns: int) -> DataFrame:
    """A frame of a `number` and so many buffers, from the batches of each partition."""
    names = ["number", *(f"c{at}" for at in range(columns))]
    schema = ", ".join(["number long", *(f"{name} binary" for name in names[1:])])
    return frame.mapInArrow(_Task(work, names), schema)


def answers(frame: DataFrame, work: Callable[[Batches], Iterable[tuple[int, Answer]]]) -> list[Answer]:
    """Small answers, in the order of their numbers."""
    rows = sorted(mapped(frame, _Pickled(work), 1).collect(), key=itemgetter(0))
    return [pickle.loads(answer) for _, answer in rows]


def shuffled(pieces: DataFrame, count: int) -> DataFrame:
    """Bring the pieces of each number below `count` together, as far as can be in a partition of their own.

    Spark places a row by a hash of its key, which would leave some partitions with several numbers and others with
    none. So each number gets a key that the hash puts in its place. Nothing but the balance depends on that.
    """
    spark = pieces.sparkSession
    candidates = spark.range(0, 32 * count, 1, 1).groupBy(f.pmod(f.hash("id"), f.lit(count))).agg(f.min("id"))
    keys = dict(map(tuple, candidates.collect())) if count > 1 else {}
    listed = ", ".join(f"{keys.get(number, number)}L" for number in range(count))
    return pieces.repartition(count, f.expr(f"array({listed})[number]")).sortWithinPartitions("number")


def rows_in(batches: Batches) -> Iterator[Row]:
    """Of a frame that `mapped` made."""
    for batch in batches:
        for at, number in enumerate(batch[0].to_pylist()):
            yield number, [column[at].as_buffer() for column in batch.columns[1:]]


def pieces_in(batches: Batches) -> Iterator[tuple[int, Iterator[pa.Buffer]]]:
    """Of a frame that is `shuffled`: each number with its pieces."""
    for number, rows in groupby(rows_in(batches), itemgetter(0)):
        yield number, (columns[0] for _, columns in rows)


@dataclass(frozen=True)
class _Task:
    work: Callable[[Batches], Iterable[Row]]
    names: list[str]

    def __call__(self, batches: Batches) -> Batches:
        _compile_once()
        try:
            for number, buffers in self.work(batches):
                yield pa.record_batch([to_column(np.array([number])), *map(_one_value, buffers)], self.names)
        except (ModmergeError, OSError, MemoryError) as error:  # the driver knows them by these two names
            raise (InputError if isinstance(error, InputError) else ResourceError)(
                str(error) or "out of memory"
            ) from None


@dataclass(frozen=True)
class _Pickled:
    work: Callable[[Batches], Iterable[tuple[int, Any]]]

    def __call__(self, batches: Batches) -> Iterator[Row]:
        return ((number, [pa.py_buffer(pickle.dumps(answer))]) for number, answer in self.work(batches))


def _one_value(data: pa.Buffer) -> pa.Array:
    return pa.Array.from_buffers(pa.binary(), 1, [None, pa.py_buffer(np.array([0, len(data)], np.int32)), data])


@cache
def _compile_once() -> None:
    """An executor has a worker for each core. One compiles a kernel, and the others then find it cached."""
    from filelock import FileLock

    from modmerge_kernels.common.cache import cache_folder  # which loads numba

    if folder := cache_folder():
        load_in_turn(FileLock(folder / "compiling.lock"))
