"""Visits the nodes of a large level on many threads, with an outcome that does not depend on their number.

A block is a run of nodes, so its rows lie together in the file. It takes three stages:

1. The threads choose a group for each waiting node, all from the same snapshot.
2. One thread makes the moves, in order. It chooses again for any that no longer gains.
3. The threads wake the neighbours of the nodes that moved.
"""

from typing import NamedTuple

from modmerge_kernels.common import tickets as turn
from modmerge_kernels.common.adjacency import length_of
from modmerge_kernels.common.compiling import inline, kernel
from modmerge_kernels.common.machine import Array, aligned, prefetch, word
from modmerge_kernels.leiden.level import Groups, Level
from modmerge_kernels.leiden.moves import ALONE, Rule, choose, group_of, move, still_good, visit, wake_neighbours
from modmerge_kernels.leiden.tallies import MOST_GROUPS, Tally

PROPOSAL = aligned(("node", "i4"), ("group", "i4"), ("surplus", "i8"))
# Counts are this far apart, so that no two threads write to one cache line.
APART = 16
# Two neighbours that choose from one snapshot may swap places for ever. So where under one node in this many wants to
# move, which makes it cheap, all of them choose again.
FEW = 40


class Blocks(NamedTuple):
    firsts: Array  # the first node of each block, in the order of the visits
    block: int  # nodes in a block
    tasks: int  # in each parallel stage of a block; this changes only the speed
    proposals: Array  # each task keeps its own in the place of its nodes
    counts: Array
    is_wary: bool  # whether all choose again, however many they are


@kernel
def visit_blocks(
    level: Level, groups: Groups, rule: Rule, blocks: Blocks, large: Tally, tickets: Array, own: Tally
) -> None:
    """Visit the waiting nodes of these blocks. The number of moves is the tickets' outcome."""
    tasks = blocks.tasks
    share = (blocks.block + tasks - 1) // tasks
    tasks_per_block = tasks + 1 if rule.refining else 2 * tasks + 1
    while True:
        ticket = turn.take(tickets)
        block, task = divmod(ticket, tasks_per_block)
        if block >= len(blocks.firsts):
            return
        first_of_stage = 0 if task < tasks else min(task, tasks + 1)
        turn.wait_for(tickets, ticket - task + first_of_stage)
        if task < tasks:
            first, place = word(blocks.firsts[block]), task * share
            end = min(first + min(place + share, blocks.block), len(level.nodes))
            blocks.counts[APART * task] = _propose(
                level, groups, own, rule, blocks.proposals, place, first + place, end
            )
        elif task == tasks:
            proposed = 0
            for done in range(tasks):
                proposed += word(blocks.counts[APART * done])
            again = blocks.is_wary or FEW * proposed < blocks.block
            for done in range(tasks):
                count = word(blocks.counts[APART * done])
                made = _apply(level, groups, large, rule, blocks.proposals, done * share, count, again)
                blocks.counts[APART * done] = made
                tickets[turn.OUTCOME] += made
        else:
            task -= tasks + 1
            for at in range(task * share, task * share + word(blocks.counts[APART * task])):
                wake_neighbours(level, groups, rule, word(blocks.proposals[at]["node"]))
        turn.finish(tickets)


@inline
def _propose(
    level: Level, groups: Groups, tally: Tally, rule: Rule, proposals: Array, place: int, first: int, end: int
) -> int:
    last = place
    for node in range(first, end):
        proposals[last]["node"] = node
        last += 1 if groups.waiting[node] else 0
    kept = place
    for at in range(place, last):
        prefetch(level.adjacency.packed, word(level.adjacency.starts[proposals[min(at + 4, last - 1)]["node"]]))
        node, group, surplus = word(proposals[at]["node"]), word(ALONE), word(0)  # which is chosen again in turn
        groups.waiting[node] = rule.refining  # while refining, it says whether the node is still alone
        if min(length_of(level.adjacency, node) + len(groups.candidates), len(level.nodes)) < MOST_GROUPS:
            group, surplus = choose(level, groups, tally, rule, node)
        proposal = proposals[kept]
        proposal["node"], proposal["group"], proposal["surplus"] = node, group, surplus
        kept += group != group_of(level, rule, node)
    return kept - place


@inline
def _apply(
    level: Level, groups: Groups, tally: Tally, rule: Rule, proposals: Array, place: int, count: int, again: bool
) -> int:
    """Make the moves. Leaves the nodes that moved in the place of the proposals, and gives their number."""
    kept = place
    for at in range(place, place + count):
        ahead = proposals[min(at + 8, place + count - 1)]
        prefetch(groups.masses, word(ahead["group"]))
        prefetch(level.nodes, word(ahead["group"] if rule.refining else ahead["node"]))
        node, choice = word(proposals[at]["node"]), (word(proposals[at]["group"]), word(proposals[at]["surplus"]))
        if rule.refining and not groups.waiting[node]:
            continue
        if not again and still_good(level, groups, rule, node, choice):
            move(level, groups, rule, node, choice[0])
        elif not visit(level, groups, tally, rule, node):
            continue
        proposals[kept]["node"] = node
        kept += 1
    return kept - place
