"""Repairs a random matching of the ends of edges, so that it has no loops and no more repeats than are allowed."""

from typing import NamedTuple

from modmerge_kernels.common.compiling import inner, kernel
from modmerge_kernels.common.machine import Array, aligned, word

# A cell of a hash table. `pair` is 0 in an empty one.
REPEATS = aligned(("pair", "i8"), ("count", "i8"))
_TRIES_AN_EDGE = 20


class Matching(NamedTuple):
    source: Array
    target: Array
    shares: Array  # by vertex. The product of two is how many edges they may have, though one is always allowed
    repeats: Array  # a power of two of cells, at least four for each edge
    is_directed: bool


@kernel
def repair(matching: Matching) -> None:
    """Swap each edge that is too many with one that makes two good ones. The edges must be in a random order.

    The tries are bounded, so in a graph that is nearly complete some repeats stay.
    """
    source, target, repeats = matching.source, matching.target, matching.repeats
    for edge in range(len(source)):
        _count(matching, word(source[edge]), word(target[edge]), 1)
    partner, tries_left = 0, _TRIES_AN_EDGE * len(source)
    for edge in range(len(source)):
        a, b = word(source[edge]), word(target[edge])
        if repeats[_cell(matching, a, b)]["count"] <= _allowed(matching, a, b):
            continue
        for _ in range(min(len(source), tries_left)):
            partner, tries_left = (partner + 1) % len(source), tries_left - 1
            c, d = word(source[partner]), word(target[partner])
            if _has_room(matching, a, d) and _has_room(matching, c, b) and (a != b or c != d):
                _count(matching, a, b, -1)
                _count(matching, c, d, -1)
                _count(matching, a, d, 1)
                _count(matching, c, b, 1)
                target[edge], target[partner] = d, b
                break


@inner
def _allowed(matching: Matching, one: int, other: int) -> int:
    return 0 if one == other else max(1, int(matching.shares[one] * matching.shares[other] + 0.5))


@inner
def _has_room(matching: Matching, one: int, other: int) -> bool:
    return word(matching.repeats[_cell(matching, one, other)]["count"]) < _allowed(matching, one, other)


@inner
def _pair(matching: Matching, one: int, other: int) -> int:
    return 1 + (one << 32 | other if matching.is_directed or one < other else other << 32 | one)


@inner
def _cell(matching: Matching, one: int, other: int) -> int:
    """The pair's cell, or the empty one that it would take."""
    pair, last = _pair(matching, one, other), len(matching.repeats) - 1
    cell = ((pair >> 32) * 0x3C6EF372 + (pair & 0xFFFFFFFF) * 0x1E3779B1 >> 8) & last
    while matching.repeats[cell]["pair"] != 0 and matching.repeats[cell]["pair"] != pair:
        cell = (cell + 1) & last
    return cell


@inner
def _count(matching: Matching, one: int, other: int, more: int) -> None:
    cell = matching.repeats[_cell(matching, one, other)]
    cell["pair"] = _pair(matching, one, other)
    cell["count"] += more
