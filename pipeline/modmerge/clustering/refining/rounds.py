"""Drives the Leiden kernels through one round: move, split and contract, level after level."""

import math
from collections.abc import Callable
from contextlib import ExitStack

import numpy as np

from modmerge.clustering.refining.contracting import Stage, contract
from modmerge.clustering.refining.team import Team, new_tally
from modmerge.clustering.rows import FrozenRows
from modmerge.runtime.batches import ranges
from modmerge.runtime.scratch import Scratch
from modmerge_kernels.common.machine import Array
from modmerge_kernels.common.rows import stride_for
from modmerge_kernels.common.terms import Terms
from modmerge_kernels.common.tickets import OUTCOME
from modmerge_kernels.leiden import blocks, moves, overlay
from modmerge_kernels.leiden.blocks import APART, PROPOSAL, Plan
from modmerge_kernels.leiden.level import NODE, Groups, Level, start_groups
from modmerge_kernels.leiden.moves import Rule
from modmerge_kernels.leiden.tallies import Tally

# A level with fewer entries is visited node after node, in this many runs of neighbouring numbers, shuffled.
IN_TURN_ENTRIES, _RUNS = 1 << 17, 4096
# A larger one is visited in at least this many blocks, shuffled, of at most so many nodes.
_BLOCKS, _MOST_BLOCK = 64, 1 << 15
# Entries in one call of a kernel.
_CALL_ENTRIES = 1 << 24
# The passes end once so small a share of the nodes moves. The next round takes up what is left.
_FEW_MOVES, _MOST_PASSES = 1 / 200, 30
# Far above the rounding error of a score, so that a move in turn truly raises Q.
_LEAST_TOLL = 2.0**-46


class Leiden:
    def __init__(self, rows: FrozenRows, terms: Terms, team: Team, scratch: Scratch, heed: Callable[[], None]) -> None:
        """`heed` is called between batches, and may raise to stop the work."""
        self._team, self._scratch, self._heed = team, scratch, heed
        self._total, self._resolution = terms.total, terms.p / terms.q
        count, no_sizes = rows.vertices, np.zeros(0, np.int32)
        level = Level(rows.in_order, rows.degrees, no_sizes, scratch.array("nodes", NODE, count))
        self._base = Stage(level, rows.cells, terms.total - 2 * rows.loops)
        self._groups = Groups(
            scratch.array("groups", np.int64, count), no_sizes, scratch.array("waiting", np.bool_, count)
        )
        self._proposals = scratch.array("proposals", PROPOSAL, 2 * min(count, _MOST_BLOCK) + 8 * team.size)

    def round(self, labels: Array, random: np.random.Generator, toll: float = 0.0) -> float:
        """Improve the labels, which are below the number of vertices, and give their Q. Each community ends connected.

        With a toll, a node moves only for a gain of that share of its degree.
        """
        stage, maps = self._base, [labels]
        stage.level.nodes["community"] = labels
        with ExitStack() as closing:
            own, spare, kept = (closing.enter_context(self._scratch.another()) for _ in range(3))
            while joined := self._move_and_split(stage, random, toll):
                count, stride = len(maps[-1]) - joined, stride_for(self._total)
                stage = contract(stage, self._groups, maps[-1], count, stride, self._team, spare, self._heed)
                own.release()
                own, spare = spare, own
                maps.append(kept.array("parts", np.int32, count))
            maps[-1][:] = np.arange(len(maps[-1]), dtype=np.int32)
            for above, below in zip(maps[:0:-1], maps[-2::-1], strict=True):
                for first, end in ranges(len(below)):
                    below[first:end] = above.take(below[first:end])
            return self._modularity_of_nodes(stage)

    def overlay(self, labels: Array, others: Array) -> None:
        """Cut the labels down to the connected groups on which they and the others agree."""
        both = self._groups.degrees
        for first, end in ranges(len(labels)):
            both[first:end] = labels[first:end].astype(np.int64) << 32 | others[first:end]
            labels[first:end] = np.arange(first, end)
        for part in ranges(len(labels)):
            self._heed()
            self._base.cells.let_go()
            overlay.link_agreeing(self._base.level.rows, both, labels, *part)
        overlay.name_by_root(labels)

    def _move_and_split(self, stage: Stage, random: np.random.Generator, toll: float) -> int:
        """Gives the number of nodes that joined a part."""
        level, rule = (
            stage.level,
            Rule(False, self._resolution / self._total, max(toll, _LEAST_TOLL * (1 + self._resolution)), 0),
        )
        with self._scratch.another() as scratch:
            longest = max(int(np.diff(level.rows.starts[a : b + 1]).max()) for a, b in ranges(len(level.nodes)))
            tally = new_tally(min(longest // level.rows.stride, len(level.nodes)) + 1, scratch)
            visit = self._in_turn if len(level.rows.cells) < IN_TURN_ENTRIES * level.rows.stride else self._in_blocks
            visit(stage, rule, tally, random)
            # Where no two nodes of a community gain by being together, Q does not fall if all go their own way.
            # Under a toll that would be a move too, so they stay together as far as edges join them.
            joined = visit(stage, rule._replace(splitting=True, toll=0.0), tally, random)
            if toll and not joined:
                joined = visit(stage, rule._replace(splitting=True, toll=-1e200), tally, random)
        return joined

    def _in_turn(self, stage: Stage, rule: Rule, tally: Tally, random: np.random.Generator) -> int:
        level, count = stage.level, len(stage.level.nodes)
        run = -(-count // _RUNS)
        order = (_shuffled(count, run, random)[:, None] + np.arange(run, dtype=np.int32)).ravel()
        order = order[order < count]
        self._heed()
        start_groups(level, self._groups, rule.splitting)
        while (made := moves.visit_in_turn(level, self._groups, tally, rule, order)) and not rule.splitting:
            pass
        return made

    def _in_blocks(self, stage: Stage, rule: Rule, tally: Tally, random: np.random.Generator) -> int:
        level = stage.level
        count, entries = len(level.nodes), len(level.rows.cells) // level.rows.stride
        block = min(-(-count // _BLOCKS), _MOST_BLOCK)
        firsts = _shuffled(count, block, random)
        calls = np.array_split(firsts, min(len(firsts), 1 + entries // _CALL_ENTRIES))
        start_groups(level, self._groups, rule.splitting)
        for _ in range(1 if rule.splitting else _MOST_PASSES):
            made = 0
            for part in calls:
                self._heed()
                stage.cells.let_go()
                tasks = 1 if self._team.threads == 1 else min(8 * self._team.threads, max(1, block // 8))
                plan = Plan(part, block, tasks, self._proposals, np.zeros(APART * tasks, np.int32))
                made += int(
                    self._team.run(blocks.visit_blocks, entries, level, self._groups, rule, plan, tally)[OUTCOME]
                )
            if made <= _FEW_MOVES * count:
                break
        return made

    def _modularity_of_nodes(self, stage: Stage) -> float:
        shares = (stage.level.degrees[first:end] / self._total for first, end in ranges(len(stage.level.nodes)))
        squares = math.fsum(float(np.cumsum(part * part)[-1]) for part in shares)
        return 1 - stage.between / self._total - self._resolution * squares


def _shuffled(count: int, step: int, random: np.random.Generator) -> Array:
    firsts = np.arange(0, count, step, dtype=np.int32)
    return firsts[random.random(len(firsts)).argsort(kind="stable")]
