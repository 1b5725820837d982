"""Hubs, ties and poor locality must not cost much more an edge than an ordinary graph does."""

from bench import tables
from bench.jobs import Job
from bench.workbench import Workbench

# The first is the yardstick.
SHAPES = {"social": 1_000_000, "star": 1_000_000, "grid": 1_000_000, "bipartite": 250_000, "random": 300_000}


def run(bench: Workbench) -> list[str]:
    results = bench.measure(*(Job("modmerge", bench.generated(*shape)) for shape in SHAPES.items()))
    social, *others = (result.method_seconds / result.edges for result in results)
    names = (f"Agglomeration time an edge: {result.job.graph.name} / social" for result in results[1:])
    return [
        tables.measurements(results),
        tables.ratios({name: cost / social for name, cost in zip(names, others, strict=True)}),
    ]
