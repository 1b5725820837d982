"""Check and write the edges that an engine has folded and sorted."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from modmerge.runtime.batches import BATCH_ROWS
from modmerge.runtime.batches.arrays import to_arrow
from modmerge.runtime.batches.held import HeldEdges
from modmerge.runtime.progress import Advance
from modmerge.staging.rules import CONFLICT, MOST_TOTAL_WEIGHT, check_total_weight, conflict_error
from modmerge.storage.graph import EDGES, vertex_at
from modmerge.storage.parquet import TableWriter

# The first ends, the second ends and the weights.
Folded = tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.float64]]


def write_edges(
    folded: Iterable[Folded], folder: Path, names: str, advance: Advance, held: HeldEdges | None = None
) -> int:
    count, total = 0, 0.0
    if held:
        held.begin()
    with TableWriter(folder / EDGES) as out:
        out.write(source_id=np.zeros(0, int), target_id=np.zeros(0, int), weight=np.zeros(0))
        for source, target, weight in _row_groups(folded):
            count, total = count + len(weight), total + float(np.abs(weight / MOST_TOTAL_WEIGHT).sum())
            check_total_weight(total, names)
            if (is_conflict := weight == CONFLICT).any():
                at = is_conflict.argmax()
                raise conflict_error(vertex_at(folder, int(source[at])), vertex_at(folder, int(target[at])), names)
            out.write(source_id=to_arrow(source), target_id=to_arrow(target), weight=to_arrow(weight))
            if held:
                held.add(source, target, weight)
            advance(len(weight))
    if held:
        held.finish(folder / EDGES)
    return count


def _row_groups(folded: Iterable[Folded]) -> Iterator[Folded]:
    def joined() -> Folded:
        source, target, weight = (np.concatenate(column) for column in zip(*waiting, strict=True))
        waiting.clear()
        return source, target, weight

    waiting: list[Folded] = []
    for part in folded:
        waiting.append(part)
        if sum(len(weight) for *_, weight in waiting) >= BATCH_ROWS // 2:
            yield joined()
    if waiting:
        yield joined()
