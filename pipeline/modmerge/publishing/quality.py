"""The columns that another objective than modularity adds: the masses, and each community's quality."""

import numpy as np

from modmerge.clustering.objectives import goal_of
from modmerge.clustering.rows import FrozenRows
from modmerge.publishing.partition import Partition
from modmerge.runtime.batches import ranges
from modmerge.runtime.memory.scratch import Scratch
from modmerge.storage.graph.whole import WholeGraph
from modmerge_kernels.common.machine import Array


def degree_columns(whole: WholeGraph, rows: FrozenRows, part: slice) -> dict[str, Array]:
    """Of a run of vertices."""
    return {"degree": whole.scale.weights(rows.degrees[part])} | _halves(whole, rows.masses[part], rows.seconds[part])


class Qualities:
    def __init__(self, whole: WholeGraph, rows: FrozenRows, partition: Partition, scratch: Scratch) -> None:
        self._whole, self._goal, self._totals, count = (
            whole,
            goal_of(whole, rows),
            partition.totals,
            len(partition.totals),
        )
        self._masses = scratch.array("masses", np.int64, count)
        self._seconds = scratch.array("seconds", np.int64, 0 if whole.potts else count)
        self._squares = scratch.array("squares", np.float64, count if whole.potts else 0)
        for first, end in ranges(rows.vertices):
            labels, masses = partition.labels[first:end], rows.masses[first:end]
            np.add.at(self._masses, labels, masses)
            if whole.potts:
                np.add.at(self._squares, labels, np.square(masses.astype(np.float64)))
            else:
                np.add.at(self._seconds, labels, rows.seconds[first:end])

    def columns(self, part: slice) -> dict[str, Array]:
        """Of a run of communities, whose totals are complete."""
        whole, totals, masses, seconds = self._whole, self._totals[part], self._masses[part], self._seconds[part]
        products = self._goal.products(masses, seconds) - (self._squares[part] if whole.potts else 0)
        quality = {"quality": (totals["degree"] - totals["leaving"] - self._goal.pull * products) / whole.total}
        return quality | (
            {"mass": whole.potts.scale.weights(masses)} if whole.potts else _halves(whole, masses, seconds)
        )


def _halves(whole: WholeGraph, masses: Array, seconds: Array) -> dict[str, Array]:
    if whole.objective.halves is None:
        return {}
    return dict(zip(whole.objective.halves, map(whole.scale.weights, (seconds, masses - seconds)), strict=True))
