"""`--start` and `--pin`."""

import random

import networkx as nx
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from nightly import planted, quick, write
from sklearn.metrics import normalized_mutual_info_score

import modmerge
from graphs import tables_of
from modmerge.cli import execute
from modmerge.clustering.leiden import restarts, visiting
from modmerge.jobs import drift
from modmerge.runtime.messages import Option
from sealing import seal

ROWS = planted()
OBJECTIVES = [{}, {"objective": "cpm", "resolution": 0.1}, {"objective": "directed"}, {"objective": "signed"}]


def assert_pins_hold(result, pins):
    found, labels = (
        result.to_dict(),
        dict(zip(*result.communities.select(["community", "label"]).to_pydict().values(), strict=True)),
    )
    assert {vertex: labels[found[vertex]] for vertex in pins} == pins
    assert sum(label is not None for label in labels.values()) == len(set(pins.values()))
    assert result.verify()["faults"] == []


@pytest.mark.parametrize("options", OBJECTIVES)
@pytest.mark.parametrize("in_turn", [0, 2**40])
def test_no_pin_is_broken_however_badly_it_fits(monkeypatch, options, in_turn):
    monkeypatch.setattr(visiting, "IN_TURN_ENTRIES", in_turn)
    rng, graph = random.Random(in_turn), nx.Graph(ROWS)
    graph.add_nodes_from([200, 201, 202])
    if options.get("objective") == "signed":
        nx.set_edge_attributes(graph, {edge: rng.choice([1, 1, -1]) for edge in graph.edges}, "weight")
    pins = {vertex: rng.choice("abcdefg") for vertex in [*rng.sample(range(120), 30), 200]} | {201: "alone"}
    assert_pins_hold(modmerge.run(graph, pin=pins, previous=quick(graph, **options), **options), pins)


def test_free_vertices_join_the_pinned_or_form_new_communities():
    pins = {0: "x", 20: "x", 40: "y", 41: "z"}
    found = modmerge.run(ROWS, pin=pins)
    assert_pins_hold(found, pins)
    assert set(range(60, 80)) in found.sets() and found.manifest["options"]["dendrogram"] is False
    assert sorted(found.communities["size"].to_pylist())[-2] >= 19


def test_a_result_places_new_vertices_in_its_communities():
    old = quick(ROWS)
    found = modmerge.run([*ROWS, (500, 1), (500, 2), (500, 30)], pin=old)
    assert_pins_hold(found, {vertex: str(label) for vertex, label in (old.to_dict() | {500: old.to_dict()[1]}).items()})


