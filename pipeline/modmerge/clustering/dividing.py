"""Divides communities, each as a graph of its own. All go through one run, so a small one costs only its edges."""

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from modmerge.clustering.agglomeration import Agglomeration
from modmerge.clustering.objectives import ACROSS, Goal, rows_with_masses, stride_of, terms_of
from modmerge.clustering.refining.rounds import Leiden
from modmerge.clustering.refining.search import Search, pace_for
from modmerge.clustering.refining.workers import Workers
from modmerge.clustering.rows import FrozenRows, build_rows
from modmerge.runtime.batches import EdgeArrays, ranges
from modmerge.runtime.batches.arrays import read_only
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.options.objectives import SIGNED
from modmerge.runtime.progress import Advance
from modmerge.runtime.workspace import Workspace
from modmerge.storage.graph.whole import WholeGraph
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing.components import find_all
from modmerge_kernels.describing.partition import place_members


def divide_greedily(
    whole: WholeGraph, parents: Array, sizes: Array, labels: Array, workspace: Workspace, advance: Advance
) -> None:
    """Until the end, `labels` holds each vertex's place when the communities are laid out one after another."""
    parts = [slice(*part) for part in ranges(len(labels))]
    with workspace.scratch() as scratch:
        ends, placed = scratch.array("ends", np.int32, len(sizes)), 0
        for first, end in ranges(len(ends)):
            ends[first:end] = placed + np.cumsum(sizes[first:end]) - sizes[first:end]
            placed += int(sizes[first:end].sum())
        for part in parts:
            place_members(parents[part], ends, labels[part])
        rows = build_rows(len(labels), lambda: _inside(whole, parents, None, labels), stride_of(whole), scratch)
        run = Agglomeration(rows, terms_of(whole), scratch, subgraph_ends=ends)
        for joins in run.slices():
            advance(len(joins))
        for part in parts:
            find_all(run.state.communities, labels[part])


def divide_refined(
    whole: WholeGraph, parents: Array, chosen: Array, labels: Array, workspace: Workspace, most_size: int = 0
) -> None:
    """Only the chosen communities are divided. Until the end, `labels` holds their members' places among them."""
    parts = [slice(*part) for part in ranges(len(labels))]
    with workspace.scratch() as scratch:
        homes = scratch.spool("parents", np.int32)
        for part in parts:
            is_member = chosen.take(parents[part])
            labels[part] = homes.count + np.cumsum(is_member) - 1
            homes.append(parents[part].compress(is_member))
        found = np.zeros(1, np.int32)
        if used := homes.count:
            edges = partial(_inside, whole, parents, chosen, labels)
            rows = rows_with_masses(whole, used, edges, scratch, lambda part: chosen.take(parents[part]))
            rows, goal = _on_one_scale(whole, rows, homes.frozen().in_order, len(chosen), scratch)
            found = _search(rows, goal._replace(most_size=most_size), whole.graph.edges, workspace, scratch)
        names = scratch.array("names", np.int32, len(chosen))
        for first, end in ranges(len(chosen)):
            names[first:end] = used + np.cumsum(~chosen[first:end]) - 1
            used = int(names[end - 1]) + 1
        for part in parts:
            divided = found.take(labels[part], mode="clip")
            labels[part] = np.where(chosen.take(parents[part]), divided, names.take(parents[part]))


def _on_one_scale(
    whole: WholeGraph, rows: FrozenRows, parents: Array, count: int, scratch: Scratch
) -> tuple[FrozenRows, Goal]:
    """Each community has a total degree of its own. With degrees divided by its square root, one pull serves all.

    A signed graph has one total for each sign, and CPM needs none.
    """
    if whole.potts:
        return rows, Goal(max(int(rows.degrees.sum()), 1), float(whole.potts.ratio))
    parts, is_signed = [slice(*part) for part in ranges(rows.vertices)], whole.objective is SIGNED
    volumes, negatives = (
        scratch.array("volumes", np.int64, count),
        scratch.array("volumes", np.int64, count * is_signed),
    )
    for part in parts:
        np.add.at(volumes, parents[part], rows.masses[part])
        if is_signed:
            np.add.at(negatives, parents[part], rows.seconds[part])
    total = max(int(volumes.sum()), 1)
    scale = 2.0**61 / math.sqrt(rows.vertices * total)  # at which their sum still fits

    def scaled(values: Array, volume: Array) -> Array:
        return np.ceil(values * scale / np.sqrt(np.maximum(volume, 1))).astype(np.int64)

    masses, seconds = scratch.spool("masses", np.int64), scratch.spool("seconds", np.int64)
    for part in parts:
        rest, volume, second = rows.masses[part], volumes.take(parents[part]), np.zeros(1, np.int64)
        if len(rows.seconds):
            negative = negatives.take(parents[part]) if is_signed else volume
            seconds.append(second := scaled(rows.seconds[part], negative))
            rest, volume = rest - rows.seconds[part], volume - negative * is_signed
        masses.append(scaled(rest, volume) + second)
    goal = Goal(total, float(whole.resolution) / scale**2, (1.0, 0.0, -1.0) if is_signed else ACROSS)
    return replace(rows, masses=masses.frozen().in_order, seconds=seconds.frozen().in_order), goal


def _search(rows: FrozenRows, goal: Goal, edges: int, workspace: Workspace, scratch: Scratch) -> Array:
    """With half the scouts of the whole graph. If a level's own size decided, the smallest would cost the most."""
    options, size = workspace.options, (rows.vertices, 2 * edges)
    search = Search(size, options.seed, pace_for(options), scratch, greedy=False, limited=goal.most_size > 0)
    with closing(Workers(workspace.budget.threads, rows.vertices + 2, scratch)) as workers:
        leiden = Leiden(rows, goal, workers, scratch, lambda: None)
        while not search.finished:
            search.step(leiden)
    return search.best


def _inside(whole: WholeGraph, parents: Array, chosen: Array | None, places: Array) -> Iterator[EdgeArrays]:
    """The edges within communities, between the places of their ends."""
    for batch in whole.batches():
        parent = parents.take(batch.source)
        inside = np.flatnonzero((parent == parents.take(batch.target)) & (chosen is None or chosen.take(parent)))
        source, target = (places.take(end.take(inside)).astype(np.int64) for end in batch[:2])
        yield EdgeArrays(read_only(source), read_only(target), read_only(batch.weight.take(inside)))
