"""The greedy loop: always join the pair with the best key. It runs in slices, and says why it stopped."""

from modmerge_kernels.common.compiling import inline, kernel
from modmerge_kernels.common.machine import Array, prefetch, word
from modmerge_kernels.common.terms import Terms
from modmerge_kernels.greedy import lists, tables
from modmerge_kernels.greedy.heap import TOP, remove_key, set_key
from modmerge_kernels.greedy.joining import join, room_needed, survivor_first
from modmerge_kernels.greedy.keys import beats, gain, load_key
from modmerge_kernels.greedy.state import NOBODY, State, degree, is_long

DONE, SLICE_OVER, NEEDS_ROOM = 0, 1, 2


@kernel
def advance(s: State, joins: Array, budget: int) -> int:
    """Work until about `budget` entries are visited or `joins` is full. The tally says how many joins it holds."""
    tally = s.tally[0]
    tally["joins"], tally["work"] = 0, 0
    while tally["subgraph"] < len(s.subgraph_ends):
        end = word(s.subgraph_ends[tally["subgraph"]])
        if tally["volume"] == 0:
            for vertex in range(word(tally["seeded"]), end):
                tally["volume"] += degree(s, vertex)
        stopped = _advance_subgraph(_with_volume(s, word(tally["volume"])), end, joins, budget)
        if stopped != DONE:
            return stopped
        tally["subgraph"] += 1
        tally["volume"] = 0
    return DONE


@inline
def _with_volume(s: State, volume: int) -> State:
    total, _, p, q, reach = s.terms
    terms = Terms(total, volume, p, q, reach * (volume / total) * (1 - 2.0**-50))
    return State(
        s.communities, s.rows, s.headers, s.entries, s.nodes, s.heap, s.seen, s.tally,
        terms, s.short_row_limit, s.subgraph_ends, s.to_best_cut,
    )  # fmt: skip


@inline
def _advance_subgraph(s: State, end: int, joins: Array, budget: int) -> int:
    tally = s.tally[0]
    community = NOBODY  # or a survivor that is owed a key, which the slice must not end without
    while True:
        if community == NOBODY:
            if tally["seeded"] < end:
                community = word(tally["seeded"])
                tally["seeded"] += 1
            elif tally["keys"] == 0:
                return DONE
            else:
                community = word(s.heap[TOP]["community"])
                _prefetch_runners_up(s)
        partner, weight = _update_key(s, community)
        tally["work"] += 4
        if tally["work"] >= budget or tally["joins"] == len(joins):
            return SLICE_OVER
        if partner == NOBODY or tally["seeded"] < end:
            community = NOBODY
            continue
        community, absorbed = survivor_first(s, community, partner)
        tally["needed"] = room_needed(s, community, absorbed)
        if tally["used"] + tally["needed"] > len(s.entries):
            return NEEDS_ROOM
        join(s, community, absorbed)
        logged = joins[tally["joins"]]
        logged["survivor"], logged["absorbed"], logged["weight"] = community, absorbed, weight
        tally["joins"] += 1


@inline
def _update_key(s: State, community: int) -> tuple[int, int]:
    """Store the community's true key. If no other is better, give the partner and the weight of its pair."""
    if s.communities[community]["link"] > 0:  # absorbed before a resume
        return word(NOBODY), word(0)
    key, partner, weight = tables.best_pair(s, community) if is_long(s, community) else lists.best_pair(s, community)
    no_gain = gain(s.heap, s.terms, word(0), word(0), word(0)), word(-1)
    if partner == NOBODY or (s.to_best_cut and not beats(key, no_gain)):
        remove_key(s, community)
        return word(NOBODY), weight
    prefetch(s.rows, partner)
    set_key(s, community, key)
    # The partner may hold the same key, so being on top is too much to ask.
    return (word(NOBODY) if beats(load_key(s.heap, TOP), key) else partner), weight


@inline
def _prefetch_runners_up(s: State) -> None:
    for place in range(TOP + 1, TOP + min(5, word(s.tally[0]["keys"]))):
        prefetch(s.entries, word(s.rows[word(s.heap[place]["community"])]["start"]))
