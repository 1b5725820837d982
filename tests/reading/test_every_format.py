"""One graph gives the same tables in every format that can hold it. No file has an extension to go by."""

from random import Random

import pyarrow.parquet as pq
import pytest

import modmerge
from writers import ANY_IDS, AWKWARD, COMPRESSIONS, WRITERS, random_graph

TABLES = ("membership", "communities", "community_edges", "merges", "vertices", "edges")
LABELLED = ("gml", "graphml", "gexf", "pajek")


def tables_of(data, folder):
    folder.mkdir()
    (folder / "graph").write_bytes(data)
    modmerge.run(folder / "graph", folder / "result", missing="", numeric_ids=False, assume="no-plain-text")
    return {name: pq.read_table(folder / "result" / f"{name}.parquet") for name in TABLES}


def without_labels(tables):
    return {name: table.drop_columns({"label"} & set(table.column_names)) for name, table in tables.items()}


def assert_holds(tables, graph):
    ids = tables["vertices"]["vertex"].to_pylist()
    assert ids == sorted(graph.labels) == sorted(tables["membership"]["vertex"].to_pylist())
    found = [(ids[row["source_id"]], ids[row["target_id"]], row["weight"]) for row in tables["edges"].to_pylist()]
    assert found == sorted((*sorted(edge[:2]), edge[2] if graph.weighted else 1) for edge in graph.edges)


@pytest.mark.parametrize("weighted", [False, True], ids=["unweighted", "weighted"])
@pytest.mark.parametrize(("ids", "formats"), [(AWKWARD, ANY_IDS), (range(1, 31), WRITERS)], ids=["awkward", "numbered"])
def test_every_format_gives_equal_tables(tmp_path, ids, formats, weighted):
    random = Random(len(formats) + weighted)
    graph = random_graph(random, ids, weighted=weighted)
    expected = tables_of(WRITERS["parquet"](graph), tmp_path / "expected")
    assert_holds(expected, graph)
    for place, (name, write) in enumerate(formats.items()):
        data = write(graph._replace(edges=random.sample(graph.edges, len(graph.edges))))
        # Each format is met both plain and compressed, and the compressions take turns.
        if (place + weighted) % 2:
            compression = list(COMPRESSIONS)[(place + len(formats)) % len(COMPRESSIONS)]
            name, data = f"{name} in {compression}", COMPRESSIONS[compression](data)
        assert without_labels(tables_of(data, tmp_path / name)) == expected, name


@pytest.mark.parametrize("name", [*LABELLED, "metis", "mtx", "konect"])
def test_labels_and_isolated_vertices_reach_the_result(tmp_path, name):
    graph = random_graph(Random(name), AWKWARD if name in ANY_IDS else range(1, 31), weighted=True, isolated=3)
    tables = tables_of(WRITERS[name](graph), tmp_path / name)
    assert_holds(tables, graph)
    assert tables["vertices"]["degree"].to_pylist().count(0) == 3
    for table in tables["vertices"], tables["membership"]:
        if name in LABELLED:
            assert {row["vertex"]: row["label"] for row in table.to_pylist()} == graph.labels
        else:
            assert "label" not in table.column_names
