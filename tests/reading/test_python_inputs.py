"""Graphs that are given as Python objects, and results in the caller's own ids."""

import subprocess
import sys
from uuid import UUID

import duckdb
import igraph as ig
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from reading_tools import assert_tells
from scipy import sparse

import modmerge
from modmerge import InputError
from modmerge.runtime.messages import Option

PAIRS = [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (4, 5), (3, 5)]
SOURCE, TARGET = map(list, zip(*PAIRS, strict=True))
COLUMNS = {"dst": TARGET, "src": SOURCE}
TABLES = {
    "pandas": lambda: pd.DataFrame({"odd": [object(), 1, "a", [], {}, None, 1j]} | COLUMNS),
    "nullable": lambda: pd.DataFrame(COLUMNS, dtype="Int32"),
    "floats": lambda: pd.DataFrame(COLUMNS).astype({"src": float}),
    "categorical": lambda: pd.DataFrame(PAIRS).astype("category"),
    "polars": lambda: pl.DataFrame(COLUMNS).with_columns(odd=pl.Series([object()] * 7, dtype=pl.Object)),
    "lazy": lambda: pl.LazyFrame(COLUMNS),
    "arrow": lambda: pa.table(COLUMNS),
    "batch": lambda: pa.record_batch(COLUMNS),
    "stream": lambda: pa.table(COLUMNS).to_reader(2),
    "duckdb": lambda: duckdb.from_arrow(pa.table({"odd": [[1]] * 7} | COLUMNS)),
    "numpy": lambda: np.array(PAIRS, ">u2"),
    "pairs": lambda: PAIRS,
    "triples": lambda: ((*pair, 2.5) for pair in PAIRS),
    "edge data": lambda: nx.Graph(PAIRS).edges(data=True),
    "multigraph view": lambda: nx.MultiGraph(PAIRS).edges,
}


@pytest.mark.parametrize("kind", TABLES)
def test_every_table_gives_the_two_triangles(kind):
    result = modmerge.run(TABLES[kind]())
    assert result.sets() == [{0, 1, 2}, {3, 4, 5}]
    assert result.labels().tolist() == [0, 0, 0, 1, 1, 1]
    assert result.modularity == pytest.approx(5 / 14)


@pytest.mark.parametrize("form", [list, pd.DataFrame, nx.Graph])
@pytest.mark.parametrize(
    "names", [list("012345"), [1, "1", (1, 2), "(1, 2)", 2**70, frozenset("ab")], [UUID(int=i) for i in range(6)]]
)
def test_ids_stay_apart_and_come_back_as_given(names, form):
    result = modmerge.run(form([(names[a], names[b]) for a, b in PAIRS]), numeric_ids=False)
    assert set(map(frozenset, result.sets())) == {frozenset(names[:3]), frozenset(names[3:])}


def test_a_whole_number_in_two_types_is_one_vertex_unless_the_caller_says_not():
    table = pa.table({"a": [1], "b": ["1"]})
    assert (modmerge.run(table).sets(), modmerge.run(table, numeric_ids=False).sets()) == ([{1}], [{1, "1"}])


def awkward_multigraph():
    graph = nx.MultiGraph(nx.grid_2d_graph(4, 4))
    graph.add_edges_from([((0, 0), (0, 1)), ((1, 1), (1, 1)), ("", 0.5, {"weight": 3})])
    graph.add_node("alone")
    return graph


@pytest.mark.parametrize(
    "make", [nx.les_miserables_graph, awkward_multigraph, lambda: nx.MultiGraph(PAIRS + PAIRS[:2])]
)
def test_networkx_agrees_on_modularity(make):
    graph = make()
    result = modmerge.run(graph)
    sets = result.sets()
    assert nx.community.modularity(graph, sets) == pytest.approx(result.modularity)
    assert all(node in sets[label] for node, label in zip(graph, result.labels(), strict=True))


@pytest.mark.parametrize("names", [None, list("gfedcba"), list("aabbccd")])
@pytest.mark.parametrize("weights", [None, [1, 2, 3, 0.5, 5, 6, 7, 8, 9]])
def test_igraph_agrees_on_modularity(names, weights):
    graph = ig.Graph(7, [*PAIRS, (0, 1), (4, 4)], vertex_attrs={"name": names} if names else {})
    if weights:
        graph.es["weight"] = weights
    result = modmerge.run(graph)
    assert graph.modularity(result.labels(), weights) == pytest.approx(result.modularity)
    assert set().union(*result.sets()) == set(names if names and len(set(names)) == 7 else range(7))


