"""Against the same algorithm in igraph, which takes minutes here and so runs once."""

from bench import tables
from bench.jobs import Job
from bench.workbench import Workbench


def run(bench: Workbench) -> list[str]:
    graph = bench.generated("social", 100_000)
    ours, theirs = bench.measure(Job("modmerge", graph), Job("fastgreedy", graph, once=True))
    label = f"{graph.name}: igraph fastgreedy / modmerge"
    ratios = {
        f"{label}, method": theirs.method_seconds / ours.method_seconds,
        f"{label}, whole job": theirs.whole_seconds / ours.whole_seconds,
    }
    return [tables.measurements([ours, theirs]), tables.ratios(ratios)]
