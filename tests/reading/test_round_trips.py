"""What NetworkX, igraph, SciPy, NumPy and pandas write comes back as the graph that they held."""

from random import Random

import networkx as nx
import pyarrow.parquet as pq
import pytest

import modmerge
from libraries import WRITERS


@pytest.mark.parametrize("name", WRITERS)
def test_a_graph_comes_back(tmp_path, name):
    write, number = WRITERS[name]
    for seed in range(3):
        random, count = Random(seed), 9 + 21 * seed
        graph = nx.path_graph(count)
        graph.add_edges_from((random.randrange(count), random.randrange(count)) for _ in range(2 * count))
        for _, _, data in graph.edges(data=True):
            data["weight"] = 1.0 if "unweighted" in name else random.randint(1, 40) / 8
        write(graph, str(path := tmp_path / f"{seed}-{name}"))
        doubts = modmerge.stage(path, staged := tmp_path / str(seed))["doubts"]
        ids = list(map(number, pq.read_table(staged / "vertices.parquet")["vertex"].to_pylist()))
        rows = zip(*pq.read_table(staged / "edges.parquet").to_pydict().values(), strict=True)
        assert sorted(ids) == list(graph) and not doubts
        assert {(*sorted([ids[a], ids[b]]), w) for a, b, w in rows} == {
            (*sorted(e[:2]), e[2]) for e in graph.edges(data="weight")
        }
