import ast
import json
import random
import shutil
from itertools import combinations
from pathlib import Path

import duckdb
import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import modmerge
import oracle
from graphs import graphs, make_graph, rows_of
from modmerge.cli import execute
from modmerge.runtime.memory.allowance import Allowance
from modmerge.runtime.memory.scratch import Scratch
from modmerge.using import verifying
from modmerge.using.verifying.merges.leaves import Meetings
from sealing import seal

SCALES = [1, 0.1, 1 / 3, 1e-7, 1e20, 1e280, 1e-300, 5e-324]


def cliques(*groups):
    return [pair for group in groups for pair in combinations(group, 2)]


@pytest.fixture(scope="module")
def sound():
    return modmerge.run([(a, b) for a, b in nx.karate_club_graph().edges], depth=2, refine=False)


@pytest.fixture(scope="module")
def followed():
    """A second night with each kind of change."""
    first = modmerge.run(cliques(range(9), range(10, 15), range(15, 18), range(20, 24)), refine=False)
    edges = cliques(range(5), range(5, 9), range(10, 18), range(30, 33))
    return modmerge.run(edges, refine=True, previous=first.path)


@pytest.fixture
def folder(sound, tmp_path):
    return Path(shutil.copytree(sound.path, tmp_path / "result"))


@pytest.fixture
def only(monkeypatch):
    """Keeps `verify` to some checks and those that they build on, which saves time."""

    def keep(*names):
        wanted = set(names)
        for name, (_, needs) in reversed(verifying._CHECKS.items()):
            if name in wanted:
                wanted.update(needs)
        monkeypatch.setattr(verifying, "_CHECKS", {k: v for k, v in verifying._CHECKS.items() if k in wanted})

    return keep


def faults(folder, **changes):
    """The faults once the manifest's sizes and checksums match the files again."""
    seal(folder, json.loads((folder / "manifest.json").read_text()) | changes)
    return modmerge.load(folder).verify()["faults"]


def rewrite(folder, table, query):
    path = folder / f"{table}.parquet"
    pq.write_table(duckdb.read_parquet(str(path)).query("t", query).to_arrow_table(), path)


@settings(max_examples=4)
@given(graph=graphs(most=25), scale=st.sampled_from(SCALES), depth=st.sampled_from([None, 3]))
def test_a_real_run_has_no_fault(graph, scale, depth):
    rows = [(a, b, weight * scale) for a, b, weight in rows_of(graph)]
    result = modmerge.run(rows, resolution=float(graph.resolution), depth=depth, refine=False)
    found = result.verify()
    assert (found["faults"], found["skipped"], found["replayed"]) == ([], [], len(result.merges))
    assert found["modularity"] == pytest.approx(result.modularity)


@pytest.mark.parametrize(("seed", "refine", "depth"), [(1, True, 3), (2, False, 2)])
def test_no_night_of_a_line_has_a_fault(tmp_path, seed, refine, depth):
    draw, out = random.Random(seed), tmp_path / "r"
    for night in range(3):
        names = [f"v{v}" if seed % 2 else v for v in range(15 * night, 15 * night + draw.randint(20, 60))]
        rows = [(*draw.choices(names, k=2), draw.choice([1, 0.1, 2.5])) for _ in range(len(names) * seed)]
        options = {"refine": refine, "depth": depth, "resolution": draw.choice([0.5, 1, 1.3])}
        found = modmerge.run(rows, out, previous=out, force=True, **options).verify()
        assert (found["faults"], found["passed"][-2:]) == ([], ["levels", "changes"])
        assert refine or found["divisions_replayed"] == found["divisions"] > 0


@pytest.mark.parametrize(
    "damage",
    [
        "FROM t WHERE change <> 'appeared'",
        "FROM t UNION ALL FROM t WHERE change = 'vanished'",
        "SELECT * EXCLUDE (kept) FROM t",
        "SELECT * REPLACE (if(change = 'vanished', 99, community) AS community) FROM t",
        "SELECT * REPLACE (replace(change, 'vanished', 'appeared') AS change) FROM t",
        "SELECT * REPLACE (size * 2 AS size) FROM t",
        "SELECT * REPLACE (previous_size + 1 AS previous_size) FROM t",
        "SELECT * REPLACE (greatest(kept - 1, 0) AS kept) FROM t",
        "SELECT * REPLACE (if(change = 'merged', community, related) AS related) FROM t",
    ],
)
def test_damage_to_changes_is_found(followed, tmp_path, only, damage):
    folder = Path(shutil.copytree(followed.path, tmp_path / "r"))
    only("changes")
    rewrite(folder, "changes", damage)
    assert faults(folder)


