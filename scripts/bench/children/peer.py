"""Usage: peer.py METHOD EDGES MEMBERSHIP.parquet [--weighted]. A peer's whole job; prints its figures as JSON.

The graph is the one that modmerge sees: undirected, each pair once, self-loops kept. With `--weighted`, the third
column of a Parquet file is added up for each pair.
"""

import json
import random
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
from numpy.typing import NDArray

Ids = NDArray[np.int64]
Weights = NDArray[np.float64] | None
# The community of each vertex, and a function that computes their Q.
Found = tuple[list[int], Callable[[], float]]

CPM_RESOLUTION = 0.01

seconds: dict[str, float] = {}


@contextmanager
def timed(step: str) -> Iterator[None]:
    start = time.perf_counter()
    yield
    seconds[step] = time.perf_counter() - start


def read_edges(path: str, weighted: bool) -> pa.Table:
    if path.endswith(".parquet"):
        file = pyarrow.parquet.ParquetFile(path)
        return file.read(file.schema_arrow.names[: 2 + weighted])
    with pa.input_stream(path) as stream:
        lines = stream.read(1 << 16).decode(errors="replace").splitlines()
    skip, first = next((number, line) for number, line in enumerate(lines) if line and line[0] not in "#%")
    delimiter = next(mark for mark in "\t,; " if mark in first)
    has_header = not re.match(r"-?\d", first)
    return pyarrow.csv.read_csv(
        path,
        pyarrow.csv.ReadOptions(skip_rows=skip + has_header, autogenerate_column_names=True),
        pyarrow.csv.ParseOptions(delimiter=delimiter),
        pyarrow.csv.ConvertOptions(include_columns=["f0", "f1"]),
    )


def simple_graph(edges: pa.Table) -> tuple[pa.Array, Ids, Ids, Weights]:
    """The vertices, and each distinct pair as two positions among them, with its weight."""
    ends = pa.chunked_array(edges[0].chunks + edges[1].chunks).combine_chunks().dictionary_encode()
    n = len(ends.dictionary)
    source, target = np.from_dlpack(ends.indices).reshape(2, -1)
    keys = np.minimum(source, target).astype(np.int64) * n + np.maximum(source, target)
    # Sorting is several times faster than np.unique, which hashes.
    if edges.num_columns > 2:
        order = keys.argsort()
        keys, weights = keys.take(order), np.from_dlpack(edges[2].combine_chunks()).take(order).astype(np.float64)
    else:
        keys.sort()
    firsts = np.flatnonzero(np.r_[True, keys[1:] != keys[:-1]])
    low, high = np.divmod(keys.take(firsts), n)
    return ends.dictionary, low, high, np.add.reduceat(weights, firsts) if edges.num_columns > 2 else None


def with_igraph(method: Callable[[Any, Any], Any], n: int, low: Ids, high: Ids, weights: Weights) -> Found:
    import igraph

    random.seed(1)
    # igraph takes an iterator of pairs about three times as fast as an array.
    graph = igraph.Graph(n, zip(low.tolist(), high.tolist(), strict=True))
    listed = None if weights is None else weights.tolist()
    with timed("method"):
        clustering = method(graph, listed)
    return clustering.membership, lambda: graph.modularity(clustering.membership, listed)


def fastgreedy(graph: Any, weights: Any) -> Any:
    return graph.community_fastgreedy(weights).as_clustering()


def leiden(graph: Any, weights: Any, rounds: int = 2) -> Any:
    return graph.community_leiden(objective_function="modularity", weights=weights, n_iterations=rounds)


def potts(n: int, low: Ids, high: Ids, weights: Weights) -> Found:
    def method(graph: Any, listed: Any) -> Any:
        return graph.community_leiden("CPM", listed, CPM_RESOLUTION, n_iterations=2)

    membership, _ = with_igraph(method, n, low, high, weights)

    def score() -> float:
        labels = np.array(membership)
        sizes, total = np.bincount(labels), len(low) if weights is None else weights.sum()
        inside = np.average(labels[low] == labels[high], weights=weights)
        return float(inside - CPM_RESOLUTION * (sizes * (sizes - 1) / 2).sum() / total)

    return membership, score


def libreville(n: int, low: Ids, high: Ids, weights: Weights) -> Found:
    import cluster_libreville

    with timed("method"):
        labels = cluster_libreville.leiden_edges(low, high, weights, seed=1, n_iterations=2)

    def score() -> float:
        degrees = np.bincount(labels[low], weights, n) + np.bincount(labels[high], weights, n)
        return float(np.average(labels[low] == labels[high], weights=weights) - ((degrees / degrees.sum()) ** 2).sum())

    return labels, score


def with_networkit(method: Callable[[Any, Any], Any], n: int, low: Ids, high: Ids, weights: Weights) -> Found:
    """icebug is a fork, and is imported under the same name."""
    import networkit

    networkit.setSeed(1, True)
    graph, ends = networkit.Graph(n, weighted=weights is not None), (low.view(np.uint64), high.view(np.uint64))
    graph.addEdges(ends if weights is None else (weights, ends))
    with timed("method"):
        partition = method(networkit.community, graph).run().getPartition()
    return partition.getVector(), lambda: networkit.community.Modularity().getQuality(partition, graph)


METHODS: dict[str, Callable[[int, Ids, Ids, Weights], Found]] = {
    "fastgreedy": partial(with_igraph, fastgreedy),
    "leiden": partial(with_igraph, leiden),
    "leiden-10": partial(with_igraph, partial(leiden, rounds=10)),
    "leiden-cpm": potts,
    "plm": partial(with_networkit, lambda community, graph: community.PLM(graph, refine=True)),
    "icebug": partial(with_networkit, lambda community, graph: community.ParallelLeiden(graph)),
    "libreville": libreville,
}


def main() -> None:
    method, edges_path, membership_path, *flags = sys.argv[1:]
    vertices, low, high, weights = simple_graph(read_edges(edges_path, flags == ["--weighted"]))
    membership, score = METHODS[method](len(vertices), low, high, weights)
    # pa.array would import pandas wherever that is installed, at the peer's cost.
    buffers = [None, pa.py_buffer(np.array(membership, dtype=np.int64))]
    communities = pa.Array.from_buffers(pa.int64(), len(membership), buffers)
    pyarrow.parquet.write_table(pa.Table.from_arrays([vertices, communities], ["vertex", "community"]), membership_path)
    with timed("score"):
        modularity = score()
    print(json.dumps({"vertices": len(vertices), "edges": len(low), "modularity": modularity, "seconds": seconds}))


if __name__ == "__main__":
    main()
