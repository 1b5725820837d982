"""Spark stages what the default engine stages, in a classic session and through Connect."""

import gzip
import io
import json
import os
import random
from contextlib import redirect_stdout
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import modmerge
from modmerge.cli import execute
from modmerge.reading.opening.raw_files import RawFilesError
from modmerge.reading.text.decoding import Block
from modmerge.reading.text.rows import split_sample
from modmerge.spec.source import Dialect, Grid
from running import cli
from sparks import UNFIT, stage_both, staged, stop_both, tables

pytestmark = pytest.mark.extra("spark", "pyspark", program="java")

TEXT_IDS = ["007", "8", "9.0", "-0", "Z", "a", "a b", "é", "\uff5e", "😀", "C#", str(2**63)]
INTEGER_IDS = [-(2**63), -5, 0, 2, 10, 33, 100, 2**63 - 1]
NUMBERS = ["1", "01", "1.0", "+1", "1e0", "10e-1", ".1", "0.10", "-0", "-0.0", "0", "1E2", "100.", "-1.50", "1e99", "x"]
TOP = 1500  # rows
REALS = [1 / 3, 2**0.5, 1e-9, 12345.678, 0]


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


def frame_of(spark, table):
    pq.write_table(table, "frame.parquet")
    return spark.read.parquet(f"file:{Path('frame.parquet').absolute()}")


@pytest.mark.parametrize(
    ("ids", "weights", "options"),
    [
        (INTEGER_IDS, [0, 0.1, 0.2, 3], {}),
        (TEXT_IDS, REALS, {"self_loops": "drop"}),
        (["007", "7", "8"], [1, 2.5], {"duplicates": "max", "numeric_ids": False}),
        (INTEGER_IDS, [2.5, 0], {"duplicates": "once"}),
        (TEXT_IDS, [1], {"unweighted": True}),
        (INTEGER_IDS, [1], {"unweighted": True, "duplicates": "sum", "largest_component": True}),
        (TEXT_IDS, [0, 0.1, 3], {"objective": "directed"}),
        (INTEGER_IDS, [-0.1, 0.1, 0], {"objective": "signed"}),
        (range(30), [-1 / 3, 1e-40, 0.7], {"objective": "signed"}),
        (range(30), [-1, -2, 0], {"objective": "signed", "duplicates": "max"}),
        (INTEGER_IDS, [1, 2], {"objective": "two-mode", "missing": "-5"}),
        ([*range(99), *["", "NA"] * 50], [1, 0.5], {"missing": "NA"}),
        (["a", "", "NA"], [1], {"missing": "N/A", "assume": "exact-ids"}),
        (NUMBERS, REALS, {"numeric_ids": True, "self_loops": "drop"}),
        (NUMBERS, [1], {"numeric_ids": True, "bipartite": True}),
        ([1], [0], {"allow_empty": True}),
    ],
)
def test_the_executors_serve_the_options_and_the_objectives(spark, ids, weights, options):
    assert stage_both(write("edges.csv", rows_of(ids, weights)), ".", **options) is None


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ('"from","to","note"\n"a,b","c ""d""",x\n"c ""d""",e,"y, z"\n', {}),
        ("from|to\n'a|b'|c\nc|\"d\"\n", {"quote": "'"}),
        ('from,to\n"a\\"b","c,d"\n"c,d","e\\\\"\nf,\\N\n', {"escape": "\\"}),
        ("from::to::weight\na:b::c::2\nc::a:b::0.5\n", {"delimiter": "::"}),
        ("from;to;weight\n1;2;0,5\n2;1;1,234\n", {}),
        (":START_ID(User),:END_ID(Item)\n1,1\n1,2\n", {}),
        ("user,item\n1,1\n1,2\n", {"strict": False}),
        ("from,to,from_type,to_type\n1,1,a,b\n1.0,2,b,b\nNA,3,,a\n", {"source_kind": 3, "target_kind": 4}),
        ('from\tto\tedge weight\n1\t2\t3\t\t\n"2"\t1\t0.5\n', {}),
    ],
    ids=[
        "quotes",
        "another quote",
        "escapes",
        "long separator",
        "decimal commas",
        "spaces",
        "assumed",
        "kinds",
        "tabs",
    ],
)
def test_the_executors_read_text_as_it_is_written(spark, text, options):
    Path("edges.csv").write_text(text)
    assert stage_both("edges.csv", ".", **options) is None


