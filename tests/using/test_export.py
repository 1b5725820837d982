import re

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given, settings
from scipy.cluster import hierarchy

import modmerge
from graphs import graphs, rows_of
from modmerge.cli import execute
from oracle import Greedy, numbered

AWKWARD = ["a b", "<&>", "&amp;", '"q"', "it's", "007", "7", "tab\there", "two\nlines", "\r", "é😀", "(a,b):1;", "]]>"]
TOKEN = re.compile(r"'((?:[^']|'')*)'|:(\d+)|([(),;])")


@pytest.fixture(scope="module")
def awkward():
    return modmerge.run(
        [(a, b, (1 + i) / 7) for i, (a, b) in enumerate(zip(AWKWARD, [*AWKWARD[2:], "7", "]]>"], strict=True))],
        numeric_ids=False,
    )


def read_newick(text):
    """Each node's leaves, with its height."""
    stack, heights = [[]], {}
    assert TOKEN.sub("", text) == "\n"
    for name, length, mark in TOKEN.findall(text):
        if name:
            stack[-1].append([{name.replace("''", "'")}, 0])
        elif length:
            stack[-1][-1][1] += int(length)
        elif mark == "(":
            stack.append([])
        elif mark == ")":
            children = stack.pop()
            (height,) = {child[1] for child in children}
            stack[-1].append([set().union(*(child[0] for child in children)), height])
            heights[frozenset(stack[-1][-1][0])] = height
    ((root,),) = stack
    return root[0], heights


@pytest.mark.parametrize(("name", "read"), [("g.graphml", nx.read_graphml), ("g.gexf", nx.read_gexf)])
class TestMarkup:
    def test_networkx_reads_the_same_graph(self, awkward, tmp_path, name, read):
        assert execute(["export", str(awkward.path), "-o", str(tmp_path / name)]) == 0
        graph, members = read(tmp_path / name), awkward.membership.to_pydict()
        ids = members["vertex"]
        assert sorted(graph) == sorted(AWKWARD)
        assert not graph.is_directed()
        assert dict(graph.nodes(data="community")) == dict(zip(ids, members["community"], strict=True))
        edges = {frozenset((ids[e["source_id"]], ids[e["target_id"]])): e["weight"] for e in awkward.edges.to_pylist()}
        assert {frozenset((a, b)): weight for a, b, weight in graph.edges(data="weight")} == edges

    def test_labels_and_isolated_vertices_are_kept(self, tmp_path, name, read):
        (tmp_path / "g.net").write_text('*Vertices 3\n1 "a <b>"\n2 "c & d"\n3 "alone"\n*Edges\n1 2\n')
        modmerge.run(tmp_path / "g.net").export(tmp_path / name)
        assert dict(read(tmp_path / name).nodes(data="label")) == {"1": "a <b>", "2": "c & d", "3": "alone"}

    @pytest.mark.parametrize("vertex", ["a\x01", "a\uffff"])
    def test_an_id_that_xml_cannot_hold_is_refused(self, tmp_path, name, read, vertex):
        with pytest.raises(modmerge.InputError, match="XML cannot hold"):
            modmerge.run([(vertex, "b")]).export(tmp_path / name)
        assert not list(tmp_path.iterdir())


@settings(max_examples=15)
@given(graph=graphs(most=20))
def test_the_trees_are_the_oracles(tmp_path_factory, graph):
    assume(graph.vertices > 1)
    result, greedy = modmerge.run(rows_of(graph), resolution=float(graph.resolution), refine=False), Greedy(*graph)
    matrix = result.linkage()
    assert hierarchy.is_valid_linkage(matrix, throw=True)
    assert hierarchy.is_monotonic(matrix)
    assert hierarchy.to_tree(matrix).count == graph.vertices
    for step in range(len(greedy.cuts)):
        assert numbered(hierarchy.fcluster(matrix, step, "distance")) == greedy.cut(step)
        assert numbered(hierarchy.fcluster(matrix, graph.vertices - step, "maxclust")) == greedy.cut(step)

    path = tmp_path_factory.mktemp("tree") / "t.nwk"
    result.export(path)
    leaves, heights = read_newick(path.read_text())
    wanted = {
        frozenset(str(v) for v, node in enumerate(greedy.cuts[step]) if node == merge.merged_id): step
        for step, merge in enumerate(greedy.merges, 1)
    }
    wanted.setdefault(frozenset(leaves), len(greedy.merges) + 1)
    assert (len(leaves), heights) == (graph.vertices, wanted)


def test_newick_quotes_names(awkward, tmp_path):
    awkward.export(tmp_path / "tree", "newick")
    assert read_newick((tmp_path / "tree").read_bytes().decode())[0] == set(AWKWARD)


def test_a_tree_deeper_than_the_stack(tmp_path):
    modmerge.run([(0, leaf) for leaf in range(1, 1500)], refine=False).export(tmp_path / "t.newick")
    assert sorted(read_newick((tmp_path / "t.newick").read_text())[1].values()) == list(range(1, 1500))


def test_linkage_files_hold_the_matrix(awkward, tmp_path):
    awkward.export(tmp_path / "z.npy")
    awkward.export(tmp_path / "z.csv", "csv")
    assert np.array_equal(np.load(tmp_path / "z.npy"), awkward.linkage())
    assert np.array_equal(np.loadtxt(tmp_path / "z.csv", delimiter=","), awkward.linkage())


def test_one_vertex_is_a_tree_but_no_linkage(tmp_path):
    result = modmerge.run([("a", "a")])
    result.export(tmp_path / "t.nwk")
    assert (tmp_path / "t.nwk").read_text() == "'a';\n"
    with pytest.raises(modmerge.InputError, match="two vertices"):
        result.linkage()


@pytest.mark.parametrize(
    ("name", "form", "cause"),
    [("g.xyz", None, "no format"), ("g.gexf", "dot", "one of"), ("edges.parquet", "csv", "part of the result")],
)
def test_bad_outputs_are_refused(awkward, name, form, cause):
    with pytest.raises(modmerge.InputError, match=cause):
        awkward.export(awkward.path / name, form)
