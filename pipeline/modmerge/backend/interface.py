"""The functions that NetworkX calls, with its own arguments and their meanings. NotImplementedError declines a call."""

import random
from collections.abc import Hashable, Mapping, Sequence
from inspect import signature
from typing import Any

import numpy as np
import pyarrow as pa

from modmerge.api import run
from modmerge.backend import FUNCTIONS
from modmerge.backend.graph import Graph
from modmerge.result import Result
from modmerge.runtime.errors import InputError
from modmerge.using.cutting.shapes import library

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
    nodes, edges = G.numbered(weight, for_zero=_NEARLY_ZERO)
    if not len(edges):
        return [frozenset([node]) for node in G.held]
    count, most = len(nodes), len(nodes) if best_n is None else best_n
    for name, value in (("cutoff", cutoff), ("best_n", most)):
        if not 1 <= value <= count:
            raise ValueError(f"{name} must be between 1 and {count}. Got {value}.")
    if most < cutoff:
        raise ValueError(f"Must have best_n >= cutoff. Got {best_n} < {cutoff}")
    result = _run(edges, resolution=resolution, refine=False)
    gains = result.merges["delta_q"].to_numpy()
    left, loss = (
        count - np.arange(len(gains)),
        _ROUNDING if result.edges["weight"].to_numpy().min() == _NEARLY_ZERO else 0,
    )
    steps = int(np.append((left <= cutoff) | ((gains < -loss) & (left <= most)), True).argmax())
    groups = _groups(nodes, result.membership if steps == result.manifest["best_step"] else result.cut(step=steps))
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
        raise NotImplementedError("modmerge refines in rounds, and has no levels to stop at")
    nodes, edges = G.numbered(weight)
    if not len(edges):
        return [{node} for node in G.held]
    # Without a seed NetworkX passes the generator of the module `random`. The answer is then the same every time.
    is_unseeded = seed is None or seed is getattr(random.random, "__self__", None)
    number = None if is_unseeded else seed if isinstance(seed, int) else seed.randint(0, 2**31 - 2)
    options: dict[str, Any] = {"objective": metric, "resolution": resolution}
    if G.is_directed():  # under CPM, NetworkX expects the resolution's weight in each direction
        options |= {"resolution": 2 * resolution, "duplicates": "sum"} if metric == "cpm" else {"objective": "directed"}
    groups = _groups(nodes, _run(edges, dendrogram=False, seed=number, **options).membership)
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


def _run(edges: pa.Table, **options: Any) -> Result:
    try:
        return run(edges, quiet=True, **options)
    except InputError as error:  # such as a negative weight
        raise NotImplementedError(str(error)) from error


def _groups(nodes: list[Any], membership: pa.Table) -> list[list[Any]]:
    """Largest first. A node without edges is alone."""
    labels = np.arange(len(nodes), 2 * len(nodes))
    labels[membership["vertex"].to_numpy()] = membership["community"].to_numpy()
    groups: dict[int, list[Any]] = {}
    for node, label in zip(nodes, labels.tolist(), strict=True):
        groups.setdefault(label, []).append(node)
    return sorted(groups.values(), key=len, reverse=True)