def test_a_folder_of_mixed_parts_with_listed_vertices_and_masses(spark):
    write("a b%20é/day=9/a.txt.gz", [(1, 2), (2, 3)], top="\ufeff# a comment\r\n\r\n", mark="  ", end="\r\n")
    write("a b%20é/source=9/c.csv", [(5, 6)], top="source,target\n")
    write("a b%20é/empty.csv", [], top="source,target\n")
    columns = {"when": pa.array([1, 2], pa.timestamp("ns")), "src": pa.array([3, 2**64 - 1], pa.uint64())}
    pq.write_table(pa.table(columns | {"dst": [4.0, 9.0]}), "a b%20é/b.parquet")
    listed = write("list.csv", [(1, "one", 2), (77, "alone", 0.5)], top="id,label,size\n")
    assert (
        stage_both("a b%20é", ".", vertices=listed, vertex_weight="size", assume="no-vertex-tables,partial-list")
        is None
    )


@pytest.mark.parametrize(
    ("columns", "options", "reason"),
    [
        ({"a": [0, 1, 1, 5], "b": [1, 2, 0, 6], "w": [1.5, 1, 0.25, 1]}, {"weight": "w"}, None),
        ({"src": [1.0, None, float("nan")], "dst": [2, 3, None]}, {"assume": "empty-ends"}, None),
        ({"src": [b"x", b"y"], "dst": [b"y", b"x"], "weight": [Decimal("0.1"), Decimal("0.2")]}, {}, None),
        ({"user": [1, 2, 2], "item": [2, 3, 3]}, {"strict": False}, None),
        ({"id": [1, 2, 3, 4, 5], "one": list("abcab"), "other": list("bcabc")}, {}, None),
        ({"src": [1, 2], "dst": [2, 1], "weight": pa.array([0.1, 0.2], pa.float32())}, {}, "32 bits"),
        ({"src": ["a  b", "c"], "dst": ["c", "a b"]}, {"assume": "plain-text"}, "plain spelling"),
    ],
    ids=["weights", "gaps", "bytes and decimals", "assumed", "ends by evidence", "float", "look-alikes"],
)
def test_a_frame_is_read_as_its_table_is(spark, columns, options, reason):
    ours = modmerge.stage(pa.table(columns), "duckdb", **options)
    theirs = modmerge.stage(frame_of(spark, pa.table(columns)), "spark", **options)
    assert tables("spark") == tables("duckdb")
    assert (theirs["graph"], len(theirs["doubts"])) == (ours["graph"], len(ours["doubts"]))
    layouts = [own["source"].pop("layouts")[0] for own in (ours, theirs)]
    assert (theirs["source"], layouts[1]["columns"], layouts[1]["format"]) == (
        ours["source"],
        layouts[0]["columns"],
        "spark",
    )
    assert theirs["inputs"][0] | {"path": "", "format": ""} == ours["inputs"][0] | {"path": "", "format": ""}
    assert [reason in text for text in theirs["notices"] if UNFIT in text] == [True] * bool(reason)


def test_one_column_may_give_the_kind_of_both_ends(spark):
    pq.write_table(pa.table({"day": list("aab"), "src": [1, -2, 1], "dst": [2, -3, 2]}), "e.parquet")
    options = {"source_kind": "day", "target_kind": "day"}
    assert stage_both("e.parquet", ".", **options) is None
    modmerge.stage(frame_of(spark, pq.read_table("e.parquet")), "frame", **options)
    assert tables("frame") == tables("duckdb")


def test_a_faulty_row_of_a_frame_is_shown(spark):
    with pytest.raises(modmerge.InputError, match=r"in the row '19999, 20000, -1'.* is negative"):
        modmerge.run(spark.range(20_000).selectExpr("id AS src", "id + 1 AS dst", "19998 - id AS weight"))
    with pytest.raises(modmerge.InputError, match="the target has type date"):
        modmerge.run(spark.sql("SELECT 1 AS src, current_date() AS dst"))


def test_a_frame_updates_a_result_and_stays_cached(spark):
    result = modmerge.run([(0, 1), (1, 2)], "result", dendrogram=False)
    added = spark.sql("SELECT 2 AS source, 3 AS target").cache()
    assert (result.update(add=added).manifest["edges"], added.storageLevel.useMemory) == (3, True)


