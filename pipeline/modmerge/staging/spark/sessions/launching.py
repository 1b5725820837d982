"""Start a classic session for one call: on this machine's loopback, or where spark-submit says."""

import os
import re
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from pyspark import SparkConf, SparkContext
from pyspark.errors import PySparkException
from pyspark.java_gateway import launch_gateway
from pyspark.sql import SparkSession

from modmerge.runtime.errors import InputError, ResourceError
from modmerge.runtime.memory.budget import MB
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.messages import Option
from modmerge.runtime.workspace import Workspace
from modmerge.staging.spark.sessions.classic import FolderExchange

_LOOPBACK = "127.0.0.1"
_JAVA = 17
_LEAST_HEAP_MB = 512
# Folding waits on memory, which huge pages shorten. A Java without them ignores the flag.
_JAVA_FLAGS = "-XX:+UseParallelGC -XX:+IgnoreUnrecognizedVMOptions -XX:+UseTransparentHugePages"
# Spark works in this share of the heap that it does not reserve.
_RESERVED_MB, _WORKING_SHARE = 300, 0.6
# A task's memory has at least so many pages, and a pair takes about 2^6 bytes.
_PAGES, _MOST_PAGE_BITS, _PAIR_BITS = 4, 29, 6


def classic_session(input_bytes: int, scratch: Scratch, workspace: Workspace, undoing: ExitStack) -> SparkSession:
    if SparkContext._active_spark_context is not None:
        return SparkSession.builder.getOrCreate()
    conf = SparkConf(loadDefaults=False)
    # spark-submit has started Java already, and its settings say where the cluster is.
    if "PYSPARK_GATEWAY_PORT" not in os.environ:
        conf.setAll(list(_local_settings(scratch.folder_named("spark").absolute(), input_bytes, workspace).items()))
        if SparkContext._gateway is None:
            _start_java(conf, scratch.file("spark-log"), undoing)
    handler = signal.getsignal(signal.SIGINT)  # PySpark puts its own in place
    spark = SparkSession.builder.config(conf=conf).getOrCreate()
    undoing.callback(FolderExchange.quietly, spark.stop)
    if not os.environ.keys() & {"PYSPARK_GATEWAY_PORT", "PYSPARK_PYTHON"}:
        spark.sparkContext.pythonExec = sys.executable  # which has this package, as the `python3` on the PATH may not
    if handler is not None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, handler)
    return spark


def _local_settings(home: Path, input_bytes: int, workspace: Workspace) -> dict[str, str]:
    quoted = re.sub(r'["\\]', r"\\\g<0>", str(home))
    heap, threads = max(_LEAST_HEAP_MB, workspace.budget.database_bytes // MB), workspace.budget.threads
    of_task = int((heap - _RESERVED_MB) * MB * _WORKING_SHARE / threads)
    page_bits = min((of_task // _PAGES).bit_length() - 1, _MOST_PAGE_BITS)
    return {
        "spark.app.name": "modmerge",
        "spark.master": f"local[{threads}]",
        "spark.driver.host": _LOOPBACK,
        "spark.driver.bindAddress": _LOOPBACK,
        "spark.driver.memory": f"{heap}m",
        "spark.driver.extraJavaOptions": f'"-Dderby.system.home={quoted}" "-Djava.io.tmpdir={quoted}" {_JAVA_FLAGS}',
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "ERROR",
        # Or else each step in building a query tells Java the line of Python that took it.
        "spark.python.sql.dataFrameDebugging.enabled": "false",
        # A comma would make it a list of folders, so then Java's temporary folder, which is the same, serves.
        **({} if "," in str(home) else {"spark.local.dir": str(home)}),
        "spark.sql.warehouse.dir": f"file:{home}/warehouse",
        "spark.sql.shuffle.partitions": str(16 * threads),
        # A task folds its own rows before the shuffle, so the fewer the tasks, the less is shuffled. But each
        # time that it spills takes a little of the heap.
        "spark.sql.files.maxPartitionBytes": str(of_task),
        # Equal tasks in whole rounds, so that no core idles through the last.
        "spark.sql.files.minPartitionNum": str(threads * (1 + input_bytes // (threads * of_task))),
        # Spark's quick table of pairs fills one page. By default it holds 65,536, and the rest go to a slower one.
        "spark.buffer.pageSize": f"{2**page_bits}b",
        "spark.sql.codegen.aggregate.fastHashMap.capacityBit": str(page_bits - _PAIR_BITS),
    }


def _start_java(conf: SparkConf, log: Path, undoing: ExitStack) -> None:
    """Java's output goes to a file, since stdout is for results and stderr may be a JSON log."""
    check_java()
    before = os.environ.get("SPARK_LOCAL_IP")
    os.environ["SPARK_LOCAL_IP"] = _LOOPBACK
    try:
        # On a thread that an interrupt waits for, since a Java that is left half started would never end.
        with log.open("wb") as file, ThreadPoolExecutor(1) as pool:
            launched = pool.submit(launch_gateway, conf, {"stdout": file, "stderr": file})
            undoing.callback(_stop_java, launched)
            gateway = launched.result()
    except PySparkException as error:
        said = log.read_text(errors="replace").strip().splitlines() or [str(error)]
        raise ResourceError(f"Spark did not start: {said[-1]}") from error
    finally:
        del os.environ["SPARK_LOCAL_IP"]
        os.environ.update({} if before is None else {"SPARK_LOCAL_IP": before})
    SparkContext._gateway, SparkContext._jvm = gateway, gateway.jvm


def _stop_java(launched: Future[Any]) -> None:
    """It holds the settings of this work folder, so a later session must not inherit it."""
    if launched.exception():
        return
    gateway = launched.result()
    SparkContext._gateway = SparkContext._jvm = None
    FolderExchange.quietly(gateway.shutdown)
    gateway.proc.stdin.close()  # which tells it to end
    try:
        gateway.proc.wait(10)
    except subprocess.TimeoutExpired:
        gateway.proc.kill()
        gateway.proc.wait()


def check_java() -> None:
    home = os.environ.get("JAVA_HOME")
    java = shutil.which(Path(home, "bin", "java") if home else "java")
    said = subprocess.run([java, "-version"], capture_output=True, text=True).stderr if java else ""
    version = re.search(r'version "(\d+)', said)
    if version is None or int(version[1]) < _JAVA:
        raise InputError(
            Option("engine", "spark"),
            f" needs Java {_JAVA} or later, and found {'an older one' if version else 'none'}; install "
            f"it (on Debian and Ubuntu, apt-get install openjdk-{_JAVA}-jre-headless), or set JAVA_HOME to its folder",
        )
