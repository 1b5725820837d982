"""Time and Q together, against the fast methods that users would otherwise choose."""

from bench import tables
from bench.jobs import TOOLS, Job
from bench.plot import draw
from bench.workbench import EXPORT, Workbench


def run(bench: Workbench) -> list[str]:
    results, ratios = [], {}
    for graph in [*bench.given(), *(bench.generated("social", 1_000_000, dress=dress) for dress in (None, EXPORT))]:
        jobs = [Job(tool, graph) for tool in ("modmerge", "refine", "leiden", "plm", "libreville")]
        jobs += [Job("icebug", graph, python=bench.icebug)] if bench.icebug else []
        results.append(found := bench.measure(*jobs))
        for peer in found[2:]:
            ratios[f"{graph.name}: {TOOLS[peer.job.tool]} / modmerge --refine"] = (
                peer.whole_seconds / found[1].whole_seconds
            )
    if bench.plot:
        draw(results, bench.plot)
    return [tables.measurements(result for found in results for result in found), tables.ratios(ratios)]
