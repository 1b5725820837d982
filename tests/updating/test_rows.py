"""A change is rows: after it, the graph is that of a fresh run on the rows that are left."""

import pandas as pd
import pytest
from nightly import IDS, Ledger, asking, graph_of, quick, write

import modmerge
from modmerge.jobs import drafting  # noqa: F401 (it must not be first imported while BATCH_ROWS is patched)
from modmerge.reading.questions import Unanswered
from modmerge.runtime import batches
from modmerge.runtime.messages import Option
from modmerge.storage import parquet
from sealing import seal

KINDS = [
    (False, {}),
    (False, {"duplicates": "sum"}),
    (False, {"duplicates": "max", "self_loops": "drop"}),
    (True, {}),
    ("real", {"self_loops": "drop"}),
    (True, {"duplicates": "max"}),
    (True, {"duplicates": "once"}),
    (True, {"objective": "cpm", "resolution": 50}),
    (True, {"objective": "directed"}),
    (False, {"objective": "two-mode"}),
    (True, {"objective": "signed"}),
]
PATH = [("b", "c"), ("c", "d")]


def saved(rows, path, way):
    if way == "text":
        return write(path.with_suffix(".csv"), rows)
    if way == "python" or not rows:
        return list(rows)
    frame = pd.DataFrame(rows, columns=["source", "target", "weight"][: len(rows[0])])
    frame.astype({"source": str, "target": str}).to_parquet(path.with_suffix(".parquet"))
    return path.with_suffix(".parquet")


def tables_of(result):
    further = [name for name in ("repeats", "idle") if f"{name}.parquet" in result.manifest["files"]]
    rows = [
        pd.read_parquet(result.path / f"{name}.parquet").drop(columns="remainder", errors="ignore") for name in further
    ]
    return graph_of(result), result.vertices.schema, [table.to_dict("list") for table in rows]


def follow_a_chain(folder, seed, kind, ids, way):
    """Gives the number of stops."""
    ledger, stops = Ledger(seed, ids, *KINDS[kind]), 0
    result = quick(saved(ledger.drawn(30), folder / "all", way), **ledger.options)
    for night, (removing, adding) in enumerate(((6, 9), (15, 0), (0, 30), (40, 3), (1, 1))):
        before = list(ledger.rows)
        remove = saved(ledger.removed(removing), folder / "remove", way)
        add = saved(ledger.drawn(adding), folder / "add", way)
        try:  # under CPM the communities are many and small, so a change may retire most ids
            result = result.update(
                add, remove, quiet=True, tag=str(night), force=ledger.options.get("objective") == "cpm"
            )
        except Unanswered as stop:
            assert (stop.questions[0].kind, ledger.weighted, ledger.options["duplicates"]) == (
                "whole-pairs",
                True,
                "max",
            )
            ledger.rows, stops = before, stops + 1
        assert tables_of(result) == tables_of(quick(saved(ledger.rows, folder / "all", way), **ledger.options))
    assert result.verify()["faults"] == []
    return stops


@pytest.mark.parametrize("turn", range(3))
@pytest.mark.parametrize("kind", range(len(KINDS)))
def test_seeded_chains_give_the_graph_of_a_fresh_run(tmp_path, monkeypatch, kind, turn):
    for module in (batches, parquet):
        monkeypatch.setattr(module, "BATCH_ROWS", [5, 1000][(kind + turn) % 2])
    monkeypatch.setattr("modmerge.clustering.leiden.restarts.MOST_RESTARTS", 1)
    follow_a_chain(tmp_path, 3 * kind + turn, kind, list(IDS)[turn], ["text", "parquet", "python"][(kind + turn) % 3])


def weights(result):
    ids = result.vertices["vertex"].to_pylist()
    return {ids[row["source_id"]] + ids[row["target_id"]]: row["weight"] for row in result.edges.to_pylist()}


