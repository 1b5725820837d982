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
from modmerge_kernels.greedy.arena import BLOCK, first_slot
from modmerge_kernels.greedy.keys import Key, beats, gain
from modmerge_kernels.greedy.state import NO_EDGE, State, degree

ROOT = 7

Line = tuple[int, int, int]  # weight, edge number, slope


class Table(NamedTuple):
    """One long row, for as long as its place and its owner's degree stay as they are."""

    owner: int
    start: int
    slots: int  # the offset of the first slot
    capacity: int
    x: int


@inline
def table_of(s: State, owner: int) -> Table:
    start = word(s.rows[owner]["start"])
    capacity = word(s.headers[start]["capacity"])
    return Table(owner, start, first_slot(capacity), capacity, degree(s, owner))


@inline
def no_line(terms: Terms) -> Line:
    """The line of an empty or dormant slot. It is below every real one, at every x."""
    return word(0), word(NO_EDGE), terms.total


@inline
def line_at(records: Array, at: int) -> Line:
    return word(records[at]["weight"]), word(records[at]["edge"]), word(records[at]["slope"])


@inline
def put_line(records: Array, at: int, line: Line) -> None:
    records[at]["weight"], records[at]["edge"], records[at]["slope"] = line


@inline
def key_of(s: State, line: Line, x: int) -> Key:
    return gain(s.heap, s.terms, line[0], x, line[2]), line[1]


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
def entered(s: State, table: Table, offset: int, line: Line) -> None:
    """The slot at this offset has a new line: carry it up as far as it wins."""
    key, melt, winning = key_of(s, line, table.x), s.terms.total, True
    while offset != ROOT:
        offset = parent_of(offset)
        at = table.start + offset
        before = word(s.nodes[at]["melt"])
        if before <= table.x:
            return
        if winning:
            held = line_at(s.nodes, at)
            winning = not beats(key_of(s, held, table.x), key)
            if winning:
                put_line(s.nodes, at, line)
                melt = min(melt, crossing(s.terms, line, held, table.x))
            else:
                melt = min(melt, crossing(s.terms, held, line, table.x))
        if melt < before:
            s.nodes[at]["melt"] = melt
        elif not winning:
            return


@inline
def left(s: State, table: Table, offset: int, edge: int) -> None:
    """The slot at this offset no longer has the line that it had for this edge: replay what that line had won."""
    melt = s.terms.total
    while offset != ROOT:
        offset = parent_of(offset)
        node = s.nodes[table.start + offset]
        if node["melt"] <= table.x:
            return
        if node["edge"] == edge:
            melt = _play(s, table, offset)
        elif melt < node["melt"]:
            node["melt"] = melt
        else:
            return


@inline
def winning_slot(s: State, table: Table) -> int:
    """Repair the due nodes, and give the offset of the slot with the best line. Without any, the offset of the root."""
    offset = word(ROOT)
    if table.x == s.terms.total:  # the whole graph is one community, and no melt can be later than that
        return offset
    while s.nodes[table.start + ROOT]["melt"] <= table.x:
        child = _due_child(s, table, offset)
        if child:
            offset = child
        else:
            _play(s, table, offset)
            offset = parent_of(offset)
    offset, edge = word(ROOT), s.nodes[table.start + ROOT]["edge"]
    while offset < table.slots and edge != NO_EDGE:
        first = BLOCK * (offset - 6)
        for child in range(first, first + BLOCK):
            if s.nodes[table.start + child]["edge"] == edge:
                offset = child
    return offset


@inline
def _due_child(s: State, table: Table, offset: int) -> int:
    first = BLOCK * (offset - 6)
    if first < table.slots:
        for child in range(first, first + BLOCK):
            if s.nodes[table.start + child]["melt"] <= table.x:
                return child
    return 0


@inline
def _play(s: State, table: Table, offset: int) -> int:
    first = BLOCK * (offset - 6)
    return _match(s.nodes, s.heap, s.terms, table.start + offset, table.start + first, first < table.slots, table.x)


@inner
def _match(nodes: Array, heap: Array, terms: Terms, at: int, first: int, of_nodes: bool, x: int) -> int:
    """Set a node from its children, none of which is due, and give its melt."""
    best, best_key = first, (gain(heap, terms, word(0), x, terms.total), word(NO_EDGE))
    for step in range(BLOCK):
        line = line_at(nodes, first + step)
        key = gain(heap, terms, line[0], x, line[2]), line[1]
        if beats(key, best_key):
            best, best_key = first + step, key
    winner, melt = line_at(nodes, best), terms.total
    for step in range(BLOCK):
        melt = min(melt, crossing(terms, winner, line_at(nodes, first + step), x))
    if of_nodes:
        for step in range(BLOCK):
            melt = min(melt, word(nodes[first + step]["melt"]))
    put_line(nodes, at, winner)
    nodes[at]["melt"] = melt
    return melt
