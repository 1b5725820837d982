"""The graphs that Leiden works on: the input, and ever smaller ones made of its parts."""

from typing import NamedTuple

from modmerge_kernels.common.adjacency import Csr
from modmerge_kernels.common.compiling import kernel
from modmerge_kernels.common.machine import Array, aligned

# A node's community, and its part of that community, which becomes one node of the next level.
NODE = aligned(("community", "i4"), ("part", "i4"))


class Level(NamedTuple):
    adjacency: Csr
    masses: Array  # under modularity, the degrees
    second_masses: Array  # a part of each mass; empty unless the objective has two
    sizes: Array  # in vertices; empty unless there is a limit on them
    nodes: Array


class Groups(NamedTuple):
    """By community while nodes move, and by part while they are refined."""

    masses: Array
    second_masses: Array
    sizes: Array
    waiting: Array  # by node: whether it is yet to be visited
    candidates: Array  # a few groups that a node with a second mass may join without an edge
    moves_left: Array  # empty, or its one number is how many more vertices may change their community


@kernel
def start_groups(level: Level, groups: Groups, refining: bool) -> None:
    """Add up the groups, and have every node wait. For the refinement, each node is a group of its own."""
    limited, two_masses = len(level.sizes) > 0, len(level.second_masses) > 0
    for node in range(len(level.nodes)):
        level.nodes[node]["part"], groups.waiting[node] = node, True
        groups.masses[node] = level.masses[node] if refining else 0
        if two_masses:
            groups.second_masses[node] = level.second_masses[node] if refining else 0
        if limited:
            groups.sizes[node] = level.sizes[node] if refining else 0
    if refining:
        return
    for node in range(len(level.nodes)):
        groups.masses[level.nodes[node]["community"]] += level.masses[node]
        if two_masses:
            groups.second_masses[level.nodes[node]["community"]] += level.second_masses[node]
        if limited:
            groups.sizes[level.nodes[node]["community"]] += level.sizes[node]
