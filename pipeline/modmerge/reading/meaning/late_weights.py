"""Edges of which only some have a weight. If any has, the others weigh 1; if none has, the graph is unweighted.

Which it is may show only on the last line, so edges wait in a scratch file until then.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from modmerge.reading.base import Context, Edges
from modmerge.runtime.batches.arrays import to_arrow
from modmerge.runtime.errors import InputError, ResourceError

# Weights to fall back on if no edge has one of its own, or why there can be none.
Spare: TypeAlias = pa.Array | InputError | None


class LateWeights:
    def __init__(self, name: str, context: Context) -> None:
        self._name = name
        self._context = context
        self._waiting: Path | None = None
        self._has_spares = False
        self._fault: InputError | None = None  # the first among the spares
        self.weighted = False
        self.count = 0

    def add(self, edges: Edges, spare: Spare = None) -> Iterator[Edges]:
        if not len(edges.source):
            return
        self.count += len(edges.source)
        self.weighted |= edges.weight is not None
        if self.weighted or self._context.source.unweighted:
            yield self._filled(edges)
        else:
            if isinstance(spare, InputError):
                self._fault, spare = self._fault or spare, None
            self._has_spares |= spare is not None
            self._put_aside(edges, spare)

    def finish(self) -> Iterator[Edges]:
        falls_back = self._has_spares and not self.weighted
        if self._fault and not self.weighted:
            raise self._fault
        self.weighted |= falls_back
        if self._waiting is not None:
            with self._waiting.open("rb") as file:
                while file.peek(1):
                    (batch,) = pa.ipc.open_stream(file)
                    yield self._filled(
                        Edges(batch[0], batch[1], batch[2] if falls_back and batch.num_columns > 2 else None)
                    )

    def _filled(self, edges: Edges) -> Edges:
        if edges.weight is None and self.weighted:
            return Edges(edges.source, edges.target, to_arrow(np.ones(len(edges.source))))
        return edges

    def _put_aside(self, edges: Edges, spare: pa.Array | None) -> None:
        # A stream for each batch, since batches differ in the type of their ids.
        columns = [edges.source, edges.target, *([] if spare is None else [spare])]
        batch = pa.RecordBatch.from_arrays(columns, ["source", "target", "spare"][: len(columns)])
        try:
            self._waiting = self._waiting or self._context.scratch_file()
            with self._waiting.open("ab") as file, pa.ipc.new_stream(file, batch.schema) as writer:
                writer.write_batch(batch)
        except OSError as error:
            raise ResourceError(f"{self._name}: cannot write its edges to the work folder: {error}") from error
