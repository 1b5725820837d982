import csv
import errno
import io
import json
import os
import re
import signal
import subprocess
import time

import pyarrow.parquet as pq
import pytest
import typer

from hollow_result import make_result
from modmerge import ResourceError, __version__, estimate
from modmerge.cli import execute
from modmerge.cli.flags import with_options
from modmerge.options.declarations import declared
from modmerge.runtime.flags import flag
from running import COMMAND, cli

TRIANGLES = "source,target\n1,2\n2,3\n1,3\n4,5\n5,6\n4,6\n3,4\n2,1\n"
LONG_ANSWER = "FROM range(100000000000)"


@pytest.fixture
def call(capsys):
    return lambda *arguments: (execute([str(argument) for argument in arguments]), *capsys.readouterr())


@pytest.fixture
def result(tmp_path):
    return make_result(tmp_path / "result")


@pytest.fixture
def edges(tmp_path):
    (tmp_path / "edges.csv").write_text(TRIANGLES)
    return tmp_path / "edges.csv"


def imported_by(*arguments):
    done = cli(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert done.returncode == 0, done.stderr
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


@pytest.mark.parametrize("arguments", [["--version"], ["--help"], ["run", "--help"]])
def test_help_imports_nothing_heavy(arguments):
    names = imported_by(*arguments)
    assert "typer" in names and not names & {"numba", "duckdb", "pyarrow", "numpy"}


def test_a_run_without_sql_imports_little_and_an_up_to_date_one_less(edges, tmp_path):
    arguments = "run", edges, "-o", tmp_path / "result", "--no-dendrogram", "--seed", "2"
    names = imported_by(*arguments)
    assert "numba" in names and not names & {"duckdb", "pandas"}
    assert not imported_by(*arguments) & {"numba", "duckdb", "pandas"}


def test_help_shows_every_flag_whole_in_80_columns_and_the_most_needed_first():
    shown = cli("run", "--help", env=os.environ | {"COLUMNS": "80", "TERMINAL_WIDTH": "80", "NO_COLOR": "1"}).stdout
    listed = re.findall(r"^\W +(--[\w-]+)", shown, re.MULTILINE)
    assert set(listed) >= {flag(option.name) for option in declared()} - {"--dendrogram"} | {"--no-dendrogram"}
    assert {"--output", "--refine", "--weight", "--max-size"} <= set(listed[:10])
    assert "\u2026" not in shown and "<bool>" not in shown
    assert "--no-overwrite" not in shown and max(map(len, shown.splitlines())) == 80


def test_version(call):
    assert call("--version") == (0, f"modmerge {__version__}\n", "")


def test_every_option_is_a_flag_and_is_none_unless_given():
    app, seen = typer.Typer(), {}

    @app.command()
    @with_options("Input", "Method", "Resources", "Job")
    def command(**given):
        seen.update(given)

    app(["--no-header", "--quiet", "--resolution", "0.5", "--self-loops", "drop"], standalone_mode=False)
    given = {"header": False, "quiet": True, "resolution": 0.5, "self_loops": "drop"}
    assert seen == {option.name: None for option in declared()} | given


def test_run_summarizes_then_is_up_to_date(call, edges, tmp_path):
    code, out, _ = call("run", edges, "-o", tmp_path / "out")
    assert code == 0
    for part in ("source and target", "1 repeat (counted once)", "7 edges", "2 communities, Q = 0.357143", "publish"):
        assert part in out
    assert "up to date" in call("run", edges, "-o", tmp_path / "out")[1]


def test_run_prints_only_the_manifest(edges, tmp_path):
    done = cli("run", edges, "-o", tmp_path / "out", "--json", "--quiet")
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout) == json.loads((tmp_path / "out" / "manifest.json").read_text())


@pytest.mark.parametrize(
    "flags", [["--duplicates", "twice"], ["--threads", "0"], ["--nonsense"], ["-o", ""], ["--work-dir", "s3://b/w"]]
)
def test_bad_flags_are_exit_2(call, edges, tmp_path, flags):
    code, out, err = call("run", edges, "-o", tmp_path / "out", *flags)
    assert (code, out) == (2, "") and err and "Traceback" not in err


