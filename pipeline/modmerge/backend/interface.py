"""The functions that NetworkX calls, with its own arguments and their meanings. NotImplementedError declines a call."""

import random
from collections.abc import Hashable, Mapping, Sequence
from inspect import signature
from typing import Any

import numpy as np

from modmerge.backend import FUNCTIONS
from modmerge.backend.graph import Graph, Numbered
from modmerge.clustering.adjacency import Adjacency, adjacency_of
from modmerge.clustering.greedy.trees import TreeBuilder
from modmerge.clustering.integer_weights import integer_weights
from modmerge.clustering.search import search
from modmerge.clustering.work import Work
from modmerge.options.deciding import decide_keywords
from modmerge.runtime.batches.arrays import read_only
from modmerge.runtime.errors import InputError
from modmerge.spec.problem import Problem
from modmerge.using.cutting.shapes import library
from modmerge_kernels.common.machine import Array

# NetworkX's greedy also joins along an edge of weight 0. With the first for its weight, so does ours, and no
# gain moves by more than the second.
_NEARLY_ZERO, _ROUNDING = 1e-300, 1e-15


def convert_from_nx(graph: Any, *arguments: object, **keywords: object) -> Graph:
    return Graph(graph)


def convert_to_nx(answer: object, **keywords: object) -> object:
    return answer.held if isinstance(answer, Graph) else answer


def can_run(name: str, arguments: Sequence[Any], keywords: Mapping[str, Any]) -> bool | str:
    """A later NetworkX may have arguments that these functions lack."""
    if name not in FUNCTIONS:
        return False
    try:
        given = signature(globals()[name]).bind(*arguments, **keywords).arguments
    except TypeError as error:
        return f"modmerge does not know these arguments: {error}"
    if given.get("metric") not in (None, "cpm", "modularity"):
        return f"modmerge has no metric {given['metric']!r}"
    if name == "greedy_modularity_communities" and given["G"].is_directed():
        return "the greedy of modmerge takes no directed graph"
    return True


def greedy_modularity_communities(
    G: Graph, weight: Hashable | None = None, resolution: float = 1, cutoff: int = 1, best_n: int | None = None
) -> list[frozenset[Any]]:
    if G.is_directed():
        raise NotImplementedError("the greedy of modmerge takes no directed graph")
    graph = G.numbered(weight, for_zero=_NEARLY_ZERO)
    if not graph.edges.edges:
        return [frozenset([node]) for node in G.held]
    count = len(graph.nodes)
    most = count if best_n is None else best_n
    for name, value in (("cutoff", cutoff), ("best_n", most)):
        if not 1 <= value <= count:
            raise ValueError(f"{name} must be between 1 and {count}. Got {value}.")
    if most < cutoff:
        raise ValueError(f"Must have best_n >= cutoff. Got {best_n} < {cutoff}")
    adjacency, problem, work = _prepared(graph, resolution=resolution, refine=False)
    search(adjacency, problem, work=work)
    joins, csr = read_only(np.concatenate(list(work.joins))), adjacency.csr
    gains = TreeBuilder(adjacency.weights, csr.degrees, csr.degrees, csr.loops, work.scratch).add(joins)["delta_q"]
    has_zeros = graph.edges.weight is not None and graph.edges.weight.min() == _NEARLY_ZERO
    left = count - np.arange(len(gains))
    is_last = (left <= cutoff) | ((gains < (-_ROUNDING if has_zeros else 0)) & (left <= most))
    steps = int(np.append(is_last, True).argmax())
    labels = np.arange(graph.edges.vertices)
    for survivor, absorbed in zip(joins["survivor"][:steps][::-1], joins["absorbed"][:steps][::-1], strict=True):
        labels[absorbed] = labels[survivor]
    groups = _groups(graph, labels)
    # With too many components, NetworkX puts the largest together.
    surplus = max(0, len(groups) - int(most))
    return [frozenset().union(*groups[: surplus + 1]), *map(frozenset, groups[surplus + 1 :])]


def leiden_communities(
    G: Graph,
    weight: Hashable | None = "weight",
    resolution: float = 1,
    max_level: int | None = None,
    seed: Any = None,
    *,
    metric: str | None = None,
    theta: float = 0.01,
) -> list[set[Any]]:
    if (metric := metric or _default_metric()) not in ("cpm", "modularity"):
        raise NotImplementedError(f"modmerge has no metric {metric!r}")
    if max_level is not None:
        if max_level <= 0:
            raise ValueError("max_level argument must be a positive integer or None")
        raise NotImplementedError("modmerge refines in iterations, and has no levels to stop at")
    graph = G.numbered(weight)
    if not graph.edges.edges:
        return [{node} for node in G.held]
    # Without a seed NetworkX passes the generator of the module `random`. The answer is then the same every time.
    is_unseeded = seed is None or seed is getattr(random.random, "__self__", None)
    number = None if is_unseeded else seed if isinstance(seed, int) else seed.randint(0, 2**31 - 2)
    if G.is_directed() and metric == "cpm":  # NetworkX expects the resolution's weight in each direction
        resolution = 2 * resolution
    objective = "directed" if G.is_directed() and metric == "modularity" else metric
    adjacency, problem, work = _prepared(
        graph, objective=objective, resolution=resolution, dendrogram=False, seed=number
    )
    groups = _groups(graph, search(adjacency, problem, work=work).partition.labels)
    if G.is_directed():  # in the order of their last nodes, as NetworkX's own tests expect
        places = {node: place for place, node in enumerate(G.held)}
        groups.sort(key=lambda group: max(map(places.__getitem__, group)))
    return list(map(set, groups))


def louvain_communities(
    G: Graph,
    weight: Hashable | None = "weight",
    resolution: float = 1,
    threshold: float = 1e-7,
    max_level: int | None = None,
    seed: Any = None,
) -> list[set[Any]]:
    return leiden_communities(G, weight, resolution, max_level, seed, metric="modularity")


def _default_metric() -> str:
    """Until version 3.7, NetworkX knew only modularity."""
    own = signature(library("networkx").community.leiden_communities).parameters.get("metric")
    return "modularity" if own is None else str(own.default)


def _prepared(graph: Numbered, **options: object) -> tuple[Adjacency, Problem, Work]:
    try:
        job = decide_keywords(options)
        weights = integer_weights(graph.edges, job.problem)
    except InputError as error:  # such as a negative resolution
        raise NotImplementedError(str(error)) from error
    return adjacency_of(graph.edges, weights), job.problem, Work(threads=job.resources.budget.threads)


def _groups(graph: Numbered, labels_of_linked: Array) -> list[list[Any]]:
    """Largest first. A node without edges is alone."""
    nodes = graph.nodes
    labels = np.arange(len(nodes), 2 * len(nodes))
    labels[graph.places] = labels_of_linked
    groups: dict[int, list[Any]] = {}
    for node, label in zip(nodes, labels.tolist(), strict=True):
        groups.setdefault(label, []).append(node)
    return sorted(groups.values(), key=len, reverse=True)
