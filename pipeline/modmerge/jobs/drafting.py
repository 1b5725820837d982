"""A result in the making: what its search is handed, and the tables that are written from what the search finds."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from typing import Self

import numpy as np
from msgspec import structs

from modmerge.clustering.adjacency import Adjacency
from modmerge.clustering.checkpoint import Checkpoint
from modmerge.clustering.components import count_components
from modmerge.clustering.footprint import GraphSize, check_room, has_room_beside_greedy, state_bytes
from modmerge.clustering.greedy.community_merges import write_community_merges
from modmerge.clustering.integer_weights import integer_weights
from modmerge.clustering.leiden.shaping import check_possible
from modmerge.clustering.merge_log import MergeLog
from modmerge.clustering.partition import Partition, named_by_first_members
from modmerge.clustering.search import Found
from modmerge.clustering.start import PinnedGroups, Start
from modmerge.clustering.trust.chance import Chance
from modmerge.clustering.trust.stability import Resampling, Stability
from modmerge.clustering.work import Work
from modmerge.jobs.compiling import compiling_aloud
from modmerge.jobs.drift import UpdateSearch
from modmerge.jobs.fitting import chance_notices, check_graph_fits, check_resolution, result_notices, unused_notices
from modmerge.jobs.guides import Guide, Match
from modmerge.jobs.rows import build_rows, with_held_edges
from modmerge.jobs.running import Run
from modmerge.publishing.between import write_community_edges
from modmerge.publishing.communities import Pairs, write_communities, write_membership
from modmerge.publishing.dendrogram import Dendrogram, write_dendrogram
from modmerge.publishing.edgeless import write_edgeless
from modmerge.publishing.leaders import LargeCommunity, leaders_of
from modmerge.publishing.levels import write_levels
from modmerge.publishing.pins import Labelled
from modmerge.publishing.succession import HandedOn, Succession
from modmerge.runtime.batches import alongside
from modmerge.runtime.messages import Text
from modmerge.runtime.workspace import CONFIDENCE, LOG, REFINEMENT
from modmerge.spec.objectives import MODULARITY
from modmerge.spec.problem import Method
from modmerge.spec.trust import NO_BETTER
from modmerge.storage.folders import link_or_copy
from modmerge.storage.graph import VERTICES, StagedGraph
from modmerge.storage.lineage import Lineage
from modmerge.storage.manifest.facts import GraphFacts, ResultFacts, as_stored
from modmerge_kernels.common.background import in_background
from modmerge_kernels.describing.partition import TOTALS

_WORTH_A_THREAD = 50_000  # vertices


class Draft:
    """Entering it makes the refusals that need the graph, and builds the adjacency. Leaving it frees all memory."""

    # Of a graph that has edges.
    adjacency: Adjacency
    _chance: Callable[[], float | None]

    def __init__(self, graph: StagedGraph, guides: Sequence[Guide], lineage: Lineage | None, run: Run) -> None:
        self.problem, self._graph, self._guides, self._lineage, self._run = run.job.problem, graph, guides, lineage, run
        self._workspace, self._folder = run.workspace, run.destination.draft
        self._scratch, self._row_scratch = run.workspace.scratch(), run.workspace.scratch()
        self._notices: list[Text] = []
        self._matches: dict[str, Match] = {}
        self._succession: Succession | None = None
        self._update = UpdateSearch(graph, lineage, guides, run.job) if lineage and lineage.change else None
        self._log: MergeLog | None = None
        self._dendrogram: Future[Dendrogram] | None = None
        self._closing = ExitStack()
        self.largest: list[LargeCommunity] = []  # once the tables are written

    def __enter__(self) -> Self:
        with ExitStack() as closing:
            self._check_graph()
            self._workspace.allowance.expect(state_bytes(self._size, self.problem.method))
            for context in (compiling_aloud(self._workspace, self.problem.method), self._scratch, self._row_scratch):
                closing.enter_context(context)
            self._prepare()
            self._closing = closing.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._closing.close()

    def start(self) -> Start:
        """What the search goes by: given groups, pins, and the previous communities."""
        given, lineage = self._groups("start"), self._lineage
        previous = self._succession.previous_labels() if self._succession and lineage and lineage.last else None
        if lineage and lineage.is_repair:  # its search began from a result that is gone, so its communities stand
            return Start(final=previous)
        start = Start(
            labels=named_by_first_members(given.groups, len(given.names), self._scratch) if given else None,
            previous=previous,
            pins=self._pinned(),
        )
        return self._update.narrowed(start, self._scratch) if self._update else start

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

    def write_tables(self, found: Found | None) -> ResultFacts:
        """`found` is None for a graph without edges."""
        if found is None:
            count = self._graph.vertices
            ids = self._hand_on(
                Partition(np.arange(count, dtype=np.int32), self._scratch.array("totals", TOTALS, count))
            )
            result = write_edgeless(self._graph, self.problem, ids.partition, self._folder)
        else:
            self._run.clock.begin("publish")
            dendrogram = self._write_dendrogram()
            ids, result = self._write_communities(found, dendrogram)
        self._workspace.allowance.advise()
        for name in set(self._graph.files) - {VERTICES}:
            link_or_copy(self._graph.folder / name, self._folder / name)
        return structs.replace(
            result,
            previous=ids.previous,
            next_community=ids.next_community,
            update=self._update.facts(found) if self._update else None,
            **{option: match.facts for option, match in self._matches.items()},
        )

    @property
    def graph_facts(self) -> GraphFacts:
        """The staged graph's, with what the result adds to them."""
        facts, weights = self._graph.facts, self._weights
        total, negative = (
            units // 2 * weights.scale.down / weights.scale.up for units in (weights.total, weights.negative)
        )
        of_input = [text for text in facts.notices if not text.startswith(NO_BETTER)]  # which may be a result
        files = dict(facts.input_files)
        for guide in self._guides:
            files |= guide.files()
        return structs.replace(
            facts,
            summary=structs.replace(facts.summary, total_weight=total, negative_weight=negative or None),
            notices=[*of_input, *as_stored(self._notices)],
            input_files=files,
        )

    @property
    def _identity(self) -> str:
        facts, weights = self._graph.facts, self._weights
        return f"{facts.input_digest} {facts.reading} {weights.objective.name} {weights.resolution} {weights.total}"

    def _work(self, checkpoint: str) -> Work:
        workspace = self._workspace
        origins = [self._lineage and self._lineage.run_id, *((guide.option, guide.digest) for guide in self._guides)]
        return Work(
            scratch=self._scratch,
            threads=workspace.budget.threads,
            reporter=workspace.reporter,
            clock=self._run.clock,
            checkpoint=Checkpoint(workspace.folder / checkpoint, f"{self._identity} {origins}"),
        )

    def _check_graph(self) -> None:
        graph, problem = self._graph, self.problem
        check_possible(replace(problem, min_size=None), graph.vertices, 1 if graph.edges else graph.vertices)
        check_resolution(graph, problem)
        check_graph_fits(graph, problem.objective)
        self._weights = integer_weights(with_held_edges(graph, self._workspace), problem)
        self._size = GraphSize.of(graph, self._weights)
        self._tell(*self._weights.notices, *unused_notices(graph, problem.objective))

    def _prepare(self) -> None:
        graph, workspace = self._graph, self._workspace
        self._folder.mkdir(exist_ok=True)
        if self._run.job.force:
            workspace.drop_checkpoints()
        for guide in self._guides:
            self._matches[guide.option] = match = guide.matched(graph, workspace, self._scratch)
            self._tell(*match.notices)
        if self.problem.pin and not self._groups("pin"):  # an update has removed the last vertex that was pinned
            self.problem = replace(self.problem, pin=None)
        if not (workspace.folder / LOG).exists():  # a run that carries on has made its large files before
            check_room(self._size, workspace.folder)
        if self.problem.communities is not None and graph.edges:
            check_possible(self.problem, graph.vertices, count_components(graph, self._scratch))
        if self._lineage:
            self._succession = Succession(
                self._lineage, graph, workspace, self._scratch, may_lose_ids=self._run.job.force
            )
        if graph.edges:
            self.adjacency, census = build_rows(graph, self._weights, self._run, self._row_scratch)
            chance = Chance.of(graph, census, self.problem, self._scratch)
            has_room = workspace.budget.threads > 1 and chance.is_cheap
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

    def _write_communities(self, found: Found, dendrogram: Dendrogram | None) -> tuple[HandedOn, ResultFacts]:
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
                    adjacency,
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
                adjacency,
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
        count = len(partition.totals)
        trees = self._write_community_merges(
            count if ids.next_community is None else ids.next_community, scores.quality
        )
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
        return ids, ResultFacts(
            components=components,
            communities=count,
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

    def _measure_stability(self, partition: Partition) -> Stability:
        self._run.clock.begin("confidence")
        resampling = Resampling(self._graph, self.adjacency, self.problem, self._pinned())
        stability = resampling.stability_of(partition, self._work(CONFIDENCE))
        self._run.clock.begin("publish")
        return stability

    def _write_community_merges(self, first_node: int, quality: float) -> int | None:
        """Gives the number of its trees. Under other objectives it is made on demand: CPM's many communities would
        make it half of the job.
        """
        if not self.problem.method.refines or self.problem.objective is not MODULARITY:
            return None
        with self._workspace.scratch() as scratch:
            path = self._folder / "community_merges.parquet"
            return write_community_merges(
                self._weights, self._folder, path, scratch, first_node=first_node, quality=quality
            )

    def _hand_on(self, partition: Partition) -> HandedOn:
        if self._succession is None:
            return HandedOn(partition, None, None, [])
        ids = self._succession.hand_on(partition, self._folder)
        self._tell(*ids.notices)
        return ids

    def _groups(self, option: str) -> Labelled | None:
        return self._matches[option].groups if option in self._matches else None

    def _pinned(self) -> PinnedGroups | None:
        pins = self._groups("pin")
        return PinnedGroups(pins.groups, len(pins.names)) if pins else None

    def _tell(self, *notices: Text) -> None:
        """Now, and in the manifest."""
        self._notices += notices
        for text in notices:
            self._workspace.reporter.notice(text)
