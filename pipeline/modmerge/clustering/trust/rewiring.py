"""A small random graph with the degrees and the weights of a large one.

The Q of chance depends on those, and hardly on the size. So the vertices are put in the order of their degrees, and
each run of `ratio` becomes one, with their mean degree. The weights are thinned in the same way. The ends of the edges
are then matched at random. Two vertices of the sample stand for many pairs, so they may have several edges: that is
what lets a few vertices stand for a dense graph.
"""

import math

import numpy as np
from numpy.random import Generator

from modmerge.clustering.edge_list import ArrayGraph
from modmerge.clustering.trust.census import Census, Histogram
from modmerge.spec.objectives import Objective
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing.rewiring import REPEATS, Matching, repair

# A run also ends once it holds this share of all the ends, or of all the weight. Else many hubs would become one.
_LARGEST_SHARE = 1 / 100
# The weights of a sample are whole numbers that add up to about this.
_SAMPLE_UNITS = 2**40


def rewired(census: Census, ratio: float, objective: Objective, random: Generator) -> ArrayGraph:
    """A graph with `ratio` times fewer edges. The census must have an edge that is no loop."""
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
