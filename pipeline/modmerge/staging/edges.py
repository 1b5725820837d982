"""Check and write the edges that an engine has folded and sorted."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from modmerge.runtime.progress import Advance
from modmerge.staging.numbering import Numbering
from modmerge.staging.rules import (
    CONFLICT,
    MOST_EDGES,
    MOST_TOTAL_WEIGHT,
    PAIR_BITS,
    check_size,
    check_total_weight,
    conflict_error,
)
from modmerge.storage.graph import EDGES, vertex_at
from modmerge.storage.parquet import TableWriter

Pairs = tuple[NDArray[np.int64], NDArray[np.float64]]


def write_edges(folded: Iterable[Pairs], numbering: Numbering, folder: Path, names: str, advance: Advance) -> int:
    count, total = 0, 0.0
    with TableWriter(folder / EDGES) as out:
        out.write(source_id=np.zeros(0, int), target_id=np.zeros(0, int), weight=np.zeros(0))
        for pair, weight in folded:
            count, total = count + len(pair), total + float((weight / MOST_TOTAL_WEIGHT).sum())
            check_size(count, MOST_EDGES, "edges", names)
            check_total_weight(total, names)
            source, target = numbering.finish(pair >> PAIR_BITS), numbering.finish(pair & (2**PAIR_BITS - 1))
            for at in np.flatnonzero(weight == CONFLICT)[:1]:
                raise conflict_error(vertex_at(folder, int(source[at])), vertex_at(folder, int(target[at])), names)
            out.write(source_id=source, target_id=target, weight=weight)
            advance(len(pair))
    return count
