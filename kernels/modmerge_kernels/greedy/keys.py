"""A key is (gain, tie): the order in which pairs are joined.

A tie is the two ends of the pair's first edge in one number. Ties are in the order of the edge numbers, so a frozen row
need not store them.

Only this file knows how wide a gain is. The wide forms below also serve when the JIT is off.
"""

from collections.abc import Callable
from typing import Any

from modmerge_kernels.common.compiling import by_item_size, inline
from modmerge_kernels.common.machine import Array, from_halves, high_half, low_half, outranks, word
from modmerge_kernels.common.terms import Terms, wide_gain

Key = tuple[int, int]


@inline
def beats(key: Key, other: Key) -> bool:
    return outranks(key[0], key[1], other[0], other[1])


def _wide_gain(records: Array, terms: Terms, weight: int, one_degree: int, other_degree: int) -> int:
    return wide_gain(terms, weight, one_degree, other_degree)


def _narrow_gain(records: Array, terms: Terms, weight: int, one_degree: int, other_degree: int) -> int:
    return terms.q * terms.volume * weight - terms.p * one_degree * other_degree


def _wide_load(records: Array, place: int) -> Key:
    return from_halves(records[place]["high"], records[place]["low"]), word(records[place]["tie"])


def _narrow_load(records: Array, place: int) -> Key:
    return word(records[place]["gain"]), word(records[place]["tie"])


def _wide_store(records: Array, place: int, key: Any) -> None:
    records[place]["high"], records[place]["low"], records[place]["tie"] = high_half(key[0]), low_half(key[0]), key[1]


def _narrow_store(records: Array, place: int, key: Any) -> None:
    records[place]["gain"], records[place]["tie"] = key


def _by_width(narrow: Callable[..., Any], wide: Callable[..., Any]) -> Callable[..., Any]:
    """One function of two, chosen by the size of the keys that are passed first."""
    return by_item_size(lambda size: narrow if size < 32 else wide)


gain: Callable[[Array, Terms, int, int, int], int] = _by_width(_narrow_gain, _wide_gain)
load_key: Callable[[Array, int], Key] = _by_width(_narrow_load, _wide_load)
store_key: Callable[[Array, int, Key], None] = _by_width(_narrow_store, _wide_store)
