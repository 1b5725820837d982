"""One round of refinement on one thread and on two, and the tables on any number."""

import json

from bench import tables
from bench.process import CHILDREN, run_modmerge, run_python
from bench.suites.capped import check_equal
from bench.workbench import Workbench


def run(bench: Workbench) -> list[str]:
    graph = bench.generated("social", 1_000_000)
    with bench.scratch() as scratch:
        for threads in "128":
            run_modmerge("run", graph.path, "-o", scratch / threads, "--refine", "--threads", threads)
            check_equal(scratch / "1", scratch / threads)
        one, two = json.loads(run_python(CHILDREN / "rounds.py", scratch / "1", str(bench.repeats + 2)).stdout)
    timed = tables.ratios({f"{graph.name}: a round on 1 thread ({one:.2f} s) / on 2 ({two:.2f} s)": one / two})
    return [timed, "The tables with 1, 2 and 8 threads are equal."]
