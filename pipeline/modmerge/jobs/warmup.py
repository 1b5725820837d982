"""Usage: python -m modmerge.jobs.warmup FOLDER PART...

Runs small jobs, so that their kernels are compiled and cached. It has a process of its own, and changes settings in it.
"""

import sys
from pathlib import Path
from typing import Any, cast

import numpy as np

from modmerge.clustering.csr import build_csr
from modmerge.clustering.distributed import cycles
from modmerge.clustering.greedy.agglomeration import Agglomeration
from modmerge.clustering.leiden import restarts, visiting
from modmerge.jobs import job as job_steps
from modmerge.jobs.explaining import explain_link
from modmerge.jobs.job import run_job
from modmerge.options.deciding import decide_keywords
from modmerge.runtime import system, workspace
from modmerge.runtime.batches import EdgeArrays
from modmerge.runtime.batches.arrays import read_only
from modmerge.runtime.memory import budget
from modmerge.runtime.memory.allowance import Allowance
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.progress import Reporter
from modmerge.staging.local import buckets
from modmerge.staging.spark.cluster.session import Cluster, Reached
from modmerge.storage.cluster.in_process import InProcess
from modmerge.storage.opening import open_result
from modmerge_kernels.common.terms import make_terms
from modmerge_kernels.distributed.keys import enter_keys, look_up
from modmerge_kernels.greedy import loop

# Two triangles with a bridge, and an edge apart.
_EDGES = [(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (3, 5), (4, 5), (6, 7)]


def _greedy(folder: Path, weight: int) -> None:
    """Run the greedy from the start and after a resume, in the layout that this weight needs."""
    edges = EdgeArrays(
        *(read_only(np.array(column)) for column in (*zip(*_EDGES, strict=True), [weight] * len(_EDGES)))
    )
    with Scratch(folder, Allowance(budget.LEAST_BYTES)) as scratch:
        csr = build_csr(8, lambda: [edges], 3, scratch)
        run = Agglomeration(csr, csr.degrees, make_terms(2 * weight * len(_EDGES), 1, 1), scratch)
        run.restore([(np.array([1]), np.array([0]))])
        run.compact()
        for _ in run.slices():
            pass


def _job(folder: Path, prefix: str = "", **options: Any) -> None:
    """Run a job. The greedy itself runs as plain Python, since another process is compiling it."""
    vars(loop)["advance"] = getattr(loop.advance, "__wrapped__", loop.advance)
    (folder / "edges.csv").write_text("".join(f"{prefix}{source},{prefix}{target}\n" for source, target in _EDGES))
    job = decide_keywords({"overwrite": True, "threads": 1, "memory": budget.LEAST_BYTES} | options)
    run_job(folder / "edges.csv", folder / "result", job, Reporter())


def _distributed(folder: Path) -> None:
    """Run the kernels of a driver and of its executors, on a list of edges and on a table that is linked."""

    class Here(Cluster):
        def _connect(self) -> Reached:
            self._workspace.engine = "duckdb"
            return Reached(cast(Any, None), cast(Any, InProcess()))

    vars(job_steps)["Cluster"] = Here
    vars(cycles)["DRIVER_SHARE"] = 1
    _job(folder, distributed=True, force=True)
    _job(folder, distributed=True, link="1", by="2", nearest=1, header=False, force=True)
    keys, slots = np.arange(2), np.zeros(4, np.int32)
    enter_keys(keys, slots, 0, 2)
    look_up(read_only(keys), read_only(slots), np.arange(2))


def warm_up(part: str, folder: Path) -> None:
    restarts.MOST_RESTARTS = 1
    match part:
        case "narrow" | "wide":
            _greedy(folder, 1 if part == "narrow" else 2**40)
        case "plain":
            _job(folder, refine=False)
        case "refine":
            _job(folder, refine=True)
            visiting.IN_TURN_ENTRIES = 0
            _job(folder, "v", refine=True, seed=2)
        case "rest":
            vars(workspace)["RESIDENT_BYTES"] = budget.LEAST_BYTES  # so that rows go to files
            vars(system.memory)["installed"] = lambda: 0
            buckets.SORTED_ROWS = 2
            _job(folder, refine=False, depth=2, largest_component=True)
            _job(folder, objective="directed", confidence=True)
            _job(folder, communities=2, depth=2, previous=folder / "result")
            _job(folder, link="1", by="2", nearest=1, header=False, refine=False, force=True)
            explain_link(open_result(folder / "result"), "0", "1")
        case "distributed":
            _distributed(folder)


if __name__ == "__main__":
    for asked in sys.argv[2:]:
        warm_up(asked, Path(sys.argv[1]))
