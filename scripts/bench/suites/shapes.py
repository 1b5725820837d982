"""Hubs, ties and poor locality must not cost much more an edge than an ordinary graph does."""

from bench import tables
from bench.jobs import Job
from bench.workbench import Workbench

# The first is the yardstick.
SHAPES = {"social": 1_000_000, "star": 1_000_000, "grid": 1_000_000, "bipartite": 250_000, "random": 300_000}


def run(bench: Workbench) -> list[str]:
    results = bench.measure(*(Job("modmerge", bench.generated(*shape)) for shape in SHAPES.items()))
    social, *others = results
    ratios = [
        tables.at_most(
            f"Agglomeration time an edge: {other.job.graph.name} / {social.job.graph.name}",
            (other.method_seconds / other.edges) / (social.method_seconds / social.edges),
            3,
        )
        for other in others
    ]
    return [tables.measurements(results), tables.targets(ratios)]
