"""The graphs that Leiden works on: the input as rows of (neighbour, weight), and ever smaller ones made of its parts.

Loops are in no row. They count through the degrees, and no move changes them.
"""

from typing import Any, NamedTuple

import numpy as np

from modmerge_kernels.common.compiling import inline, kernel
from modmerge_kernels.common.machine import Array, aligned, prefetch, word

AHEAD = 16
END = -1

# A node's community, and its part of that community, which becomes one node of the next level.
NODE = aligned(("community", "i4"), ("part", "i4"))


class Level(NamedTuple):
    starts: Array  # of each node's row in `entries`, and the end of the last
    entries: Array
    degrees: Array
    nodes: Array


class Sums(NamedTuple):
    """By community or part: its degree, and the weight towards it from the node in hand, which is otherwise 0."""

    groups: Array
    touched: Array  # the groups with such a weight; one longer than the nodes


def record_types(total: int) -> tuple[np.dtype[Any], np.dtype[Any]]:
    """Those of an entry and of a group."""
    width = "i4" if total < 2**31 else "i8"
    return aligned(("neighbour", width), ("weight", width)), aligned(("degree", width), ("towards", width))


@inline
def add_towards(sums: Sums, count: int, group: int, weight: int) -> int:
    """Gives the new number of touched groups. A weight of 0 touches none."""
    before = word(sums.groups[group]["towards"])
    sums.touched[count] = group
    sums.groups[group]["towards"] = before + weight
    return count + ((before == 0) & (weight != 0))


@kernel
def count_entries(level: Level, source: Array, target: Array, weight: Array) -> None:
    for at in range(len(source)):
        level.degrees[source[at]] += weight[at]
        level.degrees[target[at]] += weight[at]
        if source[at] != target[at]:
            level.starts[source[at]] += 1
            level.starts[target[at]] += 1


@kernel
def fill_entries(level: Level, source: Array, target: Array, weight: Array) -> None:
    """Rows fill from their ends, where `starts` must point at first."""
    for at in range(len(source)):
        if at + 2 * AHEAD < len(source):
            prefetch(level.starts, target[at + 2 * AHEAD])
            prefetch(level.entries, level.starts[target[at + AHEAD]] - 1)
        if source[at] != target[at]:
            for owner, neighbour in ((source[at], target[at]), (target[at], source[at])):
                level.starts[owner] -= 1
                entry = level.entries[level.starts[owner]]
                entry["neighbour"], entry["weight"] = neighbour, weight[at]


@kernel
def number_parts(level: Level, above: Level, sums: Sums, leaders: Array, count: int, first: int, end: int) -> int:
    """Make a node above for each part, in the community named after its first. `touched` keeps the new numbers."""
    for node in range(first, end):
        if level.nodes[node]["part"] == node:
            named = sums.groups[level.nodes[node]["community"]]
            if named["towards"] == 0:
                named["towards"] = count + 1
            above.nodes[count]["community"] = named["towards"] - 1
            above.degrees[count] = sums.groups[node]["degree"]
            leaders[count], sums.touched[node] = node, count
            count += 1
    return count


@kernel
def contract(level: Level, above: Level, sums: Sums, leaders: Array, following: Array, first: int, end: int) -> None:
    """Write the rows above. The nodes of a part are a list that starts at its leader."""
    for part in range(first, end):
        if part + 4 < end:
            prefetch(level.entries, level.starts[leaders[part + 4]])
        count, node = 0, word(leaders[part])
        while node != END:
            after = word(following[node])
            prefetch(level.entries, level.starts[max(after, 0)])
            for at in range(level.starts[node], level.starts[node + 1]):
                other = word(level.nodes[level.entries[at]["neighbour"]]["part"])
                count = add_towards(sums, count, other, word(level.entries[at]["weight"]) * (other != part))
            node = after
        start = word(above.starts[part])
        for at in range(count):
            entry, group = above.entries[start + at], sums.groups[sums.touched[at]]
            entry["neighbour"], entry["weight"] = sums.touched[at], group["towards"]
            group["towards"] = 0
        above.starts[part + 1] = start + count


@kernel
def overlay(level: Level, labels: Array, others: Array, first: int, end: int) -> None:
    """Link the vertices that an edge joins and that both partitions keep together. Each `part` must start as itself."""
    for node in range(first, end):
        for at in range(level.starts[node], level.starts[node + 1]):
            neighbour = word(level.entries[at]["neighbour"])
            if neighbour < node and labels[neighbour] == labels[node] and others[neighbour] == others[node]:
                one, other = _root(level.nodes, node), _root(level.nodes, neighbour)
                level.nodes[max(one, other)]["part"] = min(one, other)


@kernel
def name_overlay(level: Level, labels: Array, first: int, end: int) -> None:
    for node in range(first, end):
        labels[node] = _root(level.nodes, node)


@inline
def _root(nodes: Array, node: int) -> int:
    while nodes[node]["part"] != node:
        nodes[node]["part"] = nodes[nodes[node]["part"]]["part"]
        node = word(nodes[node]["part"])
    return node
