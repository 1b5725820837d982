"""A NetworkX graph as numbered edges."""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from modmerge.runtime.batches.arrays import to_arrow


class Graph:
    """Holds the graph itself, since a copy that NetworkX has cached would miss a weight that was changed in place."""

    __networkx_backend__ = "modmerge"

    def __init__(self, held: Any) -> None:
        self.held = held

    def is_directed(self) -> bool:
        return bool(self.held.is_directed())

    def is_multigraph(self) -> bool:
        return bool(self.held.is_multigraph())

    def numbered(self, weight: Hashable | None, for_zero: float = 0.0) -> tuple[list[Any], pa.Table]:
        """The nodes, and the edges between their places. Nodes are sorted if they can be, as NetworkX breaks ties."""
        # With nothing to reuse, NetworkX need not keep this, nor warn of it on the next call.
        (getattr(self.held, "__networkx_cache__", None) or {}).get("backends", {}).pop("modmerge", None)
        rows, nodes = dict(self.held.adjacency()), list(self.held)
        with suppress(TypeError):
            nodes = sorted(nodes)
        places = {node: place for place, node in enumerate(nodes)}
        degrees = np.fromiter(map(len, rows.values()), np.int64)
        source = np.repeat(np.fromiter(map(places.__getitem__, rows), np.int64), degrees)
        target = np.fromiter(map(places.__getitem__, chain.from_iterable(rows.values())), np.int64)
        columns: dict[str, Any] = {"source": source, "target": target}
        if weight is not None or self.is_multigraph():
            weights = np.fromiter(self._weights(rows, weight), np.float64)
            weights[weights == 0] = for_zero
            columns |= {"weight": weights} if (weights != 1).any() else {}
        once = slice(None) if self.is_directed() else source <= target
        return nodes, pa.table({name: to_arrow(values[once]) for name, values in columns.items()})

    def _weights(self, rows: dict[Any, Any], weight: Hashable | None) -> Iterator[Any]:
        edges = chain.from_iterable(row.values() for row in rows.values())
        if self.is_multigraph():
            return (sum(data.get(weight, 1) for data in parallel.values()) for parallel in edges)
        return (data.get(weight, 1) for data in edges)
