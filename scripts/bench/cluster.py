"""One distributed run on a local cluster: executor processes of one core each, on loopback. It needs Linux."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from bench.jobs import Graph
from bench.process import CHILDREN, BenchmarkError

# The driver's Python and its Java, which together keep to 2 GB; and each executor's Java.
DRIVER_MEMORY, _DRIVER_HEAP, _EXECUTOR_MB = "1GB", "512m", 3072
_LOOPBACK = "127.0.0.1"
_MOST_SECONDS = 3600
_SETTINGS = {
    "spark.driver.host": _LOOPBACK,
    "spark.driver.bindAddress": _LOOPBACK,
    "spark.driver.memory": _DRIVER_HEAP,
    "spark.executor.memory": f"{_EXECUTOR_MB}m",
    "spark.executor.extraJavaOptions": "-XX:+UseParallelGC",
    "spark.master.rest.enabled": "false",
    "spark.scheduler.minRegisteredResourcesRatio": "1",
    "spark.ui.enabled": "false",
    "spark.ui.retainedStages": "100000",
    "spark.log.level": "ERROR",
}


@dataclass(frozen=True)
class Cost:
    seconds: float  # with the start of Java and of the executors
    manifest: dict[str, Any]
    received: int  # bytes, by the driver: of the files that it read in the shared folder, and of the tasks' answers
    shuffled: int
    java: int  # the peak of the driver's, as resident bytes

    @property
    def private(self) -> int:
        """The peak of the driver's Python."""
        return int(self.manifest["peak"]["memory_bytes"])


def run_distributed(graph: Graph, scratch: Path, executors: int = 2, flags: Sequence[str] = ()) -> Cost:
    """The result is `result` in the scratch folder."""
    if (spec := find_spec("pyspark")) is None or spec.origin is None:
        raise BenchmarkError("PySpark is missing. Install Java 17, and run `scripts/setup spark`")
    (home := scratch.absolute() / "home").mkdir()  # a local cluster keeps its executors' files there
    for name in ("bin", "jars", "python"):
        (home / name).symlink_to(Path(spec.origin).with_name(name))
    settings = _SETTINGS | {"spark.cores.max": str(executors), "spark.local.dir": str(home / "local")}
    command = [str(home / "bin" / "spark-submit"), "--master", f"local-cluster[{executors},1,{_EXECUTOR_MB}]"]
    command += [word for key, value in settings.items() for word in ("--conf", f"{key}={value}")]
    command += map(str, (CHILDREN / "distributed_job.py", graph.path.absolute(), scratch / "result", DRIVER_MEMORY))
    command += [*flags, *([] if graph.weighted else ["--unweighted"])]
    environment = os.environ | dict.fromkeys(("SPARK_LOCAL_IP", "SPARK_LOCAL_HOSTNAME"), _LOOPBACK)
    environment |= {"SPARK_HOME": str(home), "SPARK_SCALA_VERSION": "2.13", "PYSPARK_PYTHON": sys.executable}
    started = time.perf_counter()
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=_MOST_SECONDS)
    seconds = time.perf_counter() - started
    if done.returncode or "Spark folds none" in done.stdout:
        raise BenchmarkError(f"the distributed run on {graph.name} failed:\n{done.stdout[-3000:]}{done.stderr[-3000:]}")
    manifest = json.loads((scratch / "result" / "manifest.json").read_text())
    print(f"{graph.name}, distributed: {seconds:.0f} s, {manifest['seconds']}", file=sys.stderr, flush=True)
    return Cost(seconds, manifest, **json.loads(done.stdout.splitlines()[-1]))
