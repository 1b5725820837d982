"""Long rows: hash tables keyed by the neighbour's name, with a tournament over their slots.

Nothing is deleted. When a neighbour is absorbed, its pair is entered again under the new name, and the old slot is
dead: it goes when the table is rebuilt. That saves a random write for each absorbed entry. A pair of two long rows has
a slot in both, but its weight in only one; the other slot is dormant. A long row never becomes short again.

Invariant: each neighbour has one slot, under its current name. Unless dormant, that has the pair's true weight and tie.
"""

from modmerge_kernels.common.compiling import inline, inner
from modmerge_kernels.common.machine import Array, prefetch, word
from modmerge_kernels.greedy.heap import raise_key
from modmerge_kernels.greedy.joined.arena import allocate
from modmerge_kernels.greedy.joined.tournament import (
    BLOCK,
    NODE,
    ROOT,
    Line,
    LongRow,
    enter,
    expire,
    key_of,
    leaf_of,
    nodes_for,
    put_melt,
    table_of,
    winning_line,
)
from modmerge_kernels.greedy.keys import Key
from modmerge_kernels.greedy.state import NO_TIE, NOBODY, State, degree, is_long, link_of, scatter

AHEAD = 24
# In place of the tie, in a slot that is empty or known to be dead.
_UNUSED = -1


@inline
def capacity_for(s: State, count: int) -> int:
    """Room for twice so many, or less if memory is tight. It fills a tournament's blocks: 16, 128, 240 and so on."""
    step = 7 * BLOCK
    wanted = count + count // 2 if s.tally[0]["tight"] else 2 * count
    return (min(wanted, 2**31 - 2 * step) + step - BLOCK - 1) // step * step + BLOCK


@inline
def holds(s: State, capacity: int, count: int) -> bool:
    return 8 * count <= (6 + word(s.tally[0]["tight"])) * capacity


@inline
def create(s: State, owner: int, capacity: int) -> LongRow:
    allocate(s, owner, capacity, True)
    table = table_of(s, owner)
    for node in range(ROOT, ROOT + nodes_for(capacity)):
        put_melt(s.entries, table, node, word(0))
    for at in range(table.slots, table.slots + capacity):
        slot = s.entries[at]
        slot["neighbour"], slot["weight"], slot["tie"] = NOBODY, 0, _UNUSED
    return table


@inner
def count_living(communities: Array, entries: Array, table: LongRow) -> int:
    """Count the slots whose neighbour is not absorbed, and mark the others for `rebuild` to drop."""
    count, end = 0, table.slots + table.capacity
    for at in range(table.slots, end):
        prefetch(communities, word(entries[min(at + AHEAD, end - 1)]["neighbour"]))
        slot = entries[at]
        living = (slot["tie"] != _UNUSED) & (link_of(communities, max(word(slot["neighbour"]), 0)) <= 0)
        slot["tie"] = word(slot["tie"]) if living else _UNUSED
        count += living
    return count


@inner
def rebuild(s: State, owner: int, capacity: int) -> None:
    old = table_of(s, owner)
    new = create(s, owner, capacity)
    for at in range(old.slots, old.slots + old.capacity):
        if s.entries[at]["tie"] != _UNUSED:
            s.entries[claim(s, new, word(s.entries[at]["neighbour"]))] = s.entries[at]
    s.tally[0]["work"] += old.capacity


@inline
def note_death(s: State, table: LongRow) -> None:
    """Count the slot of an absorbed neighbour as dead. A table that is full or much dead is listed as worn."""
    record, tally = s.rows[table.row], s.tally[0]
    record["dead"] += 1
    count = word(record["count"])
    worn = (2 + word(tally["tight"])) * word(record["dead"]) > count + 32 or not holds(s, table.capacity, count)
    if worn and record["next"] == 0:
        record["next"] = tally["worn"] if tally["worn"] else NOBODY
        tally["worn"] = table.row + 1


@inline
def prefetch_slot(entries: Array, table: LongRow, neighbour: int) -> None:
    slot = table.slots + scatter(neighbour, table.capacity)
    prefetch(entries, slot)
    prefetch(entries, slot + 3)
    prefetch(entries, table.nodes + NODE * leaf_of(table, slot) + 1)


@inline
def probe(entries: Array, table: LongRow, neighbour: int) -> int:
    """Find the neighbour's slot, or the empty one where it would go."""
    slot = table.slots + scatter(neighbour, table.capacity)
    while True:
        held = word(entries[slot]["neighbour"])
        if (held == neighbour) | (held == NOBODY):
            return slot
        slot = slot + 1 if slot + 1 < table.slots + table.capacity else table.slots


@inline
def claim(s: State, table: LongRow, neighbour: int) -> int:
    """Find the neighbour's slot, or make one, which is then dormant."""
    at = probe(s.entries, table, neighbour)
    slot = s.entries[at]
    s.rows[table.row]["count"] += slot["neighbour"] == NOBODY
    slot["neighbour"], slot["tie"] = neighbour, word(slot["tie"]) & NO_TIE
    return at


@inline
def take(entries: Array, at: int) -> tuple[int, int]:
    """The weight and the tie of a slot, which is left dormant. The tournament finds that out if its line wins."""
    slot = entries[at]
    pair = word(slot["weight"]), word(slot["tie"])
    slot["weight"], slot["tie"] = 0, NO_TIE
    return pair


@inline
def add(s: State, table: LongRow, neighbour: int, weight: int, tie: int) -> Line:
    """Add to a pair that this row offers, and give its line."""
    at = claim(s, table, neighbour)
    slot = s.entries[at]
    line = word(slot["weight"]) + weight, min(word(slot["tie"]), tie), degree(s.communities, neighbour), neighbour
    slot["weight"], slot["tie"] = line[0], line[1]
    enter(s, table, at, line)
    return line


@inline
def offer(s: State, table: LongRow, neighbour: int, weight: int, tie: int) -> None:
    """Add to a pair in a row that is not about to recompute its key, and so must have it raised."""
    raise_key(s, table.row, key_of(s, add(s, table, neighbour, weight, tie), table.x))


@inline
def best_pair(s: State, owner: int) -> tuple[Key, int, int]:
    """The key, partner and weight of the best pair that this row offers; the partner is NOBODY without one."""
    table = table_of(s, owner)
    while True:
        line = winning_line(s, table)
        weight, _, slope, partner = line
        if partner == NOBODY:
            return key_of(s, line, table.x), partner, weight
        prefetch(s.frozen.starts, partner)
        link, grown = link_of(s.communities, partner), degree(s.communities, partner)
        at = probe(s.entries, table, partner)
        if link <= 0 and grown == slope and s.entries[at]["weight"] == weight:
            return key_of(s, line, table.x), partner, weight
        expire(s.entries, table, at)
        if is_long(link) and grown > table.x and s.entries[at]["weight"] > 0:
            weight, tie = take(s.entries, at)
            offer(s, table_of(s, partner), owner, weight, tie)
