"""The search on a cluster, with executors in this process."""

import os
import random

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import modmerge
from executors import in_process
from graphs import graphs, rows_of, tables_of
from modmerge.clustering.distributed import cycles
from modmerge.staging.linking import projection


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def social():
    modmerge.generate("social", "social.parquet", vertices=3000)
    return "social.parquet"


def run(edges, output=None, rows=None, **options):
    with in_process(rows) as executors:
        result = modmerge.run(edges, output, distributed=True, quiet=True, **options)
    assert not executors.kept
    return result


@settings(max_examples=20)
@given(graphs(), st.sampled_from(["modularity", "cpm"]), st.integers(1, 30))
def test_any_graph_gives_one_sound_result_however_it_is_cut(graph, objective, rows):
    options = {"objective": objective, "resolution": 1 if objective == "modularity" else 0.3, "strict": False}
    whole = run(rows_of(graph), **options)
    assert whole.verify()["faults"] == []
    with in_process(rows, seed=rows, retries=True):
        assert tables_of(modmerge.run(rows_of(graph), distributed=True, quiet=True, **options)) == tables_of(whole)


@pytest.mark.parametrize("options", [{}, {"resolution": 3, "seed": 7}, {"objective": "cpm", "resolution": 0.01}])
@pytest.mark.parametrize("name", ["email-Enron.txt.gz", "cond-mat-2005.graph"])
def test_quality_is_near_that_of_one_machine(shared, name, options):
    edges = shared / "data" / "graphs" / name
    local, found = modmerge.run(edges, dendrogram=False, quiet=True, **options), run(edges, **options)
    assert found.quality >= local.quality - (0.007 if "objective" in options else 0.005)
    assert found.verify()["faults"] == []
    assert found.chance_modularity == local.chance_modularity
    assert (found.edges, found.vertices) == (local.edges, local.vertices)
    counts = found.manifest
    assert counts["distributed"]["driver_edges"] <= min(counts["edges"] / 8, 2 * counts["vertices"])


def test_neither_the_budget_nor_the_threads_have_a_say_but_the_seed_has(social):
    plain = run(social)
    other = run(social, rows=500, memory="600MB", threads=1)
    assert (tables_of(other), other.manifest["distributed"]) == (tables_of(plain), plain.manifest["distributed"])
    assert plain.manifest["distributed"]["driver_edges"] > 0
    assert run(social, seed=2).membership != plain.membership


@pytest.mark.parametrize("at", [2, 9])
def test_a_stopped_driver_carries_on_from_the_last_level(social, monkeypatch, capfd, at):
    with in_process() as executors:
        whole = modmerge.run(social, distributed=True, quiet=True)
    calls, real = iter(range(at)), cycles.move_nodes
    with monkeypatch.context() as patch, pytest.raises(StopIteration):
        patch.setattr(cycles, "move_nodes", lambda *arguments: (next(calls), real(*arguments)))
        run(social, "result")
    assert not os.path.exists("result")  # noqa: PTH110
    with in_process() as later:
        again = modmerge.run(social, "result", distributed=True)
    assert "the search is under way" in capfd.readouterr().err
    assert (tables_of(again), again.manifest["distributed"]) == (tables_of(whole), whole.manifest["distributed"])
    assert later.tasks <= executors.tasks - 4 * at
    assert not os.path.exists("result.modmerge-work")  # noqa: PTH110


def test_previous_keeps_the_ids(shared):
    edges = modmerge.run(shared / "data" / "graphs" / "email-Enron.txt.gz", dendrogram=False, quiet=True).edges
    draw = random.Random(1)
    before, after = (edges.filter(pa.array([draw.random() > 0.01 for _ in range(len(edges))])) for _ in range(2))
    first = run(before, "first")
    second = run(after, previous=first, rows=50_000)
    kept = second.manifest["previous"]
    assert kept["kept_vertices"] > 0.97 * kept["common_vertices"]
    assert second.quality >= run(after).quality - 0.004
    assert second.verify()["faults"] == []


@pytest.mark.parametrize("options", [{}, {"similarity": "cosine", "nearest": 3}, {"min_shared": 2}])
def test_executors_link_a_table_as_one_machine_does(monkeypatch, options):
    draw = random.Random(1)
    rows = [(f"v{vertex}", vertex // 20 * 5 + draw.randrange(8)) for vertex in range(200) for _ in range(3)]
    table = pa.table(list(zip(*rows, strict=True)), ["item", "basket"])
    options |= {"link": "item", "by": "basket"}
    local = modmerge.run(table, dendrogram=False, quiet=True, **options)
    monkeypatch.setattr(projection, "TASK_STEPS", 100)
    found = run(table, "result", rows=100, **options)
    assert (found.edges, found.manifest["links"]) == (local.edges, local.manifest["links"])
    assert found.manifest["parts"]["edges.parquet"] > 2
    assert found.verify()["faults"] == []
    assert run(table, "result", **options).manifest["run_id"] == found.manifest["run_id"]


def test_a_graph_without_edges_or_with_only_loops_needs_no_search():
    assert run([(1, 1), (2, 2)]).sets() == [{1}, {2}]
    empty = run([(1, 1), (2, 2)], self_loops="drop", allow_empty=True)
    assert (empty.sets(), empty.verify()["faults"]) == ([{1}, {2}], [])


@pytest.mark.parametrize(
    "option",
    [
        *({name: 2} for name in ("max_size", "min_size", "communities", "depth", "split_above")),
        *({name: "absent.csv"} for name in ("start", "pin", "vertices")),
        *({"objective": name} for name in ("directed", "two-mode", "signed")),
        *({name: True} for name in ("confidence", "dendrogram", "largest_component")),
        {"vectors": "embedding"},
        {"refine": False},
        {"engine": "duckdb"},
    ],
    ids=str,
)
def test_an_option_that_it_cannot_serve_stops_before_any_work(option):
    with pytest.raises(modmerge.InputError) as refusal:
        modmerge.run("absent.csv", "result", distributed=True, **option)
    assert {"distributed", *option} <= {named.name for named in refusal.value.options}
    assert not os.listdir()  # noqa: PTH208


def test_cpm_without_a_resolution_stops_before_any_work():
    with pytest.raises(modmerge.InputError) as refusal:
        modmerge.run("absent.csv", distributed=True, objective="cpm")
    assert "resolution" in {named.name for named in refusal.value.options}


def test_only_a_run_is_distributed():
    result = run(edges := [(1, 2), (2, 3), (1, 3), (4, 5)])
    for call in (
        lambda: modmerge.sweep(edges, "sweep", distributed=True),
        lambda: modmerge.estimate(edges, distributed=True),
        lambda: result.drill(0, distributed=True),
        lambda: result.update(add=[(5, 6)], distributed=True),
    ):
        with pytest.raises(modmerge.InputError) as refusal:
            call()
        assert "distributed" in {named.name for named in refusal.value.options}
    assert result.update(add=[(5, 6)]).sets() == [{1, 2, 3}, {4, 5, 6}]
