"""On Spark, a distributed run gives what it gives in one process, from a graph that the default engine has staged."""

import os
import random
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import modmerge
from executors import cut_small, in_process
from graphs import tables_of
from modmerge.storage.cluster.shared_folder import MountedFolder
from sparks import UNFIT, tables

pytestmark = pytest.mark.extra("spark", "pyspark", program="java")

TEXTS = ["8", "-0", "Z", "a", "a b", "é", "\uff5e", "😀", "C#", str(2**63)]
INTEGERS = [-(2**63), -5, 0, 2, 10, 33, 100, 2**63 - 1]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(ids, weights):
    draw = random.Random(1)
    rows = [(draw.choice(ids), draw.choice(ids), draw.choice(weights)) for _ in range(90)]
    pq.write_table(pa.table(list(zip(*rows, strict=True)), ["source", "target", "weight"]), "edges.parquet")
    return "edges.parquet"


def is_connect(spark):
    return "connect" in type(spark).__module__


def cached_tables(spark):
    """Only a classic session can ask Java."""
    return [] if is_connect(spark) else list(spark.sparkContext._jsc.getPersistentRDDs())


@pytest.mark.parametrize(
    ("ids", "weights", "options"),
    [
        (TEXTS, [1 / 3, 2**0.5, 1e-9, 12345.678, 0], {"self_loops": "drop"}),
        (INTEGERS, [0.1, 0.2, 19.99, 0], {"objective": "cpm", "resolution": 12}),
        (list(map(str, INTEGERS)), [1], {"unweighted": True, "duplicates": "sum"}),
        (TEXTS, [1, 2, 7], {"duplicates": "max", "bipartite": True}),
    ],
)
def test_the_executors_stage_and_search_as_one_process_does(spark, monkeypatch, ids, weights, options):
    options |= {"distributed": True, "quiet": True}
    with in_process():
        expected = modmerge.run(write(ids, weights), "expected", **options)
    cut_small(monkeypatch, 40)
    frame = spark.read.parquet(str(Path("edges.parquet").absolute()))
    found = modmerge.run(frame.repartition(3), "found", **options)
    assert not any(UNFIT in text for text in found.manifest["notices"])
    Path("expected/community_merges.parquet").unlink(missing_ok=True)  # which a result in parts makes on demand
    assert tables("found") == tables("expected")
    for key in ("graph", "distributed", "quality", "chance_modularity", "components"):
        assert found.manifest[key] == expected.manifest[key]
    assert found.manifest["parts"]["edges.parquet"] > 1
    assert found.verify()["faults"] == []
    assert (sorted(os.listdir()), cached_tables(spark)) == (["edges.parquet", "expected", "found"], [])  # noqa: PTH208


def test_a_query_is_up_to_date_however_its_rows_are_cut_even_if_two_keys_clash(spark, monkeypatch):
    from modmerge.staging.spark.cluster import numbering, pairs

    query = "SELECT id % 7 AS source, id % 5 + 10 * (id % 2) AS target FROM range(0, 40, 1, {})"
    options = {"distributed": True, "quiet": True}
    first = modmerge.run(query=query.format(3), output="result", **options)
    assert first.manifest["format_version"] == 2
    cut_small(monkeypatch, 10)
    for module in (numbering, pairs):
        monkeypatch.setattr(
            module, "key_of", lambda end, salt, real=module.key_of: real(end, salt) % (3 + salt * 10**9)
        )
    again = modmerge.run(query=query.format(1), output="result", **options)
    assert (again.manifest, tables_of(again)) == (first.manifest, tables_of(first))
    assert os.listdir() == ["result"]  # noqa: PTH208


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("('b', 'a', 1), ('a', 'b', 2)", "the pair 'a', 'b' is repeated"),
        ("('b', 'a', 9e306), ('a', 'c', 9e306)", "add up"),
    ],
)
def test_weights_that_cannot_be_folded_stop_the_run_and_leave_nothing(spark, rows, said):
    with pytest.raises(modmerge.InputError, match=said):
        query = f"FROM VALUES {rows} AS edges(source, target, weight) SELECT *"
        modmerge.run(query=query, output="result", distributed=True, duplicates="once", quiet=True)
    assert not os.listdir()  # noqa: PTH208


def test_executors_that_lack_something_stop_the_run_before_any_work(spark, monkeypatch):
    from modmerge.staging.spark.cluster import probing

    def refusal():
        with pytest.raises(modmerge.InputError) as caught:
            modmerge.run(query="SELECT raise_error('work began'), 2", output="result", distributed=True, quiet=True)
        assert not os.listdir()  # noqa: PTH208
        return str(caught.value)

    with monkeypatch.context() as patch:
        patch.setattr(probing, "__version__", "0.0")
        assert "--archives" in (said := refusal()) and f"have modmerge {modmerge.__version__}" in said
    with monkeypatch.context() as patch:
        patch.setattr(MountedFolder, "write", lambda *_: None)  # as if each machine had a folder of its own
        assert "cannot share files" in refusal()
    if not is_connect(spark):
        monkeypatch.setattr(spark.sparkContext, "pythonExec", "no-such-python")
        assert "needs Python" in refusal()


def test_one_of_an_executors_workers_compiles(monkeypatch):
    worker = (
        "import numpy as np\n"
        "from modmerge.staging.spark.cluster.tasks import _Task\n"
        "from modmerge_kernels.common.compiling import on_compiling\n"
        "from modmerge_kernels.distributed.keys import enter_keys\n"
        "with on_compiling(lambda: print('compiled')):\n"
        "    work = lambda _: [(enter_keys(np.arange(2), np.zeros(4, np.int32), 0, 2), [])]\n"
        "    assert len(list(_Task(work, ['number'])(iter(())))) == 1\n"
    )
    monkeypatch.setenv("MODMERGE_CACHE_DIR", "cache")
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path.cwd()))
    workers = [subprocess.Popen([sys.executable, "-c", worker], stdout=subprocess.PIPE, text=True) for _ in range(2)]
    assert sorted((each.communicate()[0], each.returncode) for each in workers) == [("", 0), ("compiled\n", 0)]
