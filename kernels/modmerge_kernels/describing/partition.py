"""Numbers the communities of a partition, and adds up their weights."""

from modmerge_kernels.common.compiling import kernel
from modmerge_kernels.common.machine import Array, aligned, prefetch, word
from modmerge_kernels.common.terms import Terms, wide_gain
from modmerge_kernels.describing.dendrogram import add_to_modularity, as_modularity

AHEAD = 16
TOTALS = aligned(("size", "i8"), ("internal", "i8"), ("degree", "i8"))


@kernel
def count_members(labels: Array, sizes: Array) -> None:
    for at in range(len(labels)):
        sizes[labels[at]] += 1


@kernel
def number_by_size(labels: Array, sizes: Array, next_of_size: Array, totals: Array) -> None:
    """The last pass of a counting sort, over the vertices in order. A numbered group's size becomes -1 - number."""
    for at in range(len(labels)):
        size = word(sizes[labels[at]])
        if size > 0:
            totals[next_of_size[size]]["size"] = size
            sizes[labels[at]] = -1 - next_of_size[size]
            next_of_size[size] += 1
        labels[at] = -1 - sizes[labels[at]]


@kernel
def add_edges(labels: Array, totals: Array, source: Array, target: Array, weight: Array, crossing: Array) -> int:
    """Put the edges between communities into the rows of `crossing`: two ends and a weight. Gives their number."""
    count = 0
    for at in range(len(source)):
        if at + AHEAD < len(source):
            prefetch(labels, target[at + AHEAD])
        one, other = word(labels[source[at]]), word(labels[target[at]])
        totals[one]["degree"] += weight[at]
        totals[other]["degree"] += weight[at]
        totals[one]["internal"] += weight[at] if one == other else 0
        crossing[0, count], crossing[1, count], crossing[2, count] = one, other, weight[at]
        count += one != other
    return count


@kernel
def score(terms: Terms, totals: Array, progress: Array, shares: Array) -> float:
    """Put each community's term of Q into `shares`, and give the exact sum of all the terms so far."""
    modularity = 0.0
    for at in range(len(totals)):
        term = wide_gain(terms, 2 * word(totals[at]["internal"]), totals[at]["degree"], totals[at]["degree"])
        shares[at] = as_modularity(terms, term)
        modularity = as_modularity(terms, add_to_modularity(progress, term))
    return modularity


@kernel
def place_members(labels: Array, next_place: Array, places: Array) -> None:
    """The last pass of a counting sort by community, which keeps the order of the members."""
    for at in range(len(labels)):
        places[at] = next_place[labels[at]]
        next_place[labels[at]] += 1


@kernel
def name_by_first_member(groups: Array, firsts: Array, labels: Array, first: int, end: int) -> None:
    """A vertex whose group is negative is alone. `firsts` holds 1 + the first member of each group met so far."""
    for vertex in range(first, end):
        group = word(groups[vertex])
        if group >= 0 and firsts[group] == 0:
            firsts[group] = vertex + 1
        labels[vertex] = vertex if group < 0 else firsts[group] - 1


@kernel
def match_greedily(labels: Array, offers: Array, ids: Array, taken: Array) -> None:
    """Give each label without an id (a negative one) the first id that it is offered and that is not yet taken."""
    for at in range(len(labels)):
        if ids[labels[at]] < 0 and not taken[offers[at]]:
            ids[labels[at]], taken[offers[at]] = offers[at], True
