"""`--distributed` on a local cluster, beside `--no-dendrogram`. Each job runs once, and every result is verified."""

from pathlib import Path
from typing import NamedTuple

import pyarrow.parquet as pq

from bench import tables
from bench.cluster import Cost, run_distributed
from bench.jobs import Graph, Job, Measurement, run_job
from bench.process import BenchmarkError, run_modmerge
from bench.workbench import EXPORT, Workbench

_TITLES = ["Graph", "Edges", "One machine, s", "Distributed, s", "Ratio", "Its Q", "Q against one machine"]
_TITLES += ["Supersteps", "Driver's edges", "Driver's Python, MB", "Its Java, MB", "Received, MB", "Shuffled, MB"]


class Pair(NamedTuple):
    local: Measurement
    cluster: Cost


def run(bench: Workbench) -> list[str]:
    """Quality, on the given graphs and the export."""
    graphs = [*bench.given(), bench.generated("social", 1_000_000, dress=EXPORT)]
    return [_table([_both(bench, graph) for graph in graphs])]


def executors(bench: Workbench) -> list[str]:
    """One executor and two; and two again on other partitions, of which one is killed halfway."""
    graph = bench.generated("social", 1_000_000)
    with bench.scratch() as one, bench.scratch() as two, bench.scratch() as killed:
        alone, both = run_distributed(graph, one, executors=1), run_distributed(graph, two)
        hurt = run_distributed(graph, killed, flags=["--partitions", "7", "--kill"])
        if not _tables_in(one) == _tables_in(two) == _tables_in(killed):
            raise BenchmarkError(f"{graph.name}: the executors had a say in the tables")
    seconds = {"One executor": alone, "Two": both, "Two, on 7 partitions, with one killed": hurt}
    rows = [[name, f"{cost.seconds:.0f}", f"{cost.seconds / both.seconds:.2f}"] for name, cost in seconds.items()]
    return [tables.table([graph.name, "s", "Over two"], rows), "The tables are equal."]


def growth(bench: Workbench) -> list[str]:
    """Ten times the edges: by ten times the degree, and by ten times the vertices."""
    sizes = (1_000_000, None), (1_000_000, 90), (10_000_000, None)
    found = [_both(bench, bench.generated("social", *size)) for size in sizes]
    base, dense, large = (pair.cluster for pair in found)
    ratios = {
        "The driver's private memory, degree 90 / 9": dense.private / base.private,
        "The same with its Java": (dense.private + dense.java) / (base.private + base.java),
        "The bytes that it receives, degree 90 / 9": dense.received / base.received,
        "Time, ten times the vertices": large.seconds / base.seconds,
    }
    return [_table(found), tables.ratios(ratios)]


def large(bench: Workbench) -> list[str]:
    """Over 100 million edges."""
    return [_table([_both(bench, bench.generated("social", 25_000_000))])]


def _both(bench: Workbench, graph: Graph) -> Pair:
    with bench.scratch() as scratch:
        local = run_job(Job("alone", graph), scratch)
    with bench.scratch() as scratch:
        cost = run_distributed(graph, scratch)
        run_modmerge("verify", scratch / "result")
    if cost.manifest["edges"] != local.edges:
        raise BenchmarkError(f"{graph.name}: the executors staged other edges")
    return Pair(local, cost)


def _table(pairs: list[Pair]) -> str:
    def row(local: Measurement, cost: Cost) -> list[str]:
        quality, seconds = cost.manifest["quality"], (local.whole_seconds, cost.seconds)
        return [
            local.job.graph.name,
            f"{local.edges:,}",
            *(f"{value:.1f}" for value in (*seconds, cost.seconds / local.whole_seconds)),
            f"{quality:.4f}",
            f"{quality - local.modularity:+.4f}",
            *(f"{count:,}" for count in cost.manifest["distributed"].values()),
            *(f"{size / 1e6:,.0f}" for size in (cost.private, cost.java, cost.received, cost.shuffled)),
        ]

    return tables.table(_TITLES, [row(*pair) for pair in pairs])


def _tables_in(scratch: Path) -> dict[str, object]:
    return {path.name: pq.read_table(path) for path in (scratch / "result").glob("*.parquet")}
