"""What the search needs of a graph. A staged graph has it, and so have three arrays."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from modmerge.runtime.batches import ranges
from modmerge.runtime.batches.arrays import read_only
from modmerge_kernels.common.machine import Array

Answer = TypeVar("Answer")


class EdgeList(Protocol):
    """Edges between vertices that are numbered from 0, in batches.

    For the greedy, each pair must come once, with its smaller end first, and the pairs in order.
    """

    @property
    def vertices(self) -> int: ...

    @property
    def edges(self) -> int: ...

    @property
    def all_ones(self) -> bool:
        """Whether every weight is 1."""

    @property
    def has_masses(self) -> bool:
        """Whether the vertices have weights of their own."""

    @property
    def is_held(self) -> bool:
        """Whether the batches need no decoding, which leaves a thread to convert their weights."""

    def edge_arrays(self, columns: list[str]) -> Iterator[list[Array]]:
        """Of `source_id` and `target_id`, as read-only int64, and of `weight`."""

    def over_weights(self, function: Callable[[Array], Answer]) -> Iterable[Answer]:
        """What the function gives for each batch of the weights. It may run in other processes, on copies."""

    def masses(self) -> Iterator[Array]:
        """The weights of the vertices, which are 1 if they have none."""

    def sides(self) -> Iterator[Array]:
        """Whether each vertex is on the left. Asked only of a two-mode graph."""


@dataclass(frozen=True)
class ArrayGraph:
    """An `EdgeList` in memory. No weight may be 0."""

    vertices: int
    source: Array
    target: Array
    weight: Array | None = None
    is_left: Array | None = None

    has_masses = is_held = False

    @property
    def edges(self) -> int:
        return len(self.source)

    @property
    def all_ones(self) -> bool:
        return self.weight is None

    def edge_arrays(self, columns: list[str]) -> Iterator[list[Array]]:
        for (first, end), weight in zip(ranges(self.edges), self._weights(), strict=True):
            source, target = (read_only(ids[first:end].astype(np.int64)) for ids in (self.source, self.target))
            yield [{"source_id": source, "target_id": target, "weight": weight}[name] for name in columns]

    def over_weights(self, function: Callable[[Array], Answer]) -> Iterable[Answer]:
        return map(function, self._weights())

    def _weights(self) -> Iterator[Array]:
        for first, end in ranges(self.edges):
            yield np.ones(end - first) if self.weight is None else self.weight[first:end].astype(np.float64)

    def masses(self) -> Iterator[Array]:
        return (np.ones(end - first) for first, end in ranges(self.vertices))

    def sides(self) -> Iterator[Array]:
        if self.is_left is None:
            raise ValueError("a two-mode objective needs `is_left`")
        yield self.is_left
