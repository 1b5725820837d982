"""Vertices that are linked by the values that they share, held to a brute-force projection in exact arithmetic."""

import itertools
import json
import math
import shutil
from collections import defaultdict
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import modmerge
from graphs import tables_of
from modmerge.cli import execute
from modmerge.reading.questions import Unanswered
from modmerge.staging.linking import projection
from refusals import refused

ACCOUNTS = "account,card,ip,note\nann,c1,i1,x\nbob,c1,i2,x\ncy,c2,i2,x\ndee,c3,,x\ndee,c3,,x\neve,c3,i9,x\nflo,,,x\n"
RINGS = {"link": "account", "by": ["card=2", "ip"]}
RING_EDGES = {("ann", "bob"): 2.0, ("bob", "cy"): 1.0, ("dee", "eve"): 2.0}


@pytest.fixture(autouse=True)
def accounts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("accounts.csv").write_text(ACCOUNTS)


def edges_in(folder):
    ids = pq.read_table(Path(folder, "vertices.parquet"))["vertex"].to_pylist()
    rows = [tuple(row.values()) for row in pq.read_table(Path(folder, "edges.parquet")).to_pylist()]
    assert rows == sorted(rows)
    return {(ids[source], ids[target]): weight for source, target, weight in rows}


def brute_force(rows, factors, similarity, min_shared, max_group):
    """`rows` has an id, and for each column a list of values."""
    weights, shared = defaultdict(Fraction), defaultdict(int)
    for column, factor in enumerate(factors):
        members = defaultdict(set)
        for vertex, *cells in rows:
            for value in cells[column] or ():
                if value not in (None, ""):
                    members[value].add(vertex)
        groups = [group for group in members.values() if max_group is None or len(group) <= max_group]
        for group in groups:
            for one, other in itertools.combinations(sorted(group), 2):
                counts = [sum(vertex in own for own in groups) for vertex in (one, other)]
                divisor = {"newman": len(group) - 1, "count": 1, "cosine": math.sqrt(math.prod(counts))}[similarity]
                weights[one, other] += Fraction(factor) / Fraction(divisor)
                shared[one, other] += 1
    return {pair: weight for pair, weight in weights.items() if shared[pair] >= (min_shared or 1)}


def strongest(weights, nearest):
    kept = set()
    for vertex in {end for pair in weights for end in pair}:
        own = sorted((-weight, sum(pair) - vertex, pair) for pair, weight in weights.items() if vertex in pair)
        kept |= {pair for *_, pair in own[:nearest]}
    return {pair: weights[pair] for pair in kept}


CELLS = st.none() | st.lists(st.sampled_from([None, "", *"abcdefg"]), max_size=4)


@settings(max_examples=120)
@given(
    rows=st.lists(st.tuples(st.integers(0, 11), CELLS, CELLS), min_size=4, max_size=40),
    factors=st.sampled_from([[1], [0.5], [1, 1], [2, 0.25]]),
    similarity=st.sampled_from(["newman", "count", "cosine"]),
    min_shared=st.sampled_from([None, None, 2, 3]),
    max_group=st.sampled_from([None, None, 2, 5]),
    nearest=st.sampled_from([None, 1, 2, 5]),
    random=st.randoms(use_true_random=False),
)
def test_the_pairs_are_those_of_brute_force_in_any_order_of_rows(
    rows, factors, similarity, min_shared, max_group, nearest, random
):
    options = {"similarity": similarity, "min_shared": min_shared, "max_group": max_group, "allow_empty": True}
    options |= {"link": "id", "by": dict(zip("xy", factors, strict=False)), "force": True}
    schema = pa.schema([("id", pa.int64()), ("x", pa.list_(pa.string())), ("y", pa.list_(pa.string()))])

    def staged(rows, **more):
        modmerge.stage(pa.table(list(zip(*rows, strict=True)), schema=schema), "graph", **options, **more)
        return edges_in("graph")

    found, exact = staged(rows), brute_force(rows, factors, similarity, min_shared, max_group)
    assert found == pytest.approx({pair: float(weight) for pair, weight in exact.items()}, rel=1e-14)
    assert pq.read_table("graph/vertices.parquet")["vertex"].to_pylist() == sorted({row[0] for row in rows})
    # The pairs are ranked by the weights as they are stored.
    assert staged(random.sample(rows, len(rows)), nearest=nearest) == strongest(found, nearest)


