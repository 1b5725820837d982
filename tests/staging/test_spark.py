"""Spark stages what DuckDB stages, and refuses what it cannot read exactly."""

import gzip
import json
import os
import random
import shutil
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import modmerge
from modmerge.cli import execute

pytestmark = pytest.mark.extra("spark", "pyspark", program="java")

SETTINGS = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.sql.shuffle.partitions": "3",
    # Small tables must still span several partitions.
    "spark.sql.adaptive.enabled": "false",
}
TEXT_IDS = ["007", "7", "7.0", "-0", "Z", "a", "a b", "é", "\uff5e", "😀", "C#", "NULL", str(2**63)]
INTEGER_IDS = [-(2**63), -5, 0, 2, 10, 33, 100, 2**63 - 1]


@pytest.fixture(scope="module", autouse=True)
def short_lived_java():
    """On small data, Java's optimizing compiler costs more than it saves."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1")
        yield


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    from pyspark.sql import SparkSession

    own = {
        "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
        "spark.sql.codegen.wholeStage": "false",
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        session = SparkSession.builder.master("local[2]").config(map=SETTINGS | own).getOrCreate()
    yield session
    session.stop()


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows_of(ids, weights):
    draw = random.Random(1)
    return [(draw.choice(ids), draw.choice(ids), draw.choice(weights)) for _ in range(300)]


def write(name, rows, top="source,target,weight\n", mark=",", end="\n"):
    data = (top + "".join(mark.join(map(str, row)) + end for row in rows)).encode()
    Path(name).parent.mkdir(exist_ok=True, parents=True)
    Path(name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
    return name


def tables(folder):
    return [pq.read_table(Path(folder, f"{name}.parquet")) for name in ("vertices", "edges")]


def assert_same(edges, **options):
    ours, sparks = (modmerge.stage(edges, engine, engine=engine, **options) for engine in ("duckdb", "spark"))
    assert tables("spark") == tables("duckdb")
    for key in ("vertices", "edges", "graph", "inputs", "input_digest"):
        assert sparks[key] == ours[key]


@pytest.mark.parametrize(
    ("ids", "weights", "options"),
    [
        (INTEGER_IDS, [0, 0.1, 0.2, 3], {}),
        (TEXT_IDS, [1 / 3, 2**0.5, 1e-9, 12345.678, 0], {"self_loops": "drop"}),
        (["007", "7", "8"], [1, 2.5], {"duplicates": "max"}),
        (INTEGER_IDS, [2.5], {"duplicates": "once"}),
        (TEXT_IDS, [1], {"unweighted": True}),
        (INTEGER_IDS, [1], {"unweighted": True, "duplicates": "sum"}),
        (TEXT_IDS, [0, 0.1, 3], {"objective": "directed"}),
    ],
)
def test_the_engines_agree(spark, ids, weights, options):
    assert_same(write("edges.csv", rows_of(ids, weights)), **options)


def test_a_folder_of_mixed_parts_with_listed_vertices(spark):
    write("a b%20é/day=9/a.txt.gz", [(1, 2), (2, 3)], top="\ufeff# a comment\r\n\r\n", mark="  ", end="\r\n")
    write("a b%20é/source=9/c.csv", [(5, 6)], top="source,target\n")
    write("a b%20é/empty.csv", [], top="source,target\n")
    columns = {"when": pa.array([1, 2], pa.timestamp("ns")), "src": pa.array([3, 2**64 - 1], pa.uint64())}
    pq.write_table(pa.table(columns | {"dst": [4.0, 9.0]}), "a b%20é/b.parquet")
    assert_same("a b%20é", vertices=write("list.csv", [(1, "one"), (77, "alone")], top="id,label\n"))


def test_a_frame_and_a_query_leave_the_session_as_it_was(spark, tmp_path):
    rows = [(0, 1, 1.5), (1, 2, 1.0), (1, 0, 0.25), (5, 6, 1.0)]
    modmerge.stage(rows, "duckdb", largest_component=True)
    spark.sql(f"SELECT * FROM VALUES {str(rows)[1:-1]} AS t(a, b, w)").createOrReplaceTempView("events")
    spark.conf.set("spark.modmerge.sharedDir", f"file:{tmp_path}/shared")
    before = spark.conf.getAll
    result = modmerge.run(spark.table("events"), source="a", weight="w", largest_component=True)
    modmerge.stage(None, "query", query="SELECT * FROM events", weight="w", engine="spark", largest_component=True)
    assert tables("query") == tables("duckdb")
    assert result.edges == tables("duckdb")[1]
    assert spark.conf.getAll == before and not list(Path("shared").iterdir())
    spark.conf.unset("spark.modmerge.sharedDir")
    for query in ("DROP VIEW events", "SELECT * FROM absent"):
        with pytest.raises(modmerge.InputError, match="one query in Spark SQL"):
            modmerge.run(query=query, engine="spark")
    assert spark.table("events").count() == len(rows)
    with pytest.raises(modmerge.ResourceError, match=r"^Spark failed: [^\n]*broken[^\n]*$"):
        modmerge.run(query="SELECT id, CAST(raise_error('broken') AS INT) FROM range(3)", engine="spark")


@pytest.mark.parametrize(
    ("row", "flags", "message"),
    [
        ("3,4,-1", [], "is negative"),
        ("3,4,", [], "the weight is missing"),
        ("3,4,inf", [], "not a finite number"),
        ("3,4,1d", [], "not a number"),
        ("3,,1", [], "the target is missing"),
        ("3,4,0", [], "the graph has no edges"),
        ("3,4,1", ["--weight", "cost"], "no such column"),
        ("3,4,1\n4,3,2", ["--duplicates", "once"], "the pair 3, 4 is repeated with different weights"),
    ],
)
def test_both_engines_refuse(spark, capsys, row, flags, message):
    write("edges.csv", [(1, 2, 0), (row,)])
    for engine in ("duckdb", "spark"):
        assert execute(["stage", "edges.csv", "-o", "graph", "--engine", engine, *flags]) == 2
        assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "data", "reason"),
    [
        ("e.csv", b'from,to\n1,2\n"3",4\n', "quotes"),
        ("e.csv", b"from,to\n1,2\n3, 4\n", "spaces round"),
        ("e.csv", b"from,to\n1,2\n# 3,4\n", "comment"),
        ("e.csv", b"from,to\n1,2\nfrom,to\n", "occurs again"),
        ("e.csv", b"from,to,day\n1,2,3\n3,4\n", "other than 3 fields"),
        ("e.csv", b"from,to\n1,\xe9\n", "cp1252"),
        pytest.param("e.csv", b"from,to\n" + b"1,2\n" * 20_000 + b"1,\xe9\n", "not UTF-8", id="late byte"),
        ("e.csv", b"ash,elm\noak,fir\n", "header=False"),
        ("_e.csv", b"1,2\n", "skip"),
        ("e[1].csv", b"1,2\n", "pattern"),
        ("e.gz", b"1,2\n", "plain"),
        ("e.jsonl", b'{"source": 1, "target": 2}\n', "format is jsonl"),
        ("source=1/e.csv", b"target,day\n2,1\n", "folder"),
    ],
)
def test_what_only_duckdb_reads_is_refused(spark, name, data, reason):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_bytes(data)
    with pytest.raises(modmerge.InputError, match=f"{reason}.*use engine='duckdb'"):
        modmerge.stage(name, "graph", engine="spark")


def test_what_is_missing_is_named(monkeypatch, tmp_path):
    from modmerge.staging.spark.session import check_java

    monkeypatch.setenv("JAVA_HOME", str(tmp_path))
    with pytest.raises(modmerge.InputError, match="needs Java 17"):
        check_java()
    monkeypatch.setitem(sys.modules, "pyspark", None)
    with pytest.raises(modmerge.InputError, match=r"modmerge\[spark\]"):
        modmerge.run(write("edges.csv", [(1, 2, 3)]), engine="spark")


def test_the_command_starts_a_quiet_session_of_its_own():
    config = shutil.copytree(Path(__file__).parents[2] / "configs", "a [job]", ignore=shutil.ignore_patterns("out"))
    edges = shutil.copy(Path(config, "messages.csv"), "messages.csv")
    command = [sys.executable, "-m", "modmerge", "stage", edges, "--config", Path(config, "spark.toml")]
    done = subprocess.run([*command, "--json", "--quiet"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout)["edges"] == 8
    modmerge.stage(edges, "duckdb", weight="messages")
    assert tables(Path(config, "out", "spark")) == tables("duckdb")
    assert sorted(os.listdir()) == ["a [job]", "duckdb", "messages.csv"]  # noqa: PTH208


def test_two_executor_processes_under_spark_submit(tmp_path):
    import pyspark

    for part in "ab":
        write(f"edges/{part}.csv", rows_of([*TEXT_IDS, *range(200), part], [0.1, 1 / 3, 0]))
    Path("job.py").write_text(
        "import modmerge, pyspark.sql\n"
        "spark = pyspark.sql.SparkSession.builder.getOrCreate()\n"
        "modmerge.stage('edges', 'spark', engine='spark')\n"
        "print('processes', spark._jsc.sc().getExecutorMemoryStatus().size())\n"
    )
    # A local cluster keeps its executors' files under Spark's home.
    (home := tmp_path / "home").mkdir()
    for name in ("bin", "jars", "python"):
        (home / name).symlink_to(Path(pyspark.__file__).with_name(name))
    settings = SETTINGS | {"spark.scheduler.minRegisteredResourcesRatio": "1", "spark.cores.max": "2"}
    settings |= {"spark.master.rest.enabled": "false"}
    flags = [word for key, value in settings.items() for word in ("--conf", f"{key}={value}")]
    loopback = dict.fromkeys(("SPARK_LOCAL_IP", "SPARK_LOCAL_HOSTNAME"), "127.0.0.1")
    done = subprocess.run(
        [home / "bin" / "spark-submit", "--master", "local-cluster[2,1,1024]", *flags, "job.py"],
        env=os.environ
        | loopback
        | {"SPARK_HOME": str(home), "PYSPARK_PYTHON": sys.executable, "SPARK_SCALA_VERSION": "2.13"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "processes 3" in done.stdout, done.stdout + done.stderr[-3000:]
    modmerge.stage("edges", "duckdb")
    assert tables("spark") == tables("duckdb")
