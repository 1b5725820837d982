"""The search on one thread and on two, and the tables on any number."""

from statistics import median

from bench import tables
from bench.suites.capped import check_equal, measured
from bench.workbench import EXPORT, Workbench


def run(bench: Workbench) -> list[str]:
    rows = []
    for graph in (bench.generated("social", 1_000_000, dress=dress) for dress in (None, EXPORT)):
        seconds: dict[str, list[float]] = {"1": [], "2": [], "8": []}
        with bench.scratch() as scratch:
            for threads in "12" * (bench.repeats + 2) + "8":
                found = measured(graph, scratch / threads, "--no-dendrogram", "--force", "--threads", threads)
                seconds[threads].append(found["seconds"]["refine"])
            for threads in "28":
                check_equal(scratch / "1", scratch / threads)
        one, two = median(seconds["1"]), median(seconds["2"])
        rows.append([graph.name, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}", f"{2 * two / one - 1:.0%}"])
    with bench.scratch() as scratch:
        for threads in "128":
            measured(graph, scratch / threads, "--refine", "--threads", threads)
            check_equal(scratch / "1", scratch / threads)
    header = ["The search of --no-dendrogram", "1 thread, s", "2 threads, s", "Ratio", "Serial share by Amdahl's law"]
    return [tables.table(header, rows), "The tables with 1, 2 and 8 threads are equal, and so are those of --refine."]
