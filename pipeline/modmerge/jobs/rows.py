"""The rows that a job searches, and the census that is taken as they are built."""

from dataclasses import replace
from functools import partial

from modmerge.clustering.adjacency import Adjacency, adjacency_of
from modmerge.clustering.integer_weights import IntegerWeights
from modmerge.clustering.trust.census import Census, CensusTaker
from modmerge.jobs.running import Run
from modmerge.runtime import system
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.workspace import Workspace
from modmerge.storage.graph import EDGES, StagedGraph


def with_held_edges(graph: StagedGraph, workspace: Workspace) -> StagedGraph:
    """The graph, for the passes up to `build_rows`. They need not decode its edges, if staging has kept them."""
    held = workspace.held_edges
    return replace(graph, held=held.batches) if held and held.are_those_of(graph.folder / EDGES) else graph


def build_rows(graph: StagedGraph, weights: IntegerWeights, run: Run, scratch: Scratch) -> tuple[Adjacency, Census]:
    """The jobs of a sweep share theirs, unless a resolution needs another unit of weight."""
    shared, workspace = run.shared, run.workspace
    if shared and shared.built and shared.built[0].weights.scale == weights.scale:
        return shared.built[0].under(weights), shared.built[1]
    if shared:
        shared.built, scratch = None, shared.scratch
        scratch.release()
    with workspace.reporter.task("Building rows"), scratch.another() as passing:
        taker = CensusTaker(graph, weights.objective, passing)
        adjacency = adjacency_of(with_held_edges(graph, workspace), weights, scratch, see=taker.add)
        built = replace(adjacency, edges=partial(weights.batches, graph)), taker.census()
    if workspace.held_edges:
        workspace.held_edges.release()
    system.memory.trim_heap()
    if shared:
        shared.built = built
    return built
