"""Visits the nodes of a graph in a random order, to move them or to refine their communities."""

from collections.abc import Iterator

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
from modmerge_kernels.leiden.tallies import MOST_GROUPS, Tally

# A graph with fewer entries is visited node after node, in this many runs of neighbouring numbers, shuffled.
IN_TURN_ENTRIES, _RUNS = 1 << 17, 4096
# A larger one is visited in at least this many blocks, shuffled, of at most so many nodes.
_BLOCKS, _MOST_BLOCK = 64, 1 << 15
# Tasks for each thread in a stage of a block. While the last is done, the other threads wait.
_TASKS = 8
# Entries in one call of a kernel.
_CALL_ENTRIES = 1 << 24
# The passes end once so small a share of the nodes moves. The next iteration takes up what is left.
_FEW_MOVES = 1 / 200
# For each pass, the share of its degree that a node must gain. On a ramp of weights, each node leaves the one that has
# just joined it, for a slightly heavier edge, and so all stay alone. The later passes put an end to that, and in them
# no choice goes by a snapshot.
_FREE_PASSES = 8
_MIN_GAINS = (0.0,) * _FREE_PASSES + (0.001, 0.001, 0.004, 0.004, 0.016, 0.016, 0.06, 0.06, 0.25, 0.25)
# Of its neighbours, a hub is woken by about so many.
_HEEDED = 24


class Visitor:
    def __init__(self, vertices: int, degree_a_mass: float, workers: Workers, scratch: Scratch) -> None:
        self._degree_a_mass, self._workers, self._scratch = degree_a_mass, workers, scratch
        self._proposals = scratch.array("proposals", PROPOSAL, min(vertices, _MOST_BLOCK))

    def visit(
        self, graph: StoredLevel, groups: Groups, rule: Rule, random: Generator, only: Array | None = None
    ) -> int:
        """Every node, or only some and those that their moves disturb. Gives the number of moves in the last pass."""
        start_groups(graph.level, groups, rule.refining)
        count = len(graph.level.nodes)
        if only is not None:
            groups.waiting[:], count = only, int(np.count_nonzero(only))
        if graph.entries > _HEEDED * len(graph.level.nodes):  # in a sparse graph, asking would cost more than it saves
            rule = rule._replace(heeded=_HEEDED)
        with self._scratch.another() as scratch:
            fits_own = len(graph.level.nodes) < MOST_GROUPS
            tally = self._workers.tally() if fits_own else widest_tally(graph.level, scratch)
            if graph.entries < IN_TURN_ENTRIES:
                return self._in_turn(graph.level, groups, rule, tally, random, _FEW_MOVES * count)
            return self._in_blocks(graph, groups, rule, tally, random, _FEW_MOVES * count)

    def _passes(self, rule: Rule) -> Iterator[Rule]:
        """The rule of each."""
        for share in _MIN_GAINS[:1] if rule.refining else _MIN_GAINS:
            yield rule._replace(min_gain=max(rule.min_gain, share * self._degree_a_mass)) if share else rule

    def _in_turn(self, level: Level, groups: Groups, rule: Rule, tally: Tally, random: Generator, few: float) -> int:
        count = len(level.nodes)
        run = -(-count // _RUNS)
        order = _shuffled(count, run, random)
        if run > 1:
            order = (order[:, None] + np.arange(run, dtype=np.int32)).ravel()
            order = order[order < count]
        self._workers.check_cancelled()
        for own in self._passes(rule):
            pick_candidates(groups, count, rule)
            if (made := moves.visit_in_turn(level, groups, tally, own, order)) <= few:
                break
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
        for at, own in enumerate(self._passes(rule)):
            made = 0
            pick_candidates(groups, count, rule)
            for own_firsts in calls:
                workers.check_cancelled()
                graph.packed.let_go()
                tasks = 1 if workers.threads == 1 else min(_TASKS * workers.threads, max(1, block // 8))
                counts = np.zeros(APART * tasks, np.int32)
                blocks = Blocks(own_firsts, block, tasks, self._proposals, counts, is_wary=at >= _FREE_PASSES)
                made += int(workers.run(visit_blocks, entries, level, groups, own, blocks, tally)[OUTCOME])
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
    """Each is sorted beneath a random number, so that there is no tie for the sort to break."""
    firsts = np.arange(0, count, step)
    keys = random.bit_generator.random_raw(len(firsts)).view(np.int64) << 32 | firsts
    keys.sort()
    return keys.astype(np.int32)
