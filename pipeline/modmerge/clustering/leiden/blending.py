"""Takes as few communities of a fresh partition into a steady one as bring it close enough in quality.

Moves that need a least gain cannot leave a local optimum. The fresh partition has, but it also differs where that gains
nothing. So its communities are ranked by their gain for each vertex that they displace, and bisection finds how many
it takes.
"""

from collections.abc import Callable

import numpy as np

from modmerge.clustering.leiden.algorithm import Leiden
from modmerge.runtime.batches import ranges
from modmerge.runtime.memory.scratch import Scratch
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing.partition import count_members

# Each costs an iteration, and halves the displaced vertices that are in question.
_MOST_BISECTIONS = 7


def blend(leiden: Leiden, steady: Array, fresh: Array, repair: Callable[[Array], bool], scratch: Scratch) -> None:
    """Put the first blend that will do in `fresh`, which stays as it is if none does.

    `repair` improves a blend in place, and says whether it will do. All labels are below the number of vertices.
    """
    with scratch.another() as own:
        ranks, displaced = _rank(leiden, steady, fresh, own)
        trial, found = (own.array("labels", np.int32, len(fresh)) for _ in range(2))
        found[:] = fresh
        too_few, enough = 0, len(displaced) - 1
        for _ in range(_MOST_BISECTIONS):
            if enough - too_few < 2:
                break
            middle = int(displaced.searchsorted((displaced[too_few] + displaced[enough]) / 2))
            taken = min(max(middle, too_few + 1), enough - 1)
            _mix(steady, fresh, ranks < taken, trial, own)
            if repair(trial):
                found[:], enough = trial, taken
            else:
                too_few = taken
        fresh[:] = found


def _rank(leiden: Leiden, steady: Array, fresh: Array, scratch: Scratch) -> tuple[Array, Array]:
    """The rank of each fresh community, and how many vertices the first 0, 1, 2 and so on of them displace."""
    count = int(fresh.max()) + 1
    with scratch.another() as own:
        shared = own.array("labels", np.int32, len(fresh))
        shared[:] = steady
        leiden.intersect(shared, fresh)
        steady_sizes, fresh_sizes, shared_sizes = (_sizes(labels, own) for labels in (steady, fresh, shared))
        steady_shares, gains = leiden.contributions(steady, own), leiden.contributions(fresh, own)
        displaced = own.array("displaced", np.float64, count)
        for first, end in ranges(len(fresh)):
            old, new = steady[first:end], fresh[first:end]
            # A vertex takes along its share of its community's contribution, and counts as far as its company changes.
            np.subtract.at(gains, new, steady_shares[old] / steady_sizes[old])
            larger = np.maximum(steady_sizes[old], fresh_sizes[new])
            np.add.at(displaced, new, 1 - shared_sizes[shared[first:end]] / larger)
        differing = np.flatnonzero(displaced)
        order = differing[(-gains[differing] / displaced[differing]).argsort(kind="stable")]
        ranks = scratch.array("ranks", np.int32, count)
        ranks[:] = len(order)
        ranks[order] = np.arange(len(order))
        return ranks, np.append(0.0, np.cumsum(displaced[order]))


def _sizes(labels: Array, scratch: Scratch) -> Array:
    count_members(labels, sizes := scratch.array("sizes", np.int32, len(labels)))
    return sizes


def _mix(steady: Array, fresh: Array, is_taken: Array, labels: Array, scratch: Scratch) -> None:
    """The fresh communities that are taken, and what they leave of the steady ones. Each is named after a member."""
    with scratch.another() as own:
        for source, side in ((steady, False), (fresh, True)):
            names = own.array("names", np.int32, len(labels))
            for first, end in ranges(len(labels)):
                members = first + np.flatnonzero(is_taken[fresh[first:end]] == side)
                np.maximum.at(names, source[members], members.astype(np.int32))
            for first, end in ranges(len(labels)):
                members = first + np.flatnonzero(is_taken[fresh[first:end]] == side)
                labels[members] = names[source[members]]
