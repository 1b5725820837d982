"""Leaves edges out of a graph, and adds up how far each community stays together in what is then found."""

from typing import NamedTuple

from modmerge_kernels.common.compiling import kernel
from modmerge_kernels.common.machine import Array, mixed, word

_ODD = 0x2545F4914F6CDD1D


class Agreement(NamedTuple):
    """Sums over the other partitions so far."""

    companions: Array  # by vertex: the members of its community that stayed with it, itself included
    jaccard: Array  # by community: its Jaccard index with its best match


@kernel
def without_fold(source: Array, target: Array, weight: Array, salt: int, folds: int, fold: int, kept: Array) -> int:
    """Copy the edges of all other folds to the three rows of `kept`, and give their number. A hash picks the fold."""
    count = 0
    for at in range(len(source)):
        kept[0, count], kept[1, count], kept[2, count] = source[at], target[at], weight[at]
        pair = word(source[at]) << 32 | word(target[at])
        share = mixed(mixed(pair ^ salt, _ODD), _ODD) & 0xFFFFFFFF
        count += share * folds >> 32 != fold
    return count


@kernel
def add_overlaps(
    members: Array, ends: Array, labels: Array, totals: Array, shared: Array, sums: Agreement, first: int, end: int
) -> None:
    """Add the other partition, of these labels and totals, for a run of communities.

    `members` has the vertices by community, and `ends` where each community's end. `shared` is zeros, and stays so.
    """
    for community in range(first, end):
        own = members[word(ends[community - 1]) if community else word(0) : word(ends[community])]
        for vertex in own:
            shared[labels[vertex]] += 1
        best = 0.0
        for vertex in own:
            both = word(shared[labels[vertex]])
            sums.companions[vertex] += both
            best = max(best, both / (len(own) + word(totals[labels[vertex]]["size"]) - both))
        sums.jaccard[community] += best
        for vertex in own:
            shared[labels[vertex]] = 0
