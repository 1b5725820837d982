"""Usage, under spark-submit: distributed_job.py EDGES RESULT MEMORY [--unweighted] [--partitions N] [--kill]

Makes one distributed run, and prints what it cost the driver and Spark as JSON.
"""

import argparse
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import psutil
from py4j.protocol import Py4JError
from pyspark.sql import SparkSession

import modmerge
from modmerge.clustering.distributed import cycles
from modmerge.storage.cluster.shared_folder import MountedFolder


def count_reads() -> list[int]:
    """The sizes of the shared files that this process reads from now on."""
    sizes, read = list[int](), MountedFolder.read

    def counted(folder: MountedFolder, name: str) -> Any:
        sizes.append(len(data := read(folder, name)))
        return data

    MountedFolder.read = counted  # type: ignore[assignment, method-assign]
    return sizes


def kill_an_executor_halfway(java: Any) -> list[int]:
    """As the second cycle begins. Gives a list that then has the id of its process."""
    killed, move_nodes = list[int](), vars(cycles)["move_nodes"]

    def move(*arguments: Any) -> None:
        if arguments[-1].startswith("Cycle 2") and not killed:
            executor = next(child for child in java.children(recursive=True) if "--executor-id" in child.cmdline())
            executor.kill()
            killed.append(executor.pid)
        move_nodes(*arguments)

    vars(cycles)["move_nodes"] = move
    return killed


def stages_of(spark: Any) -> Iterator[Any]:
    context = spark.sparkContext._jsc.sc()
    context.listenerBus().waitUntilEmpty()
    with suppress(Py4JError):  # after the last
        for number in count():
            yield context.statusStore().lastStageAttempt(number)


def main() -> None:
    parser = argparse.ArgumentParser()
    for name in ("edges", "result", "memory"):
        parser.add_argument(name)
    for name in ("--unweighted", "--kill"):
        parser.add_argument(name, action="store_true")
    parser.add_argument("--partitions", type=int)
    given = parser.parse_args()
    spark, java, reads = SparkSession.builder.getOrCreate(), psutil.Process().parent(), count_reads()
    killed = kill_an_executor_halfway(java) if given.kill else []
    edges = spark.read.parquet(given.edges).repartition(given.partitions) if given.partitions else given.edges
    modmerge.run(edges, given.result, distributed=True, memory=given.memory, unweighted=given.unweighted)
    peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{java.pid}/status").read_text())
    sizes = [(stage.resultSize(), stage.shuffleWriteBytes()) for stage in stages_of(spark)]
    answered, shuffled = map(sum, zip(*sizes, strict=True))
    assert peak is not None and len(killed) == given.kill
    print(json.dumps({"received": sum(reads) + answered, "shuffled": shuffled, "java": 1024 * int(peak[1])}))


if __name__ == "__main__":
    main()
