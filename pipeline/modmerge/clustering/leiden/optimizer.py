"""Runs Leiden's restarts: the first beside the greedy, where there is a core for it, and all with a checkpoint."""

import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from functools import cached_property
from typing import Literal, Self

import numpy as np

from modmerge.clustering.adjacency import Adjacency
from modmerge.clustering.footprint import footprint, has_room_beside_greedy
from modmerge.clustering.greedy.best_cut import BestCut
from modmerge.clustering.leiden.algorithm import Leiden
from modmerge.clustering.leiden.pinning import Pins
from modmerge.clustering.leiden.presets import MAX_LOSS, MAX_LOSS_UNDER_LIMIT, preset_for
from modmerge.clustering.leiden.restarts import Restarts
from modmerge.clustering.leiden.shaping import Shaper
from modmerge.clustering.leiden.workers import Workers
from modmerge.clustering.start import NearChange, Start
from modmerge.clustering.work import Work
from modmerge.runtime.batches import ranges
from modmerge.runtime.memory.private_pages import PagePool
from modmerge.runtime.progress import Advance
from modmerge.spec.problem import Method, Problem
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing.partition import count_members

SAVE_EVERY_SECONDS = 2.0
# The least gain of a move near a change, and those of the iterations that may then move any vertex.
_NEAR_MIN_GAIN, _WIDE_MIN_GAINS = 0.02, (0.05, 0.02, 0.005)
# What the leader of a pinned group counts towards a size. Two do not fit the largest limit that there is.
_LEADER_SIZE = 2**30


