"""The graphs that Leiden works on: the input, and ever smaller ones made of its parts."""

from typing import NamedTuple

from modmerge_kernels.common.compiling import kernel
from modmerge_kernels.common.machine import Array, aligned
from modmerge_kernels.common.rows import Rows

# A node's community, and its part of that community, which becomes one node of the next level.
NODE = aligned(("community", "i4"), ("part", "i4"))


class Level(NamedTuple):
    rows: Rows
    masses: Array  # under modularity, the degrees
    seconds: Array  # a part of each mass; empty unless the objective has two
    sizes: Array  # in vertices; empty unless there is a limit on them
    nodes: Array


class Groups(NamedTuple):
    """By community while nodes move, and by part while communities are split."""

    masses: Array
    seconds: Array
    sizes: Array
    waiting: Array  # by node: whether it is yet to be visited
    havens: Array  # a few groups that a node with a second mass may join without an edge
    allowed: Array  # empty, or its one number is how many more vertices may change their community


@kernel
def start_groups(level: Level, groups: Groups, splitting: bool) -> None:
    """Every node waits. For splitting it is also a part of its own."""
    limited, two = len(level.sizes) > 0, len(level.seconds) > 0
    for node in range(len(level.nodes)):
        level.nodes[node]["part"], groups.waiting[node] = node, True
        groups.masses[node] = level.masses[node] if splitting else 0
        if two:
            groups.seconds[node] = level.seconds[node] if splitting else 0
        if limited:
            groups.sizes[node] = level.sizes[node] if splitting else 0
    for node in range(0 if splitting else len(level.nodes)):
        groups.masses[level.nodes[node]["community"]] += level.masses[node]
        if two:
            groups.seconds[level.nodes[node]["community"]] += level.seconds[node]
        if limited:
            groups.sizes[level.nodes[node]["community"]] += level.sizes[node]
