"""Long rows: hash tables keyed by the neighbour's current name, with a tournament over their slots.

Linear probing with backward-shift deletion, so there are no tombstones. A pair of two long rows has a slot in both,
but its line in only one; the other slot is dormant.
"""

from modmerge_kernels.common.compiling import inline, inner
from modmerge_kernels.common.machine import prefetch, word
from modmerge_kernels.common.unions import find
from modmerge_kernels.greedy.arena import allocate, release
from modmerge_kernels.greedy.heap import raise_key
from modmerge_kernels.greedy.keys import Key
from modmerge_kernels.greedy.state import LONG, NOBODY, State, degree, is_long, scatter
from modmerge_kernels.greedy.tournament import (
    ROOT,
    Line,
    Table,
    entered,
    key_of,
    left,
    line_at,
    no_line,
    parent_of,
    put_line,
    table_of,
    winning_slot,
)


@inline
def capacity_for(slots: int) -> int:
    """The least capacity of at least `slots` that fills a tournament's blocks: 8, 64, 120 and so on."""
    return (slots + 47) // 56 * 56 + 8


@inline
def holds(capacity: int, count: int) -> bool:
    return 4 * count <= 3 * capacity


@inner
def create(s: State, owner: int, capacity: int) -> None:
    s.communities[owner]["link"] = LONG
    s.rows[owner]["count"] = 0
    allocate(s, owner, capacity)
    table = table_of(s, owner)
    for offset in range(ROOT, table.slots):
        s.nodes[table.start + offset]["melt"] = 0
    for offset in range(table.slots, table.slots + capacity):
        _clear(s, table.start + offset)


@inline
def regrow(s: State, owner: int, capacity: int) -> None:
    old = table_of(s, owner)
    create(s, owner, capacity)
    new = table_of(s, owner)
    for at in range(old.start + old.slots, old.start + old.slots + old.capacity):
        if s.entries[at]["neighbour"] != NOBODY:
            put_line(s.entries, new.start + claim(s, new, word(s.entries[at]["neighbour"])), line_at(s.entries, at))
    s.tally[0]["work"] += capacity
    release(s, old.start, True)


@inline
def promote(s: State, owner: int, capacity: int) -> None:
    """Make a short row long. Its long neighbours go on offering their pairs with it."""
    old, count = word(s.rows[owner]["start"]), word(s.rows[owner]["count"])
    create(s, owner, capacity)
    table = table_of(s, owner)
    for at in range(old + 1, old + 1 + count):
        entry = s.entries[at]
        neighbour = find(s.communities, word(entry["neighbour"]))
        if neighbour != owner:
            if is_long(s, neighbour):
                claim(s, table, neighbour)
            else:
                add(s, table, neighbour, word(entry["weight"]), word(entry["edge"]))
    release(s, old, False)


@inline
def prefetch_slot(s: State, table: Table, neighbour: int) -> None:
    offset = table.slots + scatter(neighbour, table.capacity)
    prefetch(s.entries, table.start + offset)
    prefetch(s.entries, table.start + offset + 3)
    prefetch(s.nodes, table.start + parent_of(offset))


@inline
def probe(s: State, table: Table, neighbour: int) -> int:
    """The offset of the neighbour's slot, or of the empty one where it would go."""
    offset = table.slots + scatter(neighbour, table.capacity)
    while True:
        held = word(s.entries[table.start + offset]["neighbour"])
        if (held == neighbour) | (held == NOBODY):
            return offset
        offset = _after(table, offset)


@inline
def claim(s: State, table: Table, neighbour: int) -> int:
    """The offset of the neighbour's slot. A new one is dormant."""
    offset = probe(s, table, neighbour)
    if s.entries[table.start + offset]["neighbour"] == NOBODY:
        s.entries[table.start + offset]["neighbour"] = neighbour
        s.rows[table.owner]["count"] += 1
    return offset


@inner
def rewrite(s: State, table: Table, offset: int, line: Line) -> None:
    old = line_at(s.entries, table.start + offset)
    put_line(s.entries, table.start + offset, line)
    # A heavier line of the same slope displaces the old one wherever that had won, just by entering.
    if old[0] > 0 and not (line[0] > old[0] and line[2] == old[2]):
        left(s, table, offset, old[1])
    if line[0] > 0:
        entered(s, table, offset, line)


@inline
def add(s: State, table: Table, neighbour: int, weight: int, edge: int) -> Line:
    """Add to a pair that this row offers, and give its line."""
    offset = claim(s, table, neighbour)
    old = line_at(s.entries, table.start + offset)
    line = old[0] + weight, min(old[1], edge), degree(s, neighbour)
    rewrite(s, table, offset, line)
    return line


@inner
def delete(s: State, table: Table, hole: int) -> None:
    rewrite(s, table, hole, no_line(s.terms))
    s.rows[table.owner]["count"] -= 1
    offset = _after(table, hole)
    while s.entries[table.start + offset]["neighbour"] != NOBODY:
        neighbour = word(s.entries[table.start + offset]["neighbour"])
        home = table.slots + scatter(neighbour, table.capacity)
        if _distance(table, home, offset) >= _distance(table, hole, offset):
            line = line_at(s.entries, table.start + offset)
            s.entries[table.start + hole]["neighbour"] = neighbour
            if parent_of(hole) == parent_of(offset):  # nodes hold lines, not places, so they stay right
                put_line(s.entries, table.start + hole, line)
                put_line(s.entries, table.start + offset, no_line(s.terms))
            else:
                rewrite(s, table, offset, no_line(s.terms))
                rewrite(s, table, hole, line)
            hole = offset
        offset = _after(table, offset)
    s.entries[table.start + hole]["neighbour"] = NOBODY


@inline
def best_pair(s: State, owner: int) -> tuple[Key, int, int]:
    """The key, partner and weight of the best pair that this row offers; the partner is NOBODY without one."""
    table = table_of(s, owner)
    while True:
        offset = winning_slot(s, table)
        line = line_at(s.entries, table.start + offset)
        if offset == ROOT:
            return key_of(s, line, table.x), word(NOBODY), word(0)
        partner = word(s.entries[table.start + offset]["neighbour"])
        prefetch(s.rows, partner)
        if degree(s, partner) == line[2]:
            return key_of(s, line, table.x), partner, line[0]
        # The slope was stale, so the line was only an upper bound.
        s.tally[0]["work"] += 8
        if is_long(s, partner) and degree(s, partner) > table.x:
            rewrite(s, table, offset, no_line(s.terms))
            offer(s, table_of(s, partner), owner, line[0], line[1])
        else:
            rewrite(s, table, offset, (line[0], line[1], degree(s, partner)))


@inline
def offer(s: State, table: Table, neighbour: int, weight: int, edge: int) -> None:
    """Add to a pair in a row that is not about to recompute its key, and so must have it raised."""
    raise_key(s, table.owner, key_of(s, add(s, table, neighbour, weight, edge), table.x))


@inline
def _clear(s: State, at: int) -> None:
    s.entries[at]["neighbour"] = NOBODY
    put_line(s.entries, at, no_line(s.terms))


@inline
def _after(table: Table, offset: int) -> int:
    return offset + 1 if offset + 1 < table.slots + table.capacity else table.slots


@inline
def _distance(table: Table, earlier: int, later: int) -> int:
    return later - earlier if later >= earlier else later - earlier + table.capacity
