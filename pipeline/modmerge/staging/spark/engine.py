"""The way in. This module does not import PySpark, which is an extra."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING

from modmerge.reading.base import Batch, Input
from modmerge.reading.passes import Pass
from modmerge.runtime.errors import InputError
from modmerge.runtime.workspace import Workspace
from modmerge.staging.rules import Tally

if TYPE_CHECKING:
    pass


class SparkEngine(ExitStack):
    def __init__(self, inputs: Sequence[Input], workspace: Workspace) -> None:
        super().__init__()
        if find_spec("pyspark") is None:
            raise InputError("--engine spark needs PySpark and Java 17; run pip install 'modmerge[spark]'")
        self.inputs, self._workspace = inputs, workspace

    @contextmanager
    def folded(self, done: Pass, workspace: Workspace) -> Iterator[tuple[Iterator[Batch], Tally | None]]:
        yield done.batches(), None
