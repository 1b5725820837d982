"""What it costs to ask for sizes, for several resolutions, and about one vertex."""

from statistics import median

from bench import tables
from bench.process import run_modmerge
from bench.suites.capped import check_equal
from bench.workbench import Workbench

RESOLUTIONS = ("0.25", "0.5", "1", "2", "4")


def run(bench: Workbench) -> list[str]:
    graph, ratios = bench.generated("social", 1_000_000), {}
    with bench.scratch() as scratch:
        alone = {
            value: run_modmerge("run", graph.path, "-o", scratch / value, "--refine", "--resolution", value).seconds
            for value in RESOLUTIONS
        }
        sweep = run_modmerge(
            "sweep", graph.path, "-o", scratch / "sweep", "--refine", "--resolutions", ",".join(RESOLUTIONS)
        )
        for value in RESOLUTIONS:
            check_equal(scratch / value, scratch / "sweep" / f"resolution-{value}")
        ratios["A refined sweep of five resolutions / five runs"] = sweep.seconds / sum(alone.values())
        for flag in ("--max-size", "--split-above"):
            ratios[f"{flag} 1000 / --refine"] = (
                run_modmerge("run", graph.path, "-o", scratch / flag[2:], flag, "1000").seconds / alone["1"]
            )
        vertex = run_modmerge(
            "sql", scratch / "1", "SELECT max(vertex) FROM vertices", "--format", "csv"
        ).stdout.split()[1]
        explain, query = (
            median(run_modmerge(command, scratch / "1", argument).seconds for _ in range(bench.repeats))
            for command, argument in (("explain", vertex), ("sql", "SELECT 1"))
        )
        ratios["explain / an empty query"] = explain / query
    return [f"On {graph.name}. The sweep's tables are those of the five runs.", tables.ratios(ratios)]
