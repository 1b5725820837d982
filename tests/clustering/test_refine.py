"""`--refine`: a higher Q, connected communities, and the same answer every time."""

import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings

import modmerge
from graphs import graphs, rows_of, tables_of
from modmerge.clustering.leiden import aggregation, optimizer, presets, restarts
from modmerge.clustering.leiden.algorithm import Leiden
from modmerge.clustering.trust.chance import Chance
from modmerge.runtime import batches
from oracle import Greedy


@pytest.fixture(autouse=True)
def few_scouts(monkeypatch, request):
    if "shared" not in request.fixturenames:
        monkeypatch.setattr(restarts, "MOST_RESTARTS", 2)


@pytest.fixture
def social(tmp_path):
    modmerge.generate("social", tmp_path / "social.parquet", vertices=2000)
    return tmp_path / "social.parquet"


@settings(max_examples=50)
@given(graphs())
def test_q_never_falls_and_communities_are_connected(graph):
    result = modmerge.run(rows_of(graph), resolution=float(graph.resolution), refine=True, quiet=True)
    greedy, labels = Greedy(*graph), result.membership["community"].to_pylist()
    assert result.membership["greedy_community"].to_pylist() == greedy.membership
    assert result.manifest["greedy_modularity"] == pytest.approx(float(greedy.modularity), abs=1e-12)

    total = 2 * sum(weight for _, _, weight in graph.edges)
    degrees, inside = dict.fromkeys(labels, 0), nx.empty_graph(graph.vertices)
    for a, b, weight in graph.edges:
        degrees[labels[a]] += weight
        degrees[labels[b]] += weight
        if labels[a] == labels[b]:
            inside.add_edge(a, b, weight=weight)
    covered = Fraction(2 * sum(weight for *_, weight in inside.edges(data="weight")), total)
    exact = covered - graph.resolution * sum(Fraction(degree, total) ** 2 for degree in degrees.values())
    assert exact >= greedy.modularity
    assert result.modularity == pytest.approx(float(exact), abs=1e-12)
    assert nx.number_connected_components(inside) == result.manifest["communities"]


@pytest.mark.parametrize(
    ("name", "best_known"),
    [("karate.edges", 0.4198), ("dolphins.edges", 0.5285), ("football.edges", 0.6046), ("jazz.graph", 0.4451)],
)
@pytest.mark.parametrize("method", [{"refine": True}, {"dendrogram": False}], ids=str)
def test_best_known_q(shared, name, best_known, method):
    assert round(modmerge.run(shared / "data" / "graphs" / name, **method).modularity, 4) == best_known


def test_only_the_seed_changes_the_answer(social, monkeypatch):
    first = modmerge.run(social, refine=True, threads=2)
    rows = [(row["target_id"], row["source_id"]) for row in first.edges.to_pylist()]
    random.Random(1).shuffle(rows)
    labels = first.membership["community"]
    assert modmerge.run(rows, refine=True, seed=2).membership["community"] != labels
    monkeypatch.setattr(batches, "BATCH_ROWS", 300)
    assert modmerge.run(rows, refine=True, threads=1).membership["community"] == labels
    assert first.modularity > first.manifest["greedy_modularity"] + 0.02
    assert first.merges == modmerge.run(social, refine=False).merges


@pytest.mark.parametrize(("rounds_before", "damaged"), [(1, False), (3, False), (4, False), (9, False), (9, True)])
@pytest.mark.parametrize("method", [{"refine": True}, {"dendrogram": False}], ids=str)
def test_an_interrupted_refinement_carries_on(social, tmp_path, monkeypatch, rounds_before, damaged, method):
    real, done, limit = Leiden.iterate, [], [None]

    def counted(*arguments, **keywords):
        if len(done) == limit[0]:
            raise KeyboardInterrupt
        done.append(1)
        return real(*arguments, **keywords)

    monkeypatch.setattr(Leiden, "iterate", counted)
    monkeypatch.setattr(optimizer, "SAVE_EVERY_SECONDS", 0)
    monkeypatch.setattr(Chance, "quality", lambda self: None)  # its iterations are not the refinement's
    monkeypatch.setattr(presets, "QUICK", presets.PATIENT)  # so that there are restarts to interrupt
    expected = tables_of(modmerge.run(social, **method))
    needed, limit[0] = len(done), rounds_before
    done.clear()
    with pytest.raises(KeyboardInterrupt):
        modmerge.run(social, tmp_path / "result", **method)
    if damaged:
        checkpoint = tmp_path / "result.modmerge-work" / "refinement.checkpoint"
        checkpoint.write_bytes(checkpoint.read_bytes()[:-100])
    limit[0] = None
    assert tables_of(modmerge.run(social, tmp_path / "result", **method)) == expected
    assert len(done) == needed + damaged * rounds_before
    assert not (tmp_path / "result.modmerge-work").exists()


@pytest.mark.parametrize("model", ["social", "star", "grid"])
def test_threads_do_not_change_the_answer(tmp_path, model):
    """These are large enough to be visited in blocks, and the star's hub is too large for a thread's own tally."""
    modmerge.generate(model, edges := tmp_path / "g.parquet", vertices=70_000)
    one, *others = (modmerge.run(edges, refine=True, threads=threads, memory="4GB") for threads in (1, 2, 8))
    assert [other.membership == one.membership for other in others] == [True, True]
    assert one.modularity >= one.manifest["greedy_modularity"]


def test_contraction_does_not_depend_on_its_tasks_or_its_threads(tmp_path, monkeypatch):
    """The three hubs are each too large for a thread's own tally, and their parts come in several tasks."""
    leaves = np.arange(3, 40_003)
    source = np.concatenate([np.repeat([0, 1, 2], len(leaves)), leaves])
    edges = pa.table({"source": source, "target": np.concatenate([np.tile(leaves, 3), leaves + len(leaves)])})
    one = modmerge.run(edges, dendrogram=False, resolution=4, threads=1)
    monkeypatch.setattr(aggregation, "TASK_ENTRIES", 500)
    assert tables_of(modmerge.run(edges, dendrogram=False, resolution=4, threads=8, memory="4GB")) == tables_of(one)
    assert one.verify()["faults"] == []