def test_a_symmetric_matrix_gives_each_edge_once():
    result = modmerge.run(sparse.coo_matrix([[0, 0, 0], [0, 5, 2], [0, 2, 0]]))
    assert result.edges.to_pydict() == {"source_id": [1, 1], "target_id": [1, 2], "weight": [5, 2]}
    assert len(result.labels()) == 3


def test_a_rectangular_matrix_has_two_sides():
    assert modmerge.run(sparse.csc_array([[1, 1, 0], [0, 0, 1]])).sets() == [{0, 2, 3}, {1, 4}]


def test_a_vertex_that_was_left_out_has_no_label():
    graph = nx.Graph([("x", "y"), *PAIRS])
    assert modmerge.run(graph, largest_component=True).labels().tolist() == [-1, -1, 0, 0, 0, 1, 1, 1]


def test_a_stored_result_has_the_stored_ids(tmp_path):
    for _ in range(2):  # the second run is up to date
        assert modmerge.run([((0, 1), "a")], tmp_path / "r").sets() == [{(0, 1), "a"}]
    assert modmerge.load(tmp_path / "r").sets() == [{"(0, 1)", "a"}]
    with pytest.raises(InputError, match="overwrite"):
        modmerge.run(PAIRS, tmp_path / "r")


@pytest.mark.parametrize("name", [int, "v{}".format])
def test_an_object_is_known_by_its_graph_however_that_was_batched(tmp_path, monkeypatch, name):
    edges = [(name(source), name(target)) for source, target in PAIRS]
    first = modmerge.run(edges, tmp_path / "r").manifest
    for module in ("runtime.batches", "runtime.sql", "storage.parquet"):
        monkeypatch.setattr(f"modmerge.{module}.BATCH_ROWS", 2)
    assert modmerge.run(edges[::-1], tmp_path / "r").manifest["run_id"] == first["run_id"]


def test_stage_estimate_and_paths(tmp_path):
    assert modmerge.stage(PAIRS, tmp_path / "g")["edges"] == modmerge.estimate(nx.Graph(PAIRS))["edges"] == 7
    assert modmerge.run(tmp_path.glob("g")).labels().tolist() == [0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        (np.ones((5, 5)), {}, "csr_array"),
        (1 - np.eye(3), {}, "csr_array"),
        (np.ones((3, 7)), {}, r"array\.T"),
        ([(1, 2), (1, 2, 3)], {}, "row 2: it has 3 items"),
        ([(1, 2), "ab"], {}, "row 2"),
        ([(1, 2), (None, 2)], {}, "row 2: the source is missing"),
        ([(1, [2])], {}, "cannot be hashed"),
        ([(1, 2, 1), (2, 3, "x")], {}, "row 2: the weight 'x'"),
        (pd.DataFrame({"a": [1, None], "b": [2, 3]}), {}, "row 2: the source is missing"),
        (pl.LazyFrame({"a": ["x"], "b": [1]}).cast(pl.Int8), {}, "cannot be read"),
        (sparse.csr_array([[0, -1], [-1, 0]]), {}, r"entry \(0, 1\).*negative"),
        (nx.Graph(PAIRS), {"weight": "cost"}, Option("weight")),
        (nx.empty_graph(3), {}, "no edges"),
        (PAIRS, {"delimiter": ","}, Option("delimiter")),
        ({1: [2]}, {}, "not dict"),
    ],
)
def test_refusals(edges, options, message):
    with pytest.raises(InputError) as caught:
        modmerge.run(edges, **options)
    assert_tells(caught.value, message)


def test_a_run_prints_only_notices_and_imports_no_optional_library():
    script = (
        "import sys, modmerge; r = modmerge.run([('a', 1, 2)]); r.sets(); r.labels();"
        "print({'pandas', 'polars', 'networkx', 'igraph', 'scipy.sparse'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout == "set()\n"
    assert {line.split(":")[0] for line in done.stderr.splitlines()} == {"notice"}
