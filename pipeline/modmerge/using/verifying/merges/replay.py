"""Each merge was the best. The next join depends on the partition alone, so any step can be replayed by itself."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from modmerge.runtime.batches import ranges
from modmerge.runtime.batches.sorting import Sorter
from modmerge.runtime.memory.scratch import Scratch
from modmerge.using.verifying.audit import SORT_BYTES, Audit, FaultyRows, Numbers
from modmerge.using.verifying.merges.leaves import Leaves, Places
from modmerge.using.verifying.merges.placing import Placing

# Far more than doubles can be off by.
_MARGIN = 1e-12


def check_greedy(audit: Audit) -> None:
    placing: Placing = audit.placing
    beaten = FaultyRows("merges: another pair was better, by its gain or by the tie rule, at step")
    for now in placing.rivals.steps:
        with audit.scratch.another() as scratch:
            beaten.add(now, np.array([_is_beaten(audit, placing, now, scratch)]))
    audit.report(beaten)
    audit.replayed, audit.replayed_edges = len(placing.rivals.steps), placing.rivals.edges
    audit.pairs_sampled = placing.rivals.sampled


def _is_beaten(audit: Audit, placing: Placing, now: int, scratch: Scratch) -> bool:
    community, mass, later = _cut(placing.leaves, now, scratch)
    scale, p = audit.factors
    best = scale * int(placing.units[now]) - p * int(mass[later - 1]) * int(mass[later])
    for pair, units, is_earlier in _pairs(placing, now, community, scratch):
        one, other = mass.take(pair >> 31), mass.take(pair & (2**31 - 1))
        # Doubles rule out most pairs, and Python's integers judge the rest.
        plus, minus = float(scale) * units, float(p) * one * other
        close = np.flatnonzero(plus - minus + _MARGIN * (plus + minus) >= float(best))
        gain = scale * units[close].astype(object) - p * one[close].astype(object) * other[close].astype(object)
        if (gain > best).any() or (gain[is_earlier[close]] == best).any():
            return True
    return False


def _cut(leaves: Leaves, now: int, scratch: Scratch) -> tuple[Places, Numbers, int]:
    """Before a step: each position's community, each community's mass, and the later of the two that it joins."""
    count = len(leaves.joins)
    community, mass = scratch.array("cut", np.int32, count), scratch.array("masses", np.int64, count - now + 1)
    last, later = -1, 0
    for first, end in ranges(count):
        joins, part = leaves.joins[first:end], community[first:end]
        part[:] = last + np.cumsum(joins >= now)
        np.add.at(mass, part, np.diff(leaves.before[first : end + 1]))
        last, later = int(part[-1]), int(part[joins == now].max(initial=later))
    return community, mass, later


def _pairs(
    placing: Placing, now: int, community: Places, scratch: Scratch
) -> Iterator[tuple[Numbers, Numbers, NDArray[np.bool_]]]:
    """Pairs of communities, their weights, and whether they have an edge before the first of the pair that won."""
    with scratch.allowance.buffer(SORT_BYTES) as room:
        sorter = Sorter(scratch, room, summing=True)
        for number, low, high, units in placing.rivals:
            one, other = community.take(low), community.take(high)
            rows = np.flatnonzero(one != other)
            pair = one[rows].astype(np.int64) << 31 | other[rows]
            sorter.add(pair << 1 | (number[rows] >= placing.first_edge[now]), units[rows])
        # A pair has up to two keys, which may fall in two batches. So the last key of each is also put before the next.
        keys = sums = np.zeros(0, np.int64)
        for batch in sorter.ordered():
            assert batch.sums is not None
            keys, sums = np.concatenate([keys[-1:], batch.keys]), np.concatenate([sums[-1:], batch.sums])
            starts = np.flatnonzero(np.diff(keys >> 1, prepend=-1))
            yield keys[starts] >> 1, np.add.reduceat(sums, starts), keys[starts] & 1 == 0
