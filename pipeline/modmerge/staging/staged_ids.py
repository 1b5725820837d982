"""The ids of a staged graph, for the census."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.runtime.batches import read_ahead
from modmerge.runtime.batches.arrays import flags, from_column
from modmerge.storage.graph import EDGES, VERTICES, vertex_at
from modmerge.storage.parquet import read_batches


@dataclass(frozen=True)
class StagedIds:
    folder: Path
    is_text: bool
    has_edges: bool

    def batches(self) -> Iterator[pa.Array]:
        return read_ahead(batch[0] for batch in read_batches(self.folder / VERTICES, ["vertex"]))

    def edges_at(self, ids: pa.Array) -> list[tuple[object, object]] | None:
        if not self.has_edges:
            return None
        texts, numbers, first = ids.cast(pa.string()), [], 0
        for batch in self.batches():
            numbers.append(first + np.flatnonzero(flags(pc.is_in(batch.cast(pa.string()), value_set=texts))))
            first += len(batch)
        wanted = np.concatenate(numbers)
        for batch in read_batches(self.folder / EDGES, ["source_id", "target_id"]):
            source, target = map(from_column, batch.columns)
            if len(rows := np.flatnonzero(np.isin(source, wanted) | np.isin(target, wanted))[:2]):
                return [(vertex_at(self.folder, source[row]), vertex_at(self.folder, target[row])) for row in rows]
        return [] if len(wanted) else None