def test_a_file_that_hadoop_fails_on_is_read_here(spark):
    spark.range(3).selectExpr("id", "id + 1").coalesce(1).write.csv(f"file:{Path('parts').absolute()}")
    next(Path("parts").glob("part-*")).write_text("7,8\n8,9\n9,7\n")
    assert "failed to read" in stage_both("parts", ".")


def test_a_query_leaves_the_session_as_it_was(spark, tmp_path):
    rows = [(0, 1, 1.5), (1, 2, 1.0), (1, 0, 0.25), (5, 6, 1.0)]
    modmerge.stage(rows, "duckdb")
    spark.sql(f"SELECT * FROM VALUES {str(rows)[1:-1]} AS t(a, b, w)").createOrReplaceTempView("events")
    own = {"spark.modmerge.sharedDir": f"file:{tmp_path}/shared", "spark.sql.files.ignoreCorruptFiles": "true"}
    for setting in own.items():
        spark.conf.set(*setting)
    before, query = spark.conf.getAll, "WITH e AS (SELECT * FROM events) SELECT * FROM e; -- {all}"
    modmerge.stage(None, "query", query=query, weight="w", engine="spark")
    assert tables("query") == tables("duckdb")
    assert (spark.conf.getAll, spark.getTags(), list(Path().glob("shared/*"))) == (before, set(), [])
    for key in own:
        spark.conf.unset(key)
    for query in ("DROP VIEW events", "SELECT 1, 2); DROP VIEW events; --", "SELECT * FROM absent"):
        with pytest.raises(modmerge.InputError, match="one query in Spark SQL"):
            modmerge.run(query=query, engine="spark")
    assert spark.table("events").count() == len(rows)
    with pytest.raises(modmerge.InputError, match="CAST_INVALID_INPUT"):
        modmerge.run(query="SELECT id, CAST(concat('x', id) AS INT) FROM range(3)", engine="spark")
    with pytest.raises(modmerge.InputError, match=r"^Spark failed: [^\n]*broken[^\n]*$"):
        modmerge.run(query="SELECT id, CAST(raise_error('broken') AS INT) FROM range(3)", engine="spark")


@pytest.fixture
def short_sample(monkeypatch):
    """The sample of a file then ends within `TOP`, and a frame's before that many rows."""
    from modmerge.staging.spark.sources import frames

    monkeypatch.setattr("modmerge.reading.opening.content.HEAD_BYTES", 1 << 12)
    monkeypatch.setattr("modmerge.reading.text.decoding.BLOCK_BYTES", 1 << 10)
    monkeypatch.setattr(frames, "_HEAD_ROWS", 200)


def late(header, rows, more=""):
    """A file with these rows below its sample."""
    top = "".join(f"{at % 50}{header[4]}{100 + at % 70}{more}\n" for at in range(TOP))
    Path("e.csv").write_text(f"{header}\n{top}{rows}\n")
    return "e.csv"


@pytest.mark.parametrize(
    ("header", "rows", "more", "options"),
    [
        ("from,to,weight", "1.0,1e+02,0.1\n7,7.0,2\nNA,900,NA\n\\N,NULL,\nfrom,to,weight\n-1,-2,1", ",2", {}),
        ("from,to", "1.0,2.5\nNA,3", "", {"numeric_ids": False}),
        ("from,to", "200.0,a\u00a0b\na b,\\N\n-1,caf\u00e9\ncafe\u0301,a b", "", {}),
        ("from,to", "1,\n2,3,4\n-1,5", "", {"assume": "empty-ends,extra-fields", "missing": "-1"}),
        ("from;to;value", "1;2;0,5\n1;2;1,234", ";1", {}),
    ],
    ids=["whole numbers", "numbers", "words and twins", "answered", "decimal commas"],
)
def test_rows_below_the_sample_stay_on_the_executors(spark, short_sample, header, rows, more, options):
    assert stage_both(late(header, rows, more), ".", **options) is None


