"""What a hierarchy adds to the whole job, on the given graphs."""

from statistics import median

from bench import tables
from bench.process import run_modmerge
from bench.workbench import Workbench

SPLITTING = ("--split-above", "100")


def run(bench: Workbench) -> list[str]:
    ratios = {}
    for graph, way in ((graph, way) for graph in bench.given() for way in ("--no-dendrogram", "--refine")):
        with bench.scratch() as scratch:
            seconds = [
                run_modmerge("run", graph.path, "-o", scratch / "result", "--force", way, *flags).seconds
                for flags in (SPLITTING, ()) * bench.repeats
            ]
        split, flat = median(seconds[::2]), median(seconds[1::2])
        ratios[f"{graph.name}, {way}: {' '.join(SPLITTING)} ({split:.1f} s) / without ({flat:.1f} s)"] = split / flat
    return [tables.ratios(ratios)]
