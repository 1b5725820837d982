"""A distributed run on two executor processes, one of which is killed, with its result in object storage."""

import json
from pathlib import Path

import pytest

import modmerge
from buckets import bucket, endpoint  # noqa: F401
from executors import in_process
from graphs import tables_of
from sparks import submit

pytestmark = pytest.mark.extra("spark", "pyspark", program="java")

JOB = """
import json, sys
import psutil, pytest
from pyspark.sql import SparkSession
import modmerge
from executors import cut_small
from modmerge.clustering.distributed import cycles

def executors():
    return [child for child in psutil.Process().parent().children(recursive=True) if "--executor-id" in child.cmdline()]

def move_nodes(level, *arguments, real=cycles.move_nodes):
    if level.depth == 1 and not killed:
        killed.append(len(executors()))
        executors()[0].kill()
    real(level, *arguments)

killed, patch, spark = [], pytest.MonkeyPatch(), SparkSession.builder.getOrCreate()
patch.setattr(cycles, "move_nodes", move_nodes)
cut_small(patch, 1500)
modmerge.run(spark.read.parquet("social.parquet").repartition(3), sys.argv[1], distributed=True)
print(json.dumps({"executors": killed, "cached": len(spark.sparkContext._jsc.getPersistentRDDs())}))
"""


def test_a_lost_executor_changes_nothing(bucket, tmp_path, monkeypatch):  # noqa: F811
    modmerge.generate("social", "social.parquet", vertices=1000)
    Path("job.py").write_text(JOB)
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1] / "support"))
    said = submit(tmp_path, "local-cluster[2,1,1024]", "job.py", bucket / "result")
    assert json.dumps({"executors": [2], "cached": 0}) in said
    with in_process():
        expected = modmerge.run("social.parquet", distributed=True, quiet=True)
    found = modmerge.load(bucket / "result")
    assert (tables_of(found), found.verify()["faults"]) == (tables_of(expected), [])
    assert not [name for name in bucket.names("result") if name.startswith("_")]
