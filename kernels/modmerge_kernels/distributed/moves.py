"""Local moving in two halves: executors propose moves from the edges, and the driver makes them from the masses.

A node of mass d scores `w - r * d * D` in a group of mass D to which it has the weight w, as in Leiden's moves.
"""

from typing import NamedTuple

from modmerge_kernels.common.adjacency import entry_at, length_of, neighbour_near
from modmerge_kernels.common.compiling import inline, kernel
from modmerge_kernels.common.machine import Array, aligned, prefetch, word
from modmerge_kernels.distributed.rows import AHEAD, Rows
from modmerge_kernels.leiden import tallies
from modmerge_kernels.leiden.moves import ALONE
from modmerge_kernels.leiden.tallies import Tally

# `surplus` is the weight towards the group, less that towards the node's own.
PROPOSAL = aligned(("node", "i4"), ("group", "i4"), ("surplus", "i8"))
# What the moves so far have gained, and where the search for an empty group goes on.
PROGRESS = aligned(("gain", "f8"), ("cursor", "i8"))


class Grouping(NamedTuple):
    masses: Array  # by node
    labels: Array  # by node, its group
    group_masses: Array
    scaled_resolution: float
    min_gain: float  # a move must gain more than this times the node's mass


@kernel
def propose(rows: Rows, grouping: Grouping, fences: Array, tally: Tally, proposals: Array) -> int:
    """List the best move of each node that has one, and give their number. No move crosses any `fences`."""
    count, packed, bits, labels = 0, rows.adjacency.packed, rows.adjacency.bits, grouping.labels
    for row in range(len(rows.nodes)):
        node = word(rows.nodes[row])
        own, mass = word(labels[node]), word(grouping.masses[node])
        size = tallies.cells_for(length_of(rows.adjacency, row) + 1)
        used = tallies.add(tally, size, 0, own, word(0))
        at, end = word(rows.adjacency.starts[row]), word(rows.adjacency.starts[row + 1])
        while at < end:
            ahead = neighbour_near(packed, bits, at + AHEAD)
            prefetch(labels, ahead)
            prefetch(fences, ahead)
            neighbour, weight, at = entry_at(packed, bits, at)
            if len(fences) == 0 or fences[neighbour] == fences[node]:
                prefetch(grouping.group_masses, word(labels[neighbour]))
                used = tallies.add(tally, size, used, word(labels[neighbour]), weight)

        cost = grouping.scaled_resolution * float(mass)
        _, inside = tallies.take(tally, 0)
        staying = float(inside) - cost * float(word(grouping.group_masses[own]) - mass) + grouping.min_gain * mass
        best, towards, to_beat = (word(ALONE), word(0), 0.0) if staying < 0 else (own, inside, staying)
        for cell in range(1, used):
            group, weight = tallies.take(tally, cell)
            score = float(weight) - cost * float(grouping.group_masses[group])
            if score > to_beat or (score == to_beat and best != own and _lot(group) < _lot(best)):
                best, towards, to_beat = group, weight, score
        if best != own:
            proposal = proposals[count]
            proposal["node"], proposal["group"], proposal["surplus"] = node, best, towards - inside
            count += 1
    return count


@inline
def _lot(group: int) -> int:
    """Breaks ties. No two groups draw the same."""
    return group * 0x1E3779B1 & 0xFFFFFFFF


@kernel
def make_moves(proposals: Array, grouping: Grouping, progress: Array) -> None:
    """Make the moves in turn, but none that no longer gains with the masses as they then are."""
    labels, group_masses, state = grouping.labels, grouping.group_masses, progress[0]
    for at in range(len(proposals)):
        prefetch(group_masses, word(proposals[min(at + AHEAD, len(proposals) - 1)]["group"]))
        node, group = word(proposals[at]["node"]), word(proposals[at]["group"])
        own, mass = word(labels[node]), word(grouping.masses[node])
        joined = word(0) if group == ALONE else word(group_masses[group])
        growth = float(joined - (word(group_masses[own]) - mass))
        gain = float(proposals[at]["surplus"]) - grouping.scaled_resolution * float(mass) * growth
        if gain > grouping.min_gain * mass and (group == ALONE or joined > 0):
            if group == ALONE:  # it gains, so it has company, and some group is empty
                while group_masses[state["cursor"]] != 0:
                    state["cursor"] = (state["cursor"] + 1) % len(labels)
                group = word(state["cursor"])
            group_masses[own] -= mass
            group_masses[group] += mass
            labels[node] = group
            state["gain"] += gain
