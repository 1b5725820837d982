"""Links the vertices that share values, a vertex at a time.

The table is held twice: the values of each vertex, and the members of each value. For one vertex, the weights of its
neighbours are added up in an array with a place for every vertex, and then given out in order. So the pairs come folded
and sorted, and nothing is kept for a pair.

The sums of a column are integers, and the columns are added in one order. So a pair weighs the same from either end,
and in any order of the rows.
"""

import math
from typing import NamedTuple

from modmerge_kernels.common.compiling import inline, inner, kernel
from modmerge_kernels.common.machine import Array, aligned, prefetch, word

# One of a vertex's values, and the vertex's place among all members.
HOLDING = aligned(("value", "i8"), ("place", "i8"))
# What a value gives each pair of its members, which is 0 if it links nothing, and the column that it is of.
VALUE = aligned(("units", "i8"), ("column", "i8"))
# A neighbour of the vertex in hand: the weight of the columns so far, and the units of the latest.
SUM = aligned(("weight", "f8"), ("units", "i8"), ("shared", "i4"), ("column", "i4"))
# A pair as one of its ends ranks it. Of equal weights, that to the smaller neighbour is the stronger.
RANK = aligned(("weight", "f8"), ("neighbour", "i8"))

_AHEAD, _RADIX_BITS, _FEW = 8, 8, 48
RADIX = 1 << _RADIX_BITS


class Holdings(NamedTuple):
    starts: Array  # of each vertex in `held`, and the end of the last
    held: Array  # in the order of the values, and so of the columns
    member_starts: Array  # of each value in `members`, and the end of the last
    members: Array  # in their order
    values: Array
    counts: Array  # by vertex and column, the number of its values. Empty unless the similarity is the cosine
    factors: Array  # by column
    one: float  # so many units weigh 1
    min_shared: int


class Sums(NamedTuple):
    """One thread's. Between two vertices, every sum is 0."""

    of_vertex: Array
    neighbours: Array  # those with a sum
    spare: Array  # as long as that, to sort in
    buckets: Array


class Pairs(NamedTuple):
    source: Array
    target: Array
    weight: Array


@kernel
def file_by_vertex(table: Holdings, cursors: Array, first: int, end: int) -> None:
    """Enter these values in the lists of their members. Each cursor starts at its vertex's start."""
    for value in range(first, end):
        if table.values[value]["units"] == 0:
            continue
        for place in range(table.member_starts[value], table.member_starts[value + 1]):
            vertex = word(table.members[place])
            holding = table.held[cursors[vertex]]
            holding["value"], holding["place"] = value, place
            cursors[vertex] += 1


@kernel
def count_steps(table: Holdings, only_larger: bool, steps: Array, first: int) -> None:
    """Count for each vertex from `first` on how often it shares a value with another, or with a larger one."""
    for vertex in range(first, first + len(steps)):
        for at in range(table.starts[vertex], table.starts[vertex + 1]):
            value = table.held[at]["value"]
            start = table.held[at]["place"] if only_larger else table.member_starts[value]
            steps[vertex - first] += table.member_starts[value + 1] - start - 1


@kernel
def rank_pairs(table: Holdings, sums: Sums, heap: Array, weakest: Array, first: int, end: int) -> None:
    """Find the weakest of each vertex's strongest pairs, of which it keeps as many as the heap is long."""
    for vertex in range(first, end):
        for at in range(len(heap)):
            heap[at]["weight"] = 0.0
        for at in range(_add_up(table, sums, vertex, False)):
            neighbour = word(sums.neighbours[at])
            weight = _take(table, sums, vertex, neighbour)
            if weight > 0 and _outranks(weight, neighbour, heap, 0):
                _replace_weakest(heap, weight, neighbour)
        weakest[vertex]["weight"], weakest[vertex]["neighbour"] = heap[0]["weight"], heap[0]["neighbour"]


@kernel
def make_pairs(table: Holdings, sums: Sums, weakest: Array, pairs: Pairs, first: int, end: int) -> int:
    """The pairs of these vertices with larger ones, in order. Gives their number. `weakest` is empty to keep all."""
    count = 0
    for vertex in range(first, end):
        found = _add_up(table, sums, vertex, True)
        _sort(sums, found, len(sums.of_vertex))
        for at in range(found):
            neighbour = word(sums.neighbours[at])
            weight = _take(table, sums, vertex, neighbour)
            if weight > 0 and (len(weakest) == 0 or _is_among_strongest(weakest, vertex, neighbour, weight)):
                pairs.source[count], pairs.target[count], pairs.weight[count] = vertex, neighbour, weight
                count += 1
    return count


