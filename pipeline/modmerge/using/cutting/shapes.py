"""The membership of a result in the shapes that Python's graph libraries take."""

from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from typing import Any, TypedDict

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from modmerge.reading.objects.ids import Ids
from modmerge.runtime.batches.arrays import to_numpy
from modmerge.runtime.errors import InputError
from modmerge.spec.objectives import MODULARITY
from modmerge.storage.manifest import Manifest


def as_sets(membership: pa.Table, ids: Ids) -> list[set[Any]]:
    sets: dict[int, set[Any]] = {}
    for vertex, community in _rows(membership):
        sets.setdefault(community, set()).add(ids.original(vertex))
    return [sets[community] for community in sorted(sets)]


def as_labels(membership: pa.Table, ids: Ids) -> NDArray[np.int64]:
    if ids.order is not None:
        found = {str(vertex): community for vertex, community in _rows(membership)}
        return np.fromiter((found.get(str(vertex), -1) for vertex in ids.order), np.int64, len(ids.order))
    vertex_ids, communities = (
        to_numpy(membership[name].cast(pa.int64()).combine_chunks(), np.int64) for name in ("vertex_id", "community")
    )
    labels = np.empty(len(vertex_ids), np.int64)
    labels[vertex_ids] = communities
    return labels


def _rows(membership: pa.Table) -> Iterator[tuple[int | str, int]]:
    for batch in membership.to_batches(1 << 16):
        yield from zip(batch["vertex"].to_pylist(), batch["community"].to_pylist(), strict=True)


def as_dict(membership: pa.Table, ids: Ids) -> dict[Any, int]:
    found = dict(_rows(membership))
    if ids.order is not None:
        places = {str(vertex): place for place, vertex in enumerate(ids.order)}
        found = dict(sorted(found.items(), key=lambda item: places.get(str(item[0]), len(places))))
    return {ids.original(vertex): community for vertex, community in found.items()}


def as_columns(membership: pa.Table, ids: Ids) -> dict[str, list[Any]]:
    found = as_dict(membership, ids)
    return {"vertex": list(found), "community": list(found.values())}


def library(name: str) -> Any:
    """Import a library that modmerge does not install."""
    try:
        return import_module(name)
    except ImportError:
        raise InputError(f"this needs {name}; run pip install {name}") from None


def as_clustering(graph: Any, membership: pa.Table, ids: Ids, manifest: Manifest) -> Any:
    labels: list[int | None] = [None] * graph.vcount()
    for index, community in zip(_indices(graph, membership, ids), membership["community"].to_pylist(), strict=True):
        labels[index] = community
    return library("igraph").VertexClustering(graph, labels, modularity_params=_scoring(graph, manifest))


def as_dendrogram(graph: Any, vertices: pa.Table, merges: pa.Table, ids: Ids, manifest: Manifest) -> Any:
    count = graph.vcount()
    nodes = [*_indices(graph, vertices, ids), *range(count, count + len(merges))]
    pairs = zip(merges["left_id"].to_pylist(), merges["right_id"].to_pylist(), strict=True)
    joins = [(nodes[left], nodes[right]) for left, right in pairs]
    return library("igraph").VertexDendrogram(
        graph, joins, count - (manifest.result.best_step or 0), modularity_params=_scoring(graph, manifest)
    )


def _indices(graph: Any, table: pa.Table, ids: Ids) -> list[int]:
    """Where each row's vertex is in an igraph graph: by its name, or else by its index."""
    stored = [str(vertex) for vertex in table["vertex"].to_pylist()]
    by_name = [graph.vs["name"]] if "name" in graph.vs.attributes() else []
    for names in (*by_name, range(graph.vcount())):
        with suppress(KeyError, TypeError):
            places = {ids.spelled(name): place for place, name in enumerate(names)}
            return [places[vertex] for vertex in stored]
    raise InputError(
        "neither the names nor the indices of this graph are the result's ids; give the graph that was run"
    )


class _Scoring(TypedDict):
    """The arguments by which igraph works out modularity."""

    weights: list[float] | None
    resolution: float
    directed: bool


def _scoring(graph: Any, manifest: Manifest) -> _Scoring:
    weight = manifest.graph.inputs[0].get("weight")
    weights = [1 if value is None else value for value in graph.es[weight]] if weight in graph.es.attributes() else None
    resolution = manifest.problem.resolution if manifest.problem.objective is MODULARITY else 1
    return {"weights": weights, "resolution": resolution, "directed": False}
