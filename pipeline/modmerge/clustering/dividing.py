"""Divides communities, each as a graph of its own. All go through one run, so a small one costs only its edges."""

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from modmerge.clustering.agglomeration import Agglomeration, terms_of
from modmerge.clustering.footprint import stride_of
from modmerge.clustering.refining.rounds import Goal, Leiden
from modmerge.clustering.refining.search import Search
from modmerge.clustering.refining.workers import Workers
from modmerge.clustering.rows import build_rows
from modmerge.runtime.batches import EdgeArrays, ranges
from modmerge.runtime.batches.arrays import read_only
from modmerge.runtime.progress import Advance
from modmerge.runtime.workspace import Workspace
from modmerge.storage.graph import WholeGraph
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing.components import find_all
from modmerge_kernels.describing.partition import place_members


def divide_greedily(
    whole: WholeGraph, parents: Array, sizes: Array, labels: Array, workspace: Workspace, advance: Advance
) -> None:
    """Until the end, `labels` holds each vertex's place when the communities are laid out one after another."""
    parts = [slice(*part) for part in ranges(len(labels))]

    def placed_edges() -> Iterator[EdgeArrays]:
        for source, target, weight in _inside(whole, parents, None):
            yield EdgeArrays(
                read_only(labels.take(source).astype(np.int64)), read_only(labels.take(target).astype(np.int64)), weight
            )

    with workspace.scratch() as scratch:
        ends, placed = scratch.array("ends", np.int32, len(sizes)), 0
        for first, end in ranges(len(ends)):
            ends[first:end] = placed + np.cumsum(sizes[first:end]) - sizes[first:end]
            placed += int(sizes[first:end].sum())
        for part in parts:
            place_members(parents[part], ends, labels[part])
        rows = build_rows(len(labels), placed_edges, stride_of(whole), scratch)
        run = Agglomeration(rows, terms_of(whole), scratch, subgraph_ends=ends)
        for joins in run.slices():
            advance(len(joins))
        for part in parts:
            find_all(run.state.communities, labels[part])


def divide_refined(
    whole: WholeGraph, parents: Array, chosen: Array, labels: Array, workspace: Workspace, most_size: int = 0
) -> None:
    """Only the chosen communities are divided.

    Each has a total degree of its own. With degrees divided by its square root, one pull serves them all.
    """
    parts = [slice(*part) for part in ranges(len(labels))]
    with (
        workspace.scratch() as scratch,
        closing(Workers(workspace.budget.threads, len(labels) + 2, scratch)) as workers,
    ):
        rows = build_rows(len(labels), lambda: _inside(whole, parents, chosen), stride_of(whole), scratch)
        volumes, degrees = scratch.array("volumes", np.int64, len(chosen)), scratch.spool("degrees", np.int64)
        for part in parts:
            np.add.at(volumes, parents[part], rows.degrees[part])
        total = max(int(volumes.sum()), 1)
        scale = 2.0**61 / math.sqrt(len(labels) * total)  # at which their sum still fits
        for part in parts:
            degrees.append(np.ceil(rows.degrees[part] * scale / np.sqrt(np.maximum(volumes.take(parents[part]), 1))))
        goal = Goal(total, float(whole.resolution) / scale**2, most_size)
        leiden = Leiden(replace(rows, degrees=degrees.frozen().in_order), goal, workers, scratch, lambda: None)
        # A round costs by the vertices too, and most of them may be in no chosen community.
        size = len(labels), int(rows.starts[-1]) // (2 * rows.stride) + len(labels)
        search = Search(size, workspace.options.seed, scratch, greedy=False, limited=most_size > 0, quick=not workspace.options.dendrogram)
        while not search.finished:
            search.step(leiden)

        names = scratch.array("names", np.int32, len(chosen))
        for part in parts:
            names[parents[part]] = search.best[part]
        for part in parts:
            labels[part] = np.where(chosen.take(parents[part]), search.best[part], names.take(parents[part]))


def _inside(whole: WholeGraph, parents: Array, chosen: Array | None) -> Iterator[EdgeArrays]:
    for batch in whole.batches():
        parent = parents.take(batch.source)
        inside = np.flatnonzero((parent == parents.take(batch.target)) & (chosen is None or chosen.take(parent)))
        yield EdgeArrays(*(read_only(column.take(inside)) for column in batch))
