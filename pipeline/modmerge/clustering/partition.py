"""A partition whose communities are numbered by size."""

from typing import NamedTuple

import numpy as np

from modmerge.runtime.batches import ranges
from modmerge.runtime.memory.scratch import Scratch
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing.partition import (
    TOTALS,
    count_members,
    name_by_first_member,
    number_by_size,
    place_members,
)


class Partition(NamedTuple):
    labels: Array  # by vertex, its community's row in `totals`
    totals: Array
    ids: Array | None = None  # by row, where a community's id is not its row

    def of_rows(self, rows: Array) -> Array:
        return rows if self.ids is None else self.ids.take(rows)

    def of_vertices(self, part: slice) -> Array:
        return self.of_rows(self.labels[part])


def number_communities(labels: Array, scratch: Scratch) -> Partition:
    """Renumber from 0 by falling size, ties by smallest vertex. Of the totals, only the sizes are filled in."""
    parts = [slice(*part) for part in ranges(len(labels))]
    with scratch.another() as passing:
        sizes = passing.array("sizes", np.int32, len(labels))
        for part in parts:
            count_members(labels[part], sizes)
        next_of_size = passing.array("size-ranks", np.int32, int(sizes.max()) + 1)
        for part in parts:
            count_members(sizes[part], next_of_size)
        count = 0
        for first, end in ranges(len(next_of_size) - 1):
            of_size = next_of_size[::-1][first:end]
            passed = count + np.cumsum(of_size)
            of_size[:], count = passed - of_size, int(passed[-1])
        totals = scratch.array("totals", TOTALS, count)
        for part in parts:
            number_by_size(labels[part], sizes, next_of_size, totals)
    return Partition(labels, totals)


def places_by_community(partition: Partition, places: Array, scratch: Scratch) -> Array:
    """Fill in each vertex's place when the communities are laid out one after another. Gives where each ends."""
    sizes = partition.totals["size"]
    ends, placed = scratch.array("ends", np.int32, len(sizes)), 0
    for first, end in ranges(len(ends)):
        ends[first:end] = placed + np.cumsum(sizes[first:end]) - sizes[first:end]
        placed += int(sizes[first:end].sum())
    for first, end in ranges(len(places)):
        place_members(partition.labels[first:end], ends, places[first:end])
    return ends


def members_by_community(partition: Partition, scratch: Scratch) -> tuple[Array, Array]:
    """The vertices of one community after another, and where each ends."""
    members = scratch.array("members", np.int32, len(partition.labels))
    with scratch.another() as passing:
        places = passing.array("places", np.int32, len(members))
        ends = places_by_community(partition, places, scratch)
        for first, end in ranges(len(members)):
            members[places[first:end]] = np.arange(first, end)
    return members, ends


def named_by_first_members(groups: Array, count: int, scratch: Scratch) -> Array:
    """Labels for groups that are numbered below `count`. A vertex whose group is negative is alone."""
    labels = scratch.array("labels", np.int32, len(groups))
    with scratch.another() as passing:
        firsts = passing.array("firsts", np.int32, count)
        for part in ranges(len(labels)):
            name_by_first_member(groups, firsts, labels, *part)
    return labels
