"""The ids of a staged graph, for the census."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.runtime.batches import read_ahead
from modmerge.runtime.batches.arrays import flags, from_column
from modmerge.storage.graph import EDGES, VERTICES, Graph, vertex_at
from modmerge.storage.parquet import read_batches


@dataclass(frozen=True)
class StagedIds:
    graph: Graph

    @property
    def is_text(self) -> bool:
        return self.graph.has_text_ids

    def batches(self) -> Iterator[pa.Array]:
        return read_ahead(batch[0] for batch in read_batches(self.graph.folder / VERTICES, ["vertex"]))

    def edges_at(self, ids: pa.Array) -> list[tuple[object, object]] | None:
        if not self.graph.edges or self.graph.parts:
            return None
        texts, numbers, first = ids.cast(pa.string()), [], 0
        for batch in self.batches():
            numbers.append(first + np.flatnonzero(flags(pc.is_in(batch.cast(pa.string()), value_set=texts))))
            first += len(batch)
        wanted = np.concatenate(numbers)
        for batch in read_batches(self.graph.folder / EDGES, ["source_id", "target_id"]):
            source, target = map(from_column, batch.columns)
            rows = np.flatnonzero(np.isin(source, wanted) | np.isin(target, wanted))[:2]
            if len(rows):
                folder = self.graph.folder
                return [(vertex_at(folder, source[row]), vertex_at(folder, target[row])) for row in rows]
        return [] if len(wanted) else None
