"""Against the fast methods that users would otherwise choose, on the given files and a million vertices."""

from bench import tables
from bench.jobs import TOOLS, Job
from bench.workbench import Workbench


def run(bench: Workbench) -> list[str]:
    results, ratios = [], []
    for graph in [*bench.given(), bench.generated("social", 1_000_000)]:
        ours, *peers = bench.measure(Job("modmerge", graph), Job("leiden", graph), Job("plm", graph))
        results += [ours, *peers]
        for peer in peers:
            label = f"{graph.name}: {TOOLS[peer.job.tool]} / modmerge, whole job"
            ratios.append(tables.at_least(label, peer.whole_seconds / ours.whole_seconds, 1))
    return [tables.measurements(results), tables.targets(ratios)]
