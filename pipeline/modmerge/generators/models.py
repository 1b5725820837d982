"""The graph models. Each yields its edges in batches, between vertices numbered from 0.

Published timings refer to these graphs by model, size and seed. The order and the size of the random draws are
therefore part of a model: a change to either, or to `BATCH`, makes a different graph.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Vertices = NDArray[np.int64]
Edges = Iterator[tuple[Vertices, Vertices]]

BATCH = 4_000_000
PLANTED_GROUPS = 4
BIPARTITE_HUBS = 20
SOCIAL_MIXING = 0.3
SOCIAL_SMALLEST_GROUP = 10
# Graph500's chances of the four quarters are 0.57, 0.19, 0.19 and 0.05.
RMAT_BOUNDS = np.array([0.57, 0.76, 0.95], np.float32)


class ModelGraph(NamedTuple):
    edges: Edges
    # Group g holds the vertices from group_starts[g] up to group_starts[g + 1]; the last entry is the vertex count.
    group_starts: Vertices | None = None


def spans(start: int, stop: int) -> Iterator[Vertices]:
    """The numbers from `start` up to `stop`, a batch at a time."""
    for first in range(start, stop, BATCH):
        yield np.arange(first, min(first + BATCH, stop), dtype=np.int64)


def planted(n: int, degree: float, z_out: float, rng: np.random.Generator) -> ModelGraph:
    """Newman's (2004) four groups: each pair is joined independently, by one chance inside and another between."""
    starts = [group * n // PLANTED_GROUPS for group in range(PLANTED_GROUPS + 1)]
    size = n / PLANTED_GROUPS

    def edges() -> Edges:
        for a, b in itertools.combinations_with_replacement(range(PLANTED_GROUPS), 2):
            chance = (degree - z_out) / (size - 1) if a == b else z_out / (n - size)
            height, width = starts[a + 1] - starts[a], starts[b + 1] - starts[b]
            for cells in _successes(height * width, chance, rng):
                source, target = starts[a] + cells // width, starts[b] + cells % width
                # A group's own square holds each pair twice, and the loops.
                keep = source < target
                yield source[keep], target[keep]

    return ModelGraph(edges(), np.array(starts, dtype=np.int64))


def _successes(trials: int, chance: float, rng: np.random.Generator) -> Iterator[Vertices]:
    """Which of many independent trials succeed. Drawing the gaps costs one draw a success, not one a trial."""
    last = -1
    while chance > 0 and last < trials:
        count = min(BATCH, int((trials - last) * chance) + 8)
        # Any gap past the end is as good as another, and the cap keeps the sum inside 64 bits.
        hits = last + np.cumsum(np.minimum(rng.geometric(chance, count), trials + 1))
        last = int(hits[-1])
        yield hits[hits < trials]


def social(n: int, rows: int, rng: np.random.Generator) -> ModelGraph:
    """Power-law degrees and group sizes. Most edges stay in their source's group; the rest may end anywhere."""
    smallest = SOCIAL_SMALLEST_GROUP
    sizes = (smallest / (1 - rng.random(n // smallest + 1))).clip(max=max(smallest, n // 50)).astype(np.int64)
    cuts = sizes.cumsum()
    starts = np.r_[0, cuts[cuts < n], n]
    # Each vertex owns a stretch of a line, as long as its expected degree, so a uniform point picks by degree.
    line = np.r_[0, ((1 - rng.random(n)) ** (-1 / 1.5)).clip(max=3 * n**0.5).cumsum()]
    group_line = line[starts]

    def owner(points: NDArray[np.float64]) -> Vertices:
        order, owners = points.argsort(), np.empty(len(points), np.int64)  # in order, the searches share the cache
        owners[order] = np.searchsorted(line[1:-1], points[order], side="right")
        return owners

    def edges() -> Edges:
        for count in _counts(rows):
            source = owner(rng.random(count) * line[-1])
            group = starts[1:].searchsorted(source, side="right")
            begin, end = group_line[group], group_line[group + 1]
            anywhere = rng.random(count) < SOCIAL_MIXING
            begin[anywhere], end[anywhere] = 0, line[-1]
            yield source, owner(begin + rng.random(count) * (end - begin))

    return ModelGraph(edges(), starts)


def uniform(n: int, rows: int, rng: np.random.Generator) -> ModelGraph:
    """Both ends of every edge are uniform: no structure, and the worst locality."""
    return ModelGraph((rng.integers(n, size=count), rng.integers(n, size=count)) for count in _counts(rows))


def rmat(bits: int, rows: int, rng: np.random.Generator) -> ModelGraph:
    """R-MAT (Chakrabarti, Zhan and Faloutsos, 2004): each bit of a pair picks a quarter of the adjacency matrix."""

    def edges() -> Edges:
        for count in _counts(rows):
            ends = np.zeros((2, count), np.int64)
            for _ in range(bits):
                quarter = RMAT_BOUNDS.searchsorted(rng.random(count, np.float32), side="right")
                ends = 2 * ends + np.divmod(quarter, 2)
            yield ends[0], ends[1]

    return ModelGraph(edges())


def hubs(n: int, count: int) -> ModelGraph:
    """The first `count` vertices are each joined to all the rest."""
    return ModelGraph((np.full_like(leaves, hub), leaves) for hub in range(count) for leaves in spans(count, n))


def grid(side: int) -> ModelGraph:
    """A square lattice, in which nearly every gain ties."""

    def edges() -> Edges:
        for cells in spans(0, side * side):
            left = cells[cells % side < side - 1]
            yield left, left + 1
        for upper in spans(0, side * (side - 1)):
            yield upper, upper + side

    return ModelGraph(edges())


def _counts(rows: int) -> Iterator[int]:
    return (min(BATCH, rows - done) for done in range(0, rows, BATCH))
