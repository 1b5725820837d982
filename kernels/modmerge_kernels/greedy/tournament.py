"""A kinetic tournament over the slots of a long row: its best pair, kept as the owner's degree x grows.

Each slot is a line in x, q*T*weight - p*slope*x, whose slope is the neighbour's degree as last seen. The slots are the
leaves of an 8-ary tree in the same stretch of the arena: the root is at offset 7, and the children of offset i start
at 8*(i - 6). A node holds a copy of the best line beneath it, and its melt.

Invariant: a node's line is the best beneath it for every x from now until its melt, and no melt is later than
those beneath it. A node is due when melt <= x. Then so are all above it, and nothing is promised about their lines.
"""

from typing import NamedTuple

from modmerge_kernels.common.compiling import inline, inner
from modmerge_kernels.common.machine import Array, word
from modmerge_kernels.common.terms import Terms
from modmerge_kernels.greedy.keys import Key, beats, gain
from modmerge_kernels.greedy.state import NO_TIE, State, degree, link_of, row_of

ROOT, BLOCK = 7, 8

Line = tuple[int, int, int]  # weight, tie, slope


class Table(NamedTuple):
    """One long row, for as long as its place and its owner's degree stay as they are."""

    row: int
    start: int  # where offset 0 would be
    slots: int  # the offset of the first slot
    capacity: int
    x: int


@inline
def table_of(s: State, owner: int) -> Table:
    row = row_of(link_of(s.communities, owner))
    start, capacity = word(s.rows[row]["start"]), word(s.rows[row]["capacity"])
    return Table(row, start - ROOT, ROOT + (capacity - 1) // 7, capacity, degree(s.communities, owner))


@inline
def no_line(terms: Terms) -> Line:
    """The line of an empty or dormant slot. It is below every real one, at every x."""
    return word(0), word(NO_TIE), terms.total


@inline
def line_at(entries: Array, at: int) -> Line:
    return word(entries[at]["weight"]), word(entries[at]["tie"]), word(entries[at]["slope"])


@inline
def put_line(entries: Array, at: int, line: Line) -> None:
    entries[at]["weight"], entries[at]["tie"], entries[at]["slope"] = line


@inline
def key_of(entries: Array, terms: Terms, line: Line, x: int) -> Key:
    return gain(entries, terms, line[0], x, line[2]), line[1]


@inline
def parent_of(offset: int) -> int:
    return (offset >> 3) + 6


@inline
def crossing(terms: Terms, winner: Line, loser: Line, x: int) -> int:
    """A degree above x, and no later than the first at which the loser might win. The total stands for never."""
    if winner[2] <= loser[2] or winner[0] <= loser[0]:
        return terms.total
    meeting = terms.reach * (float(winner[0] - loser[0]) / float(winner[2] - loser[2]))
    return terms.total if meeting >= terms.total else max(x + 1, int(meeting))


@inline
def entered(entries: Array, terms: Terms, table: Table, offset: int, line: Line) -> None:
    """The slot at this offset has a new line: carry it up as far as it wins."""
    key, melt, winning = key_of(entries, terms, line, table.x), terms.total, True
    while offset != ROOT:
        offset = parent_of(offset)
        at = table.start + offset
        before = word(entries[at]["melt"])
        if before <= table.x:
            return
        if winning:
            held = line_at(entries, at)
            winning = not beats(key_of(entries, terms, held, table.x), key)
            if winning:
                put_line(entries, at, line)
                melt = min(melt, crossing(terms, line, held, table.x))
            else:
                melt = min(melt, crossing(terms, held, line, table.x))
        if melt < before:
            entries[at]["melt"] = melt
        elif not winning:
            return


@inline
def left(entries: Array, terms: Terms, table: Table, offset: int, tie: int) -> None:
    """The slot at this offset no longer has the line that it had with this tie: replay what that line had won."""
    melt = terms.total
    while offset != ROOT:
        offset = parent_of(offset)
        node = entries[table.start + offset]
        if word(node["melt"]) <= table.x:
            return
        if node["tie"] == tie:
            melt = _play(entries, terms, table, offset)
        elif melt < word(node["melt"]):
            node["melt"] = melt
        else:
            return


@inner
def winning_slot(entries: Array, terms: Terms, table: Table) -> int:
    """Repair the due nodes, and give the offset of the slot with the best line. Without any, the offset of the root."""
    offset = word(ROOT)
    if table.x == terms.total:  # the whole graph is one community, and no melt can be later than that
        return offset
    while word(entries[table.start + ROOT]["melt"]) <= table.x:
        child = _due_child(entries, table, offset)
        if child:
            offset = child
        else:
            _play(entries, terms, table, offset)
            offset = parent_of(offset)
    offset, best = word(ROOT), key_of(entries, terms, line_at(entries, table.start + ROOT), table.x)
    while offset < table.slots and best[1] != NO_TIE:
        offset = BLOCK * (offset - 6)
        # A dead slot may have the same tie as the one that took its pair over.
        while entries[table.start + offset]["tie"] != best[1] or beats(
            best, key_of(entries, terms, line_at(entries, table.start + offset), table.x)
        ):
            offset += 1
    return offset


@inline
def _due_child(entries: Array, table: Table, offset: int) -> int:
    first = BLOCK * (offset - 6)
    if first < table.slots:
        for child in range(first, first + BLOCK):
            if word(entries[table.start + child]["melt"]) <= table.x:
                return child
    return 0


@inline
def _play(entries: Array, terms: Terms, table: Table, offset: int) -> int:
    first = BLOCK * (offset - 6)
    return _match(entries, terms, table.start + offset, table.start + first, first < table.slots, table.x)


@inner
def _match(entries: Array, terms: Terms, at: int, first: int, of_nodes: bool, x: int) -> int:
    """Set a node from its children, none of which is due, and give its melt."""
    best, best_key = first, key_of(entries, terms, no_line(terms), x)
    for step in range(BLOCK):
        key = key_of(entries, terms, line_at(entries, first + step), x)
        if beats(key, best_key):
            best, best_key = first + step, key
    winner, melt = line_at(entries, best), terms.total
    for step in range(BLOCK):
        melt = min(melt, crossing(terms, winner, line_at(entries, first + step), x))
    if of_nodes:
        for step in range(BLOCK):
            melt = min(melt, word(entries[first + step]["melt"]))
    put_line(entries, at, winner)
    entries[at]["melt"] = melt
    return melt
