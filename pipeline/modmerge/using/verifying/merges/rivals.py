"""Which steps are replayed, and which edges are held in memory to replay them against."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from modmerge.using.verifying.audit import Audit, Numbers
from modmerge.using.verifying.merges.leaves import Leaves, Places
from modmerge.using.verifying.streams import columns, links

# Replaying a step reads every vertex and edge. This is a limit on the rows read in all.
_ROWS = 20_000_000
_FEWEST_STEPS = 8
_MOST_HELD = 5_000_000


class Placed(NamedTuple):
    """Edges between the positions of leaves."""

    number: Numbers
    low: Places
    high: Places
    units: Numbers


def placed(audit: Audit, leaves: Leaves) -> Iterator[Placed]:
    for first, source, target, units in links(audit):
        yield Placed(np.arange(first, first + len(units)), *leaves.ends(source, target), units)


class Rivals:
    """All the edges of a small graph. Of a large one, those of the merges that follow each replayed step.

    The edges between two communities all come together in one merge, so a pair is held whole or not at all. The pairs
    that are joined soon after a step are the likeliest to have been better.
    """

    def __init__(self, audit: Audit, leaves: Leaves, best_step: int) -> None:
        self._audit, self._leaves = audit, leaves
        count = max(_FEWEST_STEPS, _ROWS // (audit.vertices + audit.edges))
        self.steps = _sample(audit.steps or 0, best_step, count)
        self._held: list[Placed] = []
        self._rows = 0
        large = audit.edges > _MOST_HELD
        self._reread, self.sampled = large and audit.all_pairs, large and not audit.all_pairs
        self._wanted: NDArray[np.bool_] = audit.scratch.array("wanted", np.bool_, leaves.never + 1)
        self._wanted[1:] = not large
        if self.sampled:
            self._choose()

    @property
    def edges(self) -> int:
        return self._rows if self.sampled else self._audit.edges

    def offer(self, steps: Numbers, edges: Placed) -> None:
        # Weights only hint at the number of edges. A pair that is cut short gains less, so it raises no false alarm.
        if self._rows <= _MOST_HELD and len(rows := np.flatnonzero(self._wanted.take(steps))):
            self._held.append(Placed(edges.number[rows], edges.low[rows], edges.high[rows], edges.units[rows]))
            self._rows += len(rows)

    def __iter__(self) -> Iterator[Placed]:
        yield from self._held
        if self._reread:
            yield from placed(self._audit, self._leaves)

    def _choose(self) -> None:
        share = max(1, _MOST_HELD // (2 * max(len(self.steps), 1)))
        mean = f"'{self._audit.total_weight / self._audit.edges!r}'::DOUBLE"
        light = f"""SELECT step, ceil(weight / {mean})::BIGINT FROM merges
            WHERE weight > 0 AND weight / {mean} <= {share} ORDER BY step"""
        room = dict.fromkeys(self.steps, share)
        for steps, sizes in columns(self._audit, light):
            for now in [now for now, left in room.items() if left > 0 and now <= steps[-1]]:
                first = steps.searchsorted(now)
                self._wanted[steps[first:][sizes[first:].cumsum() <= room[now]]] = True
                room[now] -= int(sizes[first:].sum())


def _sample(steps: int, best_step: int, count: int) -> list[int]:
    """Evenly spaced from the first to the last, and the two around the best cut."""
    if steps <= count:
        return list(range(1, steps + 1))
    spaced = {1 + (steps - 1) * index // (count - 3) for index in range(count - 2)}
    return sorted(spaced | {max(best_step, 1), min(best_step + 1, steps)})
