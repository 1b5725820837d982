"""The sessions that modmerge starts itself, or finds under spark-submit."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import modmerge
from running import cli
from sparks import QUICK_JAVA, free_port, submit, tables

pytestmark = pytest.mark.extra("spark", "pyspark", program="java")


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("JAVA_TOOL_OPTIONS", QUICK_JAVA["JAVA_TOOL_OPTIONS"])
    monkeypatch.delenv("SPARK_CONNECT_MODE_ENABLED", raising=False)


@pytest.mark.parametrize(
    ("url", "code", "said"),
    [
        ("sc://127.0.0.1:{}/;user_id=secret", 3, "does not answer"),
        ("local", 2, "sc://HOST"),
        ("sc://h/secret", 2, "no URL"),
    ],
)
def test_a_wrong_server_is_named_and_its_url_is_not_shown(monkeypatch, url, code, said):
    monkeypatch.setenv("SPARK_REMOTE", url.format(free_port()))
    done = cli("stage", "--query", "SELECT 1, 2", "-o", "graph", "--engine", "spark")
    assert (done.returncode, said in done.stderr, "secret" in done.stderr) == (code, True, False), done.stderr
    assert len(done.stderr.splitlines()) == 1


def test_what_is_missing_is_named(monkeypatch, tmp_path):
    from modmerge.staging.spark.sessions.launching import check_java

    monkeypatch.setenv("JAVA_HOME", str(tmp_path))
    with pytest.raises(modmerge.InputError, match="needs Java 17"):
        check_java()
    monkeypatch.setitem(sys.modules, "pyspark", None)
    with pytest.raises(modmerge.InputError, match=r"modmerge\[spark\]"):
        modmerge.run([(1, 2)], engine="spark")
    with pytest.raises(modmerge.InputError, match=r"modmerge\[spark\]"):
        modmerge.run([(1, 2)], distributed=True)


def test_the_command_starts_a_quiet_session_of_its_own():
    config = shutil.copytree(Path(__file__).parents[2] / "configs", "a [job]", ignore=shutil.ignore_patterns("out"))
    edges = shutil.copy(Path(config, "messages.csv"), "messages.csv")
    command = [sys.executable, "-m", "modmerge", "stage", edges, "--config", Path(config, "spark.toml")]
    done = subprocess.run([*command, "--json", "--quiet"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert (json.loads(done.stdout)["edges"], json.loads(done.stdout)["notices"]) == (8, [])
    modmerge.stage(edges, "duckdb", weight="messages")
    assert tables(Path(config, "out", "spark")) == tables("duckdb")
    assert sorted(os.listdir()) == ["a [job]", "duckdb", "messages.csv"]  # noqa: PTH208


def test_an_interrupt_while_java_starts_leaves_none_behind(monkeypatch):
    import psutil

    from modmerge.staging.spark.sessions import launching

    def launch(*arguments, real=launching.launch_gateway):
        threading.Timer(0.2, signal.pthread_kill, (threading.main_thread().ident, signal.SIGINT)).start()
        return real(*arguments)

    monkeypatch.setattr(launching, "launch_gateway", launch)
    for name in ("_gateway", "_jvm", "_active_spark_context"):
        monkeypatch.setattr(launching.SparkContext, name, None)
    monkeypatch.setattr(launching.SparkSession, "getActiveSession", lambda: None)
    before, handler = psutil.Process().children(), signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        modmerge.run(query="SELECT 1, 2", engine="spark")
    signal.signal(signal.SIGINT, handler)
    assert psutil.Process().children() == before


def test_two_executor_processes_under_spark_submit(tmp_path):
    Path("edges").mkdir()
    for part in "ab":
        rows = "".join(f"{at % 7}{part},é{at % 11},{at % 3 / 3}\n" for at in range(300))
        Path(f"edges/{part}.csv").write_text(f"source,target,weight\n{rows}")
    Path("job.py").write_text(
        "import modmerge, pyspark.sql\n"
        "spark = pyspark.sql.SparkSession.builder.getOrCreate()\n"
        "assert not modmerge.stage('edges', 'spark', engine='spark')['notices']\n"
        "print('processes', spark._jsc.sc().getExecutorMemoryStatus().size())\n"
    )
    assert "processes 3" in submit(tmp_path, "local-cluster[2,1,1024]", "job.py")
    modmerge.stage("edges", "duckdb")
    assert tables("spark") == tables("duckdb")
