"""The arrays of an agglomeration.

    communities[c]  link, degree     for every vertex. Read for every neighbour, so kept small
    frozen          read-only rows   all that a vertex needs until its first join
    queue           keys             the best pairs of two frozen vertices, in order
    rows[r]         start, count...  one for each joined community: where its entries are, and its key in the heap
    entries         | a short row (lists) | nodes, slots: a long row (tables) | released | ...     free space

A community is named after one of its vertices. `link` leads from an absorbed name to its survivor; for a current name
it says whether the row is frozen, short or long. Only `communities` grows with the vertices for certain.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from modmerge_kernels.common.adjacency import Csr
from modmerge_kernels.common.compiling import inline
from modmerge_kernels.common.machine import Array, aligned, word
from modmerge_kernels.common.terms import Terms

# `link` is 1 + the name of the community that absorbed this one, or FROZEN, or else ~(2 * row + whether it is long).
FROZEN = 0
NOBODY = -1
# A tie is the two ends of an edge, the smaller in the high half. Ties are in the order of the edge numbers.
NO_TIE = 2**63 - 1

# The most entries of a short row, unless a test asks for fewer.
SHORT_ROW_LIMIT = 128
# How many entries of a row are gathered at a time.
CHUNK = 256

# Why a kernel stopped.
DONE, SLICE_OVER, NEEDS_ROOM = 0, 1, 2

ROW = aligned(
    ("start", "i8"),
    ("owner", "i4"),  # NOBODY while the record is free
    ("count", "i4"),  # entries, or slots that are taken
    ("capacity", "i4"),
    ("place", "i4"),  # in the heap
    ("dead", "i4"),  # about how many slots name an absorbed community
    ("next", "i4"),  # 1 + the next among the free records or the worn tables, and NOBODY for the last worn one
)
JOIN = aligned(("survivor", "i4"), ("absorbed", "i4"), ("weight", "i8"))
GATHERED = aligned(("neighbour", "i8"), ("weight", "i8"), ("tie", "i8"))
TALLY = aligned(
    ("used", "i8"),  # entries up to the free space
    ("released", "i8"),  # those among them that no row owns
    ("needed", "i8"),  # free entries that the next step asks for
    ("tight", "i8"),  # 1 once memory is so short that tables are kept fuller, which takes more time
    ("rows", "i8"),  # records that have ever been used
    ("free_row", "i8"),  # 1 + the first free one among them
    ("worn", "i8"),  # 1 + the first row whose table must be rebuilt before the next join
    ("keys", "i8"),  # size of the heap
    ("unseeded", "i8"),  # restored rows that have no key yet
    ("stamp", "i8"),  # tells this use of `seen` from earlier ones
    ("subgraph", "i8"),  # the one in hand
    ("first", "i8"),  # its first vertex
    ("volume", "i8"),  # the sum of its degrees, or 0 before it is started
    ("swept", "i8"),  # the vertex that the sweep has reached
    ("sweeps", "i8"),
    ("queued", "i8"),  # size of the queue
    ("head", "i8"),  # its first pair that is not used up
    ("left_out", "i8"),  # whether the sweep dropped pairs, which are then all worse than the queue's last
    ("work", "i8"),  # entries visited in this slice
    ("joins", "i8"),  # joins made in this slice
)


@dataclass(frozen=True)
class Layout:
    """Record types for one word width. numba compiles the kernels once for each layout in use."""

    community: np.dtype[Any]
    entry: np.dtype[Any]
    key: np.dtype[Any]  # its `item` is a row in the heap, and a weight in the queue


def _layout(width: str, *gain: str) -> Layout:
    return Layout(
        community=np.dtype([("link", "i4"), ("degree", width)]),
        entry=np.dtype([("tie", "i8"), ("weight", width), ("neighbour", "i4")]),
        key=aligned(*((name, "i8") for name in (*gain, "tie", "item"))),
    )


NARROW = _layout("u4", "gain")
WIDE = _layout("i8", "high", "low")
# A test may lower this.
MOST_NARROW_GAIN = 2**63 - 2


def layout_for(terms: Terms) -> Layout:
    most = max(max(terms.p, 1) * terms.total**2, max(terms.q * terms.volume, terms.weight) * terms.weight)
    return NARROW if most <= MOST_NARROW_GAIN else WIDE


class State(NamedTuple):
    communities: Array
    frozen: Csr
    in_order: Array  # the frozen cells again, for sweeps
    queue: Array
    rows: Array
    entries: Array
    heap: Array
    gathered: Array  # one chunk of a row, under current names
    seen: Array  # a small hash table that finds the repeats in it
    weighted: Array  # the slots of one block that have a weight
    tally: Array
    terms: Terms
    short_row_limit: int
    # Subgraphs are runs of vertices with no edges between them. Each is agglomerated as a graph of its own.
    subgraph_ends: Array
    to_best_cut: bool  # make only the joins that gain


@inline
def degree(communities: Array, community: int) -> int:
    return word(communities[community]["degree"])


@inline
def link_of(communities: Array, community: int) -> int:
    return word(communities[community]["link"])


@inline
def is_long(link: int) -> bool:
    return (link < 0) & (link & 1 == 0)


@inline
def row_of(link: int) -> int:
    return ~link >> 1


@inline
def scatter(name: int, capacity: int) -> int:
    """Hash a name to 0..capacity-1. The order is the same for every capacity, so rehashing is one sweep."""
    mixed = (name * 0x61C88647) & 0x7FFFFFFF
    mixed = ((mixed ^ (mixed >> 15)) * 0x2C1B3C6D) & 0x7FFFFFFF
    return (mixed * capacity) >> 31
