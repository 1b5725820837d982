"""Publishing turns a graph and its merge log into the tables of a result."""

from pathlib import Path
from typing import Any

import numpy as np

from modmerge.graph import WholeGraph
from modmerge.merge_log import MergeLog
from modmerge.publishing import communities
from modmerge.publishing.dendrogram import write_dendrogram
from modmerge.publishing.levels import write_levels
from modmerge.workshop import Workshop


def write_tables(whole: WholeGraph, log: MergeLog, folder: Path, shop: Workshop) -> dict[str, Any]:
    """Write every table but `edges`, and give what the manifest says about them."""
    with shop.reporter.task("Writing the result"), shop.scratch() as scratch:
        labels = scratch.array("labels", np.int32, whole.graph.vertices)
        with shop.scratch() as passing:
            cut = write_dendrogram(whole, log, labels, folder, passing)
        top = communities.number_communities(labels, scratch)
        totals = top.totals
        if shop.options.depth is not None:
            write_levels(whole, top, shop.options.depth, folder, shop)
        communities.write_membership(whole, labels, folder)
        with shop.database() as db:
            communities.write_community_edges(whole, labels, totals, folder, db)
        return {
            "components": whole.graph.vertices - cut.steps,
            "communities": len(totals),
            "modularity": communities.write_communities(whole, totals, folder),
            "best_step": cut.best_step,
        }