@pytest.mark.parametrize("nearest", [None, 7])
def test_long_rows_on_any_number_of_threads(nearest, monkeypatch):
    rows = [(vertex, [vertex % 3, 3 + vertex % 7, 10 + vertex // 20]) for vertex in range(0, 900, 3)]
    rows += [(vertex, [vertex % 2, 100 + vertex % 50]) for vertex in range(1, 300, 3)]
    table = pa.table({"id": [row[0] for row in rows], "tags": [row[1] for row in rows]})
    monkeypatch.setattr(projection, "TASK_STEPS", 500)
    found = []
    for threads in (1, 3):
        modmerge.stage(table, "graph", link="id", by="tags", nearest=nearest, threads=threads, force=True)
        found.append(edges_in("graph"))
    weights = defaultdict(float)
    for value in {value for _, own in rows for value in own}:
        group = sorted(vertex for vertex, own in rows if value in own)
        for pair in itertools.combinations(group, 2):
            weights[pair] += 1 / (len(group) - 1)
    assert found[0] == found[1] == pytest.approx(strongest(weights, nearest) if nearest else dict(weights))


def forms():
    frame = pd.read_csv("accounts.csv")
    frame.to_parquet("accounts.parquet")
    frame.to_json("accounts.jsonl", orient="records", lines=True)
    frame.to_excel("accounts.xlsx", index=False)
    frame.to_csv("semicolons.csv", sep=";", encoding="utf-8-sig")
    frame.to_csv("marks.csv", index=False, na_rep="\\N")
    files = ["accounts.csv", "accounts.parquet", "accounts.jsonl", "accounts.xlsx", "semicolons.csv", "marks.csv"]
    lists = frame.groupby("account").agg(list).reset_index()
    lists.to_json("lists.jsonl", orient="records", lines=True)
    objects = [frame, frame.astype("category"), lists, pl.read_csv("accounts.csv"), duckdb.sql("FROM 'accounts.csv'")]
    return [*files, "lists.jsonl", *objects]


def test_every_form_of_a_table_gives_one_graph():
    for at, table in enumerate(forms()):
        result = modmerge.run(table, f"out{at}", **RINGS)
        assert edges_in(result.path) == RING_EDGES, at
        assert sorted(map(sorted, result.sets())) == [["ann", "bob", "cy"], ["dee", "eve"], ["flo"]], at
        assert result.manifest["doubts"] == [] and result.verify()["ok"], at


def test_a_column_with_a_gap_that_was_saved_as_floats_has_the_same_values():
    Path("parts").mkdir()
    Path("parts/0.csv").write_text("id,card\n1,7\n2,8\n")
    Path("parts/1.csv").write_text("id,card\n3.0,7.0\n4.0,\n5.0,NA\n6.0,NA\n")
    assert edges_in(modmerge.run("parts", "out", link="id", by="card").path) == {(1, 3): 1.0}


@pytest.mark.parametrize(
    "parts",
    [
        [pa.array(["1e+05", "NA"]), pa.array(["100000", "7"])],
        [pa.array(["1.2e+07", "1"]), pa.array(["12000000.0", "7"])],
        [pa.array([1500, 1], pa.timestamp("ms")), pa.array([1500_000_000, 1], pa.timestamp("ns"))],
        [pa.array([1000, 1], pa.timestamp("ms", "UTC")), pa.array([10**6, 1], pa.timestamp("us", "Asia/Tokyo"))],
        [pa.array([Decimal("10.00"), Decimal("1.00")]), pa.array([Decimal(10), Decimal(100)])],
    ],
)
def test_a_value_is_the_same_however_each_file_spells_it(parts):
    for at, values in enumerate(parts):
        pq.write_table(pa.table({"id": [at, 2 + at], "value": values}), f"{at}.parquet")
    assert edges_in(modmerge.run(["0.parquet", "1.parquet"], "out", link="id", by="value").path) == {(0, 1): 1.0}


@pytest.mark.parametrize(
    ("text", "link", "by", "kind", "edges"),
    [
        ("note,id,card\n# of tries,1,c\nok,2,c\nok,3,d\n", "id", "card", "hash-ids", {(1, 2)}),
        ("note,id,card\nok,3,d\n% off,1,c\nok,2,c\n", "id", "card", "hash-ids", {(1, 2)}),
        ("order,id\n#1001,1\n#1001,2\n1003,5\n1003,6\n", "id", "order", "hash-ids", {(1, 2), (5, 6)}),
        ("#1001,1\n#1001,2\n1003,5\n1003,6\n", 2, 1, "hash-ids", {(1, 2), (5, 6)}),
        ("guest,secret\n102,t\n103,t\n104,secret\n", 1, 2, "header", {("102", "103"), ("104", "guest")}),
        ("p,secret\nq,T1\nr,T1\n", 1, 2, "header", {("q", "r")}),
        ("id,card\n1,9111111111111112.0\n2,9111111111111112.0\n3,\n", "id", "card", "rounded-values", {(1, 2)}),
        ("id,tags\n1,\"['x', 'y']\"\n2,['x']\n3,[]\n4,[]\n", "id", "tags", "packed-values", {(3, 4)}),
        ("id,tags\n1,x;y\n2,x\n3,y\n4,y\n", "id", "tags", "packed-values", {(3, 4)}),
    ],
)
def test_what_the_rows_leave_open_is_a_question(text, link, by, kind, edges):
    Path("t.csv").write_text(text)
    with pytest.raises(Unanswered) as caught:
        modmerge.run("t.csv", link=link, by=by)
    assert caught.value.questions[0].kind == kind
    answered = {"assume": "hash-ids"} if kind == "hash-ids" else {"strict": False}
    assert edges_in(modmerge.run("t.csv", "out", link=link, by=by, **answered).path).keys() == edges
    modmerge.inspect("t.csv", link=link, by=by, job="job.toml")
    assert "secret" not in Path("out/manifest.json").read_text() + Path("job.toml").read_text()


def test_comments_and_addresses_raise_no_question():
    Path("t.csv").write_text('# by ann, 2024\nid,home\n1,"1 High St, Ely"\n# checked\n2,"1 High St, Ely"\n3,Ely\n')
    assert edges_in(modmerge.run("t.csv", "out", link="id", by="home").path) == {(1, 2): 1.0}


def test_a_folder_may_supply_the_ids_but_no_value_and_a_query_any_column():
    pq.write_to_dataset(pa.table({"id": [1, 2, 3], "day": ["mon", "mon", "tue"]}), "ids", partition_cols=["id"])
    assert edges_in(modmerge.run("ids", "out", link="id", by="day").path) == {(1, 2): 1.0}
    with pytest.raises(modmerge.InputError, match="partitioned by id"):
        modmerge.run("ids", link="day", by="id")
    query = "SELECT account, [card, ip] AS things FROM edges"
    found = modmerge.run("accounts.csv", "queried", query=query, link="account", by="things")
    assert edges_in(found.path).keys() == RING_EDGES.keys()
    assert "query" in found.explain("ann", "cy")["without_values"]


def common_values():
    rows = [f"{at},unknown" for at in range(1200)] + [f"{at},ip{at // 2}" for at in range(1200)]
    Path("logins.csv").write_text("user,ip\n" + "\n".join(rows))
    return {"edges": "logins.csv", "link": "user", "by": "ip"}


def test_common_values_stop_a_run_before_any_pair_is_made(monkeypatch):
    monkeypatch.setattr(projection.projection, "make_pairs", None)
    with pytest.raises(Unanswered) as caught:
        modmerge.run(**common_values())
    (question,) = caught.value.questions
    assert "'unknown': 1,200" in question.rows[0]
    assert [answer.options for answer in question.answers] == [{"max_group": size} for size in (1000, 100, 1200)]


@pytest.mark.parametrize("options", [{"max_group": 1000}, {"strict": False}])
def test_the_manifest_counts_what_is_passed_over_and_no_file_names_a_value(options):
    result = modmerge.run(output="out", **common_values(), **options)
    links = result.manifest["links"]
    assert (links["values"], links["passed_over_values"], links["implied_pairs"], len(result.edges)) == (
        601,
        1,
        600,
        600,
    )
    result.report("out/report.html")
    assert not any(
        b"unknown" in path.read_bytes() or b"ip17" in path.read_bytes() for path in Path("out").glob("*.json")
    )
    assert not any("unknown" in str(pq.read_table(path).to_pydict()) for path in Path("out").glob("*.parquet"))
    assert [value["value"] for value in result.explain(34, 35)["steps"][0]["values"]] == ["ip17"]


def test_inspect_and_estimate_show_the_commonest_values_and_what_limits_leave(capfd):
    table = common_values()
    seen, needs = modmerge.inspect(**table), modmerge.estimate(**table, max_group=1000)
    assert seen["shared_values"] == needs["shared_values"]
    assert seen["shared_values"]["commonest"][0] == {"column": "ip", "value": "unknown", "vertices": 1200}
    assert seen["shared_values"]["pairs"] == 1200 * 1199 // 2 + 600
    assert seen["shared_values"]["limits"] == [{"max_group": 1000, "pairs": 600}, {"max_group": 100, "pairs": 600}]
    assert ([doubt["kind"] for doubt in seen["doubts"]], needs["edges"]) == (["common-values"], 600)
    assert execute(["inspect", "logins.csv", "--link", "user", "--by", "ip", "--job", "job.toml"]) == 0
    assert "'unknown'" in capfd.readouterr().out
    assert [execute(["run", "--config", "job.toml", "-o", "out", *more]) for more in ([], ["--max-group", "9"])] == [
        2,
        0,
    ]


def test_pairs_that_would_not_fit_the_disk_stop_the_run(monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=10**6))
    with pytest.raises(modmerge.ResourceError, match="'unknown': 1,200"):
        modmerge.run(**common_values(), max_group=5000)
    assert len(modmerge.run(**common_values(), max_group=5000, nearest=1).edges) == 600


def test_explain_gives_the_values_along_a_path_while_the_input_is_unchanged(monkeypatch, capfd):
    result = modmerge.run("accounts.csv", "out", **RINGS)
    monkeypatch.chdir("out")
    found = result.explain("ann", "cy")
    assert [row["vertex"] for row in found["vertices"]] == ["ann", "bob", "cy"]
    values = [(step["weight"], *step["values"][0].values()) for step in found["steps"]]
    assert values == [(2.0, "card", "c1", 2), (1.0, "ip", "i2", 2)]
    assert execute(["explain", ".", "ann", "cy", "--json"]) == 0 and json.loads(capfd.readouterr().out) == found
    assert execute(["explain", ".", "ann", "cy"]) == 0 and "'c1'" in capfd.readouterr().out
    assert not result.explain("ann", "eve")["connected"]
    Path("../accounts.csv").write_text(ACCOUNTS.replace("c1", "c7"))
    changed = result.explain("ann", "cy")
    assert "changed" in changed["without_values"] and "values" not in changed["steps"][0]


def test_the_commands_that_stage_take_it():
    Path("job.toml").write_text('edges = "accounts.csv"\nlink = "account"\nby = ["ip", "card=2"]\n')
    first = modmerge.run("accounts.csv", "out", previous="out", **RINGS)
    assert modmerge.run(output="out", config="job.toml", previous="out").manifest["run_id"] == first.manifest["run_id"]
    assert execute(["stage", "accounts.csv", "--link", "account", "--by", "card=2", "--by", "ip", "-o", "graph"]) == 0
    assert tables_of(modmerge.run("graph", config="job.toml"))["edges"] == tables_of(first)["edges"]
    assert len(modmerge.sweep("accounts.csv", "sweep", [0.5, 1], **RINGS)) == 2
    drilled = first.drill(0)
    assert drilled.verify()["ok"] and "drill" in drilled.explain("ann", "cy")["without_values"]
    for result in first, drilled:
        with refused("previous"):
            result.update(add=[("ann", "eve", 1)])
    with refused(overwrite=True):
        modmerge.run("accounts.csv", "out", link="account", by="card")
    Path("accounts.csv").write_text(ACCOUNTS + "gil,c2,,x\n")
    later = modmerge.run(output="out", config="job.toml", previous="out", overwrite=True)
    assert later.manifest["previous"]["kept_vertices"] == 5  # cy now goes with gil


def test_a_run_carries_on_from_the_linked_graph(monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("modmerge.jobs.drafting.build_rows", lambda *_: 1 / 0)
        modmerge.run("accounts.csv", "out", **RINGS)
    monkeypatch.setattr(projection, "make_pairs", None)
    assert modmerge.run("accounts.csv", "out", **RINGS).manifest["links"]["values"] == 6


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"by": "card"}, "link"),
        ({"link": "account"}, "by"),
        ({"similarity": "count"}, "by"),
        ({**RINGS, "metric": "cosine"}, "vectors"),
        ({**RINGS, "vectors": "ip"}, "vectors"),
        ({**RINGS, "weight": "note"}, "weight"),
        ({**RINGS, "objective": "directed"}, "objective"),
        ({**RINGS, "max_group": 0}, "max_group"),
        ({**RINGS, "min_shared": 3}, "allow_empty"),
        ({"link": "account", "by": "card=-1"}, "by"),
        ({"link": "account", "by": "absent"}, "by"),
        ({"link": "account", "by": [1.5]}, "by"),
    ],
)
def test_refusals(options, named):
    with refused(named):
        modmerge.run("accounts.csv", **options)
