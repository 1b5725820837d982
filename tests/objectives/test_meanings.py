"""What the input means under each objective: directions, sides and signs, in every format that has them."""

import json
import random

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from scoring import assert_sound, folded, run

import modmerge
from graphs import tables_of, write_csv
from refusals import refused

ARCS = [(1, 2, 3.0), (2, 1, 5.0), (2, 3, 1.0), (3, 3, 2.0), (4, 1, 7.0)]
PAIRS = [(1, 2, 3.0), (1, 4, 7.0), (2, 3, 1.0), (3, 3, 2.0)]
SIGNS = [(1, 2, -3.0), (1, 4, 7.5), (2, 3, -0.25), (3, 3, 2.0)]


def edges_of(result, first=0):
    names = "s.vertex AS a, t.vertex AS b, weight"
    ends = "JOIN vertices s ON s.vertex_id = source_id JOIN vertices t ON t.vertex_id = target_id"
    rows = result.sql(f"SELECT {names} FROM edges {ends} ORDER BY ALL").to_pylist()
    return [(*(v + first if first else v for v in (row["a"], row["b"])), row["weight"]) for row in rows]


def graph_of(rows, kind):
    (graph := kind()).add_nodes_from(range(5))
    graph.add_weighted_edges_from(rows)
    return graph


def lines(rows, before=""):
    return "".join(f"{before}{a} {b} {weight}\n" for a, b, weight in rows)


def matrix_of(graph):
    return nx.to_scipy_sparse_array(graph, nodelist=range(1, 5))


# Each saves a graph as its format does, or gives it as an object.
WAYS = {
    "networkx": lambda graph, path: graph,
    "igraph": lambda graph, path: igraph.Graph.from_networkx(graph),
    "sparse": lambda graph, path: nx.to_scipy_sparse_array(graph),
    "frame": lambda graph, path: nx.to_pandas_adjacency(graph),
    "matrix.csv": lambda graph, path: nx.to_pandas_adjacency(graph).rename(index=str, columns=str).to_csv(path),
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "gml": nx.write_gml,
    "json": lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph, edges="links"))) and None,
    "net": lambda graph, path: nx.write_pajek(graph.subgraph(range(1, 5)), path),
    "mtx": lambda graph, path: scipy.io.mmwrite(
        path, matrix_of(graph), symmetry="general" if graph.is_directed() else "symmetric"
    ),
    "npz": lambda graph, path: scipy.sparse.save_npz(path, nx.to_scipy_sparse_array(graph)),
    "konect": lambda graph, path: (
        path.write_text(f"% {'asym' if graph.is_directed() else 'sym'} signed\n" + lines(graph.edges(data="weight")))
        and None
    ),
    "gr": lambda graph, path: (
        path.write_text(
            f"p sp 4 {graph.size()}\n" + lines(graph.edges(data="weight"), "a " if graph.is_directed() else "e ")
        )
        and None
    ),
}


def read(way, graph, folder, objective):
    saved = WAYS[way](graph, path := folder / f"graph.{way}")
    found = run(objective, path if saved is None else saved)
    return [(int(a), int(b), weight) for a, b, weight in edges_of(found)]


@pytest.mark.parametrize("way", WAYS)
def test_directions_are_kept(tmp_path, way):
    assert read(way, graph_of(ARCS, nx.DiGraph), tmp_path, "directed") == ARCS


@pytest.mark.parametrize("way", WAYS)
def test_an_edge_without_one_goes_both_ways(tmp_path, way):
    both = sorted({*PAIRS, *((b, a, weight) for a, b, weight in PAIRS)})
    assert read(way, graph_of(PAIRS, nx.Graph), tmp_path, "directed") == both


@pytest.mark.parametrize("way", WAYS)
def test_signs_are_kept_and_otherwise_refused(tmp_path, way):
    assert read(way, graph_of(SIGNS, nx.Graph), tmp_path, "signed") == SIGNS
    with refused(objective="signed"):
        read(way, graph_of(SIGNS, nx.Graph), tmp_path, "directed")


@pytest.mark.parametrize("way", ["graphml", "gexf", "gml"])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_long_runs_of_edges_keep_their_kind(tmp_path, way, kind):
    graph = nx.path_graph(300, kind)
    assert read(way, graph, tmp_path, "directed") == sorted((a, b, 1) for a, b in graph.to_directed().edges)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.net", "*Vertices 3\n*Arcs\n2 1\n*Edges\n2 3\n"),
        ("a.graphml", '<graphml><graph edgedefault="directed"><edge source="2" target="1"/><edge source="2" target="3" '
            'directed="false"/></graph></graphml>'),
        ("a.gexf", '<gexf><graph><edges><edge source="2" target="1" type="directed"/><edge source="2" target="3"/>'
            "</edges></graph></gexf>"),
        ("a.json", '{"nodes": [], "edges": [{"source": 2, "target": 1}, '
            '{"source": 2, "target": 3, "undirected": true}]}'),
    ],
)  # fmt: skip
def test_a_file_may_mix_the_two(tmp_path, name, text):
    (path := tmp_path / name).write_text(text)
    assert edges_of(run("directed", path)) == [(2, 1, 1), (2, 3, 1), (3, 2, 1)]


def test_metis_has_no_directions_and_gml_must_say_so_in_time(tmp_path):
    (path := tmp_path / "a.graph").write_text("3 2\n2\n1 3\n2\n")
    found = run("directed", path, format="metis")
    assert len(found.edges) == 4 and "once in each direction" in found.manifest["notices"][0]
    (path := tmp_path / "a.gml").write_text("graph [ edge [ source 1 target 2 ] directed 1 ]")
    with pytest.raises(modmerge.InputError, match="declared directed after its edges"):
        run("directed", path)


