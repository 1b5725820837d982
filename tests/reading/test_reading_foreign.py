import igraph
import networkx as nx
import pytest

import modmerge
from modmerge.runtime.messages import Option

KARATE = igraph.Graph.Famous("Zachary")
KARATE.vs["name"], KARATE.es["weight"] = [f"v{number}" for number in range(34)], 2


@pytest.mark.parametrize(
    ("write", "kind"),
    [
        (lambda path: nx.write_multiline_adjlist(nx.path_graph(9), path), "adjacency list"),
        (lambda path: nx.write_sparse6(nx.path_graph(9), path), "sparse6"),
        (KARATE.write_lgl, "LGL"),
        (KARATE.write_dot, "DOT"),
    ],
)
def test_a_format_without_a_reader_is_refused_by_name(tmp_path, write, kind):
    write(str(tmp_path / "graph"))
    with pytest.raises(modmerge.InputError, match=kind):
        modmerge.run(tmp_path / "graph")


@pytest.mark.parametrize("text", ["# one\n1 2\n# two\n2 3\n# three\n3 4\n", "0 1 5 6 7\n1 2 5 6 7\n2 3 5 6 7\n"])
def test_an_edge_list_is_not_taken_for_one(tmp_path, text):
    (tmp_path / "graph").write_text(text)
    assert modmerge.run(tmp_path / "graph", strict=False).manifest["edges"] == 3


def test_a_matrix_without_labels_is_read_when_it_is_said_to_be_one(tmp_path):
    KARATE.write_adjacency(str(tmp_path / "graph"))
    with pytest.raises(modmerge.InputError) as caught:
        modmerge.run(tmp_path / "graph")
    assert Option("format", "matrix") in caught.value.options
    assert modmerge.run(tmp_path / "graph", format="matrix").edges == modmerge.run(KARATE.get_edgelist()).edges
