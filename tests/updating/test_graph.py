"""An update holds the graph that a fresh run on the whole list would."""

import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from nightly import graph_of, planted, quick, write

import modmerge
from modmerge.reading.questions import Unanswered
from modmerge.runtime.messages import Option


def assert_sound(result):
    assert result.verify()["faults"] == []


def kinds_asked(result, **change):
    with pytest.raises(Unanswered) as stop:
        result.update(**change)
    return [question.kind for question in stop.value.questions]


def test_ids_become_text_and_integers_again():
    first = quick(rows := planted())
    second = first.update(add=[("x", 100), (9, 10)])
    third = second.update(remove=[("x", 100)])
    assert graph_of(second) == graph_of(quick([*rows, ("x", 100), (9, 10)]))
    assert graph_of(third) == graph_of(quick([*rows, (9, 10)]))
    assert third.membership == first.membership and second.to_dict()["x"] == first.to_dict()[100]


def test_reals_that_were_added_up_can_be_taken_off_again():
    parts = [2**0.5, 1e3 / 7, 1 / 3]
    result = quick([(1, 2, part) for part in parts] + [(2, 3, 1.0)])
    for part in parts:
        result = result.update(remove=[(2, 1, part)])
    assert result.vertices["vertex"].to_pylist() == [2, 3]


def test_rows_are_removed_before_others_are_added():
    found = quick([(1, 2, 5), (2, 3, 1)]).update(add=[(2, 1, 0.5)], remove=[(1, 2)])
    assert found.edges["weight"].to_pylist() == [0.5, 1]
    assert [found.manifest["update"][f"{kind}_edges"] for kind in ("added", "removed", "reweighted")] == [0, 0, 1]


@pytest.mark.parametrize("way", ["run", "staged", "given later"])
def test_a_declared_vertex_stays_without_edges(tmp_path, way):
    (listed := tmp_path / "v.csv").write_text("vertex,label\na,Ann\nz,Zoe\n")
    edges = write(tmp_path / "e.csv", [("a", "b"), ("b", "c"), ("c", "d")])
    if way == "staged":
        modmerge.stage(edges, tmp_path / "graph", vertices=listed)
    result = quick(tmp_path / "graph") if way == "staged" else quick(edges, vertices=listed if way == "run" else None)
    result = result.update(add=[("z", "c")], vertices=listed if way == "given later" else None)
    listed.unlink()
    result = result.update(remove=[("a", "b"), ("c", "z"), ("c", "d")])
    assert result.vertices.select(["vertex", "label"]).to_pydict() == {
        "vertex": ["a", "b", "c", "z"],
        "label": ["Ann", None, None, "Zoe"],
    }
    assert_sound(result)


def test_so_does_each_of_a_graph_that_lists_them_all():
    graph = nx.relabel_nodes(nx.path_graph(4), lambda node: (node, "x"))
    found = quick(graph).update(remove=[((0, "x"), (1, "x"))]).update(add=[((3, "x"), (9, "y"))])
    assert found.to_dict().keys() == {*graph, (9, "y")} and len(found.labels()) == 5


def test_masses_are_kept_and_new_ones_are_listed(tmp_path):
    listed = write(tmp_path / "v.csv", [(1, 2), (2, 3)], ("vertex", "size"))
    first = quick([(1, 2)], objective="cpm", resolution=0.01, vertices=listed, vertex_weight="size")
    assert kinds_asked(first, add=[(2, 3)]) == ["partial-list"]
    assert first.update(add=[(2, 3)], assume="partial-list").vertices["mass"].to_pylist() == [2, 3, 1]
    write(listed, [(3, 7), (1, 4)], ("vertex", "size"))
    second = first.update(add=[(2, 3)], vertices=listed)
    assert second.vertices["mass"].to_pylist() == [4, 3, 7]
    write(listed, [(4, 5)], ("vertex", "size"))
    assert second.update().update(add=[(3, 4)], vertices=listed).vertices["mass"].to_pylist() == [4, 3, 7, 5]


def test_the_sides_of_a_two_mode_graph_object_are_found_again():
    result = quick(graph := nx.complete_bipartite_graph(3, 2), objective="two-mode")
    graph.add_edge(0, 9)
    assert graph_of(result.update(add=[(9, 0)], force=True)) == graph_of(quick(graph, objective="two-mode"))
    with pytest.raises(modmerge.InputError, match="cycle of odd length"):
        result.update(add=[(0, 1)])


@pytest.mark.parametrize("header", [("payer", "payee", "amount"), None])
def test_a_change_is_read_as_the_graph_was(tmp_path, header):
    def saved(name, rows):
        return write(tmp_path / name, rows, header) if header else write(tmp_path / name, rows[1:], header=rows[0])

    rows = [("u1", "u2", 1.5), ("u2", "u3", 2), ("u3", "u1", 4)]
    first = quick(saved("all.csv", rows), weight="amount" if header else 3)
    found = first.update(saved("add.csv", [("u8", "u9", 1)]), saved("remove.csv", [("u3", "u2")]))
    assert graph_of(found) == graph_of(quick([rows[0], rows[2], ("u8", "u9", 1)]))
    frame = pd.DataFrame([("u8", "u9", 1)], columns=header)
    assert first.update(add=frame).edges == first.update(add=[("u8", "u9", 1)]).edges


