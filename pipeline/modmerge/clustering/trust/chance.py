"""The Q that a graph would get by chance: that of one short search on a rewired sample."""

import math
from dataclasses import dataclass

import numpy as np

from modmerge.clustering.adjacency import adjacency_of
from modmerge.clustering.components import count_components
from modmerge.clustering.edge_list import ArrayGraph, EdgeList
from modmerge.clustering.integer_weights import IntegerWeights, integer_weights
from modmerge.clustering.search import search
from modmerge.clustering.trust.census import Census, census_of
from modmerge.clustering.trust.rewiring import rewired
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.scratch import Scratch
from modmerge.spec.problem import Method, Problem

# A sample has a third of the edges, within these bounds.
LEAST_EDGES, SAMPLE_EDGES, _SAMPLED = 5000, 30_000, 1 / 3
# A higher resolution gives more communities, so the sample grows with it from this one on, up to so many edges.
_GROWS_FROM, _MOST_EDGES = 2.0, 500_000
# A size limit up to this share of the sample's vertices binds as it does in a graph of any size.
_LOCAL_SHARE = 1 / 50
# With a least size above this share of them, a search may end with one community, which tells nothing.
_LARGEST_SHARE = 1 / 3


@dataclass(frozen=True)
class Chance:
    """It holds no more than a census, so it can be worked out on another thread, beside the search."""

    census: Census
    problem: Problem
    components: int = 1  # of the graph. They matter only if the problem asks for a number of communities

    @classmethod
    def of(cls, graph: EdgeList, census: Census, problem: Problem, scratch: Scratch) -> "Chance":
        return cls(census, problem, count_components(graph, scratch) if problem.communities else 1)

    @property
    def is_cheap(self) -> bool:
        """Whether its sample takes next to no memory."""
        return min(self._edges, self._sample_edges) <= 2 * SAMPLE_EDGES

    def quality(self) -> float | None:
        """By the problem's objective, method and limits. None where a sample cannot tell.

        Under CPM it cannot, since a density does depend on the size.
        """
        problem = self.problem
        if problem.objective.by_density or not 0 < min(self._edges, self._sample_edges) <= _MOST_EDGES:
            return None
        ratio = max(1.0, self._edges / self._sample_edges)
        sample = rewired(self.census, ratio, problem.objective, np.random.default_rng(problem.seed))
        if not sample.edges:  # its signs have cancelled
            return None
        short = self._short_problem(sample, ratio)
        try:
            return search(adjacency_of(sample, integer_weights(sample, short)), short).quality
        except InputError:  # the sample cannot keep to the limits
            return None

    @property
    def _edges(self) -> int:
        return int(self.census.weights.counts.sum())

    @property
    def _sample_edges(self) -> float:
        usual = min(max(_SAMPLED * self._edges, LEAST_EDGES), SAMPLE_EDGES)
        return usual * max(1.0, self.problem.resolution / _GROWS_FROM)

    def _short_problem(self, sample: ArrayGraph, ratio: float) -> Problem:
        """A limit lowers Q, so chance must keep to it as well, at the size of the sample."""
        problem, local = self.problem, math.ceil(_LOCAL_SHARE * sample.vertices)

        def scaled(count: int) -> int:
            return max(round(count / ratio), min(count, local))

        communities = None
        if problem.communities:
            components = count_components(sample, Scratch.in_memory())
            communities = min(components + scaled(problem.communities - self.components), sample.vertices)
        return Problem(
            objective=problem.objective,
            resolution=problem.resolution,
            method=Method.LEIDEN if problem.method.refines else Method.GREEDY,
            preset="brief",
            seed=problem.seed,
            max_size=problem.max_size and scaled(problem.max_size),
            min_size=problem.min_size and math.ceil(min(problem.min_size / ratio, _LARGEST_SHARE * sample.vertices)),
            communities=communities,
        )


def chance_quality(graph: EdgeList, weights: IntegerWeights, problem: Problem, scratch: Scratch) -> float | None:
    """For a graph whose census has not been taken."""
    return Chance.of(graph, census_of(graph, weights, scratch), problem, scratch).quality()