def test_the_manifest_is_held_to_changes(followed, tmp_path):
    assert len(followed.sql("SELECT DISTINCT change FROM changes")) == 5
    folder = Path(shutil.copytree(followed.path, tmp_path / "r"))
    assert faults(folder) == []
    previous = followed.manifest["previous"] | {"kept_vertices": 1, "common_vertices": 99}
    found = faults(folder, previous=previous, next_community=followed.manifest["next_community"] - 1)
    assert len(found) == 3
    assert all(key in fault for key, fault in zip(["next_community", "kept_", "common_"], found, strict=True))


@pytest.mark.parametrize(
    ("table", "check"),
    [
        ("membership", "communities"),
        ("communities", "leaders"),
        ("community_edges", "communities"),
        ("merges", "scores"),
        ("vertices", "communities dendrogram"),
        ("edges", "communities"),
        ("levels", "levels"),
    ],
)
def test_damage_to_any_column_or_row_is_found(folder, only, table, check):
    only(*check.split())
    path = folder / f"{table}.parquet"
    original = pq.read_table(path)
    damaged = [
        original.slice(1),
        pa.concat_tables([original, original.slice(0, 1)]),
        original.drop(original.column_names[0]),
    ]
    for name in original.column_names:
        rows = original.to_pylist()
        rows[-2][name] = (rows[-2][name] or 0) + (1e-9 if isinstance(rows[-2][name], float) else 1)
        damaged.append(pa.Table.from_pylist(rows, original.schema))
    for version in damaged:
        pq.write_table(version, path)
        assert faults(folder), version


@pytest.mark.parametrize("key", ["vertices", "edges", "components", "communities", "modularity", "best_step"])
def test_a_wrong_number_in_the_manifest_is_named(sound, folder, key):
    (fault,) = faults(folder, **{key: sound.manifest[key] + 1})
    assert fault.startswith(f"manifest: {key} is")


@pytest.mark.parametrize(
    "damage",
    [{"best_step": "last"}, {"graph": None}, {"inputs": [1]}, {"update": {"drift": 0}}, {"options": {"objective": []}}],
    ids=str,
)
def test_a_manifest_whose_facts_cannot_be_read_is_a_fault(folder, damage):
    (fault,) = faults(folder, **damage)
    assert fault.startswith("manifest: ")
    assert execute(["verify", str(folder)]) == 1
    (folder / "edges.parquet").write_bytes(b"PAR1 no table")
    found = modmerge.load(folder).verify()
    assert ([fault.partition(":")[0] for fault in found["faults"]], found["passed"]) == (["edges", "manifest"], [])


@pytest.mark.parametrize("resolution", [-1, 1e-7, 1e7, None, "1"])
def test_a_resolution_that_no_run_takes_is_a_fault(sound, folder, resolution):
    (fault,) = faults(folder, options=sound.manifest["options"] | {"resolution": resolution})
    assert fault.startswith("manifest: ") and "resolution" in fault


def test_missing_and_unreadable_tables_are_faults(folder, capsys):
    assert execute(["verify", str(folder)]) == 0
    assert "Replayed all 33 merges" in capsys.readouterr().out
    (folder / "merges.parquet").unlink()
    (folder / "edges.parquet").write_bytes(b"PAR1 no table")
    assert execute(["verify", str(folder), "--json"]) == 1
    found = json.loads(capsys.readouterr().out)
    assert [fault.split(": ")[:2] for fault in found["faults"]] == [
        ["edges", "the file's size or checksum is not the manifest's"],
        ["merges", "the file is missing"],
        ["edges", "the file cannot be read"],
    ]
    assert "replay" in found["skipped"]


