"""The one search for communities. Jobs, levels, sweeps, updates and the NetworkX backend all call it.

graph = ArrayGraph(vertices, source, target, weight)
found = search(adjacency_of(graph, integer_weights(graph, problem)), problem)
"""

from typing import NamedTuple

from modmerge.clustering.adjacency import Adjacency
from modmerge.clustering.greedy.best_cut import BestCut, find_best_cut
from modmerge.clustering.leiden.optimizer import Optimizer
from modmerge.clustering.partition import Partition, number_communities
from modmerge.clustering.start import Start
from modmerge.clustering.work import Work
from modmerge.spec.problem import Problem


class Found(NamedTuple):
    partition: Partition
    quality: float | None  # as the search reckons it, in floats. None for several subgraphs, or if it made no search
    greedy: BestCut | None = None  # if the method has a dendrogram, whose joins are then in the work's `joins`
    wide_gain: float = 0.0  # of a search near a change: the quality that the moves of other vertices gained


def search(adjacency: Adjacency, problem: Problem, start: Start | None = None, work: Work | None = None) -> Found:
    """The arrays of `start` may be changed."""
    start, work, method = start or Start(), work or Work(), problem.method
    if not method.refines:
        cut = find_best_cut(adjacency, work)
        return Found(cut.partition, cut.quality, cut)
    greedy, gain = None, 0.0
    with Optimizer(adjacency, problem, start, work) as leiden:
        if method.has_dendrogram:
            leiden.begin_beside_greedy()
            greedy = find_best_cut(adjacency, work)
        if start.final is not None:
            labels = start.final
        elif start.near is not None:
            labels, gain = leiden.improve_near(start.near)
        else:
            labels = leiden.optimize(greedy)
    return Found(number_communities(labels, work.scratch), leiden.quality, greedy, gain)
