"""The Q that a graph would get by chance: that of one short search on a rewired sample."""

import math
from dataclasses import replace

import numpy as np

from modmerge.clustering.adjacency import adjacency_of
from modmerge.clustering.components import count_components
from modmerge.clustering.edge_list import ArrayGraph, EdgeList
from modmerge.clustering.integer_weights import IntegerWeights, integer_weights
from modmerge.clustering.search import search
from modmerge.clustering.trust.rewiring import census_of, rewired
from modmerge.clustering.work import Work
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.scratch import Scratch
from modmerge.spec.problem import Method, Problem

SAMPLE_EDGES = 30_000
# A higher resolution gives more communities, so the sample grows with it from this one on, up to so many edges.
_GROWS_FROM, _MOST_EDGES = 2.0, 500_000
# A size limit up to this share of the sample's vertices binds as it does in a graph of any size.
_LOCAL_SHARE = 1 / 50


def chance_quality(graph: EdgeList, weights: IntegerWeights, problem: Problem, scratch: Scratch) -> float | None:
    """By the problem's objective, method and limits. None where a sample cannot tell.

    Under CPM it cannot, since a density does depend on the size.
    """
    edges = SAMPLE_EDGES * max(1.0, problem.resolution / _GROWS_FROM)
    if problem.objective.by_density or min(edges, graph.edges) > _MOST_EDGES:
        return None
    census = census_of(graph, weights, scratch)
    if census.loops == graph.edges:
        return None
    ratio = max(1.0, (graph.edges - census.loops) / edges)
    sample = rewired(census, ratio, weights, np.random.default_rng(problem.seed))
    if not sample.edges:  # its signs have cancelled
        return None
    short = Problem(
        objective=problem.objective,
        resolution=problem.resolution,
        method=Method.LEIDEN if problem.method.refines else Method.GREEDY,
        preset="brief",
        seed=problem.seed,
    )
    with scratch.another() as own:
        short = _with_limits(short, problem, graph, sample, ratio, own)
        adjacency = adjacency_of(sample, integer_weights(sample, short), own)
        try:
            return search(adjacency, short, work=Work(scratch=own)).quality
        except InputError:  # the sample cannot keep to the limits
            return None


def _with_limits(
    short: Problem, problem: Problem, graph: EdgeList, sample: ArrayGraph, ratio: float, scratch: Scratch
) -> Problem:
    """A limit lowers Q, so chance must keep to it as well, at the size of the sample."""
    local = math.ceil(_LOCAL_SHARE * sample.vertices)
    if problem.max_size:
        short = replace(short, max_size=max(round(problem.max_size / ratio), min(problem.max_size, local)))
    if problem.min_size:
        short = replace(short, min_size=math.ceil(problem.min_size / ratio))
    if problem.communities:
        cuts = problem.communities - count_components(graph, scratch)
        count = count_components(sample, scratch) + max(round(cuts / ratio), min(cuts, local))
        short = replace(short, communities=min(count, sample.vertices))
    return short
