"""Usage: peer.py METHOD EDGES MEMBERSHIP.parquet. A peer's whole job; prints its figures as JSON.

The graph is the one that modmerge sees: undirected and unweighted, each pair once, self-loops kept.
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
# The community of each vertex, and a function that computes their Q.
Found = tuple[list[int], Callable[[], float]]

seconds: dict[str, float] = {}


@contextmanager
def timed(step: str) -> Iterator[None]:
    start = time.perf_counter()
    yield
    seconds[step] = time.perf_counter() - start


def read_edges(path: str) -> pa.Table:
    if path.endswith(".parquet"):
        file = pyarrow.parquet.ParquetFile(path)
        return file.read(file.schema_arrow.names[:2])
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


def simple_graph(edges: pa.Table) -> tuple[pa.Array, Ids, Ids]:
    """The vertices, and each distinct pair as two positions among them."""
    ends = pa.chunked_array(edges[0].chunks + edges[1].chunks).combine_chunks().dictionary_encode()
    n = len(ends.dictionary)
    source, target = np.from_dlpack(ends.indices).reshape(2, -1)
    keys = np.minimum(source, target).astype(np.int64) * n + np.maximum(source, target)
    # Sorting is several times faster than np.unique, which hashes.
    keys.sort()
    low, high = np.divmod(keys[np.r_[True, keys[1:] != keys[:-1]]], n)
    return ends.dictionary, low, high


def with_igraph(method: Callable[[Any], Any], n: int, low: Ids, high: Ids) -> Found:
    import igraph

    random.seed(1)
    # igraph takes an iterator of pairs about three times as fast as an array.
    graph = igraph.Graph(n, zip(low.tolist(), high.tolist(), strict=True))
    with timed("method"):
        clustering = method(graph)
    return clustering.membership, lambda: clustering.modularity


def fastgreedy(graph: Any) -> Any:
    return graph.community_fastgreedy().as_clustering()


def leiden(graph: Any, rounds: int = 2) -> Any:
    return graph.community_leiden(objective_function="modularity", n_iterations=rounds)


def libreville(n: int, low: Ids, high: Ids) -> Found:
    import cluster_libreville

    with timed("method"):
        labels = cluster_libreville.leiden_edges(low, high, seed=1, n_iterations=2)

    def score() -> float:
        degrees = np.bincount(labels[low], minlength=n) + np.bincount(labels[high], minlength=n)
        return float(np.mean(labels[low] == labels[high]) - ((degrees / (2 * len(low))) ** 2).sum())

    return labels, score


def with_networkit(method: Callable[[Any, Any], Any], n: int, low: Ids, high: Ids) -> Found:
    """icebug is a fork, and is imported under the same name."""
    import networkit

    networkit.setSeed(1, True)
    graph = networkit.Graph(n)
    graph.addEdges((low.view(np.uint64), high.view(np.uint64)))
    with timed("method"):
        partition = method(networkit.community, graph).run().getPartition()
    return partition.getVector(), lambda: networkit.community.Modularity().getQuality(partition, graph)


METHODS: dict[str, Callable[[int, Ids, Ids], Found]] = {
    "fastgreedy": partial(with_igraph, fastgreedy),
    "leiden": partial(with_igraph, leiden),
    "leiden-10": partial(with_igraph, partial(leiden, rounds=10)),
    "plm": partial(with_networkit, lambda community, graph: community.PLM(graph, refine=True)),
    "icebug": partial(with_networkit, lambda community, graph: community.ParallelLeiden(graph)),
    "libreville": libreville,
}


def main() -> None:
    method, edges_path, membership_path = sys.argv[1:]
    vertices, low, high = simple_graph(read_edges(edges_path))
    membership, score = METHODS[method](len(vertices), low, high)
    # pa.array would import pandas wherever that is installed, at the peer's cost.
    buffers = [None, pa.py_buffer(np.array(membership, dtype=np.int64))]
    communities = pa.Array.from_buffers(pa.int64(), len(membership), buffers)
    pyarrow.parquet.write_table(pa.Table.from_arrays([vertices, communities], ["vertex", "community"]), membership_path)
    with timed("score"):
        modularity = score()
    print(json.dumps({"vertices": len(vertices), "edges": len(low), "modularity": modularity, "seconds": seconds}))


if __name__ == "__main__":
    main()
