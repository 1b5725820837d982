"""From joins to the rows of a table of merges."""

import numpy as np

from modmerge.clustering.objectives import terms_of
from modmerge.clustering.rows import FrozenRows
from modmerge.runtime.batches import ranges
from modmerge.runtime.memory.scratch import Scratch
from modmerge.storage.graph.whole import WholeGraph
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing import dendrogram
from modmerge_kernels.describing.dendrogram import CLUSTER, FORK, MERGE, PROGRESS, Tree


class Climber:
    """Starts with every vertex alone. Under CPM it climbs a second tree beside the first, for plain Q."""

    def __init__(self, whole: WholeGraph, rows: FrozenRows, scratch: Scratch) -> None:
        self._scale, forks = whole.scale, scratch.array("forks", FORK, rows.vertices)

        def new_tree(graph: WholeGraph, masses: Array) -> Tree:
            tree = Tree(scratch.array("clusters", CLUSTER, len(masses)), forks, np.zeros(1, PROGRESS), terms_of(graph))
            for first, end in ranges(len(masses)):
                dendrogram.add_leaves(tree, masses, rows.loops if first == 0 else 0, not graph.potts, first, end)
            return tree

        self.tree = new_tree(whole, rows.masses)
        self._plain = new_tree(whole.plain, rows.degrees) if whole.potts else None
        self.best_modularity = float((self._plain or self.tree).progress[0]["best"])  # at the best step so far

    def columns(self, joins: Array) -> dict[str, Array]:
        """Climb by these joins, and give their rows of a table of merges."""
        leaves, progress = len(self.tree.clusters), self.tree.progress[0]
        step = int(progress["steps"]) + 1 + np.arange(len(joins))
        merges = plain = np.zeros(len(joins), MERGE)
        dendrogram.climb(self.tree, joins, merges)
        if self._plain:
            dendrogram.climb(self._plain, joins, plain := np.zeros(len(joins), MERGE))
        if len(joins) and progress["best_step"] >= step[0]:
            self.best_modularity = float(plain["modularity"][progress["best_step"] - step[0]])
        return {
            "step": step,
            "left_id": merges["left_id"],
            "right_id": merges["right_id"],
            "merged_id": leaves + step - 1,
            "size": merges["size"],
            "weight": self._scale.weights(joins["weight"]),
            "delta_q": merges["delta_q"],
            "modularity": plain["modularity"],
            "communities": leaves - step,
        } | ({"quality": merges["modularity"]} if self._plain else {})
