"""Spark on loopback: a classic session in this process, or a server of Connect in another."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import modmerge

SETTINGS = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    # Small tables must still span several partitions.
    "spark.sql.shuffle.partitions": "2",
    "spark.sql.adaptive.enabled": "false",
}
# On small data, compiling costs Java and Spark more than it saves.
QUICK_JAVA = {"JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1", "SPARK_LOCAL_IP": "127.0.0.1"}
QUICK_JAVA["PYSPARK_PYTHON"] = sys.executable
_QUICK_SPARK = {"spark.sql.codegen.wholeStage": "false", "spark.sql.codegen.factoryMode": "NO_CODEGEN"}
_QUICK_SPARK |= {"spark.python.sql.dataFrameDebugging.enabled": "false"}
UNFIT = "Spark folds none"


def as_flags(settings):
    return [word for key, value in settings.items() for word in ("--conf", f"{key}={value}")]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        return taken.getsockname()[1]


@contextmanager
def classic(folder):
    from pyspark.sql import SparkSession

    with pytest.MonkeyPatch.context() as patch:
        for name, value in QUICK_JAVA.items():
            patch.setenv(name, value)
        settings = SETTINGS | _QUICK_SPARK | {"spark.sql.warehouse.dir": str(folder)}
        session = SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()
    try:
        yield session
    finally:
        session.stop()


@contextmanager
def server(folder):
    """Gives its URL."""
    import pyspark

    port, home = free_port(), Path(pyspark.__file__).parent
    binding = {"spark.connect.grpc.binding.address": "127.0.0.1", "spark.connect.grpc.binding.port": port}
    command = [home / "bin" / "spark-submit", "--master", "local[2]", *as_flags(SETTINGS | _QUICK_SPARK | binding)]
    command += ["--class", "org.apache.spark.sql.connect.service.SparkConnectServer"]
    environment = os.environ | QUICK_JAVA | {"SPARK_HOME": str(home)}
    with (
        (folder / "log").open("wb") as log,
        subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log) as java,
    ):
        try:
            while b"server started" not in (said := (folder / "log").read_bytes()):
                assert java.poll() is None, said[-3000:]
                time.sleep(0.1)
            yield f"sc://127.0.0.1:{port}"
        finally:
            java.kill()


@contextmanager
def connect(folder):
    from pyspark.sql import SparkSession

    with server(folder) as url:
        session = SparkSession.builder.remote(url).getOrCreate()
        try:
            session.url = url
            yield session
        finally:
            session.stop()
            os.environ.pop("SPARK_CONNECT_MODE_ENABLED", None)  # which PySpark sets, and leaves


def submit(folder, master, *arguments):
    """Run a program under spark-submit. A local cluster keeps its executors' files under Spark's home."""
    import pyspark

    (home := folder / "home").mkdir()
    for name in ("bin", "jars", "python"):
        (home / name).symlink_to(Path(pyspark.__file__).with_name(name))
    settings = SETTINGS | _QUICK_SPARK | {"spark.scheduler.minRegisteredResourcesRatio": "1", "spark.cores.max": "2"}
    settings |= {"spark.master.rest.enabled": "false"}
    places = {"SPARK_LOCAL_HOSTNAME": "127.0.0.1", "SPARK_HOME": str(home), "SPARK_SCALA_VERSION": "2.13"}
    command = [home / "bin" / "spark-submit", "--master", master, *as_flags(settings), *arguments]
    done = subprocess.run(command, env=os.environ | QUICK_JAVA | places, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr[-3000:]
    return done.stdout


def tables(folder):
    return {path.name: pq.read_table(path) for path in Path(folder).glob("*.parquet")}


def staged(manifest, folder):
    """All that the engine must not change; and why Spark did not fold the rows, if it did not."""
    keys = ("vertices", "edges", "graph", "inputs", "source", "input_digest", "doubts")
    notices = sorted(text for text in manifest["notices"] if UNFIT not in text)
    unfit = next((text for text in manifest["notices"] if UNFIT in text), None)
    return {key: manifest[key] for key in keys} | {"tables": tables(folder), "notices": notices}, unfit


def stage_both(edges, folder, **options):
    """Holds Spark's graph to that of the default engine. Gives why Spark did not fold it, if it did not."""
    (ours, _), (sparks, unfit) = (
        staged(modmerge.stage(edges, out, engine=out.name, quiet=True, force=True, **options), out)
        for out in (Path(folder, "duckdb"), Path(folder, "spark"))
    )
    assert sparks == ours
    return unfit


def stop_both(edges, **options):
    """Holds Spark's stop to that of the default engine, and gives the kinds of its questions."""
    errors = []
    for engine in ("duckdb", "spark"):
        with pytest.raises(modmerge.InputError) as caught:
            modmerge.stage(edges, engine, engine=engine, quiet=True, **options)
        errors.append(caught.value)
    assert str(errors[1]) == str(errors[0])
    return [question.kind for question in getattr(errors[1], "questions", ())]
