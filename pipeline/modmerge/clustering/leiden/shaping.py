"""Brings a refined partition to a least size and to a number of communities.

Both come from joining neighbours, so communities stay connected. For more communities than the partition has, it is
first divided at a higher resolution.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from modmerge.clustering.leiden.algorithm import Leiden
from modmerge.clustering.leiden.blending import blend
from modmerge.clustering.leiden.presets import MIN_GAINS
from modmerge.runtime.batches import ranges
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.messages import Message, Option, Part
from modmerge.spec.problem import Problem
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


def check_possible(problem: Problem, vertices: int, components: int = 1) -> None:
    count, least, most = problem.communities, problem.min_size, problem.max_size
    if count is None:
        return
    cause: Part
    if count > vertices:
        cause = f"the graph has only {vertices:,} vertices"
    elif count < components:
        reason = "a community is connected"
        if problem.objective.signed:
            reason = "only communities with an edge between them are joined"
        cause = f"the graph has {components:,} components, and {reason}; ask for at least {components}"
    elif most is not None and count * most < vertices:
        held = f" they hold {count * most:,} of the {vertices:,} vertices; raise one of the two"
        cause = Message("with ", Option("max_size", most), held)
    elif least is not None and (count - components + 1) * least + components - 1 > vertices:
        cause = Message(
            f"{vertices:,} vertices do not fill so many with ", Option("min_size", least), "; lower one of the two"
        )
    else:
        return
    raise InputError(Option("communities", count), " cannot be met: ", cause)


class Shaper:
    def __init__(self, leiden: Leiden, problem: Problem, scratch: Scratch) -> None:
        self._leiden, self._scratch = leiden, scratch
        self._count, self._least = problem.communities, problem.min_size or 1
        self._random = np.random.default_rng([problem.seed])

    def shape(self, labels: Array, previous: Array | None, max_loss: float) -> float:
        """Gives the quality. The previous membership is kept, as far as that costs no more of it than `max_loss`."""
        best = self._shaped(labels, polishing=True)
        if previous is not None:
            best = self._keep(labels, previous, best._replace(quality=best.quality - max_loss)) or best
        if not best.exact:
            raise InputError(
                Option("communities", self._count),
                " cannot be met: under ",
                Option("max_size", self._leiden.max_size),
                ", the fewest "
                f"connected communities that were found are {int(labels.max()) + 1:,}; raise one of the two",
            )
        return best.quality

    def _keep(self, labels: Array, previous: Array, least: Shape) -> Shape | None:
        """Replace the labels by the nearest to `previous` that reach `least`. Gives their shape, if there are any."""
        kept = None

        def repair(trial: Array, min_gain: float = MIN_GAINS[-1]) -> bool:
            nonlocal kept
            self._leiden.iterate(trial, self._random, min_gain, keeps_count=True)
            if (shape := self._shaped(trial, polishing=False)) >= least:
                kept = shape
            return shape >= least

        if any(repair(previous, min_gain) for min_gain in MIN_GAINS):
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
            for _ in range(_MOST_POLISHES if polishing else 0):
                trial[:] = labels
                self._leiden.iterate(trial, self._random, keeps_count=True)
                before, shape = best, self._joined(trial)
                if shape > best:
                    labels[:], best = trial, shape
                if best < before._replace(quality=before.quality + _LEAST_GAIN):
                    break
        return best

    def _divide(self, labels: Array, trial: Array, count: int) -> None:
        """Until there are enough communities, even once the small ones have joined others."""
        scaled_resolution = self._leiden.formula.scaled_resolution or 0.5 / self._leiden.formula.total
        for _ in range(_MOST_DOUBLINGS):
            if (found := int(labels.max()) + 1) == len(labels):
                return
            if found >= count and self._least > 1:
                trial[:] = labels
                self._leiden.merge_communities(trial, lambda sizes, gains: self._small(sizes))
                found = int(trial.max()) + 1
            if found >= count:
                return
            scaled_resolution *= 2
            self._leiden.iterate(labels, self._random, scaled_resolution=scaled_resolution)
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

        quality = self._leiden.merge_communities(labels, pick)
        return Shape(self._count in (None, int(labels.max()) + 1), -small, quality)

    def _small(self, sizes: Array) -> Array:
        """Smallest first."""
        chosen = np.flatnonzero(sizes < self._least)
        return chosen[sizes[chosen].argsort(kind="stable")]
