"""Edges of which only some have a weight. If any has, the others weigh 1; if none has, the graph is unweighted.

Which it is may show only on the last line, so edges wait in a scratch file until then.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from modmerge.reading.base import Context, Edges
from modmerge.runtime.arrays import to_arrow
from modmerge.runtime.errors import ResourceError


class LateWeights:
    def __init__(self, name: str, context: Context) -> None:
        self._name = name
        self._context = context
        self._waiting: Path | None = None
        self.weighted = False
        self.count = 0

    def add(self, edges: Edges) -> Iterator[Edges]:
        if not len(edges.source):
            return
        self.count += len(edges.source)
        self.weighted |= edges.weight is not None
        if self.weighted or self._context.options.unweighted:
            yield self._filled(edges)
        else:
            self._put_aside(edges)

    def finish(self) -> Iterator[Edges]:
        if self._waiting is not None:
            with self._waiting.open("rb") as file:
                while file.peek(1):
                    (batch,) = pa.ipc.open_stream(file)
                    yield self._filled(Edges(batch[0], batch[1], None))

    def _filled(self, edges: Edges) -> Edges:
        if edges.weight is None and self.weighted:
            return Edges(edges.source, edges.target, to_arrow(np.ones(len(edges.source))))
        return edges

    def _put_aside(self, edges: Edges) -> None:
        # A stream for each batch, since batches differ in the type of their ids.
        batch = pa.RecordBatch.from_arrays([edges.source, edges.target], ["source", "target"])
        try:
            self._waiting = self._waiting or self._context.scratch_file()
            with self._waiting.open("ab") as file, pa.ipc.new_stream(file, batch.schema) as writer:
                writer.write_batch(batch)
        except OSError as error:
            raise ResourceError(f"{self._name}: cannot write its edges to the work folder: {error}") from error
