"""A result in the making on a cluster. The driver writes the tables that grow with the vertices, and no others."""

from collections.abc import Sequence

from modmerge.clustering.distributed.cycles import search_on_cluster, state_bytes
from modmerge.clustering.distributed.levels import FirstLevel
from modmerge.clustering.integer_weights import IntegerWeights, integer_weights
from modmerge.clustering.search import Found
from modmerge.clustering.trust.chance import Chance
from modmerge.jobs.draft import Draft, Written
from modmerge.jobs.fitting import chance_notices, result_notices
from modmerge.jobs.guides import Guide
from modmerge.jobs.running import Run
from modmerge.publishing.communities import Pairs, write_communities, write_membership
from modmerge.publishing.from_cluster import add_up_communities, join_if_small, write_between
from modmerge.runtime.batches import alongside
from modmerge.runtime.workspace import LEVELS
from modmerge.storage.cluster.executors import Executors
from modmerge.storage.cluster.graph import ClusterGraph
from modmerge.storage.cluster.mailbox import Mailbox
from modmerge.storage.graph import EDGES, REPEATS, StagedGraph
from modmerge.storage.lineage import Lineage
from modmerge.storage.manifest.facts import Distributed, Part, ResultFacts

_BETWEEN = "community_edges.parquet"


class DistributedDraft(Draft):
    """For a graph that has edges."""

    _graph: ClusterGraph

    def __init__(
        self, graph: StagedGraph, guides: Sequence[Guide], lineage: Lineage | None, run: Run, executors: Executors
    ) -> None:
        self._box = Mailbox.new(run.destination.shared())  # which lasts until the result is published
        super().__init__(ClusterGraph.on(executors, graph, self._box), guides, lineage, run)

    def search(self) -> Found:
        return Found(search_on_cluster(self._first, self.problem, self.start(), self._work(LEVELS)), None)

    def _weigh(self) -> IntegerWeights:
        self._workspace.allowance.expect(state_bytes(self._graph.vertices))
        return integer_weights(self._graph, self.problem)

    def _check_room(self) -> None:
        """The large files are the executors'."""

    def _build_rows(self) -> None:
        with self._workspace.reporter.task("Building rows on Spark"):
            self._first = FirstLevel(self._graph, self._weights, self.problem.seed, self._scratch)

    def _write_found(self, found: Found) -> Written:
        graph, first, problem, folder, scratch = self._graph, self._first, self.problem, self._folder, self._scratch
        ids = self._hand_on(found.partition)
        partition, plain = ids.partition, {"pins": None, "stability": None}
        membership = write_membership(graph, first.weighed, partition, folder, greedy=None, with_vertices=True, **plain)
        with self._workspace.reporter.task("Writing the communities"), alongside(membership):
            leaders = add_up_communities(graph, first, partition, scratch)
            between = write_between(first, partition, self._box, scratch)
            pairs = Pairs(graph, problem.objective, partition, scratch)
            scores = write_communities(
                first.weighed, partition, folder, scratch, is_refined=True, leaders=leaders, pairs=pairs, **plain
            )
        first.blocks.release()
        self._take(_BETWEEN, between.parts)
        if graph.parts:
            self._take(EDGES, graph.parts.edges)
        if graph.parts and graph.parts.repeats:
            self._take(REPEATS, graph.parts.repeats)
        if _BETWEEN not in self.in_parts:  # or else it is made on demand
            self._write_community_merges(ids, scores.quality)
        self.largest, chance = leaders.largest, Chance(first.census, problem).quality()
        self._tell(*result_notices(graph, problem, partition), *chance_notices(graph, problem, scores.quality, chance))
        result = ResultFacts(
            components=between.components,
            communities=len(partition.totals),
            modularity=scores.modularity,
            objective=problem.objective.name,
            quality=scores.quality,
            chance_modularity=chance,
            distributed=Distributed(first.costs.supersteps, first.costs.driver_edges),
        )
        return Written(ids, result)

    def _take(self, name: str, parts: list[Part]) -> None:
        if not join_if_small(parts, self._box.folder, self._folder / name):
            self.in_parts[name] = parts
