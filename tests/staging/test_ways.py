"""However the ids are ordered and the pairs are sorted, the tables are those that plain SQL gives."""

import random
from tempfile import TemporaryDirectory

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import modmerge
from modmerge.staging.local import buckets, numbering, ordering, staging
from modmerge.staging.rules import CONFLICT, RowRules
from modmerge.staging.terms import LIMB_BITS
from modmerge.storage.graph.weights import Scale, double, profile

WAYS = {
    "in memory": [],
    "ordered by DuckDB": [(ordering, "FEW_IDS", 0)],
    "handed over": [(staging, "ID_SHARE", 0), (numbering, "STEP_ROWS", 2)],
    "in buckets": [(buckets, "SORTED_ROWS", 2), (buckets, "MOST_BUCKETS", 3), (numbering, "STEP_ROWS", 3)],
    "in files": [(buckets, "SORTED_ROWS", 2), (staging, "_MOST_PAIR_BYTES", 0), (buckets, "_FILE_BYTES", 40)],
}
IDS = [[0, 1, 2, 5], [-(2**63), -7, 3, 2**40, 2**63 - 1], ["b", "é", "007", "7", "B", "a" * 8, "a" * 9, "a" * 17, "😀"]]
WEIGHTS = [None, [0, 1, 3], [0.1, 0.2, 19.99], [1e15 - 1, 7], [1 / 3, 0.7, 1e-9 / 7], [1e-40, 2.5e30, 1 / 3]]
PAJEK = '*Vertices 4\n1 "one"\n3 "three"\n4 "alone"\n*Edges\n1 2\n2 3\n3 1\n'


def staged(edges, way, **options):
    with TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        for setting in WAYS[way]:
            patch.setattr(*setting)
        manifest = modmerge.stage(edges, f"{folder}/g", quiet=True, **options)
        return manifest["graph"], *(pq.read_table(f"{folder}/g/{name}.parquet") for name in ("vertices", "edges"))


def folded_weight(rules, aggregate):
    if not rules.weighted:
        return double(1) if rules.all_ones else "count(*)::DOUBLE"
    if rules.duplicates == "max":
        return "max(weight)"
    if rules.duplicates == "once":
        return f"CASE WHEN min(weight) = max(weight) THEN max(weight) ELSE {double(CONFLICT)} END"
    if (weights := profile(aggregate)).decimal is not None:
        return weights.decimal.weight_sql(f"sum(round({weights.decimal.scaled_sql()})::BIGINT)")
    scale = Scale.binary(weights.bits_below_largest(LIMB_BITS))
    scaled, limb = scale.scaled_sql(), double(2**LIMB_BITS)
    high, low = f"sum(floor({scaled})::BIGINT)", f"sum(floor(({scaled} - floor({scaled})) * {limb})::BIGINT)"
    return f"greatest(max(weight), {scale.weight_sql(f'{high}::DOUBLE + {low}::DOUBLE / {limb}')})"


def by_sql(rows, self_loops="keep", duplicates=None, **answers):
    ids = sorted({end for row in rows for end in row[:2]}, key=lambda end: end.encode() if type(end) is str else end)
    place = {end: at for at, end in enumerate(ids)}
    rules = RowRules(chosen_duplicates=duplicates, weighted=len(rows[0]) > 2)
    columns = [[place[row[0]] for row in rows], [place[row[1]] for row in rows], [1.0] * len(rows)]
    columns[2] = [float(row[2]) for row in rows] if rules.weighted else columns[2]
    with duckdb.connect() as db:
        db.register("raw", pa.table(columns, ["source", "target", "weight"]))

        is_edge = "weight > 0 AND source <> target" if self_loops == "drop" else "weight > 0"

        def aggregate(*wanted, where=is_edge):
            return db.sql(f"SELECT {', '.join(wanted)} FROM raw WHERE {where}").fetchall()[0]

        tests = "true", is_edge, "source = target", "weight = 0"
        counts, edges = aggregate(*(f"count(*) FILTER ({test})" for test in tests), where="true"), []
        if counts[1]:
            columns = f"least(source, target), greatest(source, target), {folded_weight(rules, aggregate)}"
            edges = sorted(db.sql(f"SELECT {columns} FROM raw WHERE {is_edge} GROUP BY 1, 2").fetchall())
        pairs = f"SELECT least(source, target), greatest(source, target) FROM raw WHERE {is_edge} GROUP BY ALL"
        repeated = len(db.sql(f"{pairs} HAVING count(*) > 1").fetchall())
    facts = {
        "rows": counts[0],
        "repeats": counts[1] - len(edges),
        "self_loops": counts[2],
        "zero_weights": counts[3],
        "weighted": rules.weighted,
        "duplicates": rules.duplicates,
        "ids": "text" if type(ids[0]) is str else "integer",
        "repeated_pairs": repeated,
    }
    return facts, ids, edges


