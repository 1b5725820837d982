"""Edges of which only some have a weight. If any has, the others weigh 1; if none has, the graph is unweighted.

Which it is may show only on the last line, so edges wait in a scratch file until then.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from modmerge.errors import ResourceError
from modmerge.reading.arrays import Numbers, to_arrow
from modmerge.reading.base import Context, Edges

_BATCH_BYTES = 16 << 17


class LateWeights:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._waiting: Path | None = None
        self.weighted = False
        self.count = 0

    def add(self, source: Numbers, target: Numbers, weight: Numbers | None) -> Iterator[Edges]:
        if not len(source):
            return
        self.count += len(source)
        self.weighted |= weight is not None
        if self.weighted or self._context.options.unweighted:
            yield self._edges(source, target, weight)
            return
        self._waiting = self._waiting or self._context.scratch_file()
        try:
            with self._waiting.open("ab") as file:
                file.write(np.column_stack((source, target)).tobytes())
        except OSError as error:
            raise ResourceError(f"cannot write to the work folder: {error}") from error

    def finish(self) -> Iterator[Edges]:
        if self._waiting:
            with self._waiting.open("rb") as file:
                while data := file.read(_BATCH_BYTES):
                    ends = np.frombuffer(data, np.int64)
                    yield self._edges(ends[0::2], ends[1::2], None)

    def _edges(self, source: Numbers, target: Numbers, weight: Numbers | None) -> Edges:
        if weight is None and self.weighted:
            weight = np.ones(len(source))
        return Edges(to_arrow(source), to_arrow(target), None if weight is None else to_arrow(weight))
