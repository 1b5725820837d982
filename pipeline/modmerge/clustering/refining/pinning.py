"""Pinned vertices. The first of each group, its leader, takes over the edges and the masses of the others.

So a group moves as one. Leaders alone count towards the size of a community, which is limited to 1.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from modmerge.clustering.objectives import stride_of
from modmerge.clustering.rows import FrozenRows, build_rows
from modmerge.runtime.batches import EdgeArrays, ranges
from modmerge.runtime.batches.arrays import read_only
from modmerge.runtime.memory.scratch import Scratch
from modmerge.storage.graph.whole import WholeGraph
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing.partition import name_by_first_member


def named_by_first_members(groups: Array, count: int, scratch: Scratch) -> Array:
    """Labels for groups that are numbered below `count`. A vertex whose group is negative is alone."""
    labels = scratch.array("labels", np.int32, len(groups))
    with scratch.another() as passing:
        firsts = passing.array("firsts", np.int32, count)
        for part in ranges(len(labels)):
            name_by_first_member(groups, firsts, labels, *part)
    return labels


class Pins:
    def __init__(self, groups: Array, count: int, scratch: Scratch) -> None:
        self._leaders, self._scratch = named_by_first_members(groups, count, scratch), scratch
        self._parts = [slice(*part) for part in ranges(len(groups))]
        self.is_leader = scratch.array("leaders", np.bool_, len(groups))
        for part in self._parts:
            self.is_leader[self._leaders[part].compress(groups[part] >= 0)] = True

    def rows(self, whole: WholeGraph, plain: FrozenRows) -> FrozenRows:
        def edges() -> Iterator[EdgeArrays]:
            for *ends, weight in whole.batches():
                source, target = (read_only(self._leaders.take(end).astype(np.int64)) for end in ends)
                yield EdgeArrays(source, target, weight)

        def gathered(values: Array) -> Array:
            sums = self._scratch.array("masses", np.int64, len(values))
            for part in self._parts if len(values) else ():
                np.add.at(sums, self._leaders[part], values[part])
            return read_only(sums)

        rows = build_rows(plain.vertices, edges, stride_of(whole), self._scratch)
        return replace(rows, masses=gathered(plain.masses), seconds=gathered(plain.seconds))

    def part(self, labels: Array) -> None:
        """Leave the first leader in each community, and put the others alone. Each is named after its first member."""
        with self._scratch.another() as scratch:
            is_taken = scratch.array("taken", np.bool_, len(labels))
            for part in self._parts:
                leaders = part.start + np.flatnonzero(self.is_leader[part])
                leaders = leaders.take(labels.take(leaders).argsort(kind="stable"))
                homes = labels.take(leaders)
                others = leaders.compress(is_taken.take(homes) | (np.diff(homes, prepend=-1) == 0))
                labels[others], is_taken[homes] = others, True

    def follow(self, labels: Array) -> None:
        """Put each pinned vertex where its leader is."""
        for part in self._parts:
            labels[part] = labels.take(self._leaders[part])