@pytest.mark.parametrize(
    ("header", "rows", "more", "kind"),
    [
        ("from,to", "NA,1\nash,2", "", "missing-mark"),
        ("from,to", "-1.0,1", "", "missing-mark"),
        ("from,to", "1.0,2.5", "", "numeric-ids"),
        ("user,item", "100.0,101", "", "two-kinds"),
        ("from,to", "1,", "", "empty-end"),
        ("from,to", "1,2,3", "", "long-row"),
        ("from;to;weight", "1;2;1.234", ";1", "decimal-mark"),
    ],
)
def test_rows_below_the_sample_raise_the_same_question(spark, short_sample, header, rows, more, kind):
    assert stop_both(late(header, rows, more)) == [kind]


@pytest.mark.parametrize(("last", "kind"), [("-1", "missing-mark"), ("NULL", "empty-end"), ("7", "two-kinds")])
def test_a_row_below_the_head_of_a_frame_raises_its_question(spark, short_sample, monkeypatch, last, kind):
    from modmerge.staging.spark.sessions.exchange import Exchange

    def only_pairs(self, table, columns, totals=(), real=Exchange.hand_over):
        assert totals, "the rows of the frame came to the driver"
        return real(self, table, columns, totals)

    monkeypatch.setattr(Exchange, "hand_over", only_pairs)
    frame = spark.range(999).selectExpr("id AS user", f"IF(id < 998, id + 1000, {last}) AS item", "map(1, 2) AS tags")
    with pytest.raises(modmerge.InputError) as caught:
        modmerge.stage(frame, "graph")
    assert caught.value.questions[0].kind == kind


@pytest.mark.parametrize("log", ["_delta_log/0.json", "metadata/v1.metadata.json", ".hoodie/hoodie.properties"])
def test_the_raw_files_of_a_lakehouse_table_are_refused(spark, log):
    table = Path("lake/a table").absolute()
    write(str(table / log), [])
    (table / "data").mkdir()
    pq.write_table(pa.table({"src": [1], "dst": [2]}), table / "data" / "part.parquet")
    with pytest.raises(RawFilesError):
        if "delta" in log:
            modmerge.stage(None, "graph", query=f"SELECT * FROM parquet.`file:{table}/data`", engine="spark")
        elif "metadata" in log:
            modmerge.stage(spark.read.parquet(f"file:{table}/data/*.parquet").cache(), "graph")
        else:
            modmerge.stage(spark.read.parquet(f"file:{table.parent}", recursiveFileLookup=True), "graph")


def test_delta_may_read_the_files_of_its_table(spark, monkeypatch):
    """No connector is installed, so the plan of a plain scan is given the name of Delta's index."""
    write("_delta_log/0.json", [])
    frame = frame_of(spark, pa.table({"src": [1], "dst": [2]}))
    with redirect_stdout(io.StringIO()) as plan:
        frame.explain("formatted")
    printed = plan.getvalue().replace("InMemoryFileIndex", "PreparedDeltaFileIndex")
    monkeypatch.setattr(type(frame), "explain", lambda self, mode: print(printed))
    assert modmerge.stage(frame, "graph")["edges"] == 1


@pytest.mark.parametrize(
    ("row", "flags", "message"),
    [
        ("3,4,-1", [], "line 3: the weight '-1' is negative"),
        ("3,4,0", [], "the graph has no edges"),
        ("3,4,1e308\n4,3,1e308", [], "the weights add up to more than"),
        ("3,4,1\n4,3,-1", ["--objective", "signed"], "add up to 0"),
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
        ("e.csv", b"from,to\n1,2\n# 3,4\n", "'# 3,4'"),
        ("e.csv", b"# a note\nfrom,to\n1,2\n# a note\n", "occurs again"),
        ("e.csv", "from,to\n1,é\n".encode("utf-16"), "utf-16"),
        ("_e.csv", b"1,2\n", "skip"),
        ("e[1].csv", b"1,2\n", "pattern"),
        ("e.gz", b"1,2\n", "plain"),
        ("e.jsonl", b'{"source": 1, "target": 2}\n', "format is jsonl"),
        ("source=1/e.csv", b"target,day\n2,1\n", "folder"),
    ],
)
def test_what_the_executors_cannot_read_exactly_is_read_here(spark, name, data, reason):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_bytes(data)
    assert reason in stage_both(name, ".")


