"""What stays together in ten short searches, each of which lacks another tenth of the edges.

Another seed alone finds the same wherever the search is good, even in noise, and a bootstrap destroys a sparse graph.
"""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from modmerge.clustering.adjacency import Adjacency, adjacency_without
from modmerge.clustering.components import count_components, count_components_of
from modmerge.clustering.edge_list import EdgeList
from modmerge.clustering.partition import Partition, members_by_community, number_communities
from modmerge.clustering.search import search
from modmerge.clustering.start import PinnedGroups, Start
from modmerge.clustering.work import Work
from modmerge.runtime.batches import EdgeArrays, ranges
from modmerge.runtime.batches.arrays import read_only
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.scratch import Scratch
from modmerge.spec.problem import Method, Problem
from modmerge.spec.trust import SEARCHES, STABLE
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing.overlaps import Agreement, add_overlaps, without_fold


class Stability(NamedTuple):
    partition: Partition
    sums: Agreement

    def of_communities(self, part: slice) -> Array:
        """Each one's mean Jaccard index with its best match."""
        means: Array = self.sums.jaccard[part] / SEARCHES
        return means

    def of_vertices(self, part: slice) -> Array:
        """The mean share of each one's community that stays with it."""
        sizes = self.partition.totals["size"].take(self.partition.labels[part])
        means: Array = self.sums.companions[part] / (SEARCHES * sizes)
        return means

    @property
    def stable_vertices(self) -> int:
        """How many lie in stable communities."""
        sizes, parts = self.partition.totals["size"], (slice(*part) for part in ranges(len(self.partition.totals)))
        return sum(int(sizes[part].compress(self.of_communities(part) >= STABLE).sum()) for part in parts)


@dataclass(frozen=True)
class Resampling:
    graph: EdgeList
    adjacency: Adjacency
    problem: Problem
    pins: PinnedGroups | None

    def stability_of(self, partition: Partition, work: Work) -> Stability:
        """The work's checkpoint is saved after each search."""
        scratch, done = work.scratch, np.zeros(1, np.int64)
        sums = Agreement(
            scratch.array("companions", np.int64, len(partition.labels)),
            scratch.array("jaccard", np.float64, len(partition.totals)),
        )
        settings = f"{self._short} {self.problem.seed} {zlib.crc32(partition.labels.data)}"
        if work.checkpoint and work.checkpoint.attach(settings, [done, *sums]):
            work.reporter.notice(f"carrying on from an earlier run: {done[0]} of the {SEARCHES} searches are done")
        with (
            scratch.another() as own,
            work.reporter.task("Measuring confidence", SEARCHES - int(done[0]), "searches") as advance,
        ):
            members, ends = members_by_community(partition, own)
            while done[0] < SEARCHES:
                with own.another() as passing:
                    other = self._search(int(done[0]), Work(scratch=passing, threads=work.threads))
                    shared = passing.array("shared", np.int32, len(other.totals))
                    for first, end in ranges(len(ends)):
                        add_overlaps(members, ends, other.labels, other.totals, shared, sums, first, end)
                done[0] += 1
                if work.checkpoint:
                    work.checkpoint.save()
                advance(1)
        return Stability(partition, sums)

    @property
    def _short(self) -> Problem:
        """The same objective and limits, from single vertices."""
        problem = self.problem
        return Problem(
            objective=problem.objective,
            resolution=problem.resolution,
            method=Method.LEIDEN,
            preset="brief",
            max_size=problem.max_size,
            min_size=problem.min_size,
            communities=problem.communities,
        )

    def _search(self, fold: int, work: Work) -> Partition:
        vertices, salt = self.graph.vertices, int(np.random.default_rng(self.problem.seed).integers(2**62))

        def edges() -> Iterator[EdgeArrays]:
            for batch in self.adjacency.edges():
                kept = np.empty((3, len(batch.source)), np.int64)
                count = without_fold(*batch, salt, SEARCHES, fold, kept)
                yield EdgeArrays(*(read_only(column[:count]) for column in kept))

        adjacency = adjacency_without(self.adjacency, edges, 1 / SEARCHES, work.scratch)
        if adjacency is None:
            return _all_alone(vertices, work.scratch)
        problem = replace(self._short, seed=(salt + fold) % 2**63)
        if problem.communities:  # the pieces that have fallen off are not among them
            pieces = count_components_of(vertices, (batch[:2] for batch in edges()), work.scratch)
            count = problem.communities + pieces - count_components(self.graph, work.scratch)
            problem = replace(problem, communities=min(count, vertices))
        try:
            return search(adjacency, problem, Start(pins=self.pins), work).partition
        except InputError:  # without these edges, that number does not go with the size limit
            return search(adjacency, replace(problem, communities=None), work=work).partition


def _all_alone(vertices: int, scratch: Scratch) -> Partition:
    labels = scratch.array("labels", np.int32, vertices)
    for first, end in ranges(vertices):
        labels[first:end] = np.arange(first, end)
    return number_communities(labels, scratch)
