"""From joins to the rows of a table of merges."""

import numpy as np

from modmerge.clustering.integer_weights import IntegerWeights
from modmerge.runtime.batches import ranges
from modmerge.runtime.memory.scratch import Scratch
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing import dendrogram
from modmerge_kernels.describing.dendrogram import CLUSTER, FORK, MERGE, PROGRESS, Tree


def score_of_single_vertices(weights: IntegerWeights, masses: Array, loops: int) -> Array:
    """The kernels' record of progress, before the first join."""
    progress = np.zeros(1, PROGRESS)
    for first, end in ranges(len(masses)):
        own_loops = loops if first == 0 else 0
        dendrogram.score_alone(weights.terms, progress, masses[first:end], own_loops, not weights.density)
    return progress


class TreeBuilder:
    """Starts with every vertex alone. If the objective goes by density, it builds a second tree too, for plain Q."""

    def __init__(self, weights: IntegerWeights, masses: Array, degrees: Array, loops: int, scratch: Scratch) -> None:
        self._scale, leaves = weights.scale, len(masses)
        forks = scratch.array("forks", FORK, leaves)

        def new_tree(weights: IntegerWeights, masses: Array) -> Tree:
            clusters = scratch.array("clusters", CLUSTER, leaves)
            for first, end in ranges(leaves):
                part = clusters[first:end]
                part["degree"], part["node"], part["size"] = masses[first:end], np.arange(first, end) - leaves, 1
            return Tree(clusters, forks, score_of_single_vertices(weights, masses, loops), weights.terms)

        self.tree = new_tree(weights, masses)
        self._plain = new_tree(weights.plain, degrees) if weights.density else None
        self.best_modularity = float((self._plain or self.tree).progress[0]["best"])  # at the best step so far

    def add(self, joins: Array) -> dict[str, Array]:
        """Add these joins to the tree, and give their rows of a table of merges."""
        leaves, progress = len(self.tree.clusters), self.tree.progress[0]
        step = int(progress["steps"]) + 1 + np.arange(len(joins))
        merges = plain = np.zeros(len(joins), MERGE)
        dendrogram.apply_joins(self.tree, joins, merges)
        if self._plain:
            plain = np.zeros(len(joins), MERGE)
            dendrogram.apply_joins(self._plain, joins, plain)
        if len(joins) and progress["best_step"] >= step[0]:
            self.best_modularity = float(plain["modularity"][progress["best_step"] - step[0]])
        columns = {
            "step": step,
            "left_id": merges["left_id"],
            "right_id": merges["right_id"],
            "merged_id": leaves + step - 1,
            "size": merges["size"],
            "weight": self._scale.weights(joins["weight"]),
            "delta_q": merges["delta_q"],
            "modularity": plain["modularity"],
            "communities": leaves - step,
        }
        if self._plain:
            columns["quality"] = merges["modularity"]
        return columns
