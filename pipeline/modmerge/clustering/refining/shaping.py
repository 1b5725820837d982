"""Brings a refined partition to a least size and to a number of communities.

Both come from joining neighbours, so communities stay connected. For more communities than the partition has, it is
first divided at a higher resolution.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from modmerge.clustering.refining.blending import blend
from modmerge.clustering.refining.rounds import Leiden
from modmerge.clustering.refining.search import TOLLS
from modmerge.runtime.batches import ranges
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.options import Options
from modmerge_kernels.common.machine import Array

_MOST_POLISHES, _LEAST_GAIN = 8, 1e-5
# Of the resolution, before every vertex is left alone. Negative weights hold some together at any.
_MOST_DOUBLINGS = 64
# A pass makes this share of the joins that are left, the best first. Many communities make a pass dear.
_SHARE, _SHARE_OF_MANY, _MANY = 1 / 16, 1 / 3, 10_000


class Shape(NamedTuple):
    """Of two shapes, the greater is the better."""

    exact: bool  # whether it has the number of communities that was asked for
    not_small: int  # minus the number of communities under the least size
    quality: float


def check_possible(options: Options, vertices: int, components: int = 1) -> None:
    count, least, most = options.communities, options.min_size, options.max_size
    if count is None:
        return
    if count > vertices:
        cause = f"the graph has only {vertices:,} vertices"
    elif count < components:
        reason = (
            "only communities with an edge between them are joined" if options.signed else "a community is connected"
        )
        cause = f"the graph has {components:,} components, and {reason}; ask for at least {components}"
    elif most is not None and count * most < vertices:
        cause = f"with --max-size {most} they hold {count * most:,} of the {vertices:,} vertices; raise one of the two"
    elif least is not None and (count - components + 1) * least + components - 1 > vertices:
        cause = f"{vertices:,} vertices do not fill so many with --min-size {least}; lower one of the two"
    else:
        return
    raise InputError(f"--communities {count} cannot be met: {cause}")


class Shaper:
    def __init__(self, leiden: Leiden, options: Options, scratch: Scratch) -> None:
        self._leiden, self._scratch = leiden, scratch
        self._count, self._least = options.communities, options.min_size or 1
        self._random = np.random.default_rng([options.seed])

    def shape(self, labels: Array, previous: Array | None, slack: float) -> None:
        """The previous membership is kept, as far as that costs no more quality than `slack`."""
        best = self._shaped(labels, polishing=True)
        if previous is not None:
            best = self._keep(labels, previous, best._replace(quality=best.quality - slack)) or best
        if not best.exact:
            raise InputError(
                f"--communities {self._count} cannot be met: under --max-size {self._leiden.goal.most_size}, "
                "the fewest "
                f"connected communities that were found are {int(labels.max()) + 1:,}; raise one of the two"
            )

    def _keep(self, labels: Array, previous: Array, least: Shape) -> Shape | None:
        """Replace the labels by the nearest to `previous` that reach `least`. Gives their shape, if there are any."""
        kept = None

        def repair(trial: Array, toll: float = TOLLS[-1]) -> bool:
            nonlocal kept
            self._leiden.round(trial, self._random, toll, keeping=True)
            if (shape := self._shaped(trial, polishing=False)) >= least:
                kept = shape
            return shape >= least

        if any(repair(previous, toll) for toll in TOLLS):
            labels[:] = previous
        else:
            blend(self._leiden, previous, labels, repair, self._scratch)
        return kept

    def _shaped(self, labels: Array, polishing: bool) -> Shape:
        if self._count is None:
            return self._joined(labels)
        with self._scratch.another() as scratch:
            trial = scratch.array("labels", np.int32, len(labels))
            self._divide(labels, trial, self._count)
            best = self._joined(labels)
            for _ in range(_MOST_POLISHES * polishing):
                trial[:] = labels
                self._leiden.round(trial, self._random, keeping=True)
                before, shape = best, self._joined(trial)
                if shape > best:
                    labels[:], best = trial, shape
                if best < before._replace(quality=before.quality + _LEAST_GAIN):
                    break
        return best

    def _divide(self, labels: Array, trial: Array, count: int) -> None:
        """Until there are enough communities, even once the small ones have joined others."""
        pull = self._leiden.goal.pull or 0.5 / self._leiden.goal.total
        for _ in range(_MOST_DOUBLINGS):
            if (found := int(labels.max()) + 1) == len(labels):
                return
            if found >= count and self._least > 1:
                trial[:] = labels
                self._leiden.merge(trial, lambda sizes, gains: self._small(sizes))
                found = int(trial.max()) + 1
            if found >= count:
                return
            pull *= 2
            self._leiden.round(labels, self._random, pull=pull)
        for first, end in ranges(len(labels)):
            labels[first:end] = np.arange(first, end)

    def _joined(self, labels: Array) -> Shape:
        small = 0

        def pick(sizes: Array, gains: Callable[[], Array]) -> Array:
            nonlocal small
            chosen, excess = self._small(sizes), len(sizes) - (self._count or 0)
            small = len(chosen)
            if self._count is None or excess <= 0:
                return chosen[: max(excess, 0)]
            gain = gains()
            if len(chosen := chosen[gain[chosen] > -np.inf]):
                return chosen[:excess]
            share = _SHARE if len(sizes) < _MANY else _SHARE_OF_MANY
            return (-gain).argsort(kind="stable")[: max(1, int(excess * share))]

        quality = self._leiden.merge(labels, pick)
        return Shape(self._count in (None, int(labels.max()) + 1), -small, quality)

    def _small(self, sizes: Array) -> Array:
        """Smallest first."""
        chosen = np.flatnonzero(sizes < self._least)
        return chosen[sizes[chosen].argsort(kind="stable")]
