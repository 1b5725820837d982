"""A result in the making on one machine: its search, and the tables that are written from what that finds."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

from modmerge.clustering.adjacency import Adjacency
from modmerge.clustering.components import count_components
from modmerge.clustering.footprint import GraphSize, check_room, has_room_beside_greedy, state_bytes
from modmerge.clustering.integer_weights import IntegerWeights, integer_weights
from modmerge.clustering.leiden.shaping import check_possible
from modmerge.clustering.merge_log import MergeLog
from modmerge.clustering.partition import Partition
from modmerge.clustering.search import Found, search
from modmerge.clustering.trust.chance import Chance
from modmerge.clustering.trust.stability import Resampling, Stability
from modmerge.clustering.work import Work
from modmerge.jobs.draft import Draft, Written
from modmerge.jobs.fitting import chance_notices, result_notices
from modmerge.jobs.guides import Guide
from modmerge.jobs.rows import build_rows, with_held_edges
from modmerge.jobs.running import Run
from modmerge.publishing.between import write_community_edges
from modmerge.publishing.communities import Pairs, write_communities, write_membership
from modmerge.publishing.dendrogram import Dendrogram, write_dendrogram
from modmerge.publishing.leaders import leaders_of
from modmerge.publishing.levels import write_levels
from modmerge.runtime.batches import alongside
from modmerge.runtime.workspace import CONFIDENCE, LOG, REFINEMENT
from modmerge.spec.problem import Method
from modmerge.storage.graph import StagedGraph
from modmerge.storage.lineage import Lineage
from modmerge.storage.manifest.facts import ResultFacts
from modmerge_kernels.common.background import in_background

_WORTH_A_THREAD = 50_000  # vertices


class LocalDraft(Draft):
    # Of a graph that has edges.
    adjacency: Adjacency
    _chance: Callable[[], float | None]

    def __init__(self, graph: StagedGraph, guides: Sequence[Guide], lineage: Lineage | None, run: Run) -> None:
        super().__init__(graph, guides, lineage, run)
        self._row_scratch = run.workspace.scratch()
        self._log: MergeLog | None = None
        self._dendrogram: Future[Dendrogram] | None = None

    def search(self) -> Found:
        return search(self.adjacency, self.problem, self.start(), self.work())

    def work(self) -> Work:
        """What the search works with. If a core and memory are spare, the dendrogram is written while it is made."""
        workspace, work = self._workspace, self._work(REFINEMENT)
        if not self.problem.method.has_dendrogram:
            return work
        self._log = log = MergeLog(workspace.folder / LOG, self._identity)
        if log.joins:
            workspace.reporter.notice(f"carrying on from an earlier run: {log.joins:,} joins are logged")
        elif self._has_room_beside_greedy():
            pool = self._closing.enter_context(ThreadPoolExecutor(1))
            joins = self._closing.enter_context(log.followed())
            self._dendrogram = pool.submit(
                write_dendrogram, self._graph, self.adjacency, joins, self._folder, self._scratch
            )
        return replace(work, joins=log)

    def _weigh(self) -> IntegerWeights:
        weights = integer_weights(with_held_edges(self._graph, self._workspace), self.problem)
        self._size = GraphSize.of(self._graph, weights)
        self._workspace.allowance.expect(state_bytes(self._size, self.problem.method))
        return weights

    def _check_room(self) -> None:
        graph, folder = self._graph, self._workspace.folder
        if not (folder / LOG).exists():  # a run that carries on has made its large files before
            check_room(self._size, folder)
        if self.problem.communities is not None and graph.edges:
            check_possible(self.problem, graph.vertices, count_components(graph, self._scratch))

    def _build_rows(self) -> None:
        self._closing.enter_context(self._row_scratch)
        self.adjacency, census = build_rows(self._graph, self._weights, self._run, self._row_scratch)
        chance = Chance.of(self._graph, census, self.problem, self._scratch)
        has_room = self._workspace.budget.threads > 1 and chance.is_cheap
        self._chance = in_background(chance.quality).result if has_room else chance.quality

    def _has_room_beside_greedy(self) -> bool:
        return (
            self._workspace.budget.threads > 1
            and self._graph.vertices > _WORTH_A_THREAD
            and self.adjacency.csr.packed.cached
            and has_room_beside_greedy(self._size, self.problem.method, self._workspace.allowance)
        )

    def _write_dendrogram(self) -> Dendrogram | None:
        if self._log is None:
            return None
        with self._workspace.reporter.task("Writing the dendrogram"):
            if self._dendrogram:
                return self._dendrogram.result()
            return write_dendrogram(self._graph, self.adjacency, self._log, self._folder, self._scratch)

    def _write_found(self, found: Found) -> Written:
        dendrogram = self._write_dendrogram()
        graph, adjacency, problem, folder, pins = (
            self._graph,
            self.adjacency,
            self.problem,
            self._folder,
            self._groups("pin"),
        )
        refined_from = dendrogram if problem.method is Method.REFINED else None
        greedy = found.greedy.partition if found.greedy and refined_from else None
        ids = self._hand_on(found.partition)
        partition = ids.partition
        stability = self._measure_stability(partition) if problem.confidence else None
        with (
            self._row_scratch as scratch,
            self._workspace.reporter.task("Writing the communities"),
            alongside(
                write_membership(
                    graph,
                    adjacency.weighed,
                    partition,
                    folder,
                    greedy=greedy,
                    pins=pins,
                    stability=stability,
                    with_vertices=dendrogram is None,
                )
            ),
        ):
            write_community_edges(graph, adjacency, partition, folder, scratch)
            leaders = leaders_of(graph, adjacency, partition, scratch)
            scores = write_communities(
                adjacency.weighed,
                partition,
                folder,
                scratch,
                is_refined=problem.method.refines,
                pins=pins,
                leaders=leaders,
                pairs=Pairs(graph, problem.objective, partition, scratch),
                stability=stability,
            )
        self.largest, chance = leaders.largest, self._chance()
        trees = self._write_community_merges(ids, scores.quality)
        if dendrogram:
            components = graph.vertices - dendrogram.joins
        elif trees is not None and not pins:  # each community is connected
            components = trees
        else:
            components = count_components(graph, self._scratch)
        levels = None
        if problem.has_levels:
            levels = write_levels(graph, self._weights, problem, partition, folder, self._workspace)
        self._tell(*result_notices(graph, problem, partition), *chance_notices(graph, problem, scores.quality, chance))
        result = ResultFacts(
            components=components,
            communities=len(partition.totals),
            modularity=scores.modularity,
            objective=problem.objective.name,
            quality=scores.quality,
            chance_modularity=chance,
            stable_vertices=stability.stable_vertices if stability else None,
            best_step=dendrogram.best_step if dendrogram else None,
            greedy_modularity=refined_from.modularity if refined_from else None,
            greedy_quality=refined_from.quality if refined_from else None,
            levels=levels,
        )
        return Written(ids, result)

    def _measure_stability(self, partition: Partition) -> Stability:
        self._run.clock.begin("confidence")
        resampling = Resampling(self._graph, self.adjacency, self.problem, self._pinned())
        stability = resampling.stability_of(partition, self._work(CONFIDENCE))
        self._run.clock.begin("publish")
        return stability
