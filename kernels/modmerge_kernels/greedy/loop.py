"""The greedy loop: always join the pair with the best key. It runs in slices, and says why it stopped.

That pair is the better of the queue's head, which is of two frozen vertices, and the best pair of the heap's top.
To split communities further, their subgraphs lie one after another, and each is taken with its own volume.
"""

from modmerge_kernels.common.compiling import inline, kernel
from modmerge_kernels.common.machine import Array, prefetch, word
from modmerge_kernels.common.terms import Terms
from modmerge_kernels.greedy.heap import TOP, remove_key, set_key
from modmerge_kernels.greedy.joined import lists, tables
from modmerge_kernels.greedy.joining import join, make_room, survivor_first
from modmerge_kernels.greedy.keys import Key, beats, gain, load_key
from modmerge_kernels.greedy.queue import start_sweep, sweep
from modmerge_kernels.greedy.state import (
    DONE,
    FROZEN,
    NEEDS_ROOM,
    NOBODY,
    SLICE_OVER,
    State,
    degree,
    is_long,
    link_of,
    row_of,
)


@kernel
def advance(s: State, joins: Array, budget: int) -> int:
    """Work until about `budget` entries are visited or `joins` is full. The tally says how many joins it holds."""
    tally = s.tally[0]
    tally["joins"], tally["work"] = 0, 0
    while tally["subgraph"] < len(s.subgraph_ends):
        end = word(s.subgraph_ends[tally["subgraph"]])
        if tally["volume"] == 0:
            for vertex in range(word(tally["first"]), end):
                if link_of(s.communities, vertex) <= 0:
                    tally["volume"] += degree(s.communities, vertex)
            start_sweep(s)
        volume = word(tally["volume"]) if s.to_best_cut else s.terms.volume
        stopped = _advance_subgraph(_with_volume(s, volume), end, joins, budget)
        if stopped != DONE:
            return stopped
        tally["subgraph"] += 1
        tally["first"], tally["volume"] = end, 0
    return DONE


@inline
def _with_volume(s: State, volume: int) -> State:
    total, full_volume, p, q, reach, weight = s.terms
    terms = Terms(total, volume, p, q, reach * (volume / full_volume) * (1 - 2.0**-50), weight)
    return State(
        s.communities, s.frozen, s.in_order, s.queue, s.rows, s.entries, s.heap, s.gathered, s.seen, s.weighted,
        s.tally, terms, s.short_row_limit, s.subgraph_ends, s.to_best_cut,
    )  # fmt: skip


@inline
def _advance_subgraph(s: State, end: int, joins: Array, budget: int) -> int:
    tally = s.tally[0]
    community = word(NOBODY)  # or a survivor that is owed a key, which the slice must not end without
    while True:
        partner, weight = word(NOBODY), word(0)
        if community == NOBODY:
            if tally["work"] >= budget or tally["joins"] == len(joins):
                return SLICE_OVER
            if tally["swept"] < end:
                sweep(s, end, budget)
                continue
            if tally["unseeded"] > 0:
                tally["unseeded"] -= 1
                community = word(s.rows[tally["unseeded"]]["owner"])
            elif tally["keys"] > 0 and not _queue_beats(s, load_key(s.heap, TOP)):
                community = word(s.rows[s.heap[TOP]["item"]]["owner"])
            elif tally["head"] < tally["queued"]:
                community, partner, weight = _queue_head(s)
            elif tally["left_out"]:
                start_sweep(s)
            else:
                return DONE
        if community != NOBODY and partner == NOBODY:
            partner, weight = _update_key(s, community)
        tally["work"] += 4
        if not _rebuild_worn(s):
            return NEEDS_ROOM
        if (
            partner == NOBODY
            or tally["unseeded"] > 0
            or tally["work"] > 2 * budget + 4096
            or tally["joins"] == len(joins)
        ):
            community = NOBODY
            continue
        community, absorbed = survivor_first(s, community, partner)
        if not join(s, community, absorbed):
            return NEEDS_ROOM
        logged = joins[tally["joins"]]
        logged["survivor"], logged["absorbed"], logged["weight"] = community, absorbed, weight
        tally["joins"] += 1


@inline
def _queue_beats(s: State, key: Key) -> bool:
    """Whether a pair of frozen vertices may be better. The last one queued stands for those that were left out."""
    tally = s.tally[0]
    head = min(word(tally["head"]), word(tally["queued"]) - word(tally["left_out"]))
    return head < tally["queued"] and beats(load_key(s.queue, head), key)


@inline
def _queue_head(s: State) -> tuple[int, int, int]:
    """Give the ends and the weight of the queue's first pair. If an end has joined, drop it and give NOBODY."""
    tally = s.tally[0]
    head, last = word(tally["head"]), word(tally["queued"]) - 1
    far, near = word(s.queue[min(head + 12, last)]["tie"]), word(s.queue[min(head + 4, last)]["tie"])
    for shift in (0, 32):
        prefetch(s.communities, far >> shift & 0xFFFFFFFF)
        prefetch(s.frozen.starts, far >> shift & 0xFFFFFFFF)
        prefetch(s.frozen.packed, word(s.frozen.starts[near >> shift & 0xFFFFFFFF]))
    one, other = word(s.queue[head]["tie"]) >> 32, word(s.queue[head]["tie"]) & 0xFFFFFFFF
    if link_of(s.communities, one) == FROZEN and link_of(s.communities, other) == FROZEN:
        return one, other, word(s.queue[head]["item"])
    tally["head"] += 1
    return word(NOBODY), word(NOBODY), word(0)


@inline
def _update_key(s: State, community: int) -> tuple[int, int]:
    """Store the community's true key. If no other is better, give the partner and the weight of its pair."""
    link = link_of(s.communities, community)
    key, partner, weight = tables.best_pair(s, community) if is_long(link) else lists.best_pair(s, community)
    no_gain = gain(s.heap, s.terms, word(0), word(0), word(0)), word(-1)
    if partner == NOBODY or (s.to_best_cut and not beats(key, no_gain)):
        remove_key(s, row_of(link))
        return word(NOBODY), weight
    set_key(s, row_of(link), key)
    # The partner may hold the same key, so being on top is too much to ask.
    if beats(load_key(s.heap, TOP), key) or _queue_beats(s, key):
        return word(NOBODY), weight
    return partner, weight


@inline
def _rebuild_worn(s: State) -> bool:
    tally = s.tally[0]
    while tally["worn"] > 0:
        record = s.rows[tally["worn"] - 1]
        if not make_room(s, word(record["owner"]), word(0)):
            return False
        tally["worn"], record["next"] = max(0, word(record["next"])), 0
    return True
