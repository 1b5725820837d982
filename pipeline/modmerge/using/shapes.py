"""The membership of a result in the shapes that Python's graph libraries take."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from modmerge.reading.objects.ids import Ids
from modmerge.runtime.arrays import to_numpy


def as_sets(membership: pa.Table, ids: Ids) -> list[set[Any]]:
    sets: dict[int, set[Any]] = {}
    for vertex, community in _rows(membership):
        sets.setdefault(community, set()).add(ids.original(vertex))
    return [sets[community] for community in sorted(sets)]


def as_labels(membership: pa.Table, ids: Ids) -> NDArray[np.int64]:
    if ids.order is not None:
        found = {str(vertex): community for vertex, community in _rows(membership)}
        return np.fromiter((found.get(str(vertex), -1) for vertex in ids.order), np.int64, len(ids.order))
    vertex_ids, communities = (
        to_numpy(membership[name].cast(pa.int64()).combine_chunks(), np.int64) for name in ("vertex_id", "community")
    )
    labels = np.empty(len(vertex_ids), np.int64)
    labels[vertex_ids] = communities
    return labels


def _rows(membership: pa.Table) -> Iterator[tuple[int | str, int]]:
    for batch in membership.to_batches(1 << 16):
        yield from zip(batch["vertex"].to_pylist(), batch["community"].to_pylist(), strict=True)
