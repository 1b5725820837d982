"""`--refine` against Leiden and PLM in time and Q, and at ten million vertices in 1 GB."""

from bench import tables
from bench.jobs import Job
from bench.suites.capped import capped, describe_runs
from bench.workbench import Workbench


def run(bench: Workbench) -> list[str]:
    results, ratios = [], []
    for graph in [*bench.given(), bench.generated("social", 1_000_000)]:
        ours, leiden, plm = bench.measure(Job("refine", graph), Job("leiden", graph), Job("plm", graph))
        results += [ours, leiden, plm]
        label = f"{graph.name}: modmerge --refine / igraph Leiden, whole job"
        ratios.append(tables.at_most(label, ours.whole_seconds / leiden.whole_seconds, 1))
    large = bench.generated("social", 10_000_000)
    with bench.scratch() as scratch:
        runs = {f"{large.name}, --refine, in 1 GB": capped(large, scratch / "result", "--refine")}
    return [tables.measurements(results), tables.targets(ratios), describe_runs(runs)]
