"""An update looks near the change, keeps communities connected and ids lasting, and does not drift."""

import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest
from nightly import planted, quick

import modmerge
from graphs import tables_of
from modmerge.clustering.leiden import visiting
from modmerge.jobs import drift
from sealing import seal

ROWS = planted()


def misplaced(folder, vertex, home):
    """A result with one vertex in the wrong community."""
    result = quick(ROWS, folder)
    labels = result.labels().copy()
    labels[vertex] = labels[home]
    pq.write_table(result.membership.set_column(1, "community", [labels]), folder / "membership.parquet")
    seal(folder, result.manifest)
    return modmerge.load(folder)


def test_only_what_is_near_the_change_moves_until_the_search_is_wide(tmp_path, monkeypatch):
    vertex, home = next((a, b) for a, b in ROWS if a // 20 != b // 20 and b < 100)
    old, change = misplaced(tmp_path / "old", vertex, home), [(500, 119)]
    near = old.update(add=change)
    assert near.manifest["update"]["search"] == "near"
    assert (near.to_dict()[vertex], near.to_dict()[500]) == (old.to_dict()[home], old.to_dict()[119])
    assert old.update(add=[(500, vertex)]).to_dict()[vertex] != old.to_dict()[home]
    monkeypatch.setattr(drift, "WIDE_AFTER", 0)
    wide = old.update(add=change)
    assert wide.manifest["update"]["search"] == "wide" and wide.to_dict()[vertex] != old.to_dict()[home]


def test_an_empty_change_changes_nothing():
    old = quick(ROWS)
    assert tables_of(found := old.update()) == tables_of(old) and set(found.changes["change"].to_pylist()) == {
        "continued"
    }


def test_a_community_that_falls_apart_is_split_and_two_that_grow_together_are_joined(monkeypatch):
    monkeypatch.setattr(drift, "FULL_AT", 9)
    ring = list(nx.ring_of_cliques(40, 4).edges)
    old = quick(ring)
    bridge = next((a, b) for a, b in ring if a // 4 != b // 4 and old.to_dict()[a] == old.to_dict()[b])
    found = old.update(
        remove=[edge for edge in ring if edge[0] // 4 != edge[1] // 4 and bridge[0] // 4 in np.array(edge) // 4]
    )
    assert found.to_dict()[bridge[0]] != found.to_dict()[bridge[1]] and found.verify()["faults"] == []
    joined = quick(ROWS).update(add=[(a, b) for a in range(20) for b in range(20, 40) if (a + 2 * b) % 7])
    assert set(range(40)) in joined.sets() and "merged" in joined.changes["change"].to_pylist()


@pytest.mark.parametrize(
    ("first", "then", "search"),
    [
        ({}, {"resolution": 3}, "full"),
        ({}, {"force": True}, "full"),
        ({}, {"objective": "cpm", "resolution": 0.1}, "full"),
        ({}, {"remove": ROWS[::3]}, "full"),
        ({"min_size": 30}, {}, "full"),
        ({"communities": 4}, {}, "full"),
        ({"max_size": 12}, {}, "near"),
        ({"depth": 2}, {}, "near"),
        ({"refine": True}, {}, "near"),
        ({}, {"split_above": 8}, "near"),
    ],
)
def test_options_are_the_results_unless_given(first, then, search):
    found = modmerge.run(ROWS, **first).update(add=[(500, 1), (500, 2)], **then)
    assert found.manifest["update"]["search"] == search and found.verify()["faults"] == []
    asked = {name: value for name, value in (first | then).items() if name not in ("force", "remove")}
    assert asked.items() <= found.manifest["options"].items()


@pytest.mark.parametrize("wide", [0, 9])
def test_threads_and_memory_change_nothing(tmp_path, monkeypatch, wide):
    monkeypatch.setattr(visiting, "IN_TURN_ENTRIES", 0)
    monkeypatch.setattr(drift, "WIDE_AFTER", wide)
    modmerge.generate("social", tmp_path / "g.parquet", vertices=30_000)
    rows = (table := pq.read_table(tmp_path / "g.parquet")).take(np.random.default_rng(1).permutation(len(table)))
    old, change = quick(rows[900:]), (rows[:900], rows[-900:])
    ample = old.update(*change, threads=3)
    monkeypatch.setattr("modmerge.runtime.workspace.RESIDENT_BYTES", 600 * 10**6)
    assert tables_of(old.update(*change, threads=1, memory="600MB")) == tables_of(ample)


def test_a_month_of_nights_keeps_the_quality_and_the_ids(shared):
    edges = modmerge.run(shared / "data" / "graphs" / "cond-mat-2005.graph", unweighted=True).edges.select([0, 1])
    lots = np.random.default_rng(1).integers(0, 230, len(edges))
    result, searches = quick(edges.filter(lots >= 30)), ""
    for night in range(30):
        result = result.update(edges.filter(lots == night), edges.filter(lots == 30 + night), quiet=True)
        assert result.manifest["previous"]["kept_vertices"] >= 0.99 * result.manifest["previous"]["common_vertices"]
        searches += result.manifest["update"]["search"][0]
    assert result.quality >= quick(edges.filter((lots < 30) | (lots >= 60))).quality - 0.002
    assert searches.startswith("nn") and searches.count("f") == 1 and result.verify()["faults"] == []
