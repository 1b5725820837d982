"""Space for joined communities' rows: handed out from the end of one array, and won back by sliding them together.

Invariant: each joined community has one row, no two overlap, and the space between them is counted as released.
"""

from modmerge_kernels.common.compiling import inline, kernel
from modmerge_kernels.common.machine import Array, word
from modmerge_kernels.greedy.joined.tournament import NODE, nodes_for
from modmerge_kernels.greedy.state import FROZEN, NOBODY, State, is_long, link_of, row_of


@inline
def span(capacity: int, long: bool) -> int:
    """Count the entries that a row takes. A long one has the nodes of its tournament before its slots."""
    return capacity + NODE * nodes_for(capacity) if long else capacity


@inline
def has_room(s: State, needed: int) -> bool:
    """Whether this many entries and one record are free. If not, the tally says what was asked for."""
    tally = s.tally[0]
    tally["needed"] = needed
    return bool(tally["used"] + needed <= len(s.entries) and (tally["free_row"] > 0 or tally["rows"] < len(s.rows)))


@inline
def new_row(s: State, owner: int) -> int:
    """Give a frozen vertex an empty short row."""
    tally = s.tally[0]
    row = word(tally["free_row"]) - 1
    if row < 0:
        row = word(tally["rows"])
        tally["rows"] += 1
    else:
        tally["free_row"] = s.rows[row]["next"]
    record = s.rows[row]
    record["start"], record["owner"], record["count"], record["capacity"] = 0, owner, 0, 0
    record["place"], record["next"] = 0, 0
    s.communities[owner]["link"] = ~(2 * row)
    return row


@inline
def allocate(s: State, owner: int, capacity: int, long: bool) -> None:
    """Move the owner to an empty row of this kind. Its old entries stay readable until the next compaction."""
    link, tally = link_of(s.communities, owner), s.tally[0]
    row = new_row(s, owner) if link == FROZEN else row_of(link)
    record = s.rows[row]
    tally["released"] += span(word(record["capacity"]), is_long(link))
    record["start"], record["count"], record["capacity"], record["dead"] = tally["used"], 0, capacity, 0
    tally["used"] += span(capacity, long)
    s.communities[owner]["link"] = ~(2 * row + long)


@inline
def release(s: State, link: int) -> None:
    record, tally = s.rows[row_of(link)], s.tally[0]
    tally["released"] += span(word(record["capacity"]), is_long(link))
    record["owner"], record["next"] = NOBODY, tally["free_row"]
    tally["free_row"] = row_of(link) + 1


@kernel
def slide(communities: Array, rows: Array, entries: Array, order: Array, target: int, trimming: bool) -> int:
    """Move these rows, which are in the order of their starts, down to `target`. Gives the new end.

    With `trimming`, short rows lose their spare room.
    """
    for row in order:
        record = rows[row]
        if record["owner"] != NOBODY:
            long = is_long(link_of(communities, word(record["owner"])))
            if trimming and not long:
                record["capacity"] = record["count"]
            source, size = word(record["start"]), span(word(record["capacity"]), long)
            if source != target:
                for offset in range(size):
                    entries[target + offset] = entries[source + offset]
            record["start"] = target
            target += size
    return target
