"""A result in the making, as far as that is the same on one machine and on a cluster."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from msgspec import structs

from modmerge.clustering.checkpoint import Checkpoint
from modmerge.clustering.greedy.community_merges import write_community_merges
from modmerge.clustering.integer_weights import IntegerWeights
from modmerge.clustering.leiden.shaping import check_possible
from modmerge.clustering.partition import Partition, named_by_first_members
from modmerge.clustering.search import Found
from modmerge.clustering.start import PinnedGroups, Start
from modmerge.clustering.work import Work
from modmerge.jobs.compiling import compiling_aloud
from modmerge.jobs.drift import UpdateSearch
from modmerge.jobs.fitting import check_graph_fits, check_resolution, unused_notices
from modmerge.jobs.guides import Guide, Match
from modmerge.jobs.running import Run
from modmerge.publishing.edgeless import write_edgeless
from modmerge.publishing.leaders import LargeCommunity
from modmerge.publishing.pins import Labelled
from modmerge.publishing.succession import HandedOn, Succession
from modmerge.runtime.messages import Text
from modmerge.spec.objectives import MODULARITY
from modmerge.spec.trust import NO_BETTER
from modmerge.storage.folders import link_or_copy
from modmerge.storage.graph import VERTICES, StagedGraph
from modmerge.storage.lineage import Lineage
from modmerge.storage.manifest.facts import GraphFacts, Part, ResultFacts, as_stored
from modmerge_kernels.describing.partition import TOTALS


class Written(NamedTuple):
    ids: HandedOn
    result: ResultFacts


class Draft(ABC):
    """Entering it makes the refusals that need the graph, and builds the rows. Leaving it frees all memory."""

    def __init__(self, graph: StagedGraph, guides: Sequence[Guide], lineage: Lineage | None, run: Run) -> None:
        self.problem, self._graph, self._guides, self._lineage, self._run = run.job.problem, graph, guides, lineage, run
        self._workspace, self._folder, self._scratch = run.workspace, run.destination.draft, run.workspace.scratch()
        self._notices: list[Text] = []
        self._matches: dict[str, Match] = {}
        self._succession: Succession | None = None
        self._update = UpdateSearch(graph, lineage, guides, run.job) if lineage and lineage.change else None
        self._closing = ExitStack()
        # Once the tables are written.
        self.largest: list[LargeCommunity] = []
        self.in_parts: dict[str, list[Part]] = {}

    @abstractmethod
    def search(self) -> Found:
        """Only for a graph that has edges."""

    @abstractmethod
    def _weigh(self) -> IntegerWeights:
        """Choose the unit of weight, and tell the allowance what the search will need."""

    @abstractmethod
    def _check_room(self) -> None:
        """Refuse what would fail only after the search."""

    @abstractmethod
    def _build_rows(self) -> None: ...

    @abstractmethod
    def _write_found(self, found: Found) -> Written: ...

    def __enter__(self) -> Self:
        with self._closing:
            self._check_graph()
            for context in (compiling_aloud(self._workspace, self.problem.method), self._scratch):
                self._closing.enter_context(context)
            self._prepare()
            self._closing = self._closing.pop_all()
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
            ids, result = self._write_found(found)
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
        self._weights = self._weigh()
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
        self._check_room()
        if self._lineage:
            self._succession = Succession(
                self._lineage, graph, workspace, self._scratch, may_lose_ids=self._run.job.force
            )
        if graph.edges:
            self._build_rows()

    def _write_community_merges(self, ids: HandedOn, quality: float) -> int | None:
        """Gives the number of its trees. Under other objectives it is made on demand: CPM's many communities would
        make it half of the job.
        """
        if not self.problem.method.refines or self.problem.objective is not MODULARITY:
            return None
        first_node = len(ids.partition.totals) if ids.next_community is None else ids.next_community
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
