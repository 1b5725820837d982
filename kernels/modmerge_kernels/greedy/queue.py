"""The pairs of two frozen vertices. Their keys never change, so one sweep of the rows can queue the best in order.

While a sweep collects, it keeps the better half whenever the queue is full. Its last place holds the floor, which
a pair must beat to get in. The rows are swept again only when the queue is used up and a pair that it left out could
be the best.

Invariant: each pair of two frozen vertices is in the queue, or worse than its last.
"""

from modmerge_kernels.common.adjacency import entry_at, neighbour_near
from modmerge_kernels.common.compiling import inline, inner
from modmerge_kernels.common.machine import Array, prefetch, word
from modmerge_kernels.greedy.keys import beats, gain, load_key, store_key
from modmerge_kernels.greedy.state import FROZEN, NO_TIE, State, degree, link_of

AHEAD = 24


@inline
def start_sweep(s: State) -> None:
    tally = s.tally[0]
    total = word(0) if s.to_best_cut else s.terms.total
    tally["swept"], tally["queued"], tally["head"], tally["left_out"] = tally["first"], 0, 0, 0
    tally["sweeps"] += 1
    lowest = gain(s.queue, s.terms, word(0), total, total), word(-1 if s.to_best_cut else NO_TIE)
    store_key(s.queue, len(s.queue) - 1, lowest)


@inner
def sweep(s: State, end: int, budget: int) -> None:
    """Carry the sweep on towards the vertex `end`, until the slice's work is spent."""
    tally, cells, bits = s.tally[0], s.in_order, s.frozen.bits
    vertex, queued, work = word(tally["swept"]), word(tally["queued"]), word(tally["work"])
    floor, full = load_key(s.queue, len(s.queue) - 1), len(s.queue) - 1
    while vertex < end and work < budget:
        work += 1
        if link_of(s.communities, vertex) == FROZEN:
            own = degree(s.communities, vertex)
            at, last = word(s.frozen.starts[vertex]), word(s.frozen.starts[vertex + 1])
            work += (last - at) >> 3
            while at < last:
                prefetch(s.communities, max(vertex, neighbour_near(cells, bits, at + AHEAD * s.frozen.stride)))
                other, weight, at = entry_at(cells, bits, at)
                other = max(vertex, other)
                key = gain(s.queue, s.terms, weight, own, degree(s.communities, other)), vertex << 32 | other
                if (other > vertex) & (link_of(s.communities, other) == FROZEN) & beats(key, floor):
                    store_key(s.queue, queued, key)
                    s.queue[queued]["item"] = weight
                    queued += 1
                    if queued == full:
                        queued = _keep_best(s.queue, full, full // 2)
                        tally["left_out"] = 1
                        floor = load_key(s.queue, queued - 1)
        vertex += 1
    store_key(s.queue, len(s.queue) - 1, floor)
    if vertex == end:
        _sort(s.queue, queued, s.gathered)
    tally["swept"], tally["queued"], tally["work"] = vertex, queued, work


@inline
def _keep_best(queue: Array, count: int, kept: int) -> int:
    """Quickselect. The worst of those kept ends up last among them."""
    first, end = word(0), count
    while end - first > 1:
        middle = _partition(queue, first, end)
        if middle == kept - 1:
            break
        first, end = (middle + 1, end) if middle < kept - 1 else (first, middle)
    return kept


@inline
def _sort(queue: Array, count: int, stack: Array) -> None:
    """Quicksort. The larger side waits, so the stack stays shallow.

    The stack borrows `gathered`: a side's first place is kept as a weight, and its end as a tie.
    """
    first, end, depth = word(0), count, 0
    while end - first > 1 or depth:
        if end - first > 1:
            middle, waiting = _partition(queue, first, end), stack[depth]
            if middle - first < end - middle:
                waiting["weight"], waiting["tie"] = middle + 1, end
                end = middle
            else:
                waiting["weight"], waiting["tie"] = first, middle
                first = middle + 1
            depth += 1
        else:
            depth -= 1
            first, end = word(stack[depth]["weight"]), word(stack[depth]["tie"])


@inner
def _partition(queue: Array, first: int, end: int) -> int:
    """Put a pivot in its place, with the better keys before it, and give that place. The loop has no branch."""
    _swap(queue, first + ((first * 31 + end) * 0x61C8864 >> 7) % (end - first), end - 1)
    pivot, middle = load_key(queue, end - 1), first
    for at in range(first, end - 1):
        better = beats(load_key(queue, at), pivot)
        _swap(queue, at, middle)
        middle += better
    _swap(queue, middle, end - 1)
    return middle


@inline
def _swap(queue: Array, one: int, other: int) -> None:
    key, item = load_key(queue, one), word(queue[one]["item"])
    queue[one] = queue[other]
    store_key(queue, other, key)
    queue[other]["item"] = item
