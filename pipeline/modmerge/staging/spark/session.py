"""Find a Spark session or start one, and leave things as they were found."""

import logging
import os
import re
import shutil
import signal
import subprocess
import threading
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from py4j.protocol import Py4JError
from pyspark import SparkConf, SparkContext
from pyspark.errors import PySparkException
from pyspark.java_gateway import launch_gateway
from pyspark.logger import PySparkLogger
from pyspark.sql import SparkSession

from modmerge.runtime.errors import InputError, ResourceError
from modmerge.runtime.memory.budget import MB
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.workspace import Workspace

_LOOPBACK = "127.0.0.1"
_JAVA = 17
_LEAST_HEAP_MB = 512
_FOR_THE_CALL = {
    # A broadcast would gather the ids on the driver.
    "spark.sql.autoBroadcastJoinThreshold": "-1",
    "spark.sql.adaptive.autoBroadcastJoinThreshold": "-1",
    "spark.sql.files.ignoreCorruptFiles": "false",
    "spark.sql.files.ignoreMissingFiles": "false",
    "spark.sql.files.maxRecordsPerFile": "0",
    "spark.sql.groupByOrdinal": "true",
}


@contextmanager
def spark_session(given: SparkSession | None, scratch: Scratch, workspace: Workspace) -> Iterator[SparkSession]:
    try:
        with ExitStack() as undoing:
            _hush_logs(undoing)
            spark = given or SparkSession.getActiveSession()
            if spark is None and SparkContext._active_spark_context is not None:
                spark = SparkSession.builder.getOrCreate()
            if spark is None:
                spark = _start(scratch, workspace, undoing)
            if not hasattr(spark, "_jsparkSession"):
                raise InputError("Spark Connect gives no access to the driver's files; run modmerge with spark-submit")
            _configure(spark, undoing)
            yield spark
    except (PySparkException, Py4JError) as error:
        raise ResourceError(f"Spark failed: {one_line(error)}") from error


def one_line(error: Exception) -> str:
    """The first line of Spark's message, and that of its deepest cause."""
    text = str(error).strip().removeprefix("An error occurred while calling").lstrip()
    if java := re.search(r"^: (.+)", text, re.MULTILINE):
        text = text[java.start(1) :]
    causes = re.findall(r"^Caused by: (.+)", text, re.MULTILINE)
    return " Caused by: ".join(line[:400] for line in [text.partition("\n")[0], *causes[-1:]])


def check_java() -> None:
    home = os.environ.get("JAVA_HOME")
    java = shutil.which(Path(home, "bin", "java") if home else "java")
    said = subprocess.run([java, "-version"], capture_output=True, text=True).stderr if java else ""
    version = re.search(r'version "(\d+)', said)
    if version is None or int(version[1]) < _JAVA:
        raise InputError(
            f"--engine spark needs Java {_JAVA} or later, and found {'an older one' if version else 'none'}; install "
            f"it (on Debian and Ubuntu, apt-get install openjdk-{_JAVA}-jre-headless), or set JAVA_HOME to its folder"
        )


def _hush_logs(undoing: ExitStack) -> None:
    """PySpark logs the errors that it also raises."""
    for logger in map(PySparkLogger.getLogger, ("SQLQueryContextLogger", "DataFrameQueryContextLogger")):
        undoing.callback(setattr, logger, "disabled", logger.disabled)
        logger.disabled = True
    # Py4J logs an interrupt, with its traceback, to the root logger, which prints it if it has no handler.
    logging.root.addHandler(silent := logging.NullHandler())
    undoing.callback(logging.root.removeHandler, silent)


def _configure(spark: SparkSession, undoing: ExitStack) -> None:
    before = spark.conf.getAll
    for key, value in _FOR_THE_CALL.items():
        if key in before:
            undoing.callback(_quietly, spark.conf.set, key, before[key])
        else:
            undoing.callback(_quietly, spark.conf.unset, key)
        spark.conf.set(key, value)
    # After an interrupt, our jobs must not run on in a session that outlives the call.
    context, tag = spark.sparkContext, f"modmerge-{uuid.uuid4().hex}"
    context.addJobTag(tag)
    undoing.callback(_quietly, context.removeJobTag, tag)
    undoing.callback(_quietly, context.cancelJobsWithTag, tag)


def _start(scratch: Scratch, workspace: Workspace, undoing: ExitStack) -> SparkSession:
    conf = SparkConf(loadDefaults=False)
    # spark-submit has started Java already, and its settings say where the cluster is.
    if "PYSPARK_GATEWAY_PORT" not in os.environ:
        conf.setAll(list(_local_settings(scratch.folder_named("spark").absolute(), workspace).items()))
        if SparkContext._gateway is None:
            _start_java(conf, scratch.file("spark-log"), undoing)
    handler = signal.getsignal(signal.SIGINT)  # PySpark puts its own in place
    spark = SparkSession.builder.config(conf=conf).getOrCreate()
    undoing.callback(_quietly, spark.stop)
    if handler is not None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, handler)
    return spark


def _local_settings(home: Path, workspace: Workspace) -> dict[str, str]:
    quoted = re.sub(r'["\\]', r"\\\g<0>", str(home))
    return {
        "spark.app.name": "modmerge",
        "spark.master": f"local[{workspace.budget.threads}]",
        "spark.driver.host": _LOOPBACK,
        "spark.driver.bindAddress": _LOOPBACK,
        "spark.driver.memory": f"{max(_LEAST_HEAP_MB, workspace.budget.database_bytes // MB)}m",
        "spark.driver.extraJavaOptions": f'"-Dderby.system.home={quoted}" "-Djava.io.tmpdir={quoted}"',
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "ERROR",
        # A comma would make it a list of folders, so then Java's temporary folder, which is the same, serves.
        **({} if "," in str(home) else {"spark.local.dir": str(home)}),
        "spark.sql.warehouse.dir": f"file:{home}/warehouse",
        "spark.sql.shuffle.partitions": str(8 * workspace.budget.threads),
    }


def _start_java(conf: SparkConf, log: Path, undoing: ExitStack) -> None:
    """Java's output goes to a file, since stdout is for results and stderr may be a JSON log."""
    check_java()
    before = os.environ.get("SPARK_LOCAL_IP")
    os.environ["SPARK_LOCAL_IP"] = _LOOPBACK
    try:
        with log.open("wb") as file:
            gateway = launch_gateway(conf, {"stdout": file, "stderr": file})
    except PySparkException as error:
        said = log.read_text(errors="replace").strip().splitlines() or [one_line(error)]
        raise ResourceError(f"Spark did not start: {said[-1]}") from error
    finally:
        del os.environ["SPARK_LOCAL_IP"]
        os.environ.update({} if before is None else {"SPARK_LOCAL_IP": before})
    SparkContext._gateway, SparkContext._jvm = gateway, gateway.jvm
    undoing.callback(_stop_java, gateway)


def _stop_java(gateway: Any) -> None:
    """It holds the settings of this work folder, so a later session must not inherit it."""
    SparkContext._gateway = SparkContext._jvm = None
    _quietly(gateway.shutdown)
    gateway.proc.stdin.close()  # which tells it to end
    try:
        gateway.proc.wait(10)
    except subprocess.TimeoutExpired:
        gateway.proc.kill()
        gateway.proc.wait()


def _quietly(action: Any, *arguments: object) -> None:
    """If Java has died there is nothing to undo, and a second error would hide the first."""
    with suppress(Py4JError, PySparkException, ConnectionError):
        action(*arguments)
