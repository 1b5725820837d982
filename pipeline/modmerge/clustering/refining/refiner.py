"""Runs the search: its first scout beside the greedy, where there is a core for it, and with a checkpoint."""

import threading
import time
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import closing
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from modmerge.clustering.footprint import REFINING, footprint, is_roomy
from modmerge.clustering.objectives import goal_of
from modmerge.clustering.refining.checkpoint import Checkpoint
from modmerge.clustering.refining.pinning import Pins
from modmerge.clustering.refining.rounds import LEADER_SIZE, Leiden
from modmerge.clustering.refining.search import Search, pace_for
from modmerge.clustering.refining.shaping import Shaper
from modmerge.clustering.refining.workers import Workers
from modmerge.clustering.rows import FrozenRows
from modmerge.runtime.batches import ranges
from modmerge.runtime.memory.private_pages import PagePool
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.progress import Advance
from modmerge.runtime.version import __version__
from modmerge.runtime.workspace import REFINEMENT, Workspace
from modmerge.storage.graph.whole import WholeGraph
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing.partition import count_members

SAVE_EVERY_SECONDS = 2.0
# For an update: the toll of a move near the change, those of the rounds of a wide search, and the slack of a full one.
NEAR_TOLL, WIDE_TOLLS, FULL_SLACK = 0.02, (0.05, 0.02, 0.005), 0.002


class Guidance(NamedTuple):
    """What a search goes by beside the graph."""

    identity: str = ""  # of all that follows
    has_previous: bool = False
    has_start: bool = False
    pins: Pins | None = None
    is_update: bool = False
    counts_moves: bool = False


class Refiner:
    """Leaving it as a context frees all but the labels."""

    def __init__(
        self, whole: WholeGraph, rows: FrozenRows, guidance: Guidance, workspace: Workspace, scratch: Scratch
    ) -> None:
        self._whole, self._rows, self._workspace, self._pins = whole, rows, workspace, guidance.pins
        self._pages = PagePool(
            reusing=4 * footprint(whole, REFINING, workspace.allowance.size).private < workspace.allowance.free
        )
        self._scratch = scratch.another(self._pages)
        self._workers = Workers(workspace.budget.threads, rows.vertices + 2, self._scratch)
        options, size = workspace.options, (whole.graph.vertices, whole.graph.edges)
        self._counting = guidance.counts_moves
        self._shaping = options.communities is not None or options.min_size is not None
        self._limit = limit = options.max_size if options.max_size and options.max_size < rows.vertices else 0
        pace = pace_for(options)
        self._search = search = Search(
            size,
            options.seed,
            pace._replace(slack=FULL_SLACK) if guidance.is_update else pace,
            scratch,
            greedy=options.dendrogram and not limit,
            previous=guidance.has_previous and not self._shaping,
            limited=limit > 0,
            started=guidance.has_start,
        )
        identity = f"{whole.identity} {options.seed} {guidance.identity} {limit} {pace} {search.phases} {__version__}"
        self._checkpoint = Checkpoint(
            workspace.folder / REFINEMENT, identity, [search.progress, search.trial, search.best]
        )
        if self._checkpoint.restore():
            workspace.reporter.notice("carrying on from an earlier run: the refinement is under way")
        self._saved = time.monotonic()
        self._cancelled = threading.Event()
        self._aside = ThreadPoolExecutor(1)
        self._scouting: Future[None] | None = None
        self._advance: Advance = lambda rounds: None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._cancelled.set()
        with closing(self._pages), self._scratch, closing(self._workers):
            self._aside.shutdown()

    def scout_aside(self) -> None:
        """Do on another thread what needs nothing from the greedy, if there is room."""
        if is_roomy(self._whole, self._rows, REFINING, self._workspace):
            self._workers.threads -= 1
            self._scouting = self._aside.submit(self._scout)

    def finish(self, greedy: tuple[Array, float] | None, previous: Array | None, start: Array | None = None) -> Array:
        """The refined labels. Those given are below the number of vertices. The greedy's, with their quality, stay."""
        search = self._search
        with self._workspace.reporter.task("Refining", unit="rounds") as self._advance:
            self._workers.threads = self._workers.size
            if start is not None:
                search.take_start(self._allowed(start), self._leiden)
            self._scout() if self._scouting is None else self._scouting.result()
            if greedy is not None:
                search.take_greedy(*greedy)
            previous = None if previous is None else self._allowed(previous)
            while not search.finished:
                self._step(previous)
        if self._shaping:
            with self._workspace.reporter.task("Shaping the communities"):
                Shaper(self._leiden, self._workspace.options, self._scratch).shape(search.best, previous, search.slack)
        return self._with_pinned(search.best)

    def nudge(self, labels: Array, changed: Array, most_moves: int, salt: int) -> float:
        """Improve the labels near the vertices whose edges changed, and then anywhere, by at most so many moves.

        Gives what those moves gained. This is too short for a checkpoint.
        """
        random, leiden = np.random.default_rng([self._workspace.options.seed, salt]), self._leiden
        with self._workspace.reporter.task("Refining near the change"):
            if self._pins:
                changed |= self._pins.is_leader
            quality = near = leiden.nudge(self._allowed(labels), changed, random, NEAR_TOLL)
            with leiden.allowing(most_moves) as left:
                for toll in WIDE_TOLLS:
                    quality = leiden.round(labels, random, toll) if left[0] else quality
        self._with_pinned(labels)
        return quality - near

    def _allowed(self, labels: Array) -> Array:
        if self._limit:
            self._free_the_large(labels)
        if self._pins:
            self._pins.part(labels)
        return labels

    def _with_pinned(self, labels: Array) -> Array:
        if self._pins:
            self._pins.follow(labels)
        return labels

    def _free_the_large(self, labels: Array) -> None:
        """Leave alone the vertices of each community above the limit. A community is named after one of them."""
        with self._scratch.another() as scratch:
            count_members(labels, sizes := scratch.array("sizes", np.int32, len(labels)))
            for first, end in ranges(len(labels)):
                freed = first + np.flatnonzero(sizes.take(labels[first:end]) > self._limit)
                labels[freed] = freed

    @cached_property
    def _leiden(self) -> Leiden:
        goal = goal_of(self._whole, self._rows)._replace(
            most_size=self._limit or self._rows.vertices * (self._shaping or self._counting)
        )
        if self._pins is None:
            return Leiden(self._rows, goal, self._workers, self._scratch, self._heed)
        rows, goal = self._pins.rows(self._whole, self._rows), goal._replace(most_size=2 * LEADER_SIZE - 1)
        return Leiden(rows, goal, self._workers, self._scratch, self._heed, self._pins.is_leader)

    def _scout(self) -> None:
        while self._search.phase == 0:
            self._step(None)

    def _step(self, previous: Array | None) -> None:
        self._search.step(self._leiden, previous)
        self._advance(1)
        if time.monotonic() - self._saved >= SAVE_EVERY_SECONDS:
            self._checkpoint.save()
            self._saved = time.monotonic()

    def _heed(self) -> None:
        if self._cancelled.is_set():
            raise CancelledError
