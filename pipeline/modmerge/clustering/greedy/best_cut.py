"""Runs the greedy to its end, and gives the communities at which the quality is highest."""

from typing import NamedTuple

import numpy as np

from modmerge.clustering.adjacency import Adjacency
from modmerge.clustering.greedy.agglomeration import Agglomeration
from modmerge.clustering.greedy.trees import score_of_single_vertices
from modmerge.clustering.partition import Partition, number_communities
from modmerge.clustering.work import Work
from modmerge.runtime.batches import ranges
from modmerge.runtime.batches.arrays import read_only
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing.components import find_all
from modmerge_kernels.describing.dendrogram import CUT, join_while_gaining


class BestCut(NamedTuple):
    partition: Partition
    quality: float | None  # None for several subgraphs, which each have their own


def find_best_cut(adjacency: Adjacency, work: Work) -> BestCut:
    work.clock.begin("agglomerate")
    if adjacency.subgraph_ends is not None:
        return _cut_each_subgraph(adjacency, work)
    if not work.joins.finished:
        _agglomerate(adjacency, work)
    terms, progress = (
        adjacency.weights.terms,
        score_of_single_vertices(adjacency.weights, adjacency.masses, adjacency.csr.loops),
    )
    with work.scratch.another() as scratch:
        communities = scratch.array("cut", CUT, adjacency.vertices)
        communities["degree"], seen = adjacency.masses, 0
        for joins in work.joins:
            join_while_gaining(terms, progress, communities, read_only(joins))
            seen += len(joins)
            if progress[0]["best_step"] < seen:
                break
        return BestCut(_partition(communities, work), float(progress[0]["best"]))


def _agglomerate(adjacency: Adjacency, work: Work) -> None:
    """Make and log the joins that the log lacks."""
    log = work.joins
    with (
        work.scratch.another() as scratch,
        work.reporter.task("Agglomerating", adjacency.vertices - 1 - log.joins, "joins") as advance,
    ):
        run = Agglomeration(adjacency.csr, adjacency.masses, adjacency.weights.terms, scratch)
        if log.joins:
            run.restore((joins["absorbed"], joins["survivor"]) for joins in log)
        for joins in run.slices():
            log.append(joins)
            advance(len(joins))
        log.finish()


def _cut_each_subgraph(adjacency: Adjacency, work: Work) -> BestCut:
    """The kernel itself stops at the best cut of each, so no join need be kept."""
    with work.scratch.another() as scratch, work.reporter.task("Agglomerating", None, "joins") as advance:
        terms, ends = adjacency.weights.terms, adjacency.subgraph_ends
        run = Agglomeration(adjacency.csr, adjacency.masses, terms, scratch, subgraph_ends=ends)
        for joins in run.slices():
            advance(len(joins))
        return BestCut(_partition(run.state.communities, work), None)


def _partition(communities: Array, work: Work) -> Partition:
    """From the records of a union-find."""
    labels = work.scratch.array("labels", np.int32, len(communities))
    for first, end in ranges(len(labels)):
        labels[first:end] = np.arange(first, end)
        find_all(communities, labels[first:end])
    return number_communities(labels, work.scratch)