@inner
def _add_up(table: Holdings, sums: Sums, vertex: int, only_larger: bool) -> int:
    """Gives the number of neighbours."""
    count, members = 0, table.members
    for at in range(table.starts[vertex], table.starts[vertex + 1]):
        value, own = table.held[at]["value"], table.held[at]["place"]
        units, column, end = table.values[value]["units"], table.values[value]["column"], table.member_starts[value + 1]
        for place in range(own + 1 if only_larger else table.member_starts[value], end):
            prefetch(sums.of_vertex, word(members[min(place + _AHEAD, end - 1)]))
            if place == own:
                continue
            neighbour = word(members[place])
            total = sums.of_vertex[neighbour]
            if total["shared"] == 0:
                sums.neighbours[count] = neighbour
                count += 1
            elif total["column"] != column:
                total["weight"] += _of_column(table, vertex, neighbour, word(total["column"]), total["units"])
                total["units"] = 0
            total["units"] += units
            total["shared"] += 1
            total["column"] = column
    return count


@inline
def _of_column(table: Holdings, vertex: int, neighbour: int, column: int, units: int) -> float:
    weight: float = table.factors[column] * (units / table.one)
    if len(table.counts):
        columns = len(table.factors)
        product = float(table.counts[vertex * columns + column]) * float(table.counts[neighbour * columns + column])
        return weight / math.sqrt(product)
    return weight


@inline
def _take(table: Holdings, sums: Sums, vertex: int, neighbour: int) -> float:
    """The weight of a pair, or 0 if it shares too few values. Its sum is cleared."""
    total = sums.of_vertex[neighbour]
    weight: float = total["weight"] + _of_column(table, vertex, neighbour, word(total["column"]), total["units"])
    is_kept = total["shared"] >= table.min_shared
    total["weight"], total["units"], total["shared"] = 0.0, 0, 0
    return weight if is_kept else 0.0


@inline
def _outranks(weight: float, neighbour: int, ranks: Array, at: int) -> bool:
    return bool(weight > ranks[at]["weight"] or (weight == ranks[at]["weight"] and neighbour < ranks[at]["neighbour"]))


@inline
def _is_among_strongest(weakest: Array, vertex: int, neighbour: int, weight: float) -> bool:
    # With its number less 1, a neighbour outranks a pair that is the very same.
    return _outranks(weight, neighbour - 1, weakest, vertex) or _outranks(weight, vertex - 1, weakest, neighbour)


@inline
def _replace_weakest(heap: Array, weight: float, neighbour: int) -> None:
    """The weakest pair is at the top."""
    at, child = 0, 1
    while child < len(heap):
        if child + 1 < len(heap) and _outranks(heap[child]["weight"], heap[child]["neighbour"], heap, child + 1):
            child += 1
        if not _outranks(weight, neighbour, heap, child):
            break
        heap[at]["weight"], heap[at]["neighbour"] = heap[child]["weight"], heap[child]["neighbour"]
        at, child = child, 2 * child + 1
    heap[at]["weight"], heap[at]["neighbour"] = weight, neighbour


@inner
def _sort(sums: Sums, count: int, vertices: int) -> None:
    """Put the neighbours in order: a few by insertion, and more by their digits."""
    ids, spare, buckets = sums.neighbours, sums.spare, sums.buckets
    if count <= _FEW:
        for end in range(1, count):
            moving, at = ids[end], end
            while at > 0 and ids[at - 1] > moving:
                ids[at] = ids[at - 1]
                at -= 1
            ids[at] = moving
        return
    shift = 0
    while (vertices - 1) >> shift:
        for digit in range(RADIX):
            buckets[digit] = 0
        for at in range(count):
            spare[at] = ids[at]
            buckets[word(ids[at]) >> shift & (RADIX - 1)] += 1
        placed = 0
        for digit in range(RADIX):
            buckets[digit], placed = placed, placed + word(buckets[digit])
        for at in range(count):
            digit = word(spare[at]) >> shift & (RADIX - 1)
            ids[buckets[digit]] = spare[at]
            buckets[digit] += 1
        shift += _RADIX_BITS
