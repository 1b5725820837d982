"""Executors in this process, one task after another. With them a machine without Spark can compile their kernels."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import TypeVar

import pyarrow as pa

from modmerge.storage.cluster.executors import Join, Split

Answer = TypeVar("Answer")
ByNumber = Mapping[int, Sequence[pa.Buffer]]


class InProcess:
    def numbered(self, count: int) -> "HeldBlocks":
        return HeldBlocks(lambda: dict.fromkeys(range(count), ()))


class HeldBlocks:
    def __init__(self, make: Callable[[], ByNumber]) -> None:
        self._blocks = cache(make)

    def map(
        self, task: Callable[[int, Sequence[pa.Buffer]], Answer], column: int | None = None, share: float = 1.0
    ) -> list[Answer]:
        blocks, wanted = self._blocks(), slice(None) if column is None else slice(column, column + 1)
        return [task(number, blocks[number][wanted]) for number in sorted(blocks)]

    def shuffled(self, split: Split, join: Join, count: int, columns: int) -> "HeldBlocks":
        def make() -> ByNumber:
            pieces: defaultdict[int, list[pa.Buffer]] = defaultdict(list)
            for number, block in self._blocks().items():
                for key, piece in split(number, block):
                    pieces[key].append(piece)
            return {key: join(key, iter(own)) for key, own in pieces.items()}

        return HeldBlocks(make)

    def release(self) -> None:
        self._blocks.cache_clear()