def test_a_change_that_can_be_read_only_once():
    stream = pa.table({"source": [3, 4], "target": [4, 5]}).to_reader()
    found = quick([(1, 2), (2, 3)]).update(add=duckdb.from_arrow(stream))
    assert graph_of(found) == graph_of(quick([(1, 2), (2, 3), (3, 4), (4, 5)]))


@pytest.mark.parametrize("blank", [pd.DataFrame(), pa.table({}), np.empty((0, 0))])
def test_a_table_without_columns_is_no_change(blank):
    first = quick([(1, 2), (2, 3)])
    assert first.update(add=blank, remove=[(2, 3)]).edges == first.update(remove=[(2, 3)]).edges


@pytest.mark.parametrize("options", [{}, {"header": True}])
def test_the_first_inputs_names_find_the_header_and_the_ends(tmp_path, options):
    path, names = tmp_path / "e.csv", ("caller", "callee")
    first = quick(write(path, [("u1", "u2"), ("u2", "u1"), ("u2", "u3")], names), objective="directed", **options)
    assert first.update(write(path, [], names), path).edges == first.edges
    wanted = first.update([("u3", "u4"), ("u5", "u6")]).edges
    assert first.update(write(path, [("u4", "u3"), ("u6", "u5")], names[::-1])).edges == wanted
    assert first.update(write(path, [("u5", "u6")], header=("u3", "u4")), header=False).edges == wanted


def test_a_column_that_may_hold_the_weights_to_remove_is_a_question(tmp_path):
    first, path = quick([(1, 2, 3), (2, 3, 1)]), write(tmp_path / "r.csv", [(1, 2, 0.5)], ("source", "target", "w"))
    assert kinds_asked(first, remove=path) == ["weight"]
    assert first.update(remove=path, weight="w").edges["weight"].to_pylist() == [2.5, 1]
    whole = first.update([(3, 4, 7)], path, unweighted=True)
    assert whole.update([(4, 5, 2)]).edges["weight"].to_pylist() == [1, 7, 2]


def test_a_graph_may_become_empty_and_fill_again():
    with pytest.raises(modmerge.InputError) as refusal:
        quick([(1, 2)]).update(remove=[(1, 2)])
    assert Option("allow_empty", True) in refusal.value.options
    empty = quick([("a", "b")]).update(remove=[("a", "b")], allow_empty=True, force=True)
    assert (empty.manifest["vertices"], empty.changes["change"].to_pylist()) == (0, ["vanished"])
    assert graph_of(empty.update(add=[(1, 2, 0.5)])) == graph_of(quick([(1, 2, 0.5)]))


@pytest.mark.parametrize(
    ("change", "kind", "said"),
    [
        ({"remove": [(1, 3), (1, 99), (1, 2)]}, "absent-pairs", "2 of its pairs, such as 1, 3, are not in"),
        ({"remove": [("01", 2)]}, "absent-pairs", "1 of its pairs, such as '01', '2', are not in"),
        ({"add": [(f"u{number}", f"v{number}") for number in range(5)]}, "new-ids", "none of the 10 added ids"),
    ],
)
def test_questions(change, kind, said):
    result = quick([(1, 2), (2, 3)])
    assert kinds_asked(result, **change) == [kind]
    assumed, answered = result.update(**change, strict=False), result.update(**change, assume=kind)
    assert said in assumed.manifest["doubts"][0]
    assert (graph_of(answered), answered.manifest["doubts"]) == (graph_of(assumed), [])


@pytest.mark.parametrize(
    ("options", "change", "said", "named"),
    [
        ({}, {"remove": [(2, 1, 0.31)]}, r"1, 2 weighs 0\.3, so 0\.31", ["remove", "assume"]),
        ({}, {"add": [(1, 3)]}, "<list> has none", ["weight"]),
        ({}, {"add": [(1, 3, -1)]}, "is negative", []),
        ({"duplicates": "once"}, {"add": [(1, 2, 4)]}, "the pair 1, 2", ["add", "duplicates"]),
        ({}, {"add": [(1, 3, 1e307), (1, 4, 1e307)]}, "add up to more than", []),
        ({}, {"duplicates": "max"}, "cannot change", ["duplicates"]),
        ({}, {"objective": "directed"}, "cannot change", ["objective"]),
        ({}, {"dendrogram": True}, "does not apply", ["dendrogram"]),
        ({"largest_component": True}, {}, None, ["largest_component"]),
    ],
)
def test_refusals(options, change, said, named):
    first = quick([(1, 2, 0.3), (2, 3, 1)], **options)
    with pytest.raises(modmerge.InputError, match=said) as refusal:
        first.update(**change)
    assert set(named) <= {option.name for option in refusal.value.options}


def test_weights_are_not_made_up():
    with pytest.raises(modmerge.InputError) as refusal:
        quick([(1, 2)]).update(add=[(2, 3, 4)])
    assert Option("unweighted", True) in refusal.value.options
