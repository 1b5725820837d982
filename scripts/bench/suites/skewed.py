"""R-MAT, whose hubs and want of communities make the greedy need memory by the edge, with `--no-dendrogram`."""

from bench import tables
from bench.jobs import Job
from bench.process import BenchmarkError
from bench.suites.capped import describe_runs, measured
from bench.workbench import Workbench


def run(bench: Workbench) -> list[str]:
    graph = bench.generated("rmat", 2**21, 32)
    with bench.scratch() as scratch:
        found = measured(graph, scratch / "result", "--no-dendrogram", "--memory", "600MB")
    if "mapped files" in found["said"]:
        raise BenchmarkError(f"{graph.name}: some state went to mapped files")
    ours, peer = bench.measure(*(Job(tool, graph, once=True) for tool in ("alone", "libreville")))
    return [
        describe_runs({f"{graph.name}, --memory 600MB": found}),
        tables.measurements([ours, peer]),
        tables.table(tables.AGAINST, [tables.against(peer, ours)]),
    ]
