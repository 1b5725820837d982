"""Finds a vertex by its key, which is a hash of its id. A slot holds 1 + a vertex id, or 0."""

from modmerge_kernels.common.compiling import inline, kernel
from modmerge_kernels.common.machine import Array, prefetch, word

_AHEAD = 16


@inline
def _slot_of(keys: Array, slots: Array, key: int) -> int:
    """Where the key is, or else the empty slot where it would be. The slots are a power of two, and never all full."""
    slot = key & (len(slots) - 1)
    while slots[slot] != 0 and keys[slots[slot] - 1] != key:
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@kernel
def enter_keys(keys: Array, slots: Array, first: int, end: int) -> int:
    """Gives the number of these vertices whose key an earlier one has."""
    clashes = 0
    for vertex in range(first, end):
        prefetch(slots, word(keys[min(vertex + _AHEAD, end - 1)]) & (len(slots) - 1))
        slot = _slot_of(keys, slots, word(keys[vertex]))
        clashes += slots[slot] != 0
        slots[slot] = vertex + 1
    return clashes


@kernel
def look_up(keys: Array, slots: Array, wanted: Array) -> None:
    """Replace each key by its vertex id, or by -1."""
    last, mask = len(wanted) - 1, len(slots) - 1
    for at in range(len(wanted)):
        prefetch(slots, word(wanted[min(at + 2 * _AHEAD, last)]) & mask)
        prefetch(keys, word(slots[word(wanted[min(at + _AHEAD, last)]) & mask]) - 1)
        wanted[at] = word(slots[_slot_of(keys, slots, word(wanted[at]))]) - 1
