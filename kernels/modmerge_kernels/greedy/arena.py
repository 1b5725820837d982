"""Space for rows: handed out from the end of one array, and won back by sliding the live rows together.

Every row starts with a header that names its owner and capacity, so the arena can be walked from its start.
"""

from modmerge_kernels.common.compiling import inline, kernel
from modmerge_kernels.common.machine import word
from modmerge_kernels.greedy.state import NOBODY, State, is_long

# Long rows start at a multiple of this, so that a block of slots does not straddle cache lines.
BLOCK = 8


@inline
def first_slot(capacity: int) -> int:
    """How far into a long row its slots begin: after the header and the tournament's nodes."""
    return (capacity - 1) // 7 + 7


@inline
def span(capacity: int, long: bool) -> int:
    return capacity + (first_slot(capacity) if long else 1)


@inline
def capacity_of(s: State, community: int) -> int:
    return word(s.headers[word(s.rows[community]["start"])]["capacity"])


@inline
def allocate(s: State, owner: int, capacity: int) -> int:
    """Give the owner a new row, of the kind that its link says. The caller has checked that there is room."""
    start = _place(s, word(s.tally[0]["used"]), owner, capacity)
    s.tally[0]["used"] = start + span(capacity, is_long(s, owner))
    return start


@inline
def release(s: State, start: int, long: bool) -> None:
    size = span(word(s.headers[start]["capacity"]), long)
    _mark_free(s, start, size)
    s.tally[0]["released"] += size


@inline
def _mark_free(s: State, start: int, size: int) -> None:
    s.headers[start]["owner"], s.headers[start]["capacity"] = NOBODY, size - 1


@inline
def _place(s: State, start: int, owner: int, capacity: int) -> int:
    padding = -start % BLOCK if is_long(s, owner) else 0
    if padding:
        _mark_free(s, start, padding)
    start += padding
    s.headers[start]["owner"], s.headers[start]["capacity"] = owner, capacity
    s.rows[owner]["start"] = start
    return start


@kernel
def compact(s: State, budget: int) -> bool:
    """Sweep about `budget` records, and say whether the compaction is over. No join may run until it is."""
    tally = s.tally[0]
    source, target = word(tally["swept_from"]), word(tally["swept_to"])
    stop = min(source + budget, word(tally["used"]))
    while source < stop:
        owner, capacity = word(s.headers[source]["owner"]), word(s.headers[source]["capacity"])
        long = owner != NOBODY and is_long(s, owner)
        if owner != NOBODY:
            kept = capacity if long else word(s.rows[owner]["count"])
            target = _place(s, target, owner, kept)
            if target != source:
                for offset in range(1, span(kept, long)):
                    s.entries[target + offset] = s.entries[source + offset]
            target += span(kept, long)
        source += span(capacity, long)
    if source < tally["used"]:
        tally["swept_from"], tally["swept_to"] = source, target
        return False
    tally["used"], tally["released"], tally["swept_from"], tally["swept_to"] = target, 0, 0, 0
    return True