class Optimizer:
    """Leaving it as a context frees all but the labels that it gave."""

    def __init__(self, adjacency: Adjacency, problem: Problem, start: Start, work: Work) -> None:
        self._adjacency, self._problem, self._start, self._work = adjacency, problem, start, work
        allowance, vertices = work.scratch.allowance, adjacency.vertices
        self._pages = PagePool(
            reusing=4 * footprint(adjacency.size, Method.REFINED, allowance.size).private < allowance.free
        )
        self._scratch = work.scratch.another(self._pages)
        self._workers = Workers(work.threads, vertices + 2, self._scratch)
        self._pins = None if start.pins is None else Pins(start.pins, self._scratch)
        self._is_shaped = problem.communities is not None or problem.min_size is not None
        self._max_size = problem.max_size if problem.max_size and problem.max_size < vertices else 0
        self._max_loss = MAX_LOSS_UNDER_LIMIT if self._max_size else start.max_loss or MAX_LOSS
        self.quality: float | None = None  # of the labels that it has given
        self._saved = time.monotonic()
        self._aside = ThreadPoolExecutor(1)
        self._first_phase: Future[None] | None = None
        self._advance: Advance = lambda iterations: None
        self._restarts = self._new_restarts() if start.near is None and start.final is None else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._workers.cancelled.set()
        with closing(self._pages), self._scratch, closing(self._workers):
            self._aside.shutdown()

    def begin_beside_greedy(self) -> None:
        """Do on another thread what needs nothing from the greedy, if there is room."""
        adjacency, work = self._adjacency, self._work
        has_room = has_room_beside_greedy(adjacency.size, Method.REFINED, work.scratch.allowance)
        if self._restarts and work.threads > 1 and adjacency.csr.packed.cached and has_room:
            self._workers.threads -= 1
            self._first_phase = self._aside.submit(self._run_first_phase, self._restarts)

    def optimize(self, greedy: BestCut | None) -> Array:
        """The best labels that the restarts find. The greedy's stay as they are."""
        restarts, start, reporter = self._restarts, self._start, self._work.reporter
        assert restarts is not None
        self._work.clock.begin("refine")
        with reporter.task("Refining", unit="iterations") as self._advance:
            self._workers.threads = self._workers.size
            if start.labels is not None:
                restarts.take_given(self._made_feasible(start.labels), self._leiden)
            if self._first_phase is None:
                self._run_first_phase(restarts)
            else:
                self._first_phase.result()
            if greedy is not None and greedy.quality is not None:
                restarts.take_greedy(greedy.partition.labels, greedy.quality)
            previous = None if start.previous is None else self._made_feasible(start.previous)
            while not restarts.finished:
                self._step(restarts, previous)
        self.quality = restarts.best_quality
        if self._is_shaped:
            with reporter.task("Shaping the communities"):
                shaper = Shaper(self._leiden, self._problem, self._scratch)
                self.quality = shaper.shape(restarts.best, previous, self._max_loss)
        return self._with_pinned(restarts.best)

    def improve_near(self, change: NearChange) -> tuple[Array, float]:
        """Improve the previous labels near the vertices whose edges changed, and then anywhere, by a few moves.

        Gives the labels, and what those few moves gained. This is too short for a checkpoint.
        """
        labels, is_changed = self._start.previous, change.is_changed
        assert labels is not None
        self._work.clock.begin("refine")
        random, leiden = np.random.default_rng([self._problem.seed, change.salt]), self._leiden
        with self._work.reporter.task("Refining near the change"):
            if self._pins:
                is_changed |= self._pins.is_leader
            quality = near = leiden.iterate_near(self._made_feasible(labels), is_changed, random, _NEAR_MIN_GAIN)
            with leiden.limiting_moves(change.max_moves) as moves_left:
                for min_gain in _WIDE_MIN_GAINS:
                    if moves_left[0]:
                        quality = leiden.iterate(labels, random, min_gain)
        self.quality = quality
        return self._with_pinned(labels), quality - near

    def _new_restarts(self) -> Restarts:
        problem, start, checkpoint = self._problem, self._start, self._work.checkpoint
        baseline: Literal["greedy", "given"] | None = None
        if problem.method.has_dendrogram and not self._max_size:
            baseline = "greedy"
        elif start.labels is not None:
            baseline = "given"
        preset = preset_for(problem, self._adjacency.size.edges)
        keeps_previous = start.previous is not None and not self._is_shaped
        restarts = Restarts(
            self._adjacency.size._replace(vertices=self._adjacency.vertices),
            problem.seed,
            preset,
            self._work.scratch,
            baseline=baseline,
            is_limited=self._max_size > 0,
            max_loss=self._max_loss if keeps_previous else None,
        )
        settings = f"{problem.seed} {self._max_size} {self._max_loss} {preset} {restarts.phases}"
        if checkpoint and checkpoint.attach(settings, [restarts.progress, restarts.trial, restarts.best]):
            self._work.reporter.notice("carrying on from an earlier run: the refinement is under way")
        return restarts

    @cached_property
    def _leiden(self) -> Leiden:
        adjacency, near = self._adjacency, self._start.near
        counts_sizes = self._is_shaped or (near is not None and near.max_moves > 0)
        max_size = self._max_size or (adjacency.vertices if counts_sizes else 0)
        if self._pins:
            adjacency, max_size = self._pins.contracted(adjacency), 2 * _LEADER_SIZE - 1
        sizes = self._scratch.array("sizes", np.int32, adjacency.vertices if max_size else 0)
        sizes[:] = 1
        if self._pins:
            sizes[self._pins.is_leader] = _LEADER_SIZE
        return Leiden(adjacency, self._workers, self._scratch, max_size, sizes)

    def _run_first_phase(self, restarts: Restarts) -> None:
        while restarts.phase == 0:
            self._step(restarts, None)

    def _step(self, restarts: Restarts, previous: Array | None) -> None:
        restarts.step(self._leiden, previous)
        self._advance(1)
        if self._work.checkpoint and time.monotonic() - self._saved >= SAVE_EVERY_SECONDS:
            self._work.checkpoint.save()
            self._saved = time.monotonic()

    def _made_feasible(self, labels: Array) -> Array:
        """Take apart what breaks the size limit or the pins."""
        if self._max_size:
            with self._scratch.another() as scratch:
                sizes = scratch.array("sizes", np.int32, len(labels))
                count_members(labels, sizes)
                for first, end in ranges(len(labels)):
                    freed = first + np.flatnonzero(sizes.take(labels[first:end]) > self._max_size)
                    labels[freed] = freed
        if self._pins:
            self._pins.separate(labels)
        return labels

    def _with_pinned(self, labels: Array) -> Array:
        if self._pins:
            self._pins.follow(labels)
        return labels