def test_estimate(call, edges, tmp_path):
    code, out, _ = call("estimate", edges)
    assert code == 0 and [line.split()[0] for line in out.splitlines()] == [
        "Graph",
        "Disk",
        "Memory",
        "Budget",
        "Cache",
        "Time",
    ]
    needs = json.loads(call("estimate", edges, "--json")[1])
    keys = {"vertices", "edges", "rows", "disk_bytes", "memory_bytes", "cache_bytes", "seconds"}
    keys |= {"full_speed_memory_bytes", "least_memory_bytes"}
    assert needs.keys() == estimate(edges).keys() == keys
    assert (needs["vertices"], needs["edges"], needs["rows"]) == (6, 7, 8)
    assert list(tmp_path.iterdir()) == [edges]


def test_a_json_log_holds_only_json(tmp_path):
    (tmp_path / "edges.csv").write_text("source,target,time\n1,2,5\n2,3,6\n")
    done = cli("run", tmp_path / "edges.csv", "-o", tmp_path / "out", "--log-format", "json")
    events = [json.loads(line) for line in done.stderr.splitlines()]
    assert done.returncode == 0 and done.stdout.startswith("Read")
    assert any(event["event"] == "notice" and "--weight" in event["message"] for event in events)
    started, ended = ([event["step"] for event in events if event["event"] == kind] for kind in ("start", "end"))
    assert started and sorted(started) == sorted(ended)


@pytest.mark.parametrize("flags", [["--nonsense"], ["--threads", "x"], ["--threads", "0"], ["absent.csv", "--quiet"]])
@pytest.mark.parametrize("asked", [["--log-format", "json"], ["--log-format=json"]])
def test_a_json_log_gets_bad_usage_and_bad_input(call, edges, tmp_path, flags, asked):
    code, out, err = call("run", edges, "-o", tmp_path / "out", *flags, *asked)
    event = json.loads(err)
    assert (code, out, event["event"], event["exit_code"]) == (2, "", "error", 2) and flags[0] in event["message"]


@pytest.mark.parametrize(
    ("error", "code", "kind"),
    [(ResourceError("no\nroom"), 3, "error"), (KeyboardInterrupt(), 130, "interrupted"), (KeyError(), 1, "error")],
)
def test_a_json_log_ends_with_the_failure(call, monkeypatch, error, code, kind):
    def fail(*args):
        raise error

    monkeypatch.setattr("modmerge.jobs.job.run_job", fail)
    found, _, err = call("run", "unread.csv", "-o", "unwritten", "--log-format", "json")
    event = json.loads(err)
    assert (found, event["exit_code"], event["event"], err.count("\n")) == (code, code, kind, 1)
    assert ("KeyError" in event.get("traceback", "")) == (code == 1)


def test_generate(call, tmp_path):
    code, out, _ = call("generate", "planted", "-o", tmp_path / "g.parquet", "--z-out", 3, "--vertices", 256)
    assert code == 0 and "256 vertices" in out
    assert pq.read_table(tmp_path / "g.groups.parquet").num_rows == 256
    assert call("generate", "planted", "-o", tmp_path / "g.parquet")[0] == 2


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [
        (ResourceError("no room"), 3, "error: no room"),
        (OSError(errno.ENOSPC, "No space left on device", "f"), 3, "error: f: No space left on device"),
        (MemoryError(), 3, "error: out of memory"),
        (KeyboardInterrupt(), 130, "interrupted"),
        (ZeroDivisionError(), 1, "this is a bug"),
    ],
)
def test_exit_codes(call, monkeypatch, error, code, message):
    def fail(*args, **kwargs):
        raise error

    monkeypatch.setattr("modmerge.generators.generate", fail)
    found, _, err = call("generate", "star", "-o", "unwritten.csv")
    assert found == code and f"modmerge: {message}" in err
    assert ("Traceback" in err) == (err.count("\n") > 1) == (code == 1)


