"""What the input means, what never changes a result, and what bad input leaves behind."""

import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import modmerge
from graphs import Graph, make_graph, rows_of, tables_of, write_csv
from oracle_tables import check_result, run_rows

REPEATS = [(0, 1, 2), (1, 0, 5), (0, 1, 2), (1, 2, 3), (2, 2, 1), (2, 2, 4), (3, 3, 6)]
PAIRS = [(0, 1), (1, 2), (2, 2), (3, 3)]
IDS = {
    "dense": list(range(1, 13)),
    "gaps": list(range(100, 136, 3)),
    "sparse": [10**power for power in range(12)],
    "negative": list(range(-7, 5)),
    "highest": list(range(2**63 - 12, 2**63)),
    "lowest": list(range(-(2**63), -(2**63) + 12)),
    "extreme": [-(2**63), -(2**53) - 1, -(2**53), -1, 0, 1, 2**31, 2**32, 2**53, 2**53 + 1, 2**63 - 2, 2**63 - 1],
    "text": sorted(["a", "B", "b", "Z", "é", "e\u0301", "\uffee", "😀", "a b", "it's", "NULL", "C#"], key=str.encode),
    "spellings": sorted(["007", "7", "7.0", "+7", "-0", "0", "1e5", "100000", "10", "9", "-1", "0x7"]),
    "past 64 bits": sorted(map(str, [*range(11), 2**63])),
}
ANSWERS = {"text": {"missing": "", "assume": "no-plain-text"}, "spellings": {"numeric_ids": False}}


@pytest.mark.parametrize("self_loops", ["keep", "drop"])
@pytest.mark.parametrize(
    ("columns", "options", "weights"),
    [
        (2, {}, [1, 1, 1, 1]),
        (2, {"duplicates": "once"}, [1, 1, 1, 1]),
        (2, {"duplicates": "max"}, [1, 1, 1, 1]),
        (2, {"duplicates": "sum"}, [3, 1, 2, 1]),
        (3, {}, [9, 3, 5, 6]),
        (3, {"duplicates": "sum"}, [9, 3, 5, 6]),
        (3, {"duplicates": "max"}, [5, 3, 4, 6]),
        (3, {"unweighted": True}, [1, 1, 1, 1]),
    ],
)
def test_repeats_and_loops(columns, options, weights, self_loops):
    result = run_rows([row[:columns] for row in REPEATS], self_loops=self_loops, **options)
    edges = [(a, b, weight) for (a, b), weight in zip(PAIRS, weights, strict=True) if a != b or self_loops == "keep"]
    check_result(result, Graph(4, edges))
    facts = result.manifest["graph"]
    assert (facts["rows"], facts["self_loops"], facts["repeats"]) == (7, 3, 3 if self_loops == "keep" else 2)
    assert facts["total_weight"] == sum(weight for _, _, weight in edges)


def test_once_takes_equal_weights_and_refuses_different_ones():
    check_result(run_rows([(0, 1, 2), (1, 0, 2), (1, 2, 3)], duplicates="once"), Graph(3, [(0, 1, 2), (1, 2, 3)]))
    with pytest.raises(modmerge.InputError, match=r"edges\.csv: the pair 20, 30 .* duplicates='sum'"):
        run_rows([(10, 20, 1), (30, 20, 2), (20, 30, 3)], duplicates="once")


@pytest.mark.parametrize("kind", IDS)
def test_ids_are_kept_and_numbered_in_order(kind):
    graph = make_graph("random", 12, seed=3)
    check_result(run_rows(rows_of(graph, IDS[kind]), **ANSWERS.get(kind, {})), graph, IDS[kind])


@pytest.mark.parametrize("text_first", [False, True])
def test_one_text_id_in_another_file_makes_every_id_text(text_first, tmp_path):
    numbers = tmp_path / "numbers.parquet"
    pq.write_table(pa.table({"source": [9, 10], "target": [10, 100]}), numbers)
    files = [numbers, write_csv(tmp_path / "text.csv", [(9, "x"), (10, 9)])]
    result = modmerge.run(files[::-1] if text_first else files, quiet=True, refine=False)
    check_result(result, Graph(4, [(0, 1, 1), (0, 2, 1), (2, 3, 1)]), ["10", "100", "9", "x"])


def test_one_text_id_far_down_makes_every_id_text():
    result = run_rows([(9, 10)] * 300_000 + [("09", 9)], numeric_ids=False)
    check_result(result, Graph(3, [(0, 2, 1), (1, 2, 1)]), ["09", "10", "9"])


@pytest.mark.parametrize("spell", [int, lambda v: v * 10**9, "v{}".format], ids=["dense", "sparse", "text"])
@pytest.mark.parametrize("weights", ["ones", lambda rng: rng.random()], ids=["ties", "real"])
def test_row_order_direction_and_threads_change_nothing(weights, spell):
    graph, rng = make_graph("attached", 2000, weights, loops=5), random.Random(2)
    rows = rows_of(graph, [spell(vertex) for vertex in range(graph.vertices)])
    rows += rows[::7]
    mixed = [(b, a, w) if rng.random() < 0.5 else (a, b, w) for a, b, w in rng.sample(rows, len(rows))]
    assert tables_of(run_rows(mixed, threads=3)) == tables_of(run_rows(rows, threads=1))


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ([(0, 1, 1), (1, 2, -1)], {}),
        ([(0, 1, 1), (1, 2, "nan")], {}),
        ([(0, 1, 1), (1, 2, "inf")], {}),
        ([(0, 1, 1), (1, 2, "")], {}),
        ([(0, 1), (1, "")], {}),
        ([(0, 1, 0)], {}),
        ([(0, 1, 1e308), (1, 0, 1e308)], {}),
        ([(0, 0)], {"self_loops": "drop"}),
        ([(0, 1, 1), (1, 0, 2)], {"duplicates": "once"}),
        ([(0, 1)], {"weight": "cost"}),
    ],
)
def test_bad_input_leaves_no_result_and_harms_no_earlier_one(rows, options, tmp_path):
    good, bad = write_csv(tmp_path / "good.csv", [(0, 1), (1, 2)]), write_csv(tmp_path / "bad.csv", rows)
    modmerge.run(good, tmp_path / "earlier", quiet=True)
    before = files_in(tmp_path)
    for output in ("earlier", "fresh"):
        with pytest.raises(modmerge.InputError) as refusal:
            modmerge.run(bad, tmp_path / output, overwrite=True, quiet=True, **options)
        assert files_in(tmp_path) == before
    assert not (tmp_path / "fresh").exists()
    assert "bad.csv" in str(refusal.value)
