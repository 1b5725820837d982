"""Drives the Leiden kernels through one round: move, split and contract, level after level."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from modmerge.clustering.objectives import Goal
from modmerge.clustering.refining.contracting import StoredLevel, contract
from modmerge.clustering.refining.havens import HAVENS, find_havens
from modmerge.clustering.refining.workers import Workers, new_tally
from modmerge.clustering.rows import MAPPED_CELLS, FrozenRows, row_ranges
from modmerge.runtime.batches import ranges
from modmerge.runtime.memory.scratch import Scratch
from modmerge_kernels.common.machine import Array
from modmerge_kernels.common.tickets import OUTCOME
from modmerge_kernels.describing.partition import PAIR, TOTALS, add_rows
from modmerge_kernels.leiden import blocks, moves, overlay
from modmerge_kernels.leiden.blocks import APART, PROPOSAL, Plan
from modmerge_kernels.leiden.level import NODE, Groups, Level, start_groups
from modmerge_kernels.leiden.moves import Rule
from modmerge_kernels.leiden.tallies import Tally

# A level with fewer entries is visited node after node, in this many runs of neighbouring numbers, shuffled.
IN_TURN_ENTRIES, _RUNS = 1 << 17, 4096
# A larger one is visited in at least this many blocks, shuffled, of at most so many nodes.
_BLOCKS, _MOST_BLOCK = 64, 1 << 15
# Tasks for each thread in a stage of a block. While the last is done, the other threads wait.
_TASKS = 8
# Entries in one call of a kernel.
_CALL_ENTRIES = 1 << 24
# Room for the sums of one call of `add_rows`, beyond those of the longest row.
_SPARE_PAIRS = 1 << 16
# The passes end once so small a share of the nodes moves. The next round takes up what is left.
_FEW_MOVES, _MOST_PASSES = 1 / 200, 30
# A level with this share of the graph's entries is cheap to climb from again, for as long as that gains this much Q.
_CHEAP_SHARE, _LEAST_CLIMB = 1 / 4, 3e-4
# Far above the rounding error of a score, so that a move in turn truly raises Q.
_LEAST_TOLL = 2.0**-46
# A toll at which a node joins its best part whatever that costs.
_ANY_COST = -1e200
# Two of this size do not fit the largest limit that there is.
LEADER_SIZE = 2**30

# Given the sizes of the communities, and a way to get the best gain of each: those that are to join another, in order.
Pick = Callable[[Array, Callable[[], Array]], Array]


class Leiden:
    def __init__(
        self,
        rows: FrozenRows,
        goal: Goal,
        workers: Workers,
        scratch: Scratch,
        heed: Callable[[], None],
        leaders: Array | None = None,
    ) -> None:
        """`heed` is called between batches, and may raise to stop the work.

        `leaders` says which vertices count as `LEADER_SIZE` towards the size of a community.
        """
        self.goal, self._workers, self._scratch, self._heed = goal, workers, scratch, heed
        self._degrees = rows.degrees
        count, self._mass = rows.vertices, max(int(rows.masses.sum()), 1)
        ones, sizes = (scratch.array("sizes", np.int32, count if goal.most_size else 0) for _ in range(2))
        ones[:] = 1
        if leaders is not None:
            ones[leaders] = LEADER_SIZE
        level = Level(rows.in_order, rows.masses, rows.seconds, ones, scratch.array("nodes", NODE, count))
        self._base = StoredLevel(level, rows.cells, int(rows.degrees.sum()) - 2 * rows.loops)
        self._groups = Groups(
            scratch.array("groups", np.int64, count),
            scratch.array("seconds", np.int64, len(rows.seconds)),
            sizes,
            scratch.array("waiting", np.bool_, count),
            np.zeros(HAVENS * goal.scattered, np.int32),
            np.zeros(0, np.int64),
        )
        self._proposals = scratch.array("proposals", PROPOSAL, min(count, _MOST_BLOCK))

    def round(
        self,
        labels: Array,
        random: np.random.Generator,
        toll: float = 0.0,
        pull: float | None = None,
        keeping: bool = False,
        climbs: int = 1,
    ) -> float:
        """Improve the labels, which are below the number of vertices, and give their quality.

        Each community ends connected, unless the goal lets it be scattered.
        With a toll, a node moves only for a gain of that share of its degree. `pull` replaces the goal's for the moves.
        With `keeping`, no community starts or ends, except by falling apart. The upper levels are small, and are
        gone through as many as `climbs` times.
        """
        rule = self._rule(toll, self.goal.pull if pull is None else pull, keeping)
        self._base.level.nodes["community"] = labels
        holding = bool(toll) or keeping
        return self._climb(
            self._base, labels, lambda stored: self._move_and_split(stored, rule, holding, random), climbs
        )

    def _rule(self, toll: float, pull: float, keeping: bool = False) -> Rule:
        degree = self.goal.total / self._mass  # for a unit of mass
        for_a_mass = max(toll * degree, _LEAST_TOLL * (degree + pull * self._mass))
        return Rule(False, pull, self.goal.form, for_a_mass, self.goal.most_size, keeping)

    def nudge(self, labels: Array, changed: Array, random: np.random.Generator, toll: float) -> float:
        """Move only these vertices and those that their moves disturb, then whole communities. Gives the quality."""
        base, rule = self._base, self._rule(toll, self.goal.pull)
        base.level.nodes["community"] = labels
        with self._scratch.another() as scratch:
            self._visit(base, rule, _widest_tally(base.level, scratch), random, changed)
        labels[:] = base.level.nodes["community"]
        return self.settle(labels, lambda stored: self._move_and_split(stored, rule, True, random))

    @contextmanager
    def allowing(self, vertices: int) -> Iterator[Array]:
        """Within the block no more than so many change their community. The array tells how many still may."""
        free, self._groups = self._groups, self._groups._replace(allowed=np.array([vertices], np.int64))
        try:
            yield self._groups.allowed
        finally:
            self._groups = free

    def settle(self, labels: Array, make_parts: Callable[[StoredLevel], int] = lambda stored: 0) -> float:
        """Cut each community into its connected pieces, and give the quality. `make_parts` may then join them."""
        if not self.goal.scattered:
            self.overlay(labels, labels)

        def parts(stored: StoredLevel) -> int:
            return (stored is self._base and self._gather(stored.level, labels)) or make_parts(stored)

        return self._climb(self._base, labels, parts)

    def merge(self, labels: Array, pick: Pick) -> float:
        """Join whole communities, for as long as any that is picked can join a neighbour. Gives Q."""
        rule = Rule(True, self.goal.pull, self.goal.form, _ANY_COST, self.goal.most_size, False)

        def join(stored: StoredLevel) -> int:
            level = stored.level
            if stored is self._base and (joined := self._gather(level, labels)):
                return joined
            level.nodes["community"] = 0
            start_groups(level, self._groups, True)
            with self._scratch.another() as scratch:
                tally = _widest_tally(level, scratch)

                def gains() -> Array:
                    moves.best_gains(
                        level, self._groups, tally, rule, found := scratch.array("gains", np.float64, len(level.nodes))
                    )
                    return found

                return moves.visit_in_turn(level, self._groups, tally, rule, pick(level.sizes, gains).astype(np.int32))

        return self._climb(self._base, labels, join)

    def _gather(self, level: Level, labels: Array) -> int:
        """Make each community one part. Gives the number of nodes that joined another.

        A node without mass has no edge, and any label that it shares is one that looked free.
        """
        leaders, communities, joined = level.nodes["part"], level.nodes["community"], 0
        for first, end in ranges(len(labels)):
            heavy = first + np.flatnonzero(level.masses[first:end])
            leaders[labels[heavy]] = heavy
        for first, end in ranges(len(labels)):
            own = np.arange(first, end)
            communities[first:end] = np.where(level.masses[first:end], leaders[labels[first:end]], own)
            joined += int(np.count_nonzero(communities[first:end] != own))
        start_groups(level, self._groups, False)
        for first, end in ranges(len(labels)):
            leaders[first:end] = communities[first:end]
        return joined

    def _climb(
        self, bottom: StoredLevel, labels: Array, make_parts: Callable[[StoredLevel], int], climbs: int = 1
    ) -> float:
        """Contract the parts until no node joins one. The labels then number the nodes that are left."""
        stored, maps = bottom, [labels]
        with ExitStack() as closing:
            own, spare, kept = (closing.enter_context(self._scratch.another()) for _ in range(3))
            while joined := make_parts(stored):
                count = len(maps[-1]) - joined
                stored = contract(stored, self._groups, maps[-1], count, self._workers, spare, self._heed)
                own.release()
                own, spare = spare, own
                maps.append(kept.array("parts", np.int32, count))
                if climbs > 1 and stored.entries <= _CHEAP_SHARE * bottom.entries:
                    quality = self._climb_again(stored, maps[-1], make_parts, climbs)
                    break
            else:
                maps[-1][:], quality = np.arange(len(maps[-1]), dtype=np.int32), self._quality_of_nodes(stored)
            for above, below in zip(maps[:0:-1], maps[-2::-1], strict=True):
                for first, end in ranges(len(below)):
                    below[first:end] = above.take(below[first:end])
            return quality

    def _climb_again(
        self, bottom: StoredLevel, labels: Array, make_parts: Callable[[StoredLevel], int], climbs: int
    ) -> float:
        """Each climb is a round of the small level, from where the last one ended."""
        quality = -math.inf
        for _ in range(climbs):
            before, quality = quality, self._climb(bottom, labels, make_parts)
            if quality - before < _LEAST_CLIMB:
                break
            bottom.level.nodes["community"] = labels
        return quality

    def overlay(self, labels: Array, others: Array) -> None:
        """Cut the labels down to the connected groups on which they and the others agree."""
        both = self._groups.masses
        for first, end in ranges(len(labels)):
            both[first:end] = labels[first:end].astype(np.int64) << 32 | others[first:end]
            labels[first:end] = np.arange(first, end)
        for part in row_ranges(self._base.level.rows.starts):
            self._heed()
            self._base.cells.let_go()
            overlay.link_agreeing(self._base.level.rows, both, labels, *part)
        overlay.name_by_root(labels)

    def terms(self, labels: Array, scratch: Scratch) -> Array:
        """What each community adds to the quality, in units of weight."""
        level, count = self._base.level, int(labels.max()) + 1
        terms = scratch.array("terms", np.float64, count)
        with self._scratch.another() as own:
            totals, longest = own.array("totals", TOTALS, count), _longest_row(level)
            # The kernel also hands out the weights between communities, which are not needed here.
            pairs, full = own.array("pairs", PAIR, 1), own.array("pairs", PAIR, longest + _SPARE_PAIRS)
            for first, end in row_ranges(level.rows.starts):
                self._heed()
                self._base.cells.let_go()
                while first < end:
                    first, _ = add_rows(level.rows, self._degrees, labels, totals, pairs, full, first, end)
            level.nodes["community"] = labels
            start_groups(level, self._groups, False)
            for part in (slice(*part) for part in ranges(count)):
                expected = self.goal.pull * self.goal.products(self._groups.masses[part], self._groups.seconds[part])
                terms[part] = totals["degree"][part] - totals["leaving"][part] - expected
        return terms

    def _move_and_split(self, stored: StoredLevel, rule: Rule, holding: bool, random: np.random.Generator) -> int:
        """Gives the number of nodes that joined a part."""
        splitting = rule._replace(splitting=True, toll=0.0, keeping=False)
        with self._scratch.another() as scratch:
            tally = _widest_tally(stored.level, scratch)
            visit = self._visit
            visit(stored, rule, tally, random)
            # Where no two nodes of a community gain by being together, Q does not fall if all go their own way.
            # When they are held, that would be a move too, so they stay together as far as edges join them.
            joined = visit(stored, splitting, tally, random)
            if self.goal.scattered:
                return joined or self._gather(stored.level, stored.level.nodes["community"])
            return joined or (visit(stored, splitting._replace(toll=_ANY_COST), tally, random) if holding else 0)

    def _visit(
        self, stored: StoredLevel, rule: Rule, tally: Tally, random: np.random.Generator, only: Array | None = None
    ) -> int:
        """Every node, or only some and those that they wake. Gives the number of moves in the last pass."""
        start_groups(stored.level, self._groups, rule.splitting)
        count = len(stored.level.nodes)
        if only is not None:
            self._groups.waiting[:], count = only, int(np.count_nonzero(only))
        if stored.entries < IN_TURN_ENTRIES:
            return self._in_turn(stored, rule, tally, random)
        return self._in_blocks(stored, rule, tally, random, _FEW_MOVES * count)

    def _in_turn(self, stored: StoredLevel, rule: Rule, tally: Tally, random: np.random.Generator) -> int:
        level, count = stored.level, len(stored.level.nodes)
        run = -(-count // _RUNS)
        order = (_shuffled(count, run, random)[:, None] + np.arange(run, dtype=np.int32)).ravel()
        order = order[order < count]
        self._heed()
        while True:
            find_havens(self._groups, count, rule)
            made = moves.visit_in_turn(level, self._groups, tally, rule, order)
            if rule.splitting or not made:
                return made

    def _in_blocks(self, stored: StoredLevel, rule: Rule, tally: Tally, random: np.random.Generator, few: float) -> int:
        level = stored.level
        count, entries = len(level.nodes), stored.entries
        block = min(-(-count // _BLOCKS), _MOST_BLOCK)
        firsts = _shuffled(count, block, random)
        most = _CALL_ENTRIES if stored.cells.cached else MAPPED_CELLS // level.rows.stride
        calls = np.array_split(firsts, min(len(firsts), 1 + entries // most))
        for _ in range(1 if rule.splitting else _MOST_PASSES):
            made = 0
            find_havens(self._groups, count, rule)
            for part in calls:
                self._heed()
                stored.cells.let_go()
                tasks = 1 if self._workers.threads == 1 else min(_TASKS * self._workers.threads, max(1, block // 8))
                plan = Plan(part, block, tasks, self._proposals, np.zeros(APART * tasks, np.int32))
                made += int(
                    self._workers.run(blocks.visit_blocks, entries, level, self._groups, rule, plan, tally)[OUTCOME]
                )
            if made <= few:
                break
        return made

    def _quality_of_nodes(self, stored: StoredLevel) -> float:
        goal, level = self.goal, stored.level
        parts = (goal.products(level.masses[a:b], level.seconds[a:b]) for a, b in ranges(len(level.nodes)))
        expected = goal.pull * math.fsum(float(np.cumsum(part)[-1]) for part in parts)
        return goal.base - (stored.between + expected) / goal.total


def _shuffled(count: int, step: int, random: np.random.Generator) -> Array:
    firsts = np.arange(0, count, step, dtype=np.int32)
    return firsts[random.random(len(firsts)).argsort(kind="stable")]


def _longest_row(level: Level) -> int:
    cells = max(int(np.diff(level.rows.starts[first : end + 1]).max()) for first, end in ranges(len(level.nodes)))
    return cells // level.rows.stride


def _widest_tally(level: Level, scratch: Scratch) -> Tally:
    return new_tally(min(_longest_row(level) + HAVENS, len(level.nodes)) + 1, scratch)
