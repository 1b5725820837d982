"""What a rewiring keeps of a graph: how many vertices have each degree, and how many edges each weight."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from modmerge.clustering.edge_list import EdgeList
from modmerge.clustering.integer_weights import IntegerWeights
from modmerge.runtime.batches import EdgeArrays, ranges
from modmerge.runtime.batches.arrays import read_only
from modmerge.runtime.memory.scratch import Scratch
from modmerge.spec.objectives import Objective
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing.partition import count_members

# A weight is known by the upper half of its float32, which has its sign and 8 bits.
WEIGHT_CLASSES = 1 << 16


class Histogram(NamedTuple):
    values: Array  # a row for each class
    counts: Array


class Census(NamedTuple):
    # Of the edges between two vertices: how many a vertex has as their first end, and as their second. Without
    # directions or sides, all count as first.
    degrees: Histogram
    weights: Histogram
    loops: int
    loop_weight: int


class CensusTaker:
    """Is shown each edge once, as by the pass that builds the rows."""

    def __init__(self, graph: EdgeList, objective: Objective, scratch: Scratch) -> None:
        self._graph, self._objective = graph, objective
        self._first = scratch.array("degrees", np.int32, graph.vertices)
        self._second = scratch.array("degrees", np.int32, graph.vertices) if objective.directed else self._first
        self._classes = np.zeros(0 if graph.all_ones else WEIGHT_CLASSES, np.int64)
        self._loops = self._loop_weight = 0

    def add(self, batch: EdgeArrays) -> None:
        count_members(batch.source, self._first)
        count_members(batch.target, self._second)
        loops = np.flatnonzero(batch.source == batch.target)
        for counts in (self._first, self._second):
            counts[batch.source[loops]] -= 1
        self._loops += len(loops)
        self._loop_weight += int(batch.weight[loops].sum())
        if len(self._classes):
            classes = read_only(weight_classes(batch.weight))
            count_members(classes, self._classes)
            np.subtract.at(self._classes, classes[loops], 1)

    def census(self) -> Census:
        ends = self._first, self._second
        return census_from(self._graph, self._objective, ends, self._classes, self._loops, self._loop_weight)


def census_from(
    graph: EdgeList, objective: Objective, ends: tuple[Array, Array], classes: Array, loops: int, loop_weight: int
) -> Census:
    """From how often each vertex is a first end and a second, and how many edges have each class of weight."""
    used = np.flatnonzero(classes)
    weights = Histogram((used.astype(np.uint32) << 16).view(np.float32)[:, None].astype(float), classes[used])
    if graph.all_ones:
        weights = Histogram(np.ones((1, 1)), np.array([graph.edges - loops]))
    return Census(_degrees(graph, objective, *ends), weights, loops, loop_weight)


def _degrees(graph: EdgeList, objective: Objective, as_first: Array, as_second: Array) -> Histogram:
    counts, done = Counter[int](), 0
    everyone = (np.ones(end - first, np.bool_) for first, end in ranges(graph.vertices))
    for is_first in graph.sides() if objective.two_mode else everyone:
        part = slice(done, done := done + len(is_first))
        both = as_first[part].astype(np.int64) << 32 * is_first
        found, times = np.unique(both | as_second[part] if objective.directed else both, return_counts=True)
        counts.update(dict(zip(found.tolist(), times.tolist(), strict=True)))
    keys = np.array(sorted(counts.keys() - {0}), np.int64)
    values = np.stack([keys >> 32, keys & 0xFFFFFFFF], axis=1).astype(float)
    return Histogram(values, np.array([counts[key] for key in keys.tolist()]))


def census_of(graph: EdgeList, weights: IntegerWeights, scratch: Scratch) -> Census:
    """By a pass of its own."""
    with scratch.another() as own:
        taker = CensusTaker(graph, weights.objective, own)
        for batch in weights.batches(graph):
            taker.add(batch)
        return taker.census()


def weight_classes(units: Array) -> Array:
    classes: Array = ((units.astype(np.float32).view(np.uint32) + 0x8000) >> 16).view(np.int32)
    return classes
