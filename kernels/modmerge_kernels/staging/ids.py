"""Gives each id a number when it is first met: a hash table over ids that lie end to end.

A slot holds 32 bits of an id's hash and 1 + its number. A hit is confirmed on the bytes, so a collision is never a
wrong vertex. The hash has a secret key, so nobody can choose ids that collide; the numbers do not depend on it.

Nearly all the time is cache misses. So a block of ids takes each step together, and fetches ahead for the next.
"""

from typing import NamedTuple

from modmerge_kernels.common.compiling import inline, inner, kernel
from modmerge_kernels.common.machine import Array, eight_bytes, mixed, prefetch, word

HASH_BITS, SECRETS = 32, 3
_NUMBER_BITS = 31
_NUMBER = (1 << _NUMBER_BITS) - 1
_BLOCK = 128


class Ids(NamedTuple):
    """As Arrow holds them."""

    data: Array  # bytes
    bounds: Array  # of each id in `data`, and the end of the last. Empty for integers, which take 8 bytes each


class Table(NamedTuple):
    slots: Array  # a power of two of them
    shift: int  # from a hash to its first slot
    ids: Ids  # by number
    secrets: Array


@kernel
def number_ids(table: Table, count: int, given: Ids, numbers: Array) -> int:
    """The table holds `count` ids, and must have room for all that are given. Gives the new count."""
    slots, known = table.slots, table.ids
    for first in range(0, len(numbers), _BLOCK):
        end = min(first + _BLOCK, len(numbers))
        for at in range(first, end):
            numbers[at] = _hash(given, at, table.secrets)
            prefetch(slots, word(numbers[at]) >> table.shift)
        for at in range(first, end):  # each becomes the slot that it expects to find
            code = word(numbers[at])
            numbers[at] = code << _NUMBER_BITS | word(slots[_next_slot(slots, code, code >> table.shift)]) & _NUMBER
            if len(known.bounds):
                prefetch(known.bounds, (word(numbers[at]) & _NUMBER) - 1)
        for at in range(first, end):
            number = max(word(numbers[at]) & _NUMBER, 1) - 1
            prefetch(known.data, _start(known, number))
            prefetch(known.data, _start(known, number + 1) - 1)
        for at in range(first, end):
            number = (word(numbers[at]) & _NUMBER) - 1
            if number < 0 or not _same(given, at, known, number):
                number = _find_or_add(table, count, given, at, word(numbers[at]) >> _NUMBER_BITS)
                count += number == count
            numbers[at] = number
    return count


@kernel
def number_small(by_id: Array, known: Array, count: int, given: Array, numbers: Array) -> int:
    """As `number_ids`, for integers that need no hash: `by_id` has a place for each, which holds 1 + its number."""
    for at in range(len(given)):
        prefetch(by_id, given[min(at + _BLOCK // 4, len(given) - 1)])
        if by_id[given[at]] == 0:
            by_id[given[at]], known[count] = count + 1, given[at]
            count += 1
        numbers[at] = by_id[given[at]] - 1
    return count


@kernel
def move_slots(old: Array, new: Array, shift: int) -> None:
    """Slots are nearly in the order of their hashes, so this is one sweep."""
    for slot in old:
        if slot:
            place = word(slot) >> _NUMBER_BITS >> shift
            while new[place]:
                place = (place + 1) & (len(new) - 1)
            new[place] = slot


@inner
def _find_or_add(table: Table, count: int, given: Ids, at: int, code: int) -> int:
    slots, known = table.slots, table.ids
    place = _next_slot(slots, code, code >> table.shift)
    while slots[place]:
        number = (word(slots[place]) & _NUMBER) - 1
        if _same(given, at, known, number):
            return number
        place = _next_slot(slots, code, (place + 1) & (len(slots) - 1))
    slots[place] = code << _NUMBER_BITS | count + 1
    source, target = _start(given, at), _start(known, count)
    length = _start(given, at + 1) - source
    for step in range(length):
        known.data[target + step] = given.data[source + step]
    if len(known.bounds):
        known.bounds[count + 1] = target + length
    return count


@inline
def _next_slot(slots: Array, code: int, place: int) -> int:
    """The first from this place on that is empty or has this hash."""
    while (slots[place] != 0) & (slots[place] >> _NUMBER_BITS != code):
        place = (place + 1) & (len(slots) - 1)
    return place


@inline
def _start(ids: Ids, number: int) -> int:
    return word(ids.bounds[number]) if len(ids.bounds) else 8 * number


@inline
def _hash(ids: Ids, number: int, secrets: Array) -> int:
    at, end = _start(ids, number), _start(ids, number + 1)
    state, length = word(secrets[0]), end - at
    while at + 8 < end:
        state = mixed(state ^ eight_bytes(ids.data, at), word(secrets[1]))
        at += 8
    state = mixed(state ^ _tail(ids.data, end, length), word(secrets[1]))
    return mixed(state ^ length, word(secrets[2])) & ((1 << HASH_BITS) - 1)


@inline
def _same(ids: Ids, number: int, others: Ids, other: int) -> bool:
    at, end, other_at = _start(ids, number), _start(ids, number + 1), _start(others, other)
    length = end - at
    if length != _start(others, other + 1) - other_at:
        return False
    differences = _tail(ids.data, end, length) ^ _tail(others.data, other_at + length, length)
    while at + 8 < end:
        differences |= eight_bytes(ids.data, at) ^ eight_bytes(others.data, other_at)
        at, other_at = at + 8, other_at + 8
    return differences == 0


@inline
def _tail(data: Array, end: int, length: int) -> int:
    """The last 8 bytes of an id, or all of a shorter one."""
    if length >= 8:
        return eight_bytes(data, end - 8)
    value = word(0)
    for at in range(end - length, end):
        value = value << 8 | word(data[at])
    return value
