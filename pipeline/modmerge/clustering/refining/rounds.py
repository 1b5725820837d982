"""Drives the Leiden kernels over mapped arrays, in batches."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from modmerge.runtime.batches import BATCH_ROWS, ranges
from modmerge.runtime.scratch import Scratch
from modmerge.storage.graph import WholeGraph
from modmerge_kernels.common.machine import Array
from modmerge_kernels.leiden import contraction, moves
from modmerge_kernels.leiden.contraction import NODE, Level, Sums

# Nodes are visited in this many runs of neighbouring numbers, shuffled: random enough, and kind to the cache.
_RUNS = 4096
# Far above the rounding error of a score, so that every move truly raises Q.
_LEAST_TOLL = 2.0**-46


class Leiden:
    def __init__(self, whole: WholeGraph, scratch: Scratch, heed: Callable[[], None]) -> None:
        """`heed` is called between batches, and may raise to stop the work."""
        self._heed = heed
        count, self._total = whole.graph.vertices, whole.total
        self._resolution = float(whole.resolution)
        self._pull = self._resolution / whole.total
        entry, group = contraction.record_types(whole.total)
        self._base, *self._spare = (
            Level(
                scratch.array("starts", np.int64, count + 1),
                scratch.array("entries", entry, 2 * whole.graph.edges),
                scratch.array("degrees", group["degree"], count),
                scratch.array("nodes", NODE, count),
            )
            for _ in range(3)
        )
        self._sums = Sums(scratch.array("groups", group, count), scratch.array("touched", np.int32, count + 1))
        self._leaders, self._following = (scratch.array("parts", np.int32, count) for _ in range(2))
        self._waiting = scratch.array("waiting", np.bool_, count)

        for batch in whole.batches():
            heed()
            contraction.count_entries(self._base, *batch)
        np.cumsum(self._base.starts, out=self._base.starts)
        for batch in whole.batches():
            heed()
            contraction.fill_entries(self._base, *batch)

    def round(self, labels: Array, random: np.random.Generator, toll: float = 0.0) -> float:
        """Improve the labels, which are below the number of vertices, and give their Q. Each community ends connected.

        With a toll, a node moves only for a gain of that share of its degree.
        """
        level = self._base
        for first, end in ranges(len(labels)):
            level.nodes["community"][first:end] = labels[first:end]
            labels[first:end] = np.arange(first, end)  # from here on, each vertex's node at the current level
        while True:
            self._move(
                level, _Order(len(level.nodes), random, self._heed), max(toll, _LEAST_TOLL * (1 + self._resolution))
            )
            # Where no two nodes of a community gain by being together, Q does not fall if all go their own way.
            # Under a toll that would be a move too, so they stay together as far as edges join them.
            if not self._split(level, _Order(len(level.nodes), random, self._heed), 0.0) and not (
                toll and self._split(level, _Order(len(level.nodes), random, self._heed), -math.inf)
            ):
                return self._modularity_of_nodes(level)
            level = self._contract(level, labels)

    def overlay(self, labels: Array, others: Array) -> None:
        """Cut the labels down to the connected groups on which they and the others agree."""
        for first, end in ranges(len(labels)):
            self._base.nodes["part"][first:end] = np.arange(first, end)
        for part in ranges(len(labels)):
            contraction.overlay(self._base, labels, others, *part)
        for part in ranges(len(labels)):
            contraction.name_overlay(self._base, labels, *part)

    def _move(self, level: Level, order: "_Order", toll: float) -> None:
        count = len(level.nodes)
        self._sums.groups[:count].view(np.uint8).fill(0)
        self._waiting[:count] = True
        for part in ranges(count):
            moves.total_degrees(level, self._sums, *part)
        while sum(moves.move_nodes(level, self._sums, self._waiting, nodes, self._pull, toll) for nodes in order):
            pass

    def _split(self, level: Level, order: "_Order", least: float) -> int:
        for part in ranges(len(level.nodes)):
            moves.start_parts(level, self._sums, self._following, *part)
        return sum(moves.grow_parts(level, self._sums, self._following, nodes, self._pull, least) for nodes in order)

    def _contract(self, level: Level, labels: Array) -> Level:
        self._spare.reverse()
        above, count, parts = self._spare[0], 0, level.nodes["part"]
        for first, end in ranges(len(parts)):
            count = contraction.number_parts(level, above, self._sums, self._leaders, count, first, end)
        for first, end in ranges(len(parts)):
            parts[first:end] = self._sums.touched.take(parts[first:end])
            self._sums.groups["towards"][first:end] = 0
        for first, end in ranges(len(labels)):
            labels[first:end] = parts[labels[first:end]]
        for part in ranges(count):
            self._heed()
            contraction.contract(level, above, self._sums, self._leaders, self._following, *part)
        return Level(above.starts[: count + 1], above.entries, above.degrees[:count], above.nodes[:count])

    def _modularity_of_nodes(self, level: Level) -> float:
        between = int(level.entries["weight"][: level.starts[-1]].sum(dtype=np.int64))
        shares = (level.degrees[first:end] / self._total for first, end in ranges(len(level.nodes)))
        return (
            1
            - between / self._total
            - self._resolution * math.fsum(float(np.cumsum(part * part)[-1]) for part in shares)
        )


class _Order:
    """The numbers below a count in a random order, as batches that can be gone through many times."""

    def __init__(self, count: int, random: np.random.Generator, heed: Callable[[], None]) -> None:
        self._heed = heed
        self._count, self._run = count, -(-count // _RUNS)
        self._starts = np.arange(0, count, self._run, dtype=np.int32)
        self._starts = self._starts[random.random(len(self._starts)).argsort(kind="stable")]

    def __iter__(self) -> Iterator[Array]:
        step = max(1, BATCH_ROWS // self._run)
        for first in range(0, len(self._starts), step):
            self._heed()
            nodes = (self._starts[first : first + step, None] + np.arange(self._run, dtype=np.int32)).ravel()
            yield nodes[nodes < self._count]
