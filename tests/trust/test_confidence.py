"""`--confidence` measures a partition, and never changes it."""

import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from sklearn.metrics import roc_auc_score

import modmerge
from graphs import tables_of
from mishaps import KILLED, Job, tables
from modmerge.cli import execute
from modmerge.clustering.trust.stability import Resampling
from modmerge_kernels.describing.overlaps import without_fold
from sealing import seal

KARATE = list(nx.karate_club_graph().edges)
MEAN = "SELECT sum(size * stability) / sum(size) FROM communities"


def planted(mixed, vertices=5000, size=500):
    random = np.random.default_rng(1)
    source, anywhere = random.integers(vertices, size=(2, 5 * vertices // 2))
    near = source // size * size + random.integers(size, size=len(source))
    return pa.table({"source": source, "target": np.where(random.random(len(source)) < mixed, anywhere, near)})


def test_planted_groups_are_stable_and_noise_is_not():
    noise, groups = (modmerge.run(planted(mixed), confidence=True, dendrogram=False, quiet=True) for mixed in (1, 0.3))
    assert noise.sql(MEAN)[0][0].as_py() < 0.2 < 0.7 < groups.sql(MEAN)[0][0].as_py()
    placed = "SELECT vertex // 500 = mode(vertex // 500) OVER (PARTITION BY community), confidence FROM membership"
    assert roc_auc_score(*groups.sql(placed).columns) > 0.9


def test_the_figures_are_the_means_over_the_ten_searches(monkeypatch):
    found, search = [], Resampling._search

    def recorded(*arguments):
        found.append((other := search(*arguments)).labels.copy())
        return other

    monkeypatch.setattr(Resampling, "_search", recorded)
    result = modmerge.run(list(nx.gnm_random_graph(60, 150, seed=1).edges), confidence=True, quiet=True)
    labels = result.labels()
    assert len(found) == 10
    shares = [[(other[labels == own] == other[v]).mean() for v, own in enumerate(labels)] for other in found]
    assert result.membership["confidence"].to_pylist() == pytest.approx(np.mean(shares, axis=0))

    def jaccard(own, other):
        return max(((labels == own) & (other == it)).sum() / ((labels == own) | (other == it)).sum() for it in other)

    indices = [[jaccard(own, other) for own in range(labels.max() + 1)] for other in found]
    assert result.communities["stability"].to_pylist() == pytest.approx(np.mean(indices, axis=0))


def test_each_edge_is_left_out_of_one_search():
    source, kept = np.arange(20_000), np.empty((3, 20_000), np.int64)
    times = np.zeros(20_000, int)
    for fold in range(10):
        count = without_fold(source, source + 1, source, 7, 10, fold, kept)
        assert count == pytest.approx(18_000, abs=200)
        times[kept[2, :count]] += 1
    assert set(times) == {9}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"refine": False},
        {"depth": 2},
        {"max_size": 6},
        {"communities": 2},
        {"communities": 6, "max_size": 7},
        {"pin": {0: "a", 33: "b"}},
        {"objective": "cpm", "resolution": 0.2},
        {"objective": "directed"},
        {"objective": "two-mode"},
        {"objective": "signed"},
    ],
    ids=str,
)
def test_it_only_adds_columns(options):
    rows = [(a, b, -1 if options.get("objective") == "signed" and (a + b) % 7 == 0 else 1) for a, b in KARATE]
    plain, measured = (modmerge.run(rows, confidence=is_on, quiet=True, **options) for is_on in (False, True))
    found = tables_of(measured)
    assert measured.sql(MEAN)[0][0].as_py() > 0.5
    del found["membership"]["confidence"], found["communities"]["stability"]
    assert found == tables_of(plain)
    assert {"leaders", "confidence"} <= set(measured.verify()["passed"])


@pytest.mark.parametrize("edges", [[], [(0, 0)], [(0, 1)]])
def test_graphs_that_a_tenth_can_empty(edges):
    result = modmerge.run(np.array(edges, int).reshape(-1, 2), confidence=True, allow_empty=True, quiet=True)
    assert result.communities["stability"].to_pylist() == [0.95 if edges == [(0, 1)] else 1] * len(edges)
    assert result.verify()["ok"]


def test_only_the_graph_and_the_seed_decide():
    edges = planted(0.5, 30_000)
    turned = pa.table({"source": edges["target"][::-1], "target": edges["source"][::-1]})
    options = {"confidence": True, "refine": False, "quiet": True}
    one = tables_of(modmerge.run(edges, threads=2, **options))
    assert one == tables_of(modmerge.run(turned, threads=1, memory="600MB", **options))
    assert one["membership"] != tables_of(modmerge.run(edges, seed=2, **options))["membership"]


def test_a_killed_run_keeps_the_searches_that_are_done(tmp_path):
    whole, killed = Job(tmp_path / "whole"), Job(tmp_path / "killed")
    assert whole.run("--confidence")[0] == 0
    assert killed.run("--confidence", at="modmerge.clustering.trust.stability:Resampling._search", nth=5)[0] == KILLED
    code, said = killed.run("--confidence")
    assert (code, "4 of the 10 searches are done" in said) == (0, True)
    assert tables(killed.out) == tables(whole.out)
    assert not killed.work.exists()


def test_the_summary_and_explain_give_it_and_an_update_keeps_it(tmp_path, capsys):
    nx.write_edgelist(nx.karate_club_graph(), tmp_path / "g.txt", data=False)
    assert execute(["run", str(tmp_path / "g.txt"), "-o", str(tmp_path / "out"), "--confidence", "--seed", "3"]) == 0
    result = modmerge.load(tmp_path / "out")
    stable = result.sql("SELECT coalesce(sum(size), 0)::INTEGER FROM communities WHERE stability >= 0.75")[0][0].as_py()
    assert f"Stable  {stable / 34:.1%} of the vertices" in capsys.readouterr().out
    assert result.explain(9)["confidence"] == result.membership["confidence"][9].as_py()
    assert execute(["explain", str(result.path), "9"]) == 0
    assert f"Confidence  {result.explain(9)['confidence']:.2f}" in capsys.readouterr().out
    assert "confidence" in result.update(add=[(9, 20)]).verify()["passed"]


@pytest.mark.parametrize(
    ("table", "column", "value"),
    [
        ("communities", "leader", 32),
        ("communities", "density", 0.5),
        ("communities", "stability", 1.0),
        ("communities", "stability", 0.1),
        ("membership", "confidence", 1.5),
        ("membership", "confidence", 0.01),
    ],
)
def test_verify_finds_a_wrong_value(tmp_path, table, column, value):
    sound = modmerge.run(KARATE, confidence=True)
    folder = Path(shutil.copytree(sound.path, tmp_path / "result"))
    columns = getattr(sound, table).to_pydict()
    columns[column][0] = value
    pq.write_table(pa.table(columns), folder / f"{table}.parquet")
    seal(folder, sound.manifest)
    faults = modmerge.load(folder).verify()["faults"]
    assert any(column in fault or "stable_vertices" in fault for fault in faults), faults
