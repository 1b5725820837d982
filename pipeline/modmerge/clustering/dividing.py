"""Divides communities, each as a graph of its own. All go through one search, so a small one costs only its edges."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from modmerge.clustering.adjacency import Adjacency, Subgraph, adjacency_of
from modmerge.clustering.edge_list import EdgeList
from modmerge.clustering.integer_weights import IntegerWeights
from modmerge.clustering.partition import Partition, number_communities, places_by_community
from modmerge.clustering.search import search
from modmerge.clustering.work import Work
from modmerge.runtime.batches import EdgeArrays, ranges
from modmerge.runtime.batches.arrays import read_only
from modmerge.runtime.memory.scratch import Scratch
from modmerge.spec.objectives import Formula
from modmerge.spec.problem import Method, Problem
from modmerge_kernels.common.machine import Array


class Divider:
    def __init__(self, graph: EdgeList, weights: IntegerWeights, problem: Problem, threads: int) -> None:
        self._graph, self._weights, self._problem, self._threads = graph, weights, problem, threads
        self._batches = [slice(first, end) for first, end in ranges(graph.vertices)]

    def divide(self, parent: Partition, scratch: Scratch) -> Partition:
        """The next level. With `split_above`, only larger communities are divided, by force where they resist."""
        sizes, above = parent.totals["size"], self._problem.split_above
        if not self._problem.method.refines:
            return self._greedily(parent, scratch)
        child = self._by_leiden(parent.labels, sizes > (above or 1), None, scratch)
        if above is None:
            return child
        stuck = scratch.array("stuck", np.bool_, len(child.totals))
        for batch in self._batches:
            size = child.totals["size"][child.labels[batch]]
            stuck[child.labels[batch]] = (size > above) & (size == sizes[parent.labels[batch]])
        return self._by_leiden(child.labels, stuck, above, scratch) if stuck.any() else child

    def _greedily(self, parent: Partition, lasting: Scratch) -> Partition:
        """Until the end, `labels` holds each vertex's place when the communities are laid out one after another."""
        parents = parent.labels
        labels = lasting.array("labels", np.int32, len(parents))
        with lasting.another() as scratch:
            ends = places_by_community(parent, labels, scratch)
            # Only modularity has such levels, so no vertex has a value that would have to go to its new place.
            laid_out = Subgraph(
                len(labels), partial(self._inside, parents, None, labels), lambda batch: parents[batch] >= 0
            )
            adjacency = replace(adjacency_of(self._graph, self._weights, scratch, laid_out), subgraph_ends=ends)
            found = search(adjacency, Problem(method=Method.GREEDY), work=Work(scratch=scratch)).partition.labels
            for batch in self._batches:
                labels[batch] = found.take(labels[batch])
        return number_communities(labels, lasting)

    def _by_leiden(self, parents: Array, is_chosen: Array, max_size: int | None, lasting: Scratch) -> Partition:
        """Only the chosen communities are divided. Until the end, `labels` holds their members' places among them."""
        labels = lasting.array("labels", np.int32, len(parents))
        with lasting.another() as scratch:
            homes = scratch.spool("parents", np.int32)
            for batch in self._batches:
                is_member = is_chosen.take(parents[batch])
                labels[batch] = homes.count + np.cumsum(is_member) - 1
                homes.append(parents[batch].compress(is_member))
            found, used = np.zeros(1, np.int32), homes.count
            if used:
                edges = partial(self._inside, parents, is_chosen, labels)
                members = Subgraph(used, edges, lambda batch: is_chosen.take(parents[batch]))
                adjacency = adjacency_of(self._graph, self._weights, scratch, members)
                found = self._search(
                    _on_one_scale(adjacency, homes.frozen().in_order, len(is_chosen), scratch), max_size, scratch
                )
            names = scratch.array("names", np.int32, len(is_chosen))
            for first, end in ranges(len(is_chosen)):
                names[first:end] = used + np.cumsum(~is_chosen[first:end]) - 1
                used = int(names[end - 1]) + 1
            for batch in self._batches:
                divided = found.take(labels[batch], mode="clip")
                labels[batch] = np.where(is_chosen.take(parents[batch]), divided, names.take(parents[batch]))
        return number_communities(labels, lasting)

    def _search(self, adjacency: Adjacency, max_size: int | None, scratch: Scratch) -> Array:
        """With half the restarts of the whole graph. If a level's size decided, the smallest would cost most."""
        adjacency = replace(adjacency, size=adjacency.size._replace(edges=2 * self._graph.edges))
        problem = Problem(
            objective=self._problem.objective,
            method=Method.LEIDEN,
            preset="thorough" if self._problem.is_thorough else "quick",
            seed=self._problem.seed,
            max_size=max_size,
        )
        return search(adjacency, problem, work=Work(scratch=scratch, threads=self._threads)).partition.labels

    def _inside(self, parents: Array, is_chosen: Array | None, places: Array) -> Iterator[EdgeArrays]:
        """The edges within communities, between the places of their ends."""
        for batch in self._weights.batches(self._graph):
            parent = parents.take(batch.source)
            is_inside = parent == parents.take(batch.target)
            inside = np.flatnonzero(is_inside if is_chosen is None else is_inside & is_chosen.take(parent))
            source, target = (places.take(end.take(inside)).astype(np.int64) for end in (batch.source, batch.target))
            yield EdgeArrays(read_only(source), read_only(target), read_only(batch.weight.take(inside)))


def _on_one_scale(adjacency: Adjacency, parents: Array, count: int, scratch: Scratch) -> Adjacency:
    """Each community has a total degree of its own. With masses divided by its square root, one formula serves all.

    A signed graph has one total for each sign, and a density needs none.
    """
    weights, masses, second_masses = adjacency.weights, adjacency.masses, adjacency.second_masses
    if weights.density:
        return replace(
            adjacency, formula=Formula(max(int(adjacency.csr.degrees.sum()), 1), float(weights.density.ratio))
        )
    batches, is_signed = [slice(first, end) for first, end in ranges(len(masses))], weights.objective.signed
    totals = scratch.array("totals", np.int64, count)
    negative_totals = scratch.array("totals", np.int64, count if is_signed else 0)
    for batch in batches:
        np.add.at(totals, parents[batch], masses[batch])
        if is_signed:
            np.add.at(negative_totals, parents[batch], second_masses[batch])
    total = max(int(totals.sum()), 1)
    scale = 2.0**61 / math.sqrt(len(masses) * total)  # at which their sum still fits

    def scaled(values: Array, own_totals: Array) -> Array:
        return np.ceil(values * scale / np.sqrt(np.maximum(own_totals, 1))).astype(np.int64)

    new_masses, new_second_masses = scratch.spool("masses", np.int64), scratch.spool("second-masses", np.int64)
    for batch in batches:
        rest_totals = second_totals = totals.take(parents[batch])
        if not len(second_masses):
            new_masses.append(scaled(masses[batch], rest_totals))
            continue
        if is_signed:
            second_totals = negative_totals.take(parents[batch])
            rest_totals = rest_totals - second_totals
        second = scaled(second_masses[batch], second_totals)
        new_second_masses.append(second)
        new_masses.append(scaled(masses[batch] - second_masses[batch], rest_totals) + second)
    return replace(
        adjacency,
        masses=new_masses.frozen().in_order,
        second_masses=new_second_masses.frozen().in_order,
        formula=Formula(total, float(weights.resolution) / scale**2, weights.objective.form),
    )
