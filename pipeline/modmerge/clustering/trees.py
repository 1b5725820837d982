"""From joins to the rows of a table of merges."""

import numpy as np

from modmerge.clustering.rows import FrozenRows
from modmerge.runtime.batches import ranges
from modmerge.runtime.memory.scratch import Scratch
from modmerge.storage.graph.weights import Scale
from modmerge_kernels.common.machine import Array
from modmerge_kernels.common.terms import Terms
from modmerge_kernels.describing import dendrogram
from modmerge_kernels.describing.dendrogram import CLUSTER, FORK, MERGE, PROGRESS, Tree


def new_tree(rows: FrozenRows, terms: Terms, scratch: Scratch) -> Tree:
    """With every vertex alone."""
    clusters, forks = scratch.array("clusters", CLUSTER, rows.vertices), scratch.array("forks", FORK, rows.vertices)
    tree = Tree(clusters, forks, np.zeros(1, PROGRESS), terms)
    for first, end in ranges(rows.vertices):
        dendrogram.add_leaves(tree, rows.degrees, rows.loops if first == 0 else 0, first, end)
    return tree


def merge_columns(tree: Tree, joins: Array, scale: Scale) -> dict[str, Array]:
    """Climb the tree by these joins, and give their rows of a table of merges."""
    step, merges = int(tree.progress[0]["steps"]) + 1 + np.arange(len(joins)), np.zeros(len(joins), MERGE)
    dendrogram.climb(tree, joins, merges)
    return {
        "step": step,
        "left_id": merges["left_id"],
        "right_id": merges["right_id"],
        "merged_id": len(tree.clusters) + step - 1,
        "size": merges["size"],
        "weight": scale.weights(joins["weight"]),
        "delta_q": merges["delta_q"],
        "modularity": merges["modularity"],
        "communities": len(tree.clusters) - step,
    }
