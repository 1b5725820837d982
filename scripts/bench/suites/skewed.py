"""R-MAT, whose hubs and want of communities make the greedy need memory by the edge, with `--no-dendrogram`."""

import json

from bench import tables
from bench.jobs import Job
from bench.process import BenchmarkError, run_modmerge
from bench.suites.capped import describe_runs
from bench.workbench import Workbench


def run(bench: Workbench) -> list[str]:
    graph = bench.generated("rmat", 2**21, 32)
    with bench.scratch() as scratch:
        flags = "--no-dendrogram", "--memory", "600MB", "--json"
        child = run_modmerge("run", graph.path, "-o", scratch / "result", *flags)
    if "mapped files" in child.stderr:
        raise BenchmarkError(f"{graph.name}: some state went to mapped files")
    found = json.loads(child.stdout) | {"wall": child.seconds, "written": child.written_bytes}
    ours, peer = bench.measure(*(Job(tool, graph, once=True) for tool in ("alone", "libreville")))
    return [
        describe_runs({f"{graph.name}, --memory 600MB": found}),
        tables.measurements([ours, peer]),
        tables.table(tables.AGAINST, [tables.against(peer, ours)]),
    ]
