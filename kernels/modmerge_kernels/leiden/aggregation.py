"""Leiden's aggregation: makes the next level, whose nodes are the parts of this one."""

from typing import NamedTuple

from modmerge_kernels.common import tickets as turn
from modmerge_kernels.common.adjacency import (
    AHEAD,
    MOST_CELLS,
    Csr,
    entry_at,
    length_of,
    most_entries,
    neighbour_near,
    put_entry,
)
from modmerge_kernels.common.compiling import inline, kernel
from modmerge_kernels.common.machine import Array, count_up, prefetch, word
from modmerge_kernels.leiden import tallies
from modmerge_kernels.leiden.level import Groups, Level
from modmerge_kernels.leiden.tallies import MOST_GROUPS, Tally


class Parts(NamedTuple):
    of_node: Array
    members: Array  # the nodes, by part
    firsts: Array  # by part, its first place in `members`, and the end of the last
    loads: Array  # by part, the cells of all the parts before it


@kernel
def list_parts(level: Level, groups: Groups, parts: Parts, above: Level) -> None:
    """Make a node above for each part, in the order of their leaders. A community is named after its last.

    Each loop is kept simple, so that the processor has many of its reads under way at once.
    """
    count, nodes, leaders = 0, level.nodes, parts.members
    for node in range(len(nodes)):
        parts.of_node[node], leaders[count] = count, node
        count += nodes[node]["part"] == node
    for part in range(count):
        above.masses[part] = groups.masses[leaders[part]]
        above.nodes[part]["community"] = nodes[leaders[part]]["community"]
        if len(level.second_masses):
            above.second_masses[part] = groups.second_masses[leaders[part]]
        if len(level.sizes):
            above.sizes[part] = groups.sizes[leaders[part]]
    names = groups.masses
    for part in range(count):
        names[above.nodes[part]["community"]] = part
    for part in range(count):
        above.nodes[part]["community"] = names[above.nodes[part]["community"]]
    for node in range(len(nodes)):
        parts.of_node[node] = parts.of_node[nodes[node]["part"]]
    _sort_members(level.adjacency, parts)


@inline
def _sort_members(adjacency: Csr, parts: Parts) -> None:
    last, placed = len(parts.of_node) - 1, 0
    for node in range(last + 1):
        part, ahead = word(parts.of_node[node]) + 1, word(parts.of_node[min(node + AHEAD, last)]) + 1
        prefetch(parts.firsts, ahead)
        prefetch(parts.loads, ahead)
        parts.firsts[part] += 1
        parts.loads[part] += adjacency.starts[node + 1] - adjacency.starts[node]
    for part in range(1, len(parts.firsts)):
        parts.loads[part] += parts.loads[part - 1]
        parts.firsts[part], placed = placed, placed + word(parts.firsts[part])
    for node in range(last + 1):
        prefetch(parts.firsts, word(parts.of_node[min(node + 2 * AHEAD, last)]) + 1)
        prefetch(parts.members, word(parts.firsts[word(parts.of_node[min(node + AHEAD, last)]) + 1]))
        part = word(parts.of_node[node]) + 1
        parts.members[parts.firsts[part]] = node
        parts.firsts[part] += 1


@kernel
def copy_rows(
    adjacency: Csr, nodes: tuple[int, int], parts: Parts, wanted: tuple[int, int], copy: Csr, used: int
) -> int:
    """Of this run of nodes, copy the rows of those in this run of parts. Gives the number of cells now used."""
    for node in range(nodes[0], nodes[1]):
        if wanted[0] <= parts.of_node[node] < wanted[1]:
            copy.starts[node] = used
            row = adjacency.packed[word(adjacency.starts[node]) : word(adjacency.starts[node + 1])]
            into = copy.packed[used : used + len(row)]
            for at in range(len(row)):
                into[at] = row[at]
            used += len(row)
    return used


@kernel
def aggregate(
    adjacency: Csr, begins: Array, parts: Parts, bounds: Array, drafts: Csr, large: Tally, tickets: Array, own: Tally
) -> None:
    """Draft the rows of the parts from one bound to the next, as one task. The outcome is the number of cells.

    The drafts must have room for all the entries of these parts, at their longest, and each task has its own place
    there. A row's end is counted from that place. The extra is the weight of the cells.
    """
    while True:
        task = turn.take(tickets)
        if task >= len(bounds) - 1:
            return
        first, end, weight = word(bounds[task]), word(bounds[task + 1]), 0
        place = start = _place_of(adjacency, parts, bounds, task)
        for part in range(first, end):
            entries = most_entries(adjacency, word(parts.loads[part + 1]) - word(parts.loads[part]))
            groups = min(entries, len(parts.loads)) + 1
            if groups > MOST_GROUPS:
                turn.lock(tickets)
            tally = large if groups > MOST_GROUPS else own
            last_member = word(parts.firsts[end]) - 1
            count = _add_up(adjacency, begins, parts, part, last_member, tally, tallies.cells_for(groups))
            tallies.take(tally, 0)
            for used in range(1, count):
                neighbour, units = tallies.take(tally, used)
                place = put_entry(drafts, place, neighbour, units)
                weight += units
            drafts.starts[part + 1] = place - start
            if groups > MOST_GROUPS:
                turn.unlock(tickets)
        count_up(tickets, turn.OUTCOME, place - start)
        count_up(tickets, turn.EXTRA, weight)


@kernel
def close_up(adjacency: Csr, parts: Parts, bounds: Array, drafts: Csr, packed: Array) -> None:
    """Copy the drafts of the tasks end to end, and count the ends of their rows from the level's first."""
    before = word(drafts.starts[bounds[0]])
    for task in range(len(bounds) - 1):
        first, end = word(bounds[task]), word(bounds[task + 1])
        base, size = word(drafts.starts[first]), word(drafts.starts[end])
        old, new = drafts.packed[_place_of(adjacency, parts, bounds, task) :], packed[base - before :]
        for at in range(size):
            new[at] = old[at]
        for part in range(first, end):
            drafts.starts[part + 1] += base


@inline
def _place_of(adjacency: Csr, parts: Parts, bounds: Array, task: int) -> int:
    return MOST_CELLS * most_entries(adjacency, word(parts.loads[bounds[task]]) - word(parts.loads[bounds[0]]))


@inline
def _add_up(adjacency: Csr, begins: Array, parts: Parts, part: int, last: int, tally: Tally, size: int) -> int:
    """Add up the weight from a part to each around it. The part itself takes the first cell of the tally."""
    packed, bits = adjacency.packed, adjacency.bits
    count = tallies.add(tally, size, 0, part, word(0))
    for member in range(word(parts.firsts[part]), word(parts.firsts[part + 1])):
        prefetch(begins, word(parts.members[min(member + 8, last)]))
        ahead = word(begins[parts.members[min(member + 4, last)]])
        prefetch(packed, ahead)
        prefetch(packed, ahead + 16)
        node = word(parts.members[min(member + 1, last)])
        at = word(begins[node])
        for step in range(min(length_of(adjacency, node), 12)):
            prefetch(parts.of_node, neighbour_near(packed, bits, at + step * adjacency.stride))
        node = word(parts.members[member])
        at = word(begins[node])
        end = at + word(adjacency.starts[node + 1]) - word(adjacency.starts[node])
        while at < end:
            ahead = min(at + 12 * adjacency.stride, end - adjacency.stride)
            prefetch(parts.of_node, neighbour_near(packed, bits, ahead))
            neighbour, weight, at = entry_at(packed, bits, at)
            count = tallies.add(tally, size, count, word(parts.of_node[neighbour]), weight)
    return count
