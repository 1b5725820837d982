"""A NetworkX graph as numbered edges."""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from modmerge.clustering.edge_list import ArrayGraph
from modmerge.staging.rules import MOST_TOTAL_WEIGHT


class Numbered(NamedTuple):
    nodes: list[Any]
    edges: ArrayGraph  # between the nodes that have any, as a run on a list of edges would number them
    places: NDArray[np.int64]  # of those nodes among all


class Graph:
    """Holds the graph itself, since a copy that NetworkX has cached would miss a weight that was changed in place."""

    __networkx_backend__ = "modmerge"

    def __init__(self, held: Any) -> None:
        self.held = held

    def is_directed(self) -> bool:
        return bool(self.held.is_directed())

    def is_multigraph(self) -> bool:
        return bool(self.held.is_multigraph())

    def numbered(self, weight: Hashable | None, for_zero: float = 0.0) -> Numbered:
        """Nodes are sorted if they can be, as NetworkX breaks ties."""
        # With nothing to reuse, NetworkX need not keep this, nor warn of it on the next call.
        (getattr(self.held, "__networkx_cache__", None) or {}).get("backends", {}).pop("modmerge", None)
        rows, nodes = dict(self.held.adjacency()), list(self.held)
        with suppress(TypeError):
            nodes = sorted(nodes)
        places = {node: place for place, node in enumerate(nodes)}
        degrees = np.fromiter(map(len, rows.values()), np.int64)
        source = np.repeat(np.fromiter(map(places.__getitem__, rows), np.int64), degrees)
        target = np.fromiter(map(places.__getitem__, chain.from_iterable(rows.values())), np.int64)
        chosen = np.flatnonzero(source <= target) if not self.is_directed() else np.arange(len(source))
        linked, ends = np.unique(np.stack([source[chosen], target[chosen]]), return_inverse=True)
        ends, weights = ends.reshape(2, -1), np.ones(len(chosen))
        if weight is not None or self.is_multigraph():
            weights = np.fromiter(self._weights(rows, weight), np.float64)[chosen]
            weights[weights == 0] = for_zero
        if len(weights) and not (weights.min() >= 0 and weights.max() > 0 and (weights / MOST_TOTAL_WEIGHT).sum() <= 1):
            raise NotImplementedError("modmerge takes only finite weights that are not negative, and not all 0")
        order = np.lexsort((ends[1], ends[0]))
        order = order[weights[order] > 0]
        own_weights = weights[order] if (weights != 1).any() else None
        return Numbered(nodes, ArrayGraph(len(linked), ends[0, order], ends[1, order], own_weights), linked)

    def _weights(self, rows: dict[Any, Any], weight: Hashable | None) -> Iterator[Any]:
        edges = chain.from_iterable(row.values() for row in rows.values())
        if self.is_multigraph():
            return (sum(data.get(weight, 1) for data in parallel.values()) for parallel in edges)
        return (data.get(weight, 1) for data in edges)
