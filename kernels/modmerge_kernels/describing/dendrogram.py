"""The dendrogram of a merge log, in two sweeps: up it for the nodes and their Q, then down it for the leaves' order."""

from typing import NamedTuple

from modmerge_kernels.common.compiling import inline, kernel
from modmerge_kernels.common.machine import (
    Array,
    Big,
    aligned,
    from_halves,
    high_half,
    low_half,
    minus,
    plus,
    prefetch,
    times,
    word,
)
from modmerge_kernels.common.terms import Terms, wide_gain

AHEAD = 12

# By name, the community's latest node. A size of 0 marks one that was absorbed.
CLUSTER = aligned(("degree", "i8"), ("node", "i4"), ("size", "i4"))
# By step, the names of the two sides, in the order of their nodes.
FORK = aligned(("left", "i4"), ("right", "i4"), ("left_size", "i4"), ("survivor", "i4"))
# By name, where the community's leaves start, and the name of its component.
PLACE = aligned(("position", "i4"), ("component", "i4"))
# By name, for the best cut alone. `link` is that of the union-find.
CUT = aligned(("degree", "i8"), ("link", "i4"))
# `high` and `low` are the halves of q*volume*weight*Q.
PROGRESS = aligned(("high", "i8"), ("low", "i8"), ("steps", "i8"), ("best_step", "i8"), ("best", "f8"))
MERGE = aligned(
    ("left_id", "i8"), ("right_id", "i8"), ("size", "i8"), ("delta_q", "f8"), ("modularity", "f8")
)  # fmt: skip


class Tree(NamedTuple):
    clusters: Array
    forks: Array
    progress: Array
    terms: Terms


@inline
def as_modularity(terms: Terms, value: Big) -> float:
    negative = high_half(value) < 0
    size = minus(times(0, 0), value) if negative else value
    denominator = float(terms.q) * (float(terms.volume) * float(terms.weight))
    share = (float(high_half(size)) * 2.0**63 + float(low_half(size))) / denominator
    return -share if negative else share


@inline
def add_to_modularity(progress: Array, change: Big) -> Big:
    value = plus(from_halves(progress[0]["high"], progress[0]["low"]), change)
    progress[0]["high"], progress[0]["low"] = high_half(value), low_half(value)
    return value


@kernel
def score_alone(terms: Terms, progress: Array, degrees: Array, loops: int, self_pairs: bool) -> None:
    """Add these vertices to the score of step 0, at which each is alone. The weight of the loops is to be passed once.

    With `self_pairs`, some weight is expected between a vertex and itself, as it is under modularity.
    """
    change = wide_gain(terms, 2 * loops, 0, 0)
    if self_pairs:
        for degree in degrees:
            change = plus(change, wide_gain(terms, 0, word(degree), word(degree)))
    progress[0]["best"] = as_modularity(terms, add_to_modularity(progress, change))


@kernel
def join_while_gaining(terms: Terms, progress: Array, communities: Array, joins: Array) -> None:
    """Make these joins for as long as they gain. That leaves the best cut, since no later gain is positive."""
    for at in range(len(joins)):
        if at + AHEAD < len(joins):
            prefetch(communities, word(joins[at + AHEAD]["survivor"]))
            prefetch(communities, word(joins[at + AHEAD]["absorbed"]))
        survivor, absorbed = communities[joins[at]["survivor"]], communities[joins[at]["absorbed"]]
        gain = wide_gain(terms, joins[at]["weight"], survivor["degree"], absorbed["degree"])
        if as_modularity(terms, gain) <= 0:
            return
        progress[0]["best"] = as_modularity(terms, add_to_modularity(progress, plus(gain, gain)))
        progress[0]["best_step"] += 1
        survivor["degree"] += absorbed["degree"]
        absorbed["link"] = joins[at]["survivor"] + 1


@kernel
def apply_joins(tree: Tree, joins: Array, merges: Array) -> None:
    """Add these joins to the tree, and describe each in `merges`.

    Nodes are stored less the number of vertices, which keeps them within 32 bits.
    """
    progress, vertices = tree.progress[0], len(tree.clusters)
    for at in range(len(joins)):
        if at + AHEAD < len(joins):
            prefetch(tree.clusters, word(joins[at + AHEAD]["survivor"]))
            prefetch(tree.clusters, word(joins[at + AHEAD]["absorbed"]))
        kept, lost, done = word(joins[at]["survivor"]), word(joins[at]["absorbed"]), word(progress["steps"])
        survivor, absorbed = tree.clusters[kept], tree.clusters[lost]
        left, right = (kept, lost) if survivor["node"] < absorbed["node"] else (lost, kept)
        fork, merge = tree.forks[done], merges[at]
        fork["left"], fork["right"], fork["survivor"] = left, right, kept
        fork["left_size"] = tree.clusters[left]["size"]
        merge["left_id"] = vertices + word(tree.clusters[left]["node"])
        merge["right_id"] = vertices + word(tree.clusters[right]["node"])

        gain = wide_gain(tree.terms, joins[at]["weight"], survivor["degree"], absorbed["degree"])
        merge["delta_q"] = 2 * as_modularity(tree.terms, gain)
        merge["modularity"] = as_modularity(tree.terms, add_to_modularity(tree.progress, plus(gain, gain)))
        # Once no gain is positive, none ever is again.
        if merge["delta_q"] > 0:
            progress["best_step"], progress["best"] = done + 1, merge["modularity"]
        survivor["degree"] += absorbed["degree"]
        survivor["size"] += absorbed["size"]
        survivor["node"], absorbed["size"] = done, 0
        merge["size"], progress["steps"] = survivor["size"], done + 1


@kernel
def mark_roots(tree: Tree, places: Array, first: int, end: int) -> None:
    """Going down the steps, leave in each place the name of the vertex's component."""
    for done in range(end - 1, first - 1, -1):
        fork = tree.forks[done]
        root = word(places[fork["survivor"]]["component"])
        places[fork["left"]]["component"] = places[fork["right"]]["component"] = root


@kernel
def place_components(tree: Tree, places: Array, position: int, first: int, end: int) -> int:
    """Components follow each other in the order of their smallest vertices. Gives the next free position."""
    for vertex in range(first, end):
        root = word(places[vertex]["component"])
        if tree.clusters[root]["size"] > 0:
            places[root]["position"] = position
            position += word(tree.clusters[root]["size"])
            tree.clusters[root]["size"] = 0
    return position


@kernel
def descend(tree: Tree, places: Array, join_steps: Array, first: int, end: int) -> None:
    """Undo these steps, last first. `join_steps` is by position, and stays 0 where a component starts."""
    for done in range(end - 1, first - 1, -1):
        if done - AHEAD >= 0:
            prefetch(places, word(tree.forks[done - AHEAD]["left"]))
            prefetch(places, word(tree.forks[done - AHEAD]["right"]))
        fork = tree.forks[done]
        left, right = places[fork["left"]], places[fork["right"]]
        position = word(places[fork["survivor"]]["position"])
        left["position"], right["position"] = position, position + word(fork["left_size"])
        join_steps[right["position"]] = done + 1
