"""Answers in the caller's own ids and order, typed keywords, and results that travel."""

import gc
import inspect
import multiprocessing
import pickle
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from random import Random

import igraph
import networkx as nx
import pandas as pd
import polars as pl
import pytest

import modmerge
from modmerge.cli import execute
from modmerge.options import keywords
from running import cli

KARATE = igraph.Graph.Famous("Zachary")
KARATE.vs["name"] = Random(1).sample([f"v{number}" for number in range(34)], 34)


def test_a_cut_comes_in_the_order_of_the_graph():
    result = modmerge.run(KARATE)
    assert KARATE.modularity(result.labels(2)) == pytest.approx(result.merges["modularity"][-2].as_py())
    found = result.to_dict(2)
    assert (list(found), list(found.values())) == (KARATE.vs["name"], result.labels(2).tolist())
    assert result.sets(step=32) == [{name for name in found if found[name] == label} for label in (0, 1)]
    assert result.to_pandas(2).to_numpy().tolist() == list(map(list, found.items()))
    assert result.to_polars(2).rows() == list(found.items())


def test_frames_keep_ids_of_any_type():
    result = modmerge.run(nx.grid_2d_graph(2, 3))
    assert (
        result.to_pandas()["vertex"].tolist() == result.to_polars()["vertex"].to_list() == list(nx.grid_2d_graph(2, 3))
    )


def test_igraphs_own_objects(tmp_path):
    graph = KARATE.copy()
    graph.es["weight"] = [1 + number % 3 for number in range(78)]
    fresh = modmerge.run(graph, tmp_path / "r", resolution=1.5)
    for result in (fresh, modmerge.load(tmp_path / "r")):
        assert result.to_igraph(graph).modularity == pytest.approx(fresh.modularity)
        tree = result.to_igraph(graph, dendrogram=True)
        assert tree.as_clustering().modularity == pytest.approx(fresh.modularity)
        assert igraph.compare_communities(tree.as_clustering(2).membership, fresh.labels(2).tolist()) == pytest.approx(
            0
        )
    with pytest.raises(modmerge.InputError, match="give the graph that was run"):
        fresh.to_igraph(igraph.Graph.Ring(34))


def test_sql_takes_parameters_and_frames():
    result = modmerge.run([("a", "it's"), ("c", "d")])
    assert result.sql("SELECT community FROM membership WHERE vertex = ?", ["it's"]).to_pydict() == {"community": [0]}
    query = "SELECT sum(age)::INT AS n FROM people JOIN membership USING (vertex) WHERE community = $c"
    for kind in (pd, pl):
        people = kind.DataFrame({"vertex": ["a", "c", "d"], "age": [1, 2, 4]})
        assert result.sql(query, {"c": 1}, people=people).to_pydict() == {"n": [6]}
    with pytest.raises(modmerge.InputError, match="another name"):
        result.sql("FROM edges", edges=people)


def test_a_temporary_result_outlives_its_process():
    graph = nx.grid_2d_graph(3, 3)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        result = pool.submit(modmerge.run, graph).result()
    again = pickle.loads(pickle.dumps(result))
    del result
    gc.collect()
    assert again.sets() == modmerge.run(graph).sets() and again.verify()["ok"]


def test_the_options_are_typed_keywords():
    script = Path(__file__).resolve().parents[2] / "scripts" / "keywords.py"
    assert subprocess.check_output([sys.executable, script], text=True) == Path(keywords.__file__).read_text()
    option = inspect.signature(modmerge.run).parameters["max_size"]
    assert (option.kind, option.default, option.annotation) == (option.KEYWORD_ONLY, None, int | None)
    assert "refine: Raise Q with Leiden. With refine=False, the" in modmerge.run.__doc__
    assert "resolution" not in inspect.signature(modmerge.stage).parameters


def test_errors_and_notices_name_keywords(tmp_path, capfd):
    with pytest.raises(modmerge.InputError, match=r"^min_size=3 is above max_size=2$"):
        modmerge.run([(1, 2)], min_size=3, max_size=2)
    (tmp_path / "e.csv").write_text("--seed,--threads\nx,y\n")
    with pytest.raises(modmerge.InputError) as stop:
        modmerge.run(tmp_path / "e.csv")
    assert "'--seed', '--threads'" in str(stop.value) and "give header=False" in str(stop.value)
    modmerge.run(tmp_path / "e.csv", strict=False)
    assert "header=True" in capfd.readouterr().err


def test_a_name_that_misleads_names_the_command(tmp_path, capfd, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("e.csv").write_text("1,2\n2,3\n")
    modmerge.run("e.csv", "out")
    for command in (["run", "e.csv", "-o", "out.csv"], ["export", "out", "-o", "m.csv"]):
        assert execute(command) == 2
        assert '"FROM membership" -o' in capfd.readouterr().err
    assert "<bool>" not in cli("run", "--help").stdout + cli("--help").stdout
