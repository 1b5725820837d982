"""The arrays of an agglomeration.

    communities[c]  link, degree           read for every neighbour, so kept small
    rows[c]         start, count, place    where c's row is in the arena, and its key in the heap
    arena           | header, entries... | header, nodes..., slots... | a released row | ...     free space
                      a short row (lists)   a long row (tables)

`headers`, `entries` and `nodes` are three views of the one arena. A community is named after one of its vertices.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from modmerge_kernels.common.compiling import inline
from modmerge_kernels.common.machine import Array, aligned, word
from modmerge_kernels.common.terms import Terms

# `link` is 1 + the name of the community that absorbed this one, or else says what kind of row this one has.
SHORT, LONG = 0, -1
NOBODY = -1
NO_EDGE = 2**31 - 1

# The most entries of a short row, unless a test asks for fewer.
SHORT_ROW_LIMIT = 128
# How many entries of an absorbed row are prefetched together.
CHUNK = 32

ROW = aligned(("start", "i8"), ("count", "i4"), ("place", "i4"))
JOIN = aligned(("survivor", "i4"), ("absorbed", "i4"), ("weight", "i8"))
TALLY = aligned(
    ("used", "i8"),  # arena records up to the free space
    ("released", "i8"),  # those among them that no row owns
    ("needed", "i8"),  # free records that the next join asks for
    ("swept_from", "i8"),  # the two cursors of a compaction under way
    ("swept_to", "i8"),
    ("keys", "i8"),  # size of the heap
    ("seeded", "i8"),  # communities that have been given their first key
    ("stamp", "i8"),  # tells this use of `seen` from earlier ones
    ("subgraph", "i8"),  # the one in hand
    ("volume", "i8"),  # the sum of its degrees, or 0 before it is started
    ("work", "i8"),  # entries visited in this slice
    ("joins", "i8"),  # joins made in this slice
)


@dataclass(frozen=True)
class Layout:
    """Record types for one word width. numba compiles the kernels once for each layout in use."""

    community: np.dtype[Any]
    header: np.dtype[Any]
    entry: np.dtype[Any]
    node: np.dtype[Any]
    key: np.dtype[Any]


def _layout(width: str, *gain: str) -> Layout:
    line = ("weight", width), ("edge", width), ("slope", width)
    return Layout(
        community=aligned(("link", "i4"), ("degree", width)),
        header=np.dtype({"names": ["owner", "capacity"], "formats": ["i8", "i8"], "itemsize": 4 * int(width[1])}),
        entry=aligned(("neighbour", width), *line),
        node=aligned(("melt", width), *line),
        key=aligned(*((name, "i8") for name in gain), ("edge", "i4"), ("community", "i4")),
    )


NARROW = _layout("i4", "gain")
WIDE = _layout("i8", "high", "low")


def layout_for(terms: Terms) -> Layout:
    return NARROW if terms.total < 2**31 and max(terms.p, terms.q) * terms.total**2 < 2**63 - 1 else WIDE


class State(NamedTuple):
    communities: Array
    rows: Array
    headers: Array
    entries: Array
    nodes: Array
    heap: Array
    seen: Array  # a small hash table that finds the repeats in one short row
    tally: Array
    terms: Terms
    short_row_limit: int
    # Subgraphs are runs of vertices with no edges between them. Each is agglomerated as a graph of its own.
    subgraph_ends: Array
    to_best_cut: bool  # make only the joins that gain


@inline
def degree(s: State, community: int) -> int:
    return word(s.communities[community]["degree"])


@inline
def is_long(s: State, community: int) -> bool:
    return word(s.communities[community]["link"]) == LONG


@inline
def scatter(name: int, capacity: int) -> int:
    """Hash a name to 0..capacity-1. The order is the same for every capacity, so rehashing is one sweep."""
    mixed = (name * 0x61C88647) & 0x7FFFFFFF
    mixed = ((mixed ^ (mixed >> 15)) * 0x2C1B3C6D) & 0x7FFFFFFF
    return (mixed * capacity) >> 31
