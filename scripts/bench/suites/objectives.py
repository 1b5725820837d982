"""CPM against igraph's, and what each objective costs beside modularity."""

from pathlib import Path
from statistics import median

import duckdb

from bench import tables
from bench.jobs import CPM_FLAGS, Graph, Job
from bench.suites.capped import measured
from bench.workbench import EXPORT, Workbench
from modmerge.runtime.sql import literal, parquet_source

WAYS = {
    "modularity": [],
    "cpm at 0.01": CPM_FLAGS,
    "directed": ["--objective", "directed"],
    "signed": ["--objective", "signed"],
    "two-mode": ["--objective", "two-mode"],
    "modularity with --bipartite": ["--bipartite"],
}


def run(bench: Workbench) -> list[str]:
    social = [bench.generated("social", 1_000_000, dress=dress) for dress in (None, EXPORT)]
    pairs = [bench.measure(Job("leiden-cpm", graph), Job("cpm", graph)) for graph in [*bench.given(), social[1]]]
    header = ["Graph", "Objective", "Vertices", "Stage, s", "Search, s", "Whole job, s", "Ratio", "Quality"]
    return [
        tables.measurements(result for pair in pairs for result in pair),
        tables.table(tables.AGAINST, [tables.against(*pair) for pair in pairs]),
        tables.table(header, [row for graph in social for row in _beside_modularity(graph, bench)]),
    ]


def _beside_modularity(graph: Graph, bench: Workbench) -> list[list[str]]:
    with bench.scratch() as scratch:
        graphs = dict.fromkeys(WAYS, graph) | {"signed": _with_signs(graph, scratch / "signed.parquet")}
        turns = [
            {way: measured(graphs[way], scratch / "out", "--force", "--no-dendrogram", *WAYS[way]) for way in WAYS}
            for _ in range(bench.repeats)
        ]
    whole = {way: median(turn[way]["wall"] for turn in turns) for way in WAYS}
    return [
        [
            graph.name,
            way,
            f"{found['vertices']:,}",
            *(f"{median(turn[way]['seconds'][step] for turn in turns):.2f}" for step in ("stage", "refine")),
            f"{whole[way]:.2f}",
            f"{whole[way] / whole['modularity']:.2f}",
            f"{found['quality']:.4f}",
        ]
        for way, found in turns[0].items()
    ]


def _with_signs(graph: Graph, path: Path) -> Graph:
    """A tenth of the pairs are negative."""
    sign = "if(xor(hash(source), hash(target)) % 10 = 0, -1, 1)"
    rows = f"SELECT source, target, {sign} * {'weight' if graph.weighted else 1} AS weight"
    duckdb.execute(f"COPY ({rows} FROM {parquet_source(graph.path)}) TO {literal(str(path))}")
    return Graph(graph.name, path, True)
