"""Time and Q together, against the fast methods that users would otherwise choose."""

from bench import tables
from bench.jobs import OUR_FLAGS, Job
from bench.plot import draw
from bench.workbench import EXPORT, Workbench


def run(bench: Workbench) -> list[str]:
    results, rows = [], []
    for graph in [*bench.given(), *(bench.generated("social", 1_000_000, dress=dress) for dress in (None, EXPORT))]:
        jobs = [Job(tool, graph) for tool in (*OUR_FLAGS, "leiden", "plm", "libreville")]
        jobs += [Job("icebug", graph, python=bench.icebug)] if bench.icebug else []
        results.append(found := bench.measure(*jobs))
        rows += [tables.against(peer, ours) for ours in found[1 : len(OUR_FLAGS)] for peer in found[len(OUR_FLAGS) :]]
    if bench.plot:
        draw(results, bench.plot)
    return [tables.measurements(result for found in results for result in found), tables.table(tables.AGAINST, rows)]