def check(rows, way, **options):
    facts, ids, edges = by_sql(rows, **options)
    if not edges or any(weight == CONFLICT for *_, weight in edges):
        with pytest.raises(modmerge.InputError, match="different weights" if edges else "no edges"):
            staged(rows, way, **options)
        return
    graph, vertices, folded = staged(rows, way, **options)
    assert graph == facts
    assert vertices.to_pydict() == {"vertex_id": list(range(len(ids))), "vertex": ids}
    assert list(zip(*folded.to_pydict().values(), strict=True)) == edges


@pytest.mark.parametrize("way", WAYS)
@settings(max_examples=50)
@given(
    st.data(),
    st.sampled_from(IDS),
    st.sampled_from(WEIGHTS),
    st.sampled_from(["keep", "drop"]),
    st.sampled_from([None, "once", "sum", "max"]),
)
def test_each_way_gives_the_tables_of_the_sql(way, data, ids, weights, self_loops, duplicates):
    row = st.tuples(*[st.sampled_from(ids)] * 2, *([st.sampled_from(weights)] if weights else []))
    rows = data.draw(st.lists(row, min_size=1, max_size=20))
    answers = {"numeric_ids": False if "007" in ids else None, "weight": 3 if weights else None}  # 1e15 is like a time
    check(rows, way, self_loops=self_loops, duplicates=duplicates, **answers)


@pytest.mark.parametrize("way", ["in memory", "in files"])
@pytest.mark.parametrize("weights", WEIGHTS)
def test_a_pair_with_more_repeats_than_sort_at_once(way, weights):
    rng = random.Random(1)
    ends = [(0, 1)] * 20_000 + [(0, rng.randrange(60)) for _ in range(100)]
    rows = [(*pair, *([rng.choice(weights)] if weights else [])) for pair in ends]
    check(rows, way, duplicates="sum")


@pytest.mark.parametrize("way", WAYS)
def test_declared_vertices_keep_their_labels(tmp_path, way):
    (tmp_path / "g.net").write_text(PAJEK)
    _, vertices, edges = staged(tmp_path / "g.net", way)
    assert vertices["vertex"].to_pylist() == [1, 2, 3, 4]
    assert vertices["label"].to_pylist() == ["one", None, "three", "alone"]
    assert (edges["source_id"].to_pylist(), edges["target_id"].to_pylist()) == ([0, 0, 1], [1, 2, 2])


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("order", [1, -1])
def test_one_file_of_text_makes_all_ids_text(tmp_path, way, order):
    (tmp_path / "a.csv").write_text("source,target\n10,2\n2,10\n2,2\n2,3\n")
    (tmp_path / "b.csv").write_text("source,target\n3,x\n10,2\n")
    graph, vertices, edges = staged([tmp_path / "a.csv", tmp_path / "b.csv"][::order], way)
    assert vertices["vertex"].to_pylist() == ["10", "2", "3", "x"]
    assert (graph["rows"], graph["self_loops"], graph["repeats"], len(edges)) == (6, 1, 2, 4)


@pytest.mark.parametrize(("way", "handed"), [("in memory", 0), ("ordered by DuckDB", 0), ("handed over", 2)])
def test_ids_go_to_disk_only_when_they_outgrow_their_room_and_the_input_is_read_once(monkeypatch, way, handed):
    tables, add_table = [], ordering.Mentions.add_table

    def noting(mentions, table):
        tables.append(table.count)
        add_table(mentions, table)

    monkeypatch.setattr(ordering.Mentions, "add_table", noting)
    _, vertices, _ = staged(iter(zip("abcdef", "bcdefa", strict=True)), way)
    assert vertices["vertex"].to_pylist() == list("abcdef")
    assert [count for count in tables if count] == [3] * handed
