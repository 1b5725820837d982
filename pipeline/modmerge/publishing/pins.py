"""The columns that `--pin` adds: each vertex's pin, and each community's label."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from modmerge.clustering.partition import Partition
from modmerge.runtime.batches import ranges
from modmerge.runtime.batches.arrays import to_column
from modmerge.runtime.memory.scratch import Scratch
from modmerge_kernels.common.machine import Array


class Labelled(NamedTuple):
    """Rows, of which some have a label."""

    groups: Array  # by row: a place in `names`, or -1
    names: pa.Array

    def column(self, part: slice) -> pa.Array:
        return self.names.take(to_column(self.groups[part], self.groups[part] >= 0))

    def of_communities(self, partition: Partition, scratch: Scratch) -> "Labelled":
        groups = scratch.array("groups", np.int32, len(partition.totals))
        groups[:] = -1
        for first, end in ranges(len(self.groups)):
            np.maximum.at(groups, partition.labels[first:end], self.groups[first:end])
        return self._replace(groups=groups)
