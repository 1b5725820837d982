"""A small random graph with the degrees and the weights of a large one.

The Q of chance depends on those, and hardly on the size. So the vertices are put in the order of their degrees, and
each run of `ratio` becomes one, with their mean degree. The weights are thinned in the same way. The ends of the edges
are then matched at random. Two vertices of the sample stand for many pairs, so they may have several edges: that is
what lets a few vertices stand for a dense graph.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from modmerge.clustering.edge_list import ArrayGraph, EdgeList
from modmerge.clustering.integer_weights import IntegerWeights
from modmerge.runtime.batches import ranges
from modmerge.runtime.memory.scratch import Scratch
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing.partition import count_members
from modmerge_kernels.describing.rewiring import REPEATS, Matching, repair

# A run also ends once it holds this share of all the ends, or of all the weight. Else many hubs would become one.
_LARGEST_SHARE = 1 / 100
# A weight is known by the upper half of its float32, which has its sign and 8 bits.
_WEIGHT_CLASSES = 1 << 16
# The weights of a sample are whole numbers that add up to about this.
_SAMPLE_UNITS = 2**40


class Histogram(NamedTuple):
    values: Array  # a row for each class
    counts: Array


class Census(NamedTuple):
    """What a rewiring keeps of a graph."""

    # Edges between two vertices: how many a vertex has as their first end, and as their second. Without directions or
    # sides, all count as first.
    degrees: Histogram
    weights: Histogram
    loops: int
    loop_weight: int


def census_of(graph: EdgeList, weights: IntegerWeights, scratch: Scratch) -> Census:
    objective, classes = weights.objective, np.zeros(_WEIGHT_CLASSES, np.int64)
    loops = loop_weight = 0
    with scratch.another() as own:
        first = own.array("degrees", np.int32, graph.vertices)
        second = own.array("degrees", np.int32, graph.vertices) if objective.directed else first
        for source, target, units in weights.batches(graph):
            count_members(source, first)
            count_members(target, second)
            if not graph.all_ones:
                classes += _classes_of(units)
            if len(at := np.flatnonzero(source == target)):
                first[source[at]] -= 1
                second[source[at]] -= 1
                classes -= _classes_of(units[at])
                loops, loop_weight = loops + len(at), loop_weight + int(units[at].sum())
        degrees = _degree_histogram(graph, first, second if objective.directed else None, objective.two_mode)
    if graph.all_ones:
        return Census(degrees, Histogram(np.ones((1, 1)), np.array([graph.edges - loops])), loops, loop_weight)
    used = np.flatnonzero(classes)
    values = (used.astype(np.uint32) << 16).view(np.float32).astype(np.float64)
    return Census(degrees, Histogram(values[:, None], classes[used]), loops, loop_weight)


def _classes_of(units: Array) -> Array:
    return np.bincount((units.astype(np.float32).view(np.uint32) + 0x8000) >> 16, minlength=_WEIGHT_CLASSES)


def _degree_histogram(graph: EdgeList, first: Array, second: Array | None, has_sides: bool) -> Histogram:
    counts: Counter[int] = Counter()
    batches = graph.sides() if has_sides else (np.ones(end - at, np.bool_) for at, end in ranges(graph.vertices))
    done = 0
    for is_first in batches:
        part = slice(done, done := done + len(is_first))
        both = first[part].astype(np.int64) << 32 * is_first
        found, times = np.unique(both if second is None else both | second[part], return_counts=True)
        counts.update(dict(zip(found.tolist(), times.tolist(), strict=True)))
    keys = np.array(sorted(counts.keys() - {0}), np.int64)
    values = np.stack([keys >> 32, keys & 0xFFFFFFFF], axis=1).astype(np.float64)
    return Histogram(values, np.array([counts[key] for key in keys.tolist()]))


def rewired(census: Census, ratio: float, weights: IntegerWeights, random: Generator) -> ArrayGraph:
    """A graph with `ratio` times fewer edges. The census must have an edge that is no loop."""
    objective = weights.objective
    degrees, members = _sample_degrees(census.degrees, ratio)
    count = len(degrees)
    source, target = (random.permutation(np.repeat(np.arange(count), degrees[:, end])) for end in range(2))
    if not (objective.directed or objective.two_mode):
        source, target = source[::2], source[1::2]
    edges = min(len(source), len(target))
    source, target = source[:edges].copy(), target[:edges].copy()
    table = np.zeros(1 << (4 * edges).bit_length(), REPEATS)
    repair(Matching(source, target, members / np.sqrt(ratio), table, objective.directed))

    thinned = np.diff(_thinned(census.weights, ratio)[0][:, 0])
    weight = random.permutation(np.resize(thinned, edges))
    if loops := min(count, int(np.ceil(census.loops / ratio))):
        looped = random.choice(count, loops, replace=False)
        source, target = np.append(source, looped), np.append(target, looped)
        weight = np.append(weight, np.full(loops, census.loop_weight / ratio / loops))
    if not objective.directed:
        source, target = np.minimum(source, target), np.maximum(source, target)
    pairs, of_edge = np.unique(source << 32 | target, return_inverse=True)
    weight = np.rint(np.bincount(of_edge, weight) * _unit_for(weight))
    pairs, weight = pairs[weight != 0], weight[weight != 0]
    return ArrayGraph(count, pairs >> 32, pairs & 0xFFFFFFFF, weight, is_left=degrees[:, 0] > 0)


def _unit_for(weight: Array) -> float:
    """What makes whole numbers of these. Small ones stay small, since their rows are the shortest."""
    total = float(np.abs(weight).sum())
    is_whole = total < _SAMPLE_UNITS and np.allclose(weight, np.rint(weight))
    return 1.0 if is_whole else 2.0 ** math.floor(math.log2(_SAMPLE_UNITS / total))


def _sample_degrees(histogram: Histogram, ratio: float) -> tuple[Array, Array]:
    """The two degrees of each vertex of the sample, and how many vertices it stands for.

    Vertices that are only ever first ends, or only second, are not mixed with others.
    """
    kinds = (histogram.values > 0) @ np.array([1, 2])
    total = float(histogram.values.sum(axis=1) @ histogram.counts)
    degrees, members = [], []
    for kind in sorted(set(kinds.tolist())):
        sums, counts = _thinned(Histogram(*(part[kinds == kind] for part in histogram)), ratio, total)
        degrees.append(np.diff(np.rint(sums), axis=0).astype(np.int64))
        members.append(np.diff(counts))
    return np.concatenate(degrees), np.concatenate(members)


def _thinned(histogram: Histogram, ratio: float, total: float | None = None) -> tuple[Array, Array]:
    """Cut the items into runs, largest first. Gives two running totals from 0: values over `ratio`, and items."""
    sizes = np.abs(histogram.values).sum(axis=1)
    order = np.lexsort((-sizes, histogram.values[:, 0] < 0))
    values, counts, sizes = histogram.values[order], histogram.counts[order], sizes[order]
    part_of_a_run = np.clip(sizes / (_LARGEST_SHARE * (total or float(sizes @ counts))), 1 / ratio, 1)
    runs = np.append(0, np.cumsum(part_of_a_run * counts))
    ends = np.append(np.arange(max(1, round(runs[-1]))), runs[-1])

    def at_ends(each: Array) -> Array:
        return np.asarray(np.interp(ends, runs, np.append(0, np.cumsum(each))))

    return np.stack([at_ends(column * counts) / ratio for column in values.T], axis=1), at_ends(counts)
