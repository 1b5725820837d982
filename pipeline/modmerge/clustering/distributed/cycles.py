"""Cycles up and down the levels: move the nodes, contract the graph, search that, and move the nodes again.

The first cycle contracts whole communities, which shrinks the graph soonest. The second contracts parts of them, so
that those can change sides. Only the graph and the options decide which levels there are, and who searches each.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from modmerge.clustering.adjacency import Adjacency, sum_in_order
from modmerge.clustering.csr import build_csr
from modmerge.clustering.distributed import tasks
from modmerge.clustering.distributed.journal import Journal
from modmerge.clustering.distributed.levels import ClusterLevel, FirstLevel
from modmerge.clustering.distributed.moving import Rounds, move_nodes
from modmerge.clustering.distributed.rows import NO_LABELS
from modmerge.clustering.footprint import GraphSize
from modmerge.clustering.leiden.algorithm import min_gain_for_a_mass
from modmerge.clustering.leiden.presets import MAX_LOSS
from modmerge.clustering.partition import Partition, named_by_first_members, number_communities
from modmerge.clustering.search import search
from modmerge.clustering.start import Start
from modmerge.clustering.work import Work
from modmerge.runtime.batches import EdgeArrays, ranges
from modmerge.runtime.batches.arrays import read_only
from modmerge.runtime.memory.scratch import Scratch
from modmerge.spec.problem import Problem
from modmerge_kernels.common.adjacency import stride_for
from modmerge_kernels.common.machine import Array

# The driver takes a level that has at most this share of the graph's edges, and so many for each of its vertices.
DRIVER_SHARE, DRIVER_EDGES_A_VERTEX = 1 / 8, 2
_MOST_LEVELS = 16
_STATE_A_VERTEX = 48  # bytes
# The most rounds on the way up, for the parts of communities, and on the way down.
_UP, _PARTS, _DOWN = 3, 2, 2
# A round that gains less quality than this is the last.
_LEAST_GAIN = 1e-3


class Cycle(NamedTuple):
    by_parts: bool  # whether it contracts parts of the communities
    min_gain: float = 0.0  # a node moves only for this share of its degree
    factor: float = 1.0  # of the resolution, on the way up


# The first begins at a higher resolution. Hubs otherwise gather communities that leave the driver nothing to choose.
_FRESH = (Cycle(by_parts=False, factor=2.0), Cycle(by_parts=True))
# From previous communities, each frees more than the last.
_KEEPING = (Cycle(False, 0.1), Cycle(True, 0.02), Cycle(True))


def driver_limit(vertices: int, edges: int) -> int:
    return min(int(DRIVER_SHARE * edges), DRIVER_EDGES_A_VERTEX * vertices)


def state_bytes(vertices: int) -> int:
    """What the driver writes at random."""
    return _STATE_A_VERTEX * vertices


def search_on_cluster(first: FirstLevel, problem: Problem, start: Start, work: Work) -> Partition:
    """The communities are connected. The arrays of `start` may be changed."""
    if start.final is not None:
        return number_communities(start.final, work.scratch)
    work.clock.begin("refine")
    with work.scratch.another() as scratch:
        cycles, labels = _Cycles(first, problem, replace(work, scratch=scratch)), _alone(first.nodes, scratch)
        for cycle in _FRESH:
            cycles.run(cycle, labels)
        if start.previous is not None:
            good_enough = cycles.quality(labels) - MAX_LOSS
            for cycle in _KEEPING:
                cycles.run(cycle, start.previous)
                if cycles.quality(start.previous) >= good_enough:
                    labels = start.previous
                    break
        with work.reporter.task("Cutting communities that fell apart"):
            pieces = first.pieces(labels, work.scratch)
    return number_communities(pieces, work.scratch)


class _Cycles:
    def __init__(self, first: FirstLevel, problem: Problem, work: Work) -> None:
        self._first, self._work, self._formula = first, work, first.weighed.formula
        self._problem = replace(problem, preset="thorough")  # which costs little beside the supersteps
        self._limit, self._count = driver_limit(first.nodes, first.edges), 0
        self._journal = Journal(work, f"{problem.seed} {_FRESH} {_KEEPING} {_UP} {_PARTS} {_DOWN}", first.costs)

    def run(self, cycle: Cycle, labels: Array) -> None:
        self._count += 1
        if self._first.edges:
            self._from(self._first, cycle, labels)

    def quality(self, labels: Array) -> float:
        first, formula = self._first, self._formula
        between = self._journal.figure(lambda: sum(int(sums["weight"].sum()) for sums in first.leaving(labels)))
        with self._work.scratch.another() as scratch:
            masses = scratch.array("masses", np.int64, first.nodes)
            for start, end in ranges(first.nodes):
                np.add.at(masses, labels[start:end], first.masses[start:end])
            products = sum_in_order(masses[start:end].astype(float) ** 2 for start, end in ranges(first.nodes))
        return formula.base - (between + formula.scaled_resolution * products) / formula.total

    def _from(self, level: ClusterLevel, cycle: Cycle, labels: Array) -> None:
        """Improve the labels of this level, in place."""
        name, plain = self._name(level), cycle._replace(factor=1.0)
        if level.depth or not cycle.by_parts:  # or else the cycle before has just moved these
            step = "moving nodes" if cycle == plain else "moving nodes at a higher resolution"
            self._move(level, cycle, labels, NO_LABELS, _UP, f"{name}: {step}")
        if level.depth == _MOST_LEVELS:
            return
        with self._work.scratch.another() as scratch:
            groups = _alone(level.nodes, scratch)
            if cycle.by_parts:
                self._move(level, Cycle(True), groups, labels, _PARTS, f"{name}: finding parts")
            else:
                groups[:] = labels
            with scratch.another() as passing:
                count = len(number_communities(groups, passing).totals)
            if count == level.nodes:
                if cycle != plain:
                    self._from(level, plain, labels)
                return
            above = _labels_above(labels, groups, count, scratch)
            with self._first.contracted(level, groups, count, scratch) as upper:
                if self._count_edges(upper) <= self._limit:
                    self._journal.step(above, partial(self._search_here, upper, cycle, above))
                else:
                    self._from(upper, cycle, above)
            for first, end in ranges(level.nodes):
                labels[first:end] = above.take(groups[first:end])
        self._move(level, plain, labels, NO_LABELS, _DOWN, f"{name}: moving nodes again")

    def _name(self, level: ClusterLevel) -> str:
        return f"Cycle {self._count}, level {level.depth}"

    def _count_edges(self, level: ClusterLevel) -> float:
        def contract() -> int:
            with self._work.reporter.task(f"{self._name(level)}: contracting to {level.nodes:,} nodes"):
                return level.edges

        return self._journal.figure(contract)

    def _move(self, level: ClusterLevel, cycle: Cycle, labels: Array, fences: Array, most: int, name: str) -> None:
        formula, resolution = self._formula, cycle.factor * self._formula.scaled_resolution
        min_gain = min_gain_for_a_mass(cycle.min_gain, formula, resolution, int(level.masses.sum()))
        rounds = Rounds(most, resolution, min_gain, _LEAST_GAIN * formula.total / 2)
        self._journal.step(labels, partial(move_nodes, level, labels, fences, rounds, self._work, name))

    def _search_here(self, level: ClusterLevel, cycle: Cycle, labels: Array) -> None:
        if not level.edges:
            return
        level.costs.driver_edges = max(level.costs.driver_edges, level.edges)
        start = Start(labels=labels) if cycle.by_parts else Start()
        if cycle.min_gain:
            start = Start(previous=labels, max_loss=MAX_LOSS / 4)
        with (
            self._work.reporter.task(f"{self._name(level)}: searching {level.edges:,} edges on the driver"),
            self._work.scratch.another() as scratch,
        ):
            work = Work(scratch=scratch, threads=self._work.threads)
            labels[:] = search(self._taken(level, scratch), self._problem, start, work).partition.labels

    def _taken(self, level: ClusterLevel, scratch: Scratch) -> Adjacency:
        """Bring a level's edges here. Its loops count through the masses, and the formula is the whole graph's."""
        weights = self._first.weighed.weights
        with scratch.another() as passing:
            pairs, units = (passing.spool("edges", np.int64, level.edges) for _ in range(2))
            for batch in level.ask(tasks.ListEdges):
                pairs.append(batch["pair"])
                units.append(batch["units"])
            ends, weight = pairs.frozen().in_order, units.frozen().in_order

            def edges() -> Iterator[EdgeArrays]:
                for run in (slice(*run) for run in ranges(len(ends))):
                    yield EdgeArrays(*map(read_only, (ends[run] >> 32, ends[run] & 0xFFFFFFFF, weight[run])))

            stride = stride_for(level.nodes, 2 * int(weight.sum()), 2 * level.edges)
            csr = build_csr(level.nodes, edges, stride, scratch)
        size = GraphSize(level.nodes, level.edges, stride, is_weighted=True, is_wide=False, has_masses=True)
        return Adjacency(csr, level.masses, self._first.weighed.second_masses, self._formula, weights, size, tuple)


def _alone(count: int, scratch: Scratch) -> Array:
    labels = scratch.array("labels", np.int32, count)
    for first, end in ranges(count):
        labels[first:end] = np.arange(first, end)
    return labels


def _labels_above(labels: Array, groups: Array, count: int, scratch: Scratch) -> Array:
    """The community of each group, named after a group."""
    with scratch.another() as passing:
        of_group = passing.array("labels", np.int32, count)
        for first, end in ranges(len(labels)):
            np.maximum.at(of_group, groups[first:end], labels[first:end])
        return named_by_first_members(of_group, len(labels), scratch)
