"""What all graphs in memory share. This module stays light, since every run imports it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

from modmerge.reading.base import Batch, Context
from modmerge.reading.objects.ids import Ids
from modmerge.runtime.errors import InputError
from modmerge.storage.manifest.facts import InputRecord

BATCH_ROWS = 1 << 16


class ObjectInput(ABC):
    """An `Input` that is a Python object and not a file."""

    def __init__(self, name: str, held: Any = None) -> None:
        self.name = name
        self.held = held
        self.ids = Ids()  # complete once the input is read

    def digest(self) -> str | None:
        """None: an object may change at any time, so the job knows it by the rows that it gave."""
        return None

    def is_used_up(self) -> bool:
        """Whether reading it once leaves nothing to read."""
        return isinstance(self.held, Iterator) or hasattr(self.held, "read_next_batch")

    def is_blank(self) -> bool:
        """Whether it has neither rows nor columns."""
        return getattr(self.held, "shape", None) == (0, 0)

    @abstractmethod
    def read(self, context: Context, record: InputRecord) -> Iterator[Batch]:
        """Stream the content, and note in the record in what way it was read."""


class SparkInput(ObjectInput):
    """A Spark DataFrame, which implies the engine."""

    def is_blank(self) -> bool:
        return False  # its `shape` would be a column

    def read(self, context: Context, record: InputRecord) -> Iterator[Batch]:
        raise InputError(f"{self.name} stays on the executors, so only Spark can stage it")
