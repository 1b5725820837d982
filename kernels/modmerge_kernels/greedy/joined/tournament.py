"""A kinetic tournament over the slots of a long row: its best pair, kept as the owner's degree x grows.

Each slot with a weight is a line in x, q*T*weight - p*slope*x, whose slope is the neighbour's degree. The slots lie in
blocks, which are the leaves of an 8-ary tree in the same stretch of the arena: the root is node 7, and the children of
node i start at 8*(i - 6). A node holds the best line beneath it as that was last seen, and its melt. Slots hold no
slope, which keeps them small.

Invariant: no line beneath a node is better than its own, for any x from now until its melt, and no melt is later than
those beneath it. A node is due when melt <= x. Then so are all above it, and nothing is promised about their lines.

Melts are the one place where the greedy uses floats. They are computed slightly low: an early melt costs a needless
repair, while a late one would give a wrong merge. Where two lines meet exactly, the tie decides, so a melt is never
later than the meeting.
"""

from typing import NamedTuple

from modmerge_kernels.common.compiling import inline
from modmerge_kernels.common.machine import Array, prefetch, word
from modmerge_kernels.common.terms import Terms
from modmerge_kernels.greedy.keys import Key, beats, gain
from modmerge_kernels.greedy.state import NO_TIE, NOBODY, State, degree, link_of, row_of

ROOT, CHILDREN, BLOCK = 7, 8, 16
# A node takes two entries: a copy of the winning slot, then one with the slope for a weight and the melt for a tie.
NODE = 2

Line = tuple[int, int, int, int]  # weight, tie, slope, neighbour


class LongRow(NamedTuple):
    """One long row, for as long as its place and its owner's degree stay as they are."""

    row: int
    nodes: int  # where node 0 would be
    leaves: int  # the number of the first leaf
    slots: int  # where the first is
    capacity: int
    x: int


@inline
def nodes_for(capacity: int) -> int:
    return capacity // BLOCK + capacity // (7 * BLOCK)


@inline
def table_of(s: State, owner: int) -> LongRow:
    row = row_of(link_of(s.communities, owner))
    start, capacity = word(s.rows[row]["start"]), word(s.rows[row]["capacity"])
    leaves, slots = ROOT + capacity // (7 * BLOCK), start + NODE * nodes_for(capacity)
    return LongRow(row, start - NODE * ROOT, leaves, slots, capacity, degree(s.communities, owner))


@inline
def leaf_of(table: LongRow, slot: int) -> int:
    return table.leaves + (slot - table.slots) // BLOCK


@inline
def parent_of(node: int) -> int:
    return (node >> 3) + 6


@inline
def no_line(terms: Terms) -> Line:
    """Give a line that is below every real one, at every x."""
    return word(0), word(NO_TIE), terms.total, word(NOBODY)


@inline
def line_of(entries: Array, table: LongRow, node: int) -> Line:
    slot, rest = entries[table.nodes + NODE * node], entries[table.nodes + NODE * node + 1]
    return word(slot["weight"]), word(slot["tie"]), word(rest["weight"]), word(slot["neighbour"])


@inline
def _put_line(entries: Array, table: LongRow, node: int, line: Line) -> None:
    slot, rest = entries[table.nodes + NODE * node], entries[table.nodes + NODE * node + 1]
    slot["weight"], slot["tie"], rest["weight"], slot["neighbour"] = line


@inline
def melt_of(entries: Array, table: LongRow, node: int) -> int:
    return word(entries[table.nodes + NODE * node + 1]["tie"])


@inline
def put_melt(entries: Array, table: LongRow, node: int, melt: int) -> None:
    entries[table.nodes + NODE * node + 1]["tie"] = melt


@inline
def key_of(s: State, line: Line, x: int) -> Key:
    return gain(s.heap, s.terms, line[0], x, line[2]), line[1]


@inline
def crossing(terms: Terms, winner: Line, loser: Line, x: int) -> int:
    """A degree above x, and no later than the first at which the loser might win. The total stands for never."""
    if (winner[2] <= loser[2]) | (winner[0] <= loser[0]):
        return terms.total
    meeting = terms.reach * (float(winner[0] - loser[0]) / float(winner[2] - loser[2]))
    return terms.total if meeting >= terms.total else max(x + 1, int(meeting))


