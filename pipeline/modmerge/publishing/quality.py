"""The columns that another objective than modularity adds: the masses, and each community's quality."""

import numpy as np

from modmerge.clustering.adjacency import Masses
from modmerge.clustering.integer_weights import IntegerWeights
from modmerge.clustering.partition import Partition
from modmerge.runtime.batches import ranges
from modmerge.runtime.memory.scratch import Scratch
from modmerge_kernels.common.machine import Array


def degree_columns(weighed: Masses, part: slice) -> dict[str, Array]:
    """Of a run of vertices."""
    columns = {"degree": weighed.weights.scale.weights(weighed.degrees[part])}
    return columns | _mass_columns(weighed.weights, weighed.masses[part], weighed.second_masses[part])


class Qualities:
    def __init__(self, weighed: Masses, partition: Partition, scratch: Scratch) -> None:
        self._weights, self._formula, self._totals = weighed.weights, weighed.formula, partition.totals
        count, by_density = len(partition.totals), weighed.weights.objective.by_density
        self._masses = scratch.array("masses", np.int64, count)
        self._second_masses = scratch.array("second-masses", np.int64, count if len(weighed.second_masses) else 0)
        self._squares = scratch.array("squares", np.float64, count if by_density else 0)
        for first, end in ranges(len(weighed.masses)):
            labels, masses = partition.labels[first:end], weighed.masses[first:end]
            np.add.at(self._masses, labels, masses)
            if len(self._squares):
                np.add.at(self._squares, labels, np.square(masses.astype(np.float64)))
            if len(self._second_masses):
                np.add.at(self._second_masses, labels, weighed.second_masses[first:end])

    def columns(self, part: slice) -> dict[str, Array]:
        """Of a run of communities, whose totals are complete."""
        weights, totals, masses, second_masses = (
            self._weights,
            self._totals[part],
            self._masses[part],
            self._second_masses[part],
        )
        products, of_masses = (
            self._formula.products(masses, second_masses),
            _mass_columns(weights, masses, second_masses),
        )
        if weights.density:  # no weight is expected between a vertex and itself
            products = products - self._squares[part]
            of_masses["mass"] = weights.density.scale.weights(masses)
        inside = totals["degree"] - totals["leaving"]
        return {"quality": (inside - self._formula.scaled_resolution * products) / weights.total} | of_masses


def _mass_columns(weights: IntegerWeights, masses: Array, second_masses: Array) -> dict[str, Array]:
    if weights.objective.mass_columns is None:
        return {}
    second, rest = weights.objective.mass_columns
    return {second: weights.scale.weights(second_masses), rest: weights.scale.weights(masses - second_masses)}