def test_repeats_are_folded_for_each_direction():
    rows = [(1, 2), (1, 2), (2, 1)]
    assert edges_of(run("directed", rows)) == [(1, 2, 1), (2, 1, 1)]
    assert edges_of(run("directed", rows, duplicates="sum")) == [(1, 2, 2), (2, 1, 1)]


def test_the_graph_of_communities_keeps_them_too():
    found = run("directed", [(0, 1, 9), (1, 0, 9), (2, 3, 9), (3, 2, 9), (3, 0, 2), (1, 2, 1)])
    assert found.community_edges.to_pydict() == {"source": [0, 1], "target": [1, 0], "weight": [1, 2]}
    assert found.communities.select(["out_degree", "in_degree"]).to_pydict() == {
        "out_degree": [19, 20],
        "in_degree": [20, 19],
    }


@pytest.mark.parametrize("way", ["csv", "jsonl", "parquet", "query", "attributes"])
def test_signs_in_tables(tmp_path, way):
    frame, path = pd.DataFrame(SIGNS, columns=["source", "target", "weight"]), tmp_path / "edges"
    options = {"query": "FROM edges"} if way == "query" else {}
    if way == "attributes":
        nx.write_edgelist(graph_of(SIGNS, nx.Graph), path)
    elif way == "jsonl":
        frame.to_json(path, orient="records", lines=True)
    else:
        frame.to_parquet(path) if way == "parquet" else write_csv(path, SIGNS)
    assert edges_of(run("signed", path, **options)) == SIGNS


@pytest.mark.parametrize(
    "weigh", [lambda rng: rng.randint(-3, 3) / 10, lambda rng: rng.choice([-1, 1]) * rng.choice([np.pi, np.e / 7])]
)
def test_repeats_are_added_first_and_a_sum_of_0_is_no_edge(weigh):
    rng = random.Random(0)
    rows = [(rng.randrange(9), rng.randrange(9), weigh(rng)) for _ in range(90)]
    found, wanted = edges_of(run("signed", rows)), sorted(folded("signed", rows))
    assert [edge[:2] for edge in found] == [edge[:2] for edge in wanted]
    assert len(found) < len({frozenset(row[:2]) for row in rows if row[2]})
    assert [edge[2] for edge in found] == pytest.approx([edge[2] for edge in wanted], rel=1e-15)


def test_other_rules_for_signed_repeats():
    rows = [(1, 2, -1), (2, 1, -1), (2, 3, -2), (2, 3, -5)]
    assert edges_of(run("signed", rows, duplicates="max")) == [(1, 2, -1), (2, 3, -2)]
    assert edges_of(run("signed", rows[:3], duplicates="once")) == [(1, 2, -1), (2, 3, -2)]
    with pytest.raises(modmerge.InputError, match="repeated with different weights"):
        run("signed", rows, duplicates="once")
    with pytest.raises(modmerge.InputError, match="add up to 0"):
        run("signed", [(1, 2, 1), (2, 1, -1)])


@pytest.mark.parametrize("way", ["networkx", "graphml", "biadjacency", "mtx", "frame"])
def test_sides_are_found_where_the_input_has_its_own_ids(tmp_path, way):
    graph = nx.davis_southern_women_graph()
    women, path = graph.graph.pop("top"), tmp_path / "women.mtx"
    table = nx.bipartite.biadjacency_matrix(graph, women, events := graph.graph.pop("bottom"))
    given = {"networkx": graph, "biadjacency": table, "frame": pd.DataFrame(table.toarray(), women, events)}.get(
        way, path
    )
    nx.write_graphml(graph, path) if way == "graphml" else scipy.io.mmwrite(path, table)
    found = run("two-mode", given)
    assert found.quality == pytest.approx(0.3455, abs=3e-4)
    assert found.membership["side"].to_pylist().count("left") == (
        18 if way not in ("networkx", "graphml") or min(graph) in women else 14
    )
    assert_sound(found)


def test_a_square_matrix_has_two_sides_and_an_odd_cycle_has_none():
    assert edges_of(run("two-mode", scipy.sparse.csr_array([[1, 2], [0, 3]]))) == [(0, 2, 1), (0, 3, 2), (1, 3, 3)]
    with pytest.raises(modmerge.InputError, match="component of 0 has a loop or a cycle of odd length"):
        run("two-mode", nx.cycle_graph(5))


@pytest.mark.parametrize("objective", ["directed", "two-mode", "signed"])
def test_a_staged_graph_serves_the_objective_that_it_was_read_for(tmp_path, objective):
    rows, graph = write_csv(tmp_path / "edges.csv", SIGNS if objective == "signed" else ARCS), tmp_path / "graph"
    first = modmerge.stage(rows, graph, objective=objective)
    assert first["format_version"] == 2 and modmerge.stage(rows, graph, objective=objective) == first
    assert tables_of(run(objective, graph)) == tables_of(run(objective, rows))
    if objective != "two-mode":
        with refused(objective=objective):
            modmerge.run(graph)


@pytest.mark.parametrize(("objective", "said"), [("directed", "without its directions"), ("two-mode", "without sides")])
def test_what_staging_dropped_is_not_made_up(tmp_path, objective, said):
    modmerge.stage(ARCS, tmp_path / "graph")
    with pytest.raises(modmerge.InputError, match=said):
        run(objective, tmp_path / "graph")


def test_another_objective_is_another_result(tmp_path):
    rows = write_csv(tmp_path / "edges.csv", ARCS)
    first = modmerge.run(rows, tmp_path / "out", dendrogram=False)
    for objective in ("cpm", "directed", "signed"):
        with refused(overwrite=True):
            run(objective, rows, first.path, dendrogram=False)
    made = run("directed", rows, first.path, overwrite=True)
    assert run("directed", rows, first.path).manifest == made.manifest
