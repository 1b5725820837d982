"""The Leiden algorithm: move the nodes, refine the communities, aggregate the graph, and again on that graph."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.random import Generator

from modmerge.clustering.adjacency import Adjacency, sum_in_order
from modmerge.clustering.csr import row_ranges
from modmerge.clustering.leiden.aggregation import Hierarchy, StoredLevel
from modmerge.clustering.leiden.candidates import CANDIDATES
from modmerge.clustering.leiden.visiting import IN_TURN_ENTRIES, Visitor, longest_row, widest_tally
from modmerge.clustering.leiden.workers import Workers
from modmerge.runtime.batches import ranges
from modmerge.runtime.memory.scratch import Scratch
from modmerge.spec.objectives import Formula
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing.partition import PAIR, TOTALS, add_rows
from modmerge_kernels.leiden import moves, overlay
from modmerge_kernels.leiden.level import NODE, Groups, Level, start_groups
from modmerge_kernels.leiden.moves import Rule

# An aggregate graph with this share of the entries is cheap to iterate on again, while that gains this much quality.
# A small one is worth it for less.
_CHEAP_SHARE, _LEAST_REPEAT_GAIN, _LEAST_GAIN_IF_SMALL = 1 / 4, 3e-4, 1e-4
# Far above the rounding error of a score, so that a move in turn truly raises the quality.
_LEAST_MIN_GAIN = 2.0**-46
# With this for its least gain, a node joins its best part whatever that costs.
_ANY_COST = -1e200
# Room for the sums of one call of `add_rows`, beyond those of the longest row.
_SPARE_PAIRS = 1 << 16

# Given the sizes of the communities, and a way to get the best gain of each: those that are to join another, in order.
Pick = Callable[[Array, Callable[[], Array]], Array]


def min_gain_for_a_mass(share: float, formula: Formula, scaled_resolution: float, total_mass: int) -> float:
    """What a move must gain for each unit of a node's mass, if it must gain this share of the node's degree."""
    degree = formula.total / total_mass  # for a unit of mass
    return max(share * degree, _LEAST_MIN_GAIN * (degree + scaled_resolution * total_mass))


class Leiden:
    """All labels are below the number of vertices, and are changed in place."""

    def __init__(
        self, adjacency: Adjacency, workers: Workers, scratch: Scratch, max_size: int = 0, sizes: Array | None = None
    ) -> None:
        """With a `max_size`, `sizes` says what each vertex counts towards it."""
        self.formula, self.max_size = adjacency.formula, max_size
        self._workers, self._scratch, self._degrees = workers, scratch, adjacency.csr.degrees
        csr, count, self._mass = adjacency.csr, adjacency.vertices, max(int(adjacency.masses.sum()), 1)
        sizes = np.zeros(0, np.int32) if sizes is None else sizes
        level = Level(
            csr.in_order, adjacency.masses, adjacency.second_masses, sizes, scratch.array("nodes", NODE, count)
        )
        self._graph = StoredLevel(level, csr.packed, int(csr.degrees.sum()) - 2 * csr.loops)
        self._groups = Groups(
            masses=scratch.array("groups", np.int64, count),
            second_masses=scratch.array("second-masses", np.int64, len(adjacency.second_masses)),
            sizes=scratch.array("sizes", np.int32, len(sizes)),
            waiting=scratch.array("waiting", np.bool_, count),
            candidates=np.zeros(CANDIDATES if self.formula.may_be_disconnected else 0, np.int32),
            moves_left=np.zeros(0, np.int64),
        )
        self._visitor = Visitor(count, self.formula.total / self._mass, workers, scratch)

    def iterate(
        self,
        labels: Array,
        random: Generator,
        min_gain: float = 0.0,
        scaled_resolution: float | None = None,
        keeps_count: bool = False,
        repeats: int = 1,
    ) -> float:
        """One iteration from these communities. Gives the quality of those that it ends with.

        Each is then connected, unless the objective lets it be in pieces.

        Args:
            min_gain: A node moves only for a gain of this share of its degree.
            scaled_resolution: Replaces the formula's for the moves, but not for the quality.
            keeps_count: No community starts or ends, except by falling apart.
            repeats: The most times that the small aggregate graphs are gone through.
        """
        rule = self._rule(min_gain, scaled_resolution, keeps_count)
        self._graph.level.nodes["community"] = labels
        with self._hierarchy(self._graph, labels) as graphs:
            return self._loop(graphs, rule, bool(min_gain) or keeps_count, random, repeats)

    def _loop(self, graphs: Hierarchy, rule: Rule, is_restrained: bool, random: Generator, repeats: int = 1) -> float:
        """Algorithm A.2 of the paper. It ends when each community is one node."""
        while True:
            self._move_nodes(graphs.top, rule, random)
            merged = self._refine(graphs.top, rule, is_restrained, random)
            if not merged:
                return self._flatten(graphs)
            graphs.aggregate(self._groups, merged)
            if repeats > 1 and graphs.top.entries <= _CHEAP_SHARE * self._graph.entries:
                return self._repeat_on_top(graphs, rule, is_restrained, random, repeats)

    def _move_nodes(self, graph: StoredLevel, rule: Rule, random: Generator) -> None:
        """Each node goes to the community in which it gains most, and its neighbours are then visited again."""
        self._visitor.visit(graph, self._groups, rule, random)

    def _refine(self, graph: StoredLevel, rule: Rule, is_restrained: bool, random: Generator) -> int:
        """Each node starts alone, and may join an adjacent part of its community. Gives the number that did."""
        refining = rule._replace(refining=True, min_gain=0.0, keeps_count=False)
        if merged := self._visitor.visit(graph, self._groups, refining, random):
            return merged
        # No two nodes of a community gain by being together, so the quality does not fall if all go their own way.
        if self.formula.may_be_disconnected:
            return self._make_communities_parts(graph.level, graph.level.nodes["community"])
        if is_restrained:  # that would be a move too, so they stay together as far as edges join them
            return self._visitor.visit(graph, self._groups, refining._replace(min_gain=_ANY_COST), random)
        return 0

    def _flatten(self, graphs: Hierarchy) -> float:
        """Make each node of the top graph a community of vertices, and give their quality."""
        graphs.top_labels[:] = np.arange(len(graphs.top_labels), dtype=np.int32)
        graphs.hand_labels_down()
        formula, level = self.formula, graphs.top.level
        batches = (slice(first, end) for first, end in ranges(len(level.nodes)))
        products = sum_in_order(formula.products(level.masses[batch], level.second_masses[batch]) for batch in batches)
        return formula.base - (graphs.top.between + formula.scaled_resolution * products) / formula.total

    def _repeat_on_top(
        self, graphs: Hierarchy, rule: Rule, is_restrained: bool, random: Generator, repeats: int
    ) -> float:
        """Iterate on the top graph, each time from where the last ended, for as long as that pays."""
        quality = -math.inf
        least_gain = _LEAST_GAIN_IF_SMALL if graphs.top.entries < IN_TURN_ENTRIES else _LEAST_REPEAT_GAIN
        for _ in range(repeats):
            with self._hierarchy(graphs.top, graphs.top_labels) as upper:
                before, quality = quality, self._loop(upper, rule, is_restrained, random)
            if quality - before < least_gain:
                break
            graphs.top.level.nodes["community"] = graphs.top_labels
        graphs.hand_labels_down()
        return quality

    def iterate_near(self, labels: Array, is_changed: Array, random: Generator, min_gain: float) -> float:
        """Move only these vertices and those that their moves disturb, then whole communities. Gives the quality."""
        graph, rule = self._graph, self._rule(min_gain)
        graph.level.nodes["community"] = labels
        self._visitor.visit(graph, self._groups, rule, random, only=is_changed)
        labels[:] = graph.level.nodes["community"]
        self._disconnect(labels)
        with self._hierarchy(graph, labels) as graphs:
            self._aggregate_communities(graphs, labels)
            return self._loop(graphs, rule, True, random)

    def score(self, labels: Array) -> float:
        """Cut each community into its connected pieces, and give the quality."""
        self._disconnect(labels)
        with self._hierarchy(self._graph, labels) as graphs:
            self._aggregate_communities(graphs, labels)
            return self._flatten(graphs)

    def merge_communities(self, labels: Array, pick: Pick) -> float:
        """Join whole communities, for as long as any that is picked can join a neighbour. Gives the quality."""
        rule = Rule(True, self.formula.scaled_resolution, self.formula.form, _ANY_COST, self.max_size, False)
        with self._hierarchy(self._graph, labels) as graphs:
            self._aggregate_communities(graphs, labels)
            while merged := self._join_picked(graphs.top.level, rule, pick):
                graphs.aggregate(self._groups, merged)
            return self._flatten(graphs)

    def _join_picked(self, level: Level, rule: Rule, pick: Pick) -> int:
        level.nodes["community"] = 0
        start_groups(level, self._groups, True)
        with self._scratch.another() as scratch:
            tally = widest_tally(level, scratch)

            def best_gains() -> Array:
                gains = scratch.array("gains", np.float64, len(level.nodes))
                moves.best_gains(level, self._groups, tally, rule, gains)
                return gains

            return moves.visit_in_turn(level, self._groups, tally, rule, pick(level.sizes, best_gains).astype(np.int32))

    @contextmanager
    def limiting_moves(self, vertices: int) -> Iterator[Array]:
        """Within the block no more than so many change their community. The array tells how many still may."""
        unlimited, self._groups = self._groups, self._groups._replace(moves_left=np.array([vertices], np.int64))
        try:
            yield self._groups.moves_left
        finally:
            self._groups = unlimited

    def intersect(self, labels: Array, others: Array) -> None:
        """Cut the labels down to the connected groups on which they and the others agree."""
        both, adjacency = self._groups.masses, self._graph.level.adjacency
        for first, end in ranges(len(labels)):
            both[first:end] = labels[first:end].astype(np.int64) << 32 | others[first:end]
            labels[first:end] = np.arange(first, end)
        for first, end in row_ranges(adjacency.starts):
            self._workers.check_cancelled()
            self._graph.packed.let_go()
            overlay.link_agreeing(adjacency, both, labels, first, end)
        overlay.name_by_root(labels)

    def contributions(self, labels: Array, scratch: Scratch) -> Array:
        """What each community adds to the quality, in units of weight."""
        level, count = self._graph.level, int(labels.max()) + 1
        contributions = scratch.array("contributions", np.float64, count)
        with self._scratch.another() as own:
            totals = own.array("totals", TOTALS, count)
            # The kernel also hands out the weights between communities, which are not needed here.
            pairs, full = own.array("pairs", PAIR, 1), own.array("pairs", PAIR, longest_row(level) + _SPARE_PAIRS)
            for first, end in row_ranges(level.adjacency.starts):
                self._workers.check_cancelled()
                self._graph.packed.let_go()
                while first < end:
                    first, _ = add_rows(level.adjacency, self._degrees, labels, totals, pairs, full, first, end)
            level.nodes["community"] = labels
            start_groups(level, self._groups, False)
            for batch in (slice(first, end) for first, end in ranges(count)):
                products = self.formula.products(self._groups.masses[batch], self._groups.second_masses[batch])
                inside = totals["degree"][batch] - totals["leaving"][batch]
                contributions[batch] = inside - self.formula.scaled_resolution * products
        return contributions

    def _rule(self, min_gain: float, scaled_resolution: float | None = None, keeps_count: bool = False) -> Rule:
        resolution = self.formula.scaled_resolution if scaled_resolution is None else scaled_resolution
        for_a_mass = min_gain_for_a_mass(min_gain, self.formula, resolution, self._mass)
        return Rule(False, resolution, self.formula.form, for_a_mass, self.max_size, keeps_count)

    def _hierarchy(self, bottom: StoredLevel, labels: Array) -> Hierarchy:
        return Hierarchy(bottom, labels, self._workers, self._scratch)

    def _disconnect(self, labels: Array) -> None:
        if not self.formula.may_be_disconnected:
            self.intersect(labels, labels)

    def _aggregate_communities(self, graphs: Hierarchy, labels: Array) -> None:
        if merged := self._make_communities_parts(graphs.top.level, labels):
            graphs.aggregate(self._groups, merged)

    def _make_communities_parts(self, level: Level, labels: Array) -> int:
        """Make each community one part. Gives the number of nodes that joined another.

        A node without mass has no edge, and any label that it shares is one that looked free.
        """
        leaders, communities, merged = level.nodes["part"], level.nodes["community"], 0
        for first, end in ranges(len(labels)):
            heavy = first + np.flatnonzero(level.masses[first:end])
            leaders[labels[heavy]] = heavy
        for first, end in ranges(len(labels)):
            own = np.arange(first, end)
            communities[first:end] = np.where(level.masses[first:end], leaders[labels[first:end]], own)
            merged += int(np.count_nonzero(communities[first:end] != own))
        start_groups(level, self._groups, False)
        for first, end in ranges(len(labels)):
            leaders[first:end] = communities[first:end]
        return merged
