"""The two moves of Leiden (Traag, Waltman and van Eck, 2019): nodes between communities, and nodes into parts.

A node of degree d scores `w - pull * d * D` in a group of degree D to which it has the weight w, where pull is the
resolution over the total degree. Weights and degrees are exact integers, and only the scores are floats.
"""

from modmerge_kernels.common.compiling import inline, kernel
from modmerge_kernels.common.machine import Array, prefetch, word
from modmerge_kernels.leiden.contraction import END, Level, Sums, add_towards


@kernel
def total_degrees(level: Level, sums: Sums, first: int, end: int) -> None:
    for node in range(first, end):
        sums.groups[level.nodes[node]["community"]]["degree"] += level.degrees[node]


@kernel
def move_nodes(level: Level, sums: Sums, waiting: Array, order: Array, pull: float, toll: float) -> int:
    """Move each waiting node to its best community, if that gains more than `toll` times its degree.

    The neighbours that a node leaves behind wait again. Gives the number of moves.
    """
    moves, vacant = 0, 0
    for node in order:
        if not waiting[node]:
            continue
        waiting[node] = False
        own, degree, count = word(level.nodes[node]["community"]), word(level.degrees[node]), 0
        first, end = word(level.starts[node]), word(level.starts[node + 1])
        for at in range(first, end):
            _look_ahead(level, at)
            entry = level.entries[at]
            count = add_towards(sums, count, word(level.nodes[entry["neighbour"]]["community"]), word(entry["weight"]))
        sums.groups[own]["degree"] -= degree
        to_beat = _score(sums, own, pull * degree) + toll * degree
        best = _best_group(sums, count, pull * degree, max(to_beat, 0.0), own)
        if best == own and to_beat < 0:  # it is better off alone
            while sums.groups[vacant]["degree"] != 0:
                vacant = (vacant + 1) % len(level.nodes)
            best = vacant
        sums.groups[best]["degree"] += degree
        if best != own:
            level.nodes[node]["community"] = best
            moves += 1
            for at in range(first, end):
                neighbour = level.entries[at]["neighbour"]
                waiting[neighbour] |= level.nodes[neighbour]["community"] != best
    return moves


@kernel
def start_parts(level: Level, sums: Sums, following: Array, first: int, end: int) -> None:
    for node in range(first, end):
        level.nodes[node]["part"], following[node] = node, END
        sums.groups[node]["degree"] = level.degrees[node]


@kernel
def grow_parts(level: Level, sums: Sums, following: Array, order: Array, pull: float, least: float) -> int:
    """Put each node that is still alone into the best adjacent part of its community, if that scores above `least`.

    Parts grow only along edges, so each is connected. Gives the number of nodes that joined one.
    """
    joined = 0
    for node in order:
        if following[node] != END or level.nodes[node]["part"] != node:
            continue
        own, degree, count = level.nodes[node]["community"], word(level.degrees[node]), 0
        for at in range(level.starts[node], level.starts[node + 1]):
            _look_ahead(level, at)
            other = level.nodes[level.entries[at]["neighbour"]]
            inside = other["community"] == own
            count = add_towards(
                sums, count, word(other["part"] if inside else node), word(level.entries[at]["weight"]) * inside
            )
        best = _best_group(sums, count, pull * degree, least, word(node))
        if best != node:
            level.nodes[node]["part"] = best
            sums.groups[best]["degree"] += degree
            following[node], following[best] = following[best], node
            joined += 1
    return joined


@inline
def _look_ahead(level: Level, at: int) -> None:
    prefetch(level.nodes, word(level.entries[min(at + 12, len(level.entries) - 1)]["neighbour"]))


@inline
def _score(sums: Sums, group: int, cost: float) -> float:
    return float(sums.groups[group]["towards"]) - cost * float(sums.groups[group]["degree"])


@inline
def _best_group(sums: Sums, count: int, cost: float, to_beat: float, best: int) -> int:
    """Of the touched groups, which this also clears. Gives `best` if none scores above `to_beat`."""
    for at in range(count):
        group = word(sums.touched[at])
        score = _score(sums, group, cost)
        sums.groups[group]["towards"] = 0
        if score > to_beat:
            best, to_beat = group, score
    return best