def test_a_pair_stays_until_its_last_row_goes():
    once = quick([("a", "b"), ("b", "a"), *PATH]).update(remove=[("a", "b")])
    assert weights(once) == {"ab": 1, "bc": 1, "cd": 1}
    assert once.update(remove=[("a", "b")], tag="2").vertices["vertex"].to_pylist() == ["b", "c", "d"]
    assert weights(quick([("a", "b")] * 3 + PATH, duplicates="sum").update(remove=[("a", "b")]))["ab"] == 2


def test_under_max_a_lighter_row_can_go_and_the_heaviest_is_a_question():
    result = quick([("a", "b", 5), ("a", "b", 3), ("b", "c", 1)], duplicates="max")
    assert weights(result.update(remove=[("a", "b", 3)]))["ab"] == 5
    with asking("whole-pairs", "not kept"):
        result.update(remove=[("a", "b", 5)])
    with pytest.raises(modmerge.InputError) as refusal:
        result.update(remove=[("b", "c", 0.5)])
    assert Option("assume", "whole-pairs") in refusal.value.options
    assert weights(result.update(remove=[("a", "b", 5), ("b", "a", 3)])) == {"bc": 1}


def test_a_row_without_its_weight_is_a_question_if_the_pair_has_others():
    result = quick([("a", "b", 5), ("a", "b", 3), ("b", "c", 1), ("c", "d", 2), ("c", "d", 2)])
    with asking("whole-pairs"):
        result.update(remove=[("a", "b")])
    assumed, whole = (
        result.update(remove=[("a", "b")], **way) for way in ({"strict": False}, {"assume": "whole-pairs"})
    )
    assert weights(assumed) == weights(whole) == {"bc": 1, "cd": 4} and len(assumed.manifest["doubts"]) == 1
    assert weights(whole.update(remove=[("c", "d", 2)]))["cd"] == 2  # the answer was about that change alone


@pytest.mark.parametrize("heavy", [1e5 / 9, 1e12 / 9])
def test_a_heavy_row_can_be_taken_off_a_light_one(heavy):
    whole = quick([("a", "b", heavy), ("a", "b", 1 / 300), ("b", "c", 1)])
    for result in (whole, quick([("a", "b", heavy), ("b", "c", 1)]).update(add=[("a", "b", 1 / 300)])):
        light = result.update(remove=[("a", "b", heavy)])
        assert weights(light)["ab"] == pytest.approx(1 / 300, rel=1e-13)
        assert weights(light.update(remove=[("b", "a", 1 / 300)])) == {"bc": 1}


def test_a_vertex_stays_for_a_row_that_lacks_its_other_end(tmp_path):
    first = quick(write(tmp_path / "e.csv", [("a", ""), ("a", "b"), *PATH]), assume="empty-ends")
    second = first.update(remove=[("a", "b")])
    third = second.update(remove=write(tmp_path / "r.csv", [("a", "")]))
    assert ["a" in result.to_dict() for result in (second, third)] == [True, False]


def test_the_same_edges_from_other_rows_are_not_up_to_date(tmp_path):
    path, query = tmp_path / "e.csv", "FROM edges"
    quick(write(path, PATH), tmp_path / "out", query=query)
    result = quick(write(path, [*PATH, PATH[0]]), tmp_path / "out", query=query)
    assert len(result.update(remove=write(path, PATH[:1]), query=query).edges) == 2


def test_a_community_keeps_the_rows_of_its_pairs():
    drilled = quick([("a", "b"), ("a", "b"), ("x", "y"), ("x", "y")]).drill(0)
    assert len(drilled.update(remove=[tuple(drilled.to_dict())]).edges) == 1


@pytest.mark.parametrize(("table", "column", "value"), [("repeats", "rows", 1), ("idle", "vertex", "nobody")])
def test_verify_finds_rows_that_do_not_fit_the_graph(table, column, value):
    result = quick([("a", "b", 1), ("a", "b", 2), ("b", "c", 0)])
    pd.read_parquet(path := result.path / f"{table}.parquet").assign(**{column: value}).to_parquet(path)
    seal(result.path, result.manifest)
    assert [fault.partition(":")[0] for fault in modmerge.load(result.path).verify()["faults"]] == [table]
