"""Pinned vertices. The first of each group, its leader, takes over the edges and the masses of the others.

So a group moves as one. Leaders alone count towards the size of a community, which is limited to 1.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from modmerge.clustering.adjacency import Adjacency
from modmerge.clustering.csr import build_csr
from modmerge.clustering.partition import named_by_first_members
from modmerge.clustering.start import PinnedGroups
from modmerge.runtime.batches import EdgeArrays, ranges
from modmerge.runtime.batches.arrays import read_only
from modmerge.runtime.memory.scratch import Scratch
from modmerge_kernels.common.machine import Array


class Pins:
    def __init__(self, pinned: PinnedGroups, scratch: Scratch) -> None:
        groups, count = pinned
        self._leaders, self._scratch = named_by_first_members(groups, count, scratch), scratch
        self._parts = [slice(*part) for part in ranges(len(groups))]
        self.is_leader = scratch.array("leaders", np.bool_, len(groups))
        for part in self._parts:
            self.is_leader[self._leaders[part].compress(groups[part] >= 0)] = True

    def contracted(self, plain: Adjacency) -> Adjacency:
        """The graph in which each leader has the edges and the masses of its group."""

        def edges() -> Iterator[EdgeArrays]:
            for *ends, weight in plain.edges():
                source, target = (read_only(self._leaders.take(end).astype(np.int64)) for end in ends)
                yield EdgeArrays(source, target, weight)

        def gathered(values: Array) -> Array:
            sums = self._scratch.array("masses", np.int64, len(values))
            for part in self._parts if len(values) else ():
                np.add.at(sums, self._leaders[part], values[part])
            return read_only(sums)

        csr = build_csr(plain.vertices, edges, plain.csr.stride, self._scratch)
        masses, second_masses = gathered(plain.masses), gathered(plain.second_masses)
        return replace(plain, csr=csr, masses=masses, second_masses=second_masses, edges=edges)

    def separate(self, labels: Array) -> None:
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
