"""Visits the nodes of a graph in a random order, to move them or to refine their communities."""

import numpy as np
from numpy.random import Generator

from modmerge.clustering.csr import MAPPED_CELLS
from modmerge.clustering.leiden.aggregation import StoredLevel
from modmerge.clustering.leiden.candidates import CANDIDATES, pick_candidates
from modmerge.clustering.leiden.workers import Workers, new_tally
from modmerge.runtime.batches import ranges
from modmerge.runtime.memory.scratch import Scratch
from modmerge_kernels.common.machine import Array
from modmerge_kernels.common.tickets import OUTCOME
from modmerge_kernels.leiden import moves
from modmerge_kernels.leiden.blocks import APART, PROPOSAL, Blocks, visit_blocks
from modmerge_kernels.leiden.level import Groups, Level, start_groups
from modmerge_kernels.leiden.moves import Rule
from modmerge_kernels.leiden.tallies import Tally

# A graph with fewer entries is visited node after node, in this many runs of neighbouring numbers, shuffled.
IN_TURN_ENTRIES, _RUNS = 1 << 17, 4096
# A larger one is visited in at least this many blocks, shuffled, of at most so many nodes.
_BLOCKS, _MOST_BLOCK = 64, 1 << 15
# Tasks for each thread in a stage of a block. While the last is done, the other threads wait.
_TASKS = 8
# Entries in one call of a kernel.
_CALL_ENTRIES = 1 << 24
# The passes end once so small a share of the nodes moves. The next iteration takes up what is left.
_FEW_MOVES, _MOST_PASSES = 1 / 200, 30


class Visitor:
    def __init__(self, vertices: int, workers: Workers, scratch: Scratch) -> None:
        self._workers, self._scratch = workers, scratch
        self._proposals = scratch.array("proposals", PROPOSAL, min(vertices, _MOST_BLOCK))

    def visit(
        self, graph: StoredLevel, groups: Groups, rule: Rule, random: Generator, only: Array | None = None
    ) -> int:
        """Every node, or only some and those that their moves disturb. Gives the number of moves in the last pass."""
        start_groups(graph.level, groups, rule.refining)
        count = len(graph.level.nodes)
        if only is not None:
            groups.waiting[:], count = only, int(np.count_nonzero(only))
        with self._scratch.another() as scratch:
            tally = widest_tally(graph.level, scratch)
            if graph.entries < IN_TURN_ENTRIES:
                return self._in_turn(graph.level, groups, rule, tally, random)
            return self._in_blocks(graph, groups, rule, tally, random, _FEW_MOVES * count)

    def _in_turn(self, level: Level, groups: Groups, rule: Rule, tally: Tally, random: Generator) -> int:
        count = len(level.nodes)
        run = -(-count // _RUNS)
        order = (_shuffled(count, run, random)[:, None] + np.arange(run, dtype=np.int32)).ravel()
        order = order[order < count]
        self._workers.check_cancelled()
        while True:
            pick_candidates(groups, count, rule)
            made = moves.visit_in_turn(level, groups, tally, rule, order)
            if rule.refining or not made:
                return made

    def _in_blocks(
        self, graph: StoredLevel, groups: Groups, rule: Rule, tally: Tally, random: Generator, few: float
    ) -> int:
        level, workers = graph.level, self._workers
        count, entries = len(level.nodes), graph.entries
        block = min(-(-count // _BLOCKS), _MOST_BLOCK)
        firsts = _shuffled(count, block, random)
        most = _CALL_ENTRIES if graph.packed.cached else MAPPED_CELLS // level.adjacency.stride
        calls = np.array_split(firsts, min(len(firsts), 1 + entries // most))
        for _ in range(1 if rule.refining else _MOST_PASSES):
            made = 0
            pick_candidates(groups, count, rule)
            for own_firsts in calls:
                workers.check_cancelled()
                graph.packed.let_go()
                tasks = 1 if workers.threads == 1 else min(_TASKS * workers.threads, max(1, block // 8))
                blocks = Blocks(own_firsts, block, tasks, self._proposals, np.zeros(APART * tasks, np.int32))
                made += int(workers.run(visit_blocks, entries, level, groups, rule, blocks, tally)[OUTCOME])
            if made <= few:
                break
        return made


def longest_row(level: Level) -> int:
    starts = level.adjacency.starts
    cells = max(int(np.diff(starts[first : end + 1]).max()) for first, end in ranges(len(level.nodes)))
    return cells // level.adjacency.stride


def widest_tally(level: Level, scratch: Scratch) -> Tally:
    return new_tally(min(longest_row(level) + CANDIDATES, len(level.nodes)) + 1, scratch)


def _shuffled(count: int, step: int, random: Generator) -> Array:
    firsts = np.arange(0, count, step, dtype=np.int32)
    return firsts[random.random(len(firsts)).argsort(kind="stable")]
