"""A graph as the search takes it: its rows, the masses of its vertices, and the formula of its objective."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from modmerge.clustering.csr import Edges, StoredCsr, build_csr
from modmerge.clustering.edge_list import EdgeList
from modmerge.clustering.footprint import GraphSize
from modmerge.clustering.integer_weights import IntegerWeights
from modmerge.runtime.batches import EdgeArrays, ranges
from modmerge.runtime.batches.arrays import read_only
from modmerge.runtime.memory.scratch import Scratch
from modmerge.spec.objectives import Formula, GraphSums, Objective, VertexSums
from modmerge_kernels.common.machine import Array


class Masses(NamedTuple):
    """All that the tables of vertices and of communities need of a graph, beside its edges."""

    degrees: Array
    masses: Array
    second_masses: Array
    formula: Formula
    weights: IntegerWeights


@dataclass(frozen=True)
class Adjacency:
    csr: StoredCsr
    masses: Array
    second_masses: Array  # a part of each mass; empty unless the objective has two
    formula: Formula
    weights: IntegerWeights
    size: GraphSize
    edges: Edges  # gives them again
    # If the vertices are those of several graphs, one after another: where each ends. The greedy cuts each by itself.
    subgraph_ends: Array | None = None

    @property
    def vertices(self) -> int:
        return self.csr.vertices

    @property
    def weighed(self) -> Masses:
        return Masses(self.csr.degrees, self.masses, self.second_masses, self.formula, self.weights)

    def under(self, weights: IntegerWeights) -> "Adjacency":
        """At another resolution, for weights in the same unit."""
        size = self.size._replace(is_wide=GraphSize.is_wide_under(weights))
        return replace(self, formula=_formula(weights, self.masses), weights=weights, size=size)


@dataclass(frozen=True)
class Subgraph:
    """Some of a graph's vertices and edges, with the vertices numbered anew."""

    vertices: int
    edges: Edges
    is_kept: Callable[[slice], Array]  # for a run of the graph's vertices


def adjacency_of(
    graph: EdgeList,
    weights: IntegerWeights,
    scratch: Scratch | None = None,
    part: Subgraph | None = None,
    see: Callable[[EdgeArrays], None] = lambda batch: None,
) -> Adjacency:
    """Of the graph, or of a part of it. Without a scratch, it is all in memory. `see` is shown each edge once."""
    scratch, objective, size = scratch or Scratch.in_memory(), weights.objective, GraphSize.of(graph, weights)
    vertices, edges = (part.vertices, part.edges) if part else (graph.vertices, partial(weights.batches, graph))
    with scratch.another() as passing:
        sums = _new_sums(vertices, weights, passing)

        def add(batch: EdgeArrays) -> None:
            _add_edges(sums, batch)
            see(batch)

        csr = build_csr(vertices, edges, size.stride, scratch, add)
        if objective.two_mode:
            _fill(sums.is_left, graph.sides(), part)
        if weights.density:
            _fill(sums.weight, map(weights.density.scale.units, graph.masses()), part)
        masses, second_masses = _masses(objective, sums._replace(degree=csr.degrees), scratch)
    return Adjacency(csr, masses, second_masses, _formula(weights, masses), weights, size, edges)


def masses_of(graph: EdgeList, weights: IntegerWeights, degrees: Array, scratch: Scratch) -> Masses:
    """For an objective with one mass a vertex, which needs nothing of the edges but the degrees."""
    with scratch.another() as passing:
        sums = _new_sums(graph.vertices, weights, passing)._replace(degree=degrees)
        if weights.density:
            _fill(sums.weight, map(weights.density.scale.units, graph.masses()), None)
        masses, second_masses = _masses(weights.objective, sums, scratch)
    return Masses(degrees, masses, second_masses, _formula(weights, masses), weights)


def adjacency_without(whole: Adjacency, edges: Edges, share: float, scratch: Scratch) -> Adjacency | None:
    """Of the same vertices with only these edges, which lack about this share. None if there are none."""
    weights, objective = whole.weights, whole.weights.objective
    with scratch.another() as passing:
        sums = _new_sums(whole.vertices, weights, passing)
        csr = build_csr(whole.vertices, edges, whole.size.stride, scratch, partial(_add_edges, sums))
        for first, end in ranges(len(sums.is_left)):
            sums.is_left[first:end] = whole.second_masses[first:end] > 0
        sums = sums._replace(degree=csr.degrees, weight=whole.masses[: len(sums.weight)])
        negative = int(sums.negative_degree.sum())
        masses, second_masses = _masses(objective, sums, scratch)
    if not (total := int(csr.degrees.sum()) + 2 * negative):
        return None
    formula = _formula(replace(weights, total=total, negative=negative), masses)
    if objective.by_density:  # every density has fallen by that share
        formula = formula._replace(scaled_resolution=formula.scaled_resolution * (1 - share))
    return replace(whole, csr=csr, masses=masses, second_masses=second_masses, formula=formula, edges=edges)


def _masses(objective: Objective, sums: VertexSums, scratch: Scratch) -> tuple[Array, Array]:
    masses = sums.degree if objective.mass_is_degree else _stored(objective.mass, sums, scratch)
    if objective.mass_columns is None:
        return masses, read_only(np.zeros(0, np.int64))
    return masses, _stored(objective.second_mass, sums, scratch)


def _new_sums(vertices: int, weights: IntegerWeights, scratch: Scratch) -> VertexSums:
    def zeros(dtype: type, is_needed: bool) -> Array:
        return scratch.array("sums", dtype, vertices if is_needed else 0)

    objective = weights.objective
    return VertexSums(
        degree=zeros(np.int64, False),  # which the rows count
        weight=zeros(np.int64, objective.by_density),
        out_degree=zeros(np.int64, objective.directed),
        is_left=zeros(np.bool_, objective.two_mode),
        negative_degree=zeros(np.int64, objective.signed),
    )


def _add_edges(sums: VertexSums, batch: EdgeArrays) -> None:
    if len(sums.out_degree):
        np.add.at(sums.out_degree, batch.source, batch.weight)
    if len(sums.negative_degree):
        negative = np.flatnonzero(batch.weight < 0)
        for end in (batch.source, batch.target):
            np.add.at(sums.negative_degree, end.take(negative), -batch.weight.take(negative))


def _fill(values: Array, batches: Iterable[Array], part: Subgraph | None) -> None:
    """The batches have a value for each vertex of the whole graph."""
    read = filled = 0
    for batch in batches:
        kept = batch if part is None else batch.compress(part.is_kept(slice(read, read + len(batch))))
        values[filled : filled + len(kept)] = kept
        read, filled = read + len(batch), filled + len(kept)


def _stored(mass: Callable[[VertexSums], Array], sums: VertexSums, scratch: Scratch) -> Array:
    spool = scratch.spool("masses", np.int64, len(sums.degree))
    for first, end in ranges(len(sums.degree)):
        spool.append(mass(VertexSums(*(values[first:end] for values in sums))))
    return spool.frozen().in_order


def _formula(weights: IntegerWeights, masses: Array) -> Formula:
    resolution, squares = float(weights.resolution), 0.0
    if weights.density:
        resolution = float(weights.density.ratio)
        squares = sum_in_order(masses[first:end].astype(float) ** 2 for first, end in ranges(len(masses)))
    return weights.objective.formula(GraphSums(weights.total, weights.negative, resolution, squares))


def sum_in_order(batches: Iterator[Array]) -> float:
    """NumPy's own sum may round otherwise on another processor."""
    return math.fsum(float(np.cumsum(batch)[-1]) for batch in batches)
