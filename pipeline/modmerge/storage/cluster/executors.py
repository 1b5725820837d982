"""Tasks over blocks, and shuffles between them. Spark schedules them and retries them, so a task may run twice."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Protocol, TypeVar

import pyarrow as pa

Answer = TypeVar("Answer")

# Of a block's number and its columns: pieces, each with the number of the new block that it goes to.
Split = Callable[[int, Sequence[pa.Buffer]], Iterable[tuple[int, pa.Buffer]]]
# Of a new block's number and its pieces, which come in any order: its columns.
Join = Callable[[int, Iterator[pa.Buffer]], Sequence[pa.Buffer]]


class Blocks(Protocol):
    """Numbered rows of a few buffers, which the executors hold."""

    def map(
        self, task: Callable[[int, Sequence[pa.Buffer]], Answer], column: int | None = None, share: float = 1.0
    ) -> list[Answer]:
        """The answers, which must be small, in the order of the blocks. The task gets this column, or else all.

        Where a task is only this `share` of the work that is worth starting one for, several run as one.
        """

    def shuffled(self, split: Split, join: Join, count: int, columns: int) -> "Blocks":
        """So many new blocks, less any that gets no piece. They are made when first needed, and then kept."""

    def release(self) -> None: ...


class Executors(Protocol):
    def numbered(self, count: int) -> Blocks:
        """So many blocks without columns."""