@pytest.mark.parametrize("weight", [1, 2], ids=["tie", "gain"])
def test_a_valid_dendrogram_that_is_not_the_greedys_fails(tmp_path, monkeypatch, weight):
    """Two separate edges, joined in the other order. Every number is true to that order."""
    edges = [(0, 1, weight), (2, 3, 1)]
    folder = modmerge.run(edges, tmp_path / "r", refine=False).path
    alone, halfway, end = (float(oracle.modularity(edges, cut)) for cut in ([0, 1, 2, 3], [0, 1, 2, 2], [0, 0, 2, 2]))
    rewrite(folder, "vertices", "SELECT * REPLACE (3 - join_step AS join_step) FROM t")
    swapped = f"""3 - step AS step, 9 - merged_id AS merged_id, 5 - communities AS communities,
        if(step = 2, {halfway:.17e}, {end:.17e}) AS modularity"""
    rewrite(folder, "merges", f"SELECT * REPLACE ({swapped}) FROM t ORDER BY 1")
    assert alone < halfway < end
    wanted = ["merges: another pair was better, by its gain or by the tie rule, at step 1"]
    assert faults(folder) == wanted
    monkeypatch.setattr("modmerge.using.verifying.merges.rivals._MOST_HELD", 1)
    assert modmerge.load(folder).verify(all_pairs=True)["faults"] == wanted


def test_a_large_graph_is_sampled(monkeypatch):
    monkeypatch.setattr("modmerge.using.verifying.merges.rivals._ROWS", 1000)
    found = modmerge.run(rows_of(make_graph("attached", 300)), refine=False).verify()
    assert (found["ok"], found["replayed"], found["merges"]) == (True, 8, 299)


def test_many_edges_are_streamed_and_their_pairs_sampled(monkeypatch, capsys):
    result = modmerge.run(rows_of(make_graph("attached", 300)), refine=True)
    for name, value in {
        "merges.rivals._ROWS": 1,
        "merges.rivals._MOST_HELD": 200,
        "streams._ROWS": 50,
        "communities.between._LARGEST": 3,
    }.items():
        monkeypatch.setattr(f"modmerge.using.verifying.{name}", value)
    monkeypatch.setattr("modmerge.runtime.batches.BATCH_ROWS", 37)
    some, every = result.verify(), result.verify(all_pairs=True)
    assert (some["faults"], some["pairs_sampled"], every["faults"], every["pairs_sampled"]) == ([], True, [], False)
    assert 0 < some["replayed_edges"] < every["replayed_edges"] == result.manifest["edges"]
    assert execute(["verify", str(result.path)]) == 0
    assert "a sample of pairs" in capsys.readouterr().out


@pytest.mark.parametrize("count", [1, 64, 65, 129, 1024, 1100])
def test_two_leaves_meet_at_the_latest_join_between_them(tmp_path, count):
    draw = np.random.default_rng(count)
    joins = draw.permutation(count).astype(np.int32)
    low, high = np.sort(draw.integers(count, size=(2, 3000), dtype=np.int32), axis=0)
    wanted = [joins[a + 1 : b + 1].max(initial=0) for a, b in zip(low, high, strict=True)]
    assert Meetings(joins, Scratch(tmp_path, Allowance(1 << 20))).steps(low, high).tolist() == wanted


def test_a_refined_result_is_held_to_the_greedys(tmp_path):
    folder = modmerge.run(list(nx.karate_club_graph().edges), tmp_path / "r", refine=True, depth=2).path
    rewrite(folder, "membership", "SELECT * REPLACE (0::BIGINT AS greedy_community) FROM t")
    assert "greedy_community is not the best cut" in faults(folder)[0]
    rewrite(folder, "membership", "SELECT * REPLACE (vertex_id % 5 AS community) FROM t")
    assert any("not connected" in fault for fault in faults(folder))


def test_no_code_is_shared_with_the_run():
    allowed = {
        *(f"runtime.{name}" for name in ("errors", "sql", "batches", "batches.arrays", "batches.sorting")),
        *(f"runtime.memory.{name}" for name in ("allowance", "budget", "scratch")),
        *("spec.objectives", "spec.problem", "spec.trust"),
        *("storage.manifest", "storage.manifest.facts", "storage.parts", "storage.result"),
    }
    used = set()
    for path in Path(verifying.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                used |= {node.module} if isinstance(node, ast.ImportFrom) else {name.name for name in node.names}
    ours = {name for name in used if name.startswith("modmerge") and not name.startswith(verifying.__name__)}
    assert {name.removeprefix("modmerge.") for name in ours} == allowed
