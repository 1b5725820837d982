"""Each community has a leader and a density, stored or on demand."""

import shutil
from pathlib import Path

import networkx as nx
import pyarrow.parquet as pq
import pytest

import modmerge
from sealing import seal


def as_before_leaders(result, folder):
    shutil.copytree(result.path, folder)
    pq.write_table(result.communities.drop_columns(["leader", "density"]), Path(folder, "communities.parquet"))
    seal(folder, {key: value for key, value in result.manifest.items() if key != "chance_modularity"})
    return modmerge.load(folder)


@pytest.mark.parametrize("objective", ["modularity", "cpm", "directed", "two-mode", "signed"])
@pytest.mark.parametrize("spell", [int, "é{}".format])
def test_an_older_result_gets_what_a_new_one_stores(tmp_path, objective, spell):
    edges = [*nx.gnm_random_graph(80, 160, seed=1).edges, (3, 3)]
    rows = [
        (spell(a), spell(b), (1 + a * b % 5) / (-10 if objective == "signed" and a % 4 == 0 else 10)) for a, b in edges
    ]
    result = modmerge.run(rows, objective=objective, resolution=0.1 if objective == "cpm" else 1, quiet=True)
    older = as_before_leaders(result, tmp_path / "older")
    assert older.communities.to_pydict() == result.communities.to_pydict()
    assert older.sql("SELECT max(leader) FROM communities") == result.sql("SELECT max(leader) FROM communities")
    assert older.chance_modularity == result.chance_modularity
    assert older.verify()["ok"]


def test_the_leader_has_most_weight_inside_and_not_the_highest_degree():
    clique = [(a, b, 5) for a in "abc" for b in "abc" if a < b]
    spokes = [("a", f"{side}0", 1) for side in "xyz"] + [(f"{side}0", f"{side}1", 9) for side in "xyz"]
    first = modmerge.run([*clique, ("b", "c", 1), *spokes], quiet=True).communities.to_pylist()[0]
    assert (first["size"], first["leader"], first["density"]) == (3, "b", 16 / 3)


@pytest.mark.parametrize(("objective", "density"), [("modularity", 3 / 6), ("directed", 3 / 12), ("two-mode", 3 / 3)])
def test_density_counts_the_pairs_that_an_edge_could_join(objective, density):
    stars = [(hub, hub + leaf) for hub in (0, 10) for leaf in (1, 2, 3)]
    assert modmerge.run(stars, objective=objective, quiet=True).communities["density"].to_pylist() == [density] * 2


def test_leaders_of_more_communities_than_a_batch_holds(monkeypatch):
    for module in ("runtime.batches", "storage.parquet"):
        monkeypatch.setattr(f"modmerge.{module}.BATCH_ROWS", 7)
    result = modmerge.run([(f"{group}-{leaf}", f"hub {group}") for group in range(30) for leaf in range(2 + group % 3)])
    assert sorted(result.communities["leader"].to_pylist()) == sorted(f"hub {group}" for group in range(30))
    assert result.verify()["ok"]