def test_known_groups_of_a_tenth_bring_the_rest_closer(shared):
    edges = shared / "data" / "graphs" / "eu-core.edges"
    known = dict(line.split() for line in edges.with_suffix(".clusters").read_text().splitlines() if line[0] != "#")
    free = quick(edges).to_dict()
    pins = {vertex: known[str(vertex)] for vertex in random.Random(1).sample(list(free), len(free) // 10)}
    assert_pins_hold(pinned := modmerge.run(edges, pin=pins), pins)
    truth = [known[str(vertex)] for vertex in free]
    scores = [normalized_mutual_info_score(truth, list(found.values())) for found in (pinned.to_dict(), free)]
    assert scores[0] > scores[1]


@pytest.mark.parametrize(("way", "wide", "full"), [("near", 9, 9), ("wide", 0, 9), ("full", 0, 0)])
def test_an_update_keeps_the_pins(monkeypatch, way, wide, full):
    monkeypatch.setattr(drift, "WIDE_AFTER", wide)
    monkeypatch.setattr(drift, "FULL_AT", full)
    pins = {0: "x", 20: "x", 40: "y", 41: "z"}
    found = modmerge.run(ROWS, pin=pins).update(add=[(40, 41), (500, 40)], remove=ROWS[:3])
    assert found.manifest["update"]["search"] == way
    assert_pins_hold(found, pins)
    assert_pins_hold(again := found.update(pin=(pins := {0: "p", 1: "q"})), pins)
    assert again.manifest["update"]["search"] == "full"


def test_all_that_follows_takes_a_pinned_result(tmp_path):
    (listed := tmp_path / "v.csv").write_text("vertex,label\n0,Ann\n")
    found = modmerge.run(ROWS, pin={0: "x", 20: "x"}, split_above=15, vertices=listed)
    found.report(tmp_path / "page.html")
    found.export(tmp_path / "graph.graphml")
    assert (found.explain("Ann")["vertex"], found.verify()["faults"]) == (0, [])
    assert len(found.sets(2, refined=True)) == 2 and "pin" not in found.drill(0).membership.schema.names


def test_verify_finds_a_broken_pin(tmp_path):
    found = modmerge.run(ROWS, tmp_path / "out", pin={0: "x", 20: "y"})
    pins = ["x" if vertex in (0, 119) else "y" if vertex == 20 else None for vertex in range(120)]
    pq.write_table(
        found.membership.drop_columns("pin").append_column("pin", pa.array(pins)), found.path / "membership.parquet"
    )
    seal(found.path, found.manifest)
    assert "membership: several communities have the pin 'x'" in modmerge.load(found.path).verify()["faults"]


@pytest.mark.parametrize("options", OBJECTIVES)
@pytest.mark.parametrize("seed", range(3))
def test_a_search_never_ends_below_its_start(monkeypatch, options, seed):
    graph = nx.gnm_random_graph(300, 900, seed)
    best = quick(graph, **options)
    monkeypatch.setattr(restarts, "MOST_RESTARTS", 1)
    monkeypatch.setattr(visiting, "IN_TURN_ENTRIES", 0)
    found = modmerge.run(graph, start=best, seed=9, **options)
    assert quick(graph, seed=9, **options).quality < best.quality <= found.quality + 1e-12
    assert found.verify()["faults"] == []


def test_a_poor_or_partial_start_is_improved_and_made_connected():
    best = quick(ROWS)
    for start in (dict.fromkeys(range(120), "all"), {0: "a", 119: "a"}, {vertex: vertex % 7 for vertex in range(90)}):
        assert modmerge.run(ROWS, start=start).membership == best.membership
    assert max(map(len, modmerge.run(ROWS, start=best, max_size=9).sets())) <= 9


@pytest.mark.parametrize("option", ["start", "pin"])
def test_groups_count_by_their_content(tmp_path, capsys, option):
    edges, groups = write(tmp_path / "e.csv", ROWS), [(0, "a"), (20, "b"), (999, "b")]
    arguments = ["run", str(edges), "-o", str(tmp_path / "out"), f"--{option}"]
    assert execute([*arguments, str(write(tmp_path / "g.csv", groups, ("vertex", "community")))]) == 0
    assert f"--{option}: 1 of its ids are not in the graph, such as '999'" in capsys.readouterr().err
    made = modmerge.load(tmp_path / "out")
    frame = pd.DataFrame(groups[::-1], columns=["id", "group"])
    assert modmerge.run(edges, made.path, **{option: frame}).manifest == made.manifest
    assert tables_of(modmerge.run(edges, **{option: frame})) == tables_of(made)
    assert execute([*arguments, str(write(tmp_path / "g.csv", groups[:2], ("vertex", "community")))]) == 2
    assert f"other options (--{option})" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "said", "named"),
    [
        ({"start": {"nobody": 1}}, "none of its ids is in the graph, such as 'nobody'", Option("start")),
        ({"pin": pd.DataFrame({"vertex": [1, 1], "group": ["a", "b"]})}, "'1' has two labels", Option("pin")),
        ({"pin": "absent.csv"}, "absent.csv", Option("pin")),
        ({"pin": 7}, "must be a result, a path", Option("pin")),
        ({"pin": {1: "a"}, "max_size": 5}, "cannot be promised", Option("max_size")),
        ({"start": {1: "a"}, "dendrogram": True}, "implies", Option("dendrogram", False)),
    ],
)
def test_refusals(options, said, named):
    with pytest.raises(modmerge.InputError, match=said) as refusal:
        modmerge.run(ROWS, **options)
    assert named in refusal.value.options