@pytest.mark.parametrize(("row", "kinds"), [(b"1,\xe9", ["encoding"]), (b'1,"2', []), (b"1,2\0", [])])
def test_damage_is_found_below_the_sample(spark, short_sample, row, kinds):
    with Path(late("from,to", "1,2")).open("ab") as file:
        file.write(row + b"\n3,4\n")
    assert stop_both("e.csv") == kinds


@pytest.mark.parametrize(
    "dialect",
    [Dialect(","), Dialect("\t", "'"), Dialect(",", escape="\\"), Dialect(" "), Dialect("::"), Dialect("|", "")],
)
def test_a_line_that_the_executors_take_has_the_fields_that_the_driver_finds(spark, dialect):
    from modmerge.staging.spark.sources.fields import with_fields

    draw, quote = random.Random(1), dialect.quote or '"'
    marks = [*"aaab1é", dialect.delimiter, quote, 2 * quote, *" \t#:\\", "\\N", "\\" + quote, "{'a'}"]

    def cell():
        text = "".join(draw.choices(marks, k=draw.choice([0, 1, 1, 1, 2, 3])))
        return quote + text + quote if draw.random() < 0.2 else text

    lines = {dialect.delimiter.join(cell() for _ in range(draw.choice([2, 3, 3, 4]))) for _ in range(1000)} - {""}
    grid = Grid(("a", "b", "c"), dialect, skips_repeated_header=False)
    table = with_fields(frame_of(spark, pa.table({"line": sorted(lines)})), grid, [0, 1], 1000)
    taken = table.where("NOT unclean").select("line", "fields").collect()
    assert 20 < len(taken) < len(lines)
    for line, fields in taken:
        (row,) = split_sample(Block(f"{line}\n".encode(), 1), dialect, "e.csv", is_whole=True)
        assert ([*row.fields, "", ""][:2], len(row.fields) <= 3, row.is_marked) == ([*fields, ""][:2], True, False), (
            line
        )


@pytest.mark.parametrize("folder", ["cases", "defaults", "misreads", "readings"])
def test_the_shared_cases(spark, shared, tmp_path, monkeypatch, capfd, folder):
    """Every sixth case, unless MODMERGE_ALL_CASES is set."""
    monkeypatch.chdir(shared / folder)
    cases, folded = json.loads(Path("cases.json").read_bytes()), 0
    chosen = slice(None, None, 1 if os.environ.get("MODMERGE_ALL_CASES") else 6)
    for at, case in list(enumerate(cases))[chosen]:
        found = []
        for engine in ("duckdb", "spark"):
            out = tmp_path / f"{at}-{engine}"
            code = execute(["run", case["file"], "-o", str(out), "--engine", engine, *case["args"]])
            said = capfd.readouterr().err
            found.append([code, staged(modmerge.load(out).manifest, out)[0] if code == 0 else said.splitlines()[-1]])
        assert found[0] == found[1], case
        folded += code == 0 and UNFIT not in said
    print(f"{folder}: the executors folded {folded}")
    assert folded


def test_bad_data_with_a_long_message_is_bad_input(spark):
    query = (
        "SELECT 1 AS source, CAST(concat('https://ann:hush@h/', repeat('x', 900), id) AS INT) AS target FROM range(2)"
    )
    with pytest.raises(modmerge.InputError, match="CAST_INVALID_INPUT") as caught:
        modmerge.stage(spark.sql(query), "graph")
    assert "hush" not in str(caught.value) and caught.value.__cause__ is None


@pytest.mark.parametrize("spark", ["classic"], indirect=True)
@pytest.mark.xdist_group("classic")
class TestClassic:
    def test_totals_that_never_arrive_are_counted_again(self, spark, monkeypatch):
        from pyspark.sql import Observation

        from modmerge.staging.spark.sessions import classic

        real = type(spark.range(1)).observe

        def observe(table, seen, *totals):
            real(table, seen, *totals)  # on which no action follows
            return table

        monkeypatch.setattr(classic, "OBSERVATION_SECONDS", 0.05)
        monkeypatch.setattr(type(spark.range(1)), "observe", observe)
        monkeypatch.setattr(Observation, "get", property(lambda self: pytest.fail("this waits for ever")))
        assert stage_both(write("edges.csv", [(1, 2, 3), (2, 1, 3), (2, 3, 1)]), ".") is None

    def test_executors_that_may_not_write_are_told_of_the_shared_folder(self, spark, monkeypatch):
        from py4j.protocol import Py4JError

        def refuse(writer, folder, **options):
            raise Py4JError(f"Job aborted\nCaused by: java.io.IOException: Mkdirs failed to create {folder}/_temporary")

        monkeypatch.setattr(type(spark.range(1).write), "parquet", refuse)
        with pytest.raises(modmerge.InputError, match=r"spark\.modmerge\.sharedDir"):
            modmerge.stage(spark.sql("SELECT 1 AS source, 2 AS target"), "graph")