def test_sql_table(call, result):
    query = "FROM (VALUES ('日本', 1), ('a' || chr(27), 200), (NULL, 3)) t(id, n)"
    assert call("sql", result, query)[1] == "id       n\n-----  ---\n日本     1\na\\x1b  200\nNULL     3\n"


def test_sql_csv_and_json_keep_every_value(call, result):
    query = """SELECT 'a,"b"' || chr(10) AS "x,y", '' AS e, NULL::INT AS n, 0.1::DOUBLE AS n, [1, 2] AS l,
        'nan'::DOUBLE AS f, 9223372036854775807 AS big"""
    assert list(csv.reader(io.StringIO(call("sql", result, query, "--format", "csv")[1]))) == [
        ["x,y", "e", "n", "n", "l", "f", "big"],
        ['a,"b"\n', "", "", "0.1", "[1, 2]", "nan", str(2**63 - 1)],
    ]
    assert json.loads(call("sql", result, query, "--format", "json")[1]) == [
        {"x,y": 'a,"b"\n', "e": "", "n": None, "n_1": 0.1, "l": [1, 2], "f": None, "big": 2**63 - 1}
    ]


@pytest.mark.parametrize("rows", [0, 70_000])
@pytest.mark.parametrize(
    ("suffix", "read"),
    [
        ("csv", lambda path: [int(line) for line in path.read_text().split()[1:]]),
        ("txt", lambda path: [int(line) for line in path.read_text().split()[2:]]),
        ("json", lambda path: [row["i"] for row in json.loads(path.read_text())]),
        ("parquet", lambda path: pq.read_table(path)["i"].to_pylist()),
    ],
)
def test_sql_writes_a_file_in_the_order_asked(call, result, tmp_path, rows, suffix, read):
    output = tmp_path / f"answer.{suffix}"
    assert call("sql", result, f"FROM range({rows}) t(i) ORDER BY i DESC", "-o", output) == (0, "", "")
    assert read(output) == list(range(rows))[::-1]


@pytest.mark.parametrize(
    "query", ["DESCRIBE edges", "SHOW TABLES", "EXPLAIN FROM edges", "SELECT 'é;' AS name; -- all"]
)
def test_sql_statements_with_an_answer(call, result, query):
    code, out, _ = call("sql", result, query)
    assert code == 0 and "name" in out


@pytest.mark.parametrize("query", ["SELEC", "SELECT if(range < 2000000, 1, error('late')) FROM range(3000000)"])
def test_failed_sql_leaves_the_old_file(call, result, tmp_path, query):
    output = tmp_path / "old.csv"
    output.write_text("old")
    code, _, err = call("sql", result, query, "-o", output)
    assert code == 2 and "the query failed" in err
    assert output.read_text() == "old" and set(tmp_path.iterdir()) == {output, result}


@pytest.mark.parametrize("name", ["edges.parquet", "answer.ods", "edges.parquet/a.csv"])
def test_sql_refuses_a_bad_output(call, result, name):
    before = {path: path.read_bytes() for path in result.iterdir()}
    assert call("sql", result, "SELECT 1", "-o", result / name)[0] == 2
    assert {path: path.read_bytes() for path in result.iterdir()} == before


def start(*arguments, **keywords):
    return subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE, **keywords)


def test_a_closed_pipe_is_quiet(result):
    with start("sql", result, LONG_ANSWER, "--format", "csv") as process:
        assert process.stdout.readline() == b"range\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_cleans_up(result, tmp_path, number, code):
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with start("sql", result, f"SELECT sum(hash(range)) {LONG_ANSWER}", env=environment) as process:
        try:
            while process.poll() is None and not list(tmp_path.glob("modmerge-sql-*")):
                time.sleep(0.02)
            time.sleep(0.5)  # any moment must do, but the hard one is inside the query
            process.send_signal(number)
            assert process.communicate(timeout=30)[1] == b"modmerge: interrupted\n"
        finally:
            process.kill()
    assert process.returncode == code and not list(tmp_path.glob("modmerge-sql-*"))
