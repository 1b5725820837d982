"""Numbers the communities of a partition, and adds up their weights."""

from modmerge_kernels.common.adjacency import Csr, entry_at, length_of, neighbour_near
from modmerge_kernels.common.compiling import inline, kernel
from modmerge_kernels.common.machine import Array, aligned, prefetch, word
from modmerge_kernels.common.terms import Terms, wide_gain
from modmerge_kernels.describing.dendrogram import add_to_modularity, as_modularity

AHEAD = 24
TOTALS = aligned(("size", "i8"), ("leaving", "i8"), ("degree", "i8"))
PAIR = aligned(("pair", "i8"), ("units", "i8"))
# `vertex` is 1 + its number, or 0 while the community has had none.
LEADER = aligned(("vertex", "i8"), ("inside", "i8"))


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
def add_rows(
    adjacency: Csr, degrees: Array, labels: Array, totals: Array, pairs: Array, full: Array, first: int, end: int
) -> tuple[int, int]:
    """Add up the degree of each community, the weight that leaves it, and the weight between each two.

    `pairs` is a cache of sums. One that must make way goes to `full`. Gives the vertex reached, and how many went.
    """
    count, packed, bits = 0, adjacency.packed, adjacency.bits
    for vertex in range(first, end):
        if count + length_of(adjacency, vertex) >= len(full):
            return vertex, count
        own, leaving = word(labels[vertex]), 0
        at, last = word(adjacency.starts[vertex]), word(adjacency.starts[vertex + 1])
        while at < last:
            prefetch(labels, neighbour_near(packed, bits, at + AHEAD * adjacency.stride))
            neighbour, weight, at = entry_at(packed, bits, at)
            other = word(labels[neighbour])
            leaving += weight * (other != own)
            if other > own:
                count = _add_pair(pairs, full, count, own, other, weight)
        totals[own]["degree"] += degrees[vertex]
        totals[own]["leaving"] += leaving
    return end, count


@kernel
def add_arcs(
    source: Array, target: Array, units: Array, labels: Array, totals: Array, pairs: Array, full: Array
) -> int:
    """As `add_rows`, with a sum for each direction. `full` must have room for one from each edge."""
    count = 0
    for at in range(len(source)):
        prefetch(labels, word(target[min(at + AHEAD, len(source) - 1)]))
        own, other, weight = word(labels[source[at]]), word(labels[target[at]]), word(units[at])
        totals[own]["degree"] += weight
        totals[other]["degree"] += weight
        if other != own:
            totals[own]["leaving"] += weight
            totals[other]["leaving"] += weight
            count = _add_pair(pairs, full, count, own, other, weight)
    return count


@inline
def _add_pair(pairs: Array, full: Array, count: int, own: int, other: int, weight: int) -> int:
    cell = pairs[(own * 0x3C6EF372 + other * 0x1E3779B1 >> 8) & (len(pairs) - 1)]
    if cell["pair"] != own << 32 | other:
        full[count] = cell
        count += cell["pair"] != 0
        cell["pair"], cell["units"] = own << 32 | other, 0
    cell["units"] += weight
    return count


@kernel
def find_leaders(
    adjacency: Csr, degrees: Array, labels: Array, leaders: Array, is_signed: bool, first: int, end: int
) -> None:
    """Find the first vertex of each community that has the most weight inside it.

    Without negative weights, a vertex whose whole degree would not do is passed over, so most rows are never read.
    """
    for vertex in range(first, end):
        leader = leaders[labels[vertex]]
        if leader["vertex"] == 0 or degrees[vertex] > leader["inside"] or is_signed:
            inside = word(degrees[vertex])
            at, last = word(adjacency.starts[vertex]), word(adjacency.starts[vertex + 1])
            while at < last:
                neighbour, weight, at = entry_at(adjacency.packed, adjacency.bits, at)
                inside -= weight * (labels[neighbour] != labels[vertex])
            if leader["vertex"] == 0 or inside > leader["inside"]:
                leader["vertex"], leader["inside"] = vertex + 1, inside


@kernel
def score(terms: Terms, totals: Array, progress: Array, shares: Array) -> float:
    """Put each community's term of Q into `shares`, and give the exact sum of all the terms so far."""
    modularity = 0.0
    for at in range(len(totals)):
        degree = word(totals[at]["degree"])
        term = wide_gain(terms, degree - word(totals[at]["leaving"]), degree, degree)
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