@pytest.mark.parametrize("spark", ["connect"], indirect=True)
@pytest.mark.xdist_group("connect")
class TestConnect:
    def test_the_command_takes_the_server_from_its_variable(self, spark, monkeypatch):
        modmerge.stage(write("edges.csv", rows_of(TEXT_IDS, REALS)), "duckdb")
        monkeypatch.setenv("SPARK_REMOTE", spark.url)
        monkeypatch.setenv("JAVA_HOME", "none")
        monkeypatch.delenv("SPARK_CONNECT_MODE_ENABLED")
        done = cli("stage", "edges.csv", "-o", "spark", "--engine", "spark", "--log-format", "json")
        assert done.returncode == 0 and UNFIT not in done.stderr, done.stderr
        assert all(map(json.loads, done.stderr.splitlines()))
        assert tables("spark") == tables("duckdb")

    def test_slices_arrive_whole_from_a_service_that_keeps_nothing(self, spark, monkeypatch):
        from pyspark.errors import AnalysisException

        from modmerge.staging.spark.sessions import connect, finding

        def refuse(*arguments):
            raise AnalysisException("not supported on serverless compute")

        monkeypatch.setattr(connect, "SLICE_BYTES", 3000)
        monkeypatch.setattr(type(spark.range(1)), "persist", refuse)
        monkeypatch.setattr(type(spark.conf), "set", refuse)
        monkeypatch.setitem(finding._FOR_THE_CALL, "spark.sql.files.ignoreCorruptFiles", "true")
        assert stage_both(write("edges.csv", rows_of(TEXT_IDS, REALS)), ".") is None

    def test_a_query_from_a_worker_thread_leaves_the_session_running(self, spark, monkeypatch):
        from concurrent.futures import ThreadPoolExecutor

        monkeypatch.setenv("SPARK_REMOTE", spark.url)
        spark.sql("SELECT 1 AS source, 2 AS target").createOrReplaceTempView("of_the_user")
        with ThreadPoolExecutor(1) as pool:
            staging = pool.submit(modmerge.stage, output="graph", query="FROM of_the_user", engine="spark")
        assert (staging.result()["edges"], spark.is_stopped) == (1, False)

    def test_no_slice_holds_all_the_rows_of_one_pair(self, spark, monkeypatch):
        from collections import Counter
        from contextlib import ExitStack

        from modmerge.staging.spark.sessions import connect

        table = spark.range(3000).selectExpr(
            "IF(id < 5, 'A', 'a') AS source", "'b' AS target", "IF(id < 2000, NULL, id) AS weight"
        )
        answers, real = [], type(table).toArrow
        monkeypatch.setattr(type(table), "toArrow", lambda self: answers.append(real(self)) or answers[-1])
        monkeypatch.setattr(connect, "SLICE_BYTES", 16_000)
        monkeypatch.setattr(connect, "BATCH_ROWS", 700)
        with ExitStack() as undoing:
            batches = list(connect.ConnectExchange(spark, undoing).hand_over(table, table.columns)[1])
        found = Counter(tuple(row.values()) for batch in batches for row in batch.to_pylist())
        assert found == {("A", "b", None): 5, ("a", "b", None): 1995} | {("a", "b", n): 1 for n in range(2000, 3000)}
        assert max(map(len, answers)) < 400 and max(map(len, batches)) == 700

    def test_a_file_that_the_server_sees_otherwise_is_read_here(self, spark, monkeypatch):
        reader, other = type(spark.read), Path(write("other/edges.csv", [(7, 8, 9)])).absolute()
        monkeypatch.setattr(reader, "load", lambda self, paths, real=reader.load: real(self, [f"file:{other}"]))
        assert "does not see" in stage_both(write("edges.csv", [(1, 2, 3)]), ".")
