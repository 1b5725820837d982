"""An indexed 4-ary heap with one key for each row that has a pair to offer.

Invariant: the true key of each pair that is not of two frozen vertices is at most the heap key of a row that offers it.
The top is at place 3, which keeps each group of siblings together. Place 0 means "not in the heap".
"""

from modmerge_kernels.common.compiling import inline, inner
from modmerge_kernels.common.machine import Array, prefetch, word
from modmerge_kernels.greedy.keys import Key, beats, load_key, store_key
from modmerge_kernels.greedy.state import State

TOP = 3


@inline
def set_key(s: State, row: int, key: Key) -> None:
    place = word(s.rows[row]["place"])
    if place == 0:
        place = TOP + word(s.tally[0]["keys"])
        s.tally[0]["keys"] += 1
    _settle(s.heap, s.rows, TOP + word(s.tally[0]["keys"]), place, row, key)


@inline
def raise_key(s: State, row: int, key: Key) -> None:
    place = word(s.rows[row]["place"])
    if place == 0 or beats(key, load_key(s.heap, place)):
        set_key(s, row, key)


@inline
def remove_key(s: State, row: int) -> None:
    place = word(s.rows[row]["place"])
    if place != 0:
        s.rows[row]["place"] = 0
        s.tally[0]["keys"] -= 1
        last = TOP + word(s.tally[0]["keys"])
        if place != last:
            _settle(s.heap, s.rows, last, place, word(s.heap[last]["item"]), load_key(s.heap, last))


@inner
def _settle(heap: Array, rows: Array, end: int, place: int, row: int, key: Key) -> None:
    """Move the hole at `place` up or down to where the key belongs, and put it there."""
    start = place
    while place > TOP and beats(key, load_key(heap, (place >> 2) + 2)):
        place = _move(heap, rows, (place >> 2) + 2, place)
    first = 4 * (place - 2) if place == start else end
    while first < end:
        for child in range(4):
            prefetch(heap, 4 * (first + child - 2))
        best, best_key = first, load_key(heap, first)
        for child in range(first + 1, min(first + 4, end)):
            child_key = load_key(heap, child)
            if beats(child_key, best_key):
                best, best_key = child, child_key
        if not beats(best_key, key):
            break
        place = _move(heap, rows, best, place)
        first = 4 * (place - 2)
    store_key(heap, place, key)
    heap[place]["item"] = row
    rows[row]["place"] = place


@inline
def _move(heap: Array, rows: Array, place: int, hole: int) -> int:
    heap[hole] = heap[place]
    rows[word(heap[hole]["item"])]["place"] = hole
    return place
