"""The ways in which NetworkX, igraph, SciPy, NumPy and pandas save a graph."""

import json

import igraph
import networkx as nx
import numpy as np
import scipy.io
import scipy.sparse


def edge_frame(graph):
    return nx.to_pandas_edgelist(graph)


def as_igraph(graph):
    made = igraph.Graph.from_networkx(graph, vertex_attr_hashable="name")
    made.vs["name"] = made.vs["id"] = list(map(str, made.vs["name"]))
    return made


def igraph_gml(graph, path):
    made = as_igraph(graph)
    del made.vs["id"]
    made.write_gml(path)


def sparse(graph, layout="csr"):
    return nx.to_scipy_sparse_array(graph, format=layout)


def node_link(graph, path):
    with open(path, "w") as file:  # noqa: PTH123
        json.dump(nx.node_link_data(graph), file, indent=len(graph) % 2 or None)


# The name of the file, its writer, and how a vertex's id there follows from its number.
WRITERS = {
    "nx.edgelist": (nx.write_edgelist, int),
    "nx.gml": (nx.write_gml, int),
    "nx.graphml": (nx.write_graphml, int),
    "nx.gexf": (nx.write_gexf, int),
    "nx.net": (nx.write_pajek, lambda vertex: vertex - 1),
    "nx.json": (node_link, int),
    "unweighted.txt": (nx.write_adjlist, int),
    "ig.graphml": (lambda graph, path: as_igraph(graph).write_graphml(path), lambda vertex: int(vertex[1:])),
    "ig.graphmlz": (lambda graph, path: as_igraph(graph).write_graphmlz(path), lambda vertex: int(vertex[1:])),
    "ig.gml": (igraph_gml, int),
    "ig.net": (lambda graph, path: as_igraph(graph).write_pajek(path), lambda vertex: vertex - 1),
    "unweighted.ncol": (lambda graph, path: as_igraph(graph).write_ncol(path, weights=None), int),
    "unweighted.edges": (lambda graph, path: as_igraph(graph).write_edgelist(path), int),
    "ig.dimacs": (lambda graph, path: as_igraph(graph).write_dimacs(path, 0, 1, "weight"), lambda vertex: vertex - 1),
    "symmetric.mtx": (lambda graph, path: scipy.io.mmwrite(path, sparse(graph), symmetry="symmetric"), lambda v: v - 1),
    "general.mtx": (lambda graph, path: scipy.io.mmwrite(path, sparse(graph), symmetry="general"), lambda v: v - 1),
    "dense.mtx": (lambda graph, path: scipy.io.mmwrite(path, sparse(graph).toarray()), lambda vertex: vertex - 1),
    **{
        f"{layout}.npz": (lambda graph, path, layout=layout: scipy.sparse.save_npz(path, sparse(graph, layout)), int)
        for layout in ("csr", "csc", "coo")
    },
    "dense.npy": (lambda graph, path: np.save(path, sparse(graph).toarray()), int),
    "unweighted.npy": (lambda graph, path: np.save(path, np.array(graph.edges)), int),
    "unweighted-transposed.npy": (lambda graph, path: np.save(path, np.array(graph.edges).T), int),
    "edges.csv": (lambda graph, path: edge_frame(graph).to_csv(path), int),
    "edges.parquet": (lambda graph, path: edge_frame(graph).to_parquet(path), int),
    "edges.feather": (lambda graph, path: edge_frame(graph).to_feather(path), int),
    "edges.xlsx": (lambda graph, path: edge_frame(graph).to_excel(path), int),
    "edges.jsonl": (lambda graph, path: edge_frame(graph).to_json(path, orient="records", lines=True), int),
    "matrix.csv": (lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path), int),
    "matrix.tsv": (lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path, sep="\t", index_label=False), int),
    "matrix.xlsx": (lambda graph, path: nx.to_pandas_adjacency(graph).to_excel(path), int),
}