@inline
def enter(s: State, table: LongRow, slot: int, line: Line) -> None:
    """Carry a slot's new line up the tree, as far as it wins."""
    key, node = key_of(s, line, table.x), leaf_of(table, slot)
    melt, winning = s.terms.total, True
    while True:
        before = melt_of(s.entries, table, node)
        if before <= table.x:
            return
        if winning:
            held = line_of(s.entries, table, node)
            winning = not beats(key_of(s, held, table.x), key)
            if winning:
                _put_line(s.entries, table, node, line)
                melt = min(melt, crossing(s.terms, line, held, table.x))
            else:
                melt = min(melt, crossing(s.terms, held, line, table.x))
        if melt < before:
            put_melt(s.entries, table, node, melt)
        elif not winning:
            return
        if node == ROOT:
            return
        node = parent_of(node)


@inline
def expire(entries: Array, table: LongRow, slot: int) -> None:
    """Have the matches of this slot played again."""
    node = leaf_of(table, slot)
    for step in range(0, BLOCK + 3, 3):
        prefetch(entries, table.slots + BLOCK * (node - table.leaves) + min(step, BLOCK - 1))
    while node >= ROOT:
        put_melt(entries, table, node, word(0))
        for sibling in range(0, NODE * CHILDREN, 3):
            prefetch(entries, table.nodes + NODE * (node & -CHILDREN) + sibling)
        node = parent_of(node)


@inline
def winning_line(s: State, table: LongRow) -> Line:
    """Play the due nodes again. The winner may be out of date, and is then only an upper bound."""
    if table.x == s.terms.total:  # the whole graph is one community, and no melt can be later than that
        return no_line(s.terms)
    node = word(ROOT)
    while melt_of(s.entries, table, word(ROOT)) <= table.x:
        child = _due_child(s.entries, table, node)
        if child:
            node = child
            continue
        if node >= table.leaves:
            _play_block(s, table, node)
        else:
            _play_children(s, table, node)
        node = parent_of(node)
    return line_of(s.entries, table, word(ROOT))


@inline
def _due_child(entries: Array, table: LongRow, node: int) -> int:
    if node < table.leaves:
        for child in range(CHILDREN * (node - 6), CHILDREN * (node - 5)):
            if melt_of(entries, table, child) <= table.x:
                return child
    return 0


@inline
def _play_children(s: State, table: LongRow, node: int) -> None:
    first = CHILDREN * (node - 6)
    best, best_key, melt = first, key_of(s, no_line(s.terms), table.x), s.terms.total
    for child in range(first, first + CHILDREN):
        key = key_of(s, line_of(s.entries, table, child), table.x)
        if beats(key, best_key):
            best, best_key = child, key
    winner = line_of(s.entries, table, best)
    for child in range(first, first + CHILDREN):
        passed = crossing(s.terms, winner, line_of(s.entries, table, child), table.x)
        melt = min(melt, passed, melt_of(s.entries, table, child))
    _put_line(s.entries, table, node, winner)
    put_melt(s.entries, table, node, melt)


@inline
def _play_block(s: State, table: LongRow, leaf: int) -> None:
    """Find a leaf's winner and melt from the current slopes. A slot whose neighbour was absorbed loses its weight."""
    first, count, weighted = table.slots + BLOCK * (leaf - table.leaves), 0, s.weighted
    for slot in range(first, first + BLOCK):
        prefetch(s.communities, word(s.entries[slot]["neighbour"]) * (s.entries[slot]["weight"] > 0))
        weighted[count] = slot
        count += s.entries[slot]["weight"] > 0
    best, best_key = word(0), key_of(s, no_line(s.terms), table.x)
    for step in range(count):
        entry = s.entries[weighted[step]]
        entry["weight"] *= link_of(s.communities, word(entry["neighbour"])) <= 0
        key = key_of(s, _line_now(s, word(weighted[step])), table.x)
        if beats(key, best_key) & (entry["weight"] > 0):
            best, best_key = word(weighted[step]), key
    winner = _line_now(s, best) if best else no_line(s.terms)
    melt = s.terms.total
    for step in range(count):
        line = _line_now(s, word(weighted[step]))
        if line[0]:
            melt = min(melt, crossing(s.terms, winner, line, table.x))
    _put_line(s.entries, table, leaf, winner)
    put_melt(s.entries, table, leaf, melt)
    s.tally[0]["work"] += 4


@inline
def _line_now(s: State, slot: int) -> Line:
    entry = s.entries[slot]
    neighbour = word(entry["neighbour"])
    return word(entry["weight"]), word(entry["tie"]), degree(s.communities, neighbour), neighbour
