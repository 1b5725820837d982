"""Staging one graph from text formats, beside staging it from Parquet."""

import json
from pathlib import Path
from statistics import median

from bench import tables
from bench.process import CHILDREN, BenchmarkError, run_modmerge, run_python
from bench.workbench import Workbench

# For each format: the ending of its file, and the most time that it may take, with Parquet's as 1.
FORMATS = {"CSV": (".csv", 2), "SNAP text": (".txt", 2), "METIS": (".graph", 4)}


def run(bench: Workbench) -> list[str]:
    graph = bench.generated("social", 1_000_000)
    files = {"Parquet": graph.path} | {name: _saved(graph.path, ending) for name, (ending, _) in FORMATS.items()}
    runs: dict[str, list[float]] = {name: [] for name in files}
    edges = {}
    for _ in range(bench.repeats):
        for name, path in files.items():
            with bench.scratch() as scratch:
                child = run_modmerge("stage", path, "-o", scratch / "graph", "--json")
            runs[name].append(child.seconds)
            edges[name] = json.loads(child.stdout)["edges"]
    if len(set(edges.values())) > 1:
        raise BenchmarkError(f"{graph.name}: the formats gave different numbers of edges: {edges}")
    seconds = {name: median(times) for name, times in runs.items()}
    rows = [[name, f"{path.stat().st_size / 1e6:,.1f}", f"{seconds[name]:.2f}"] for name, path in files.items()]
    return [
        tables.table([f"{graph.name}, {edges['Parquet']:,} edges", "File, MB", "Staging, s"], rows),
        tables.targets(
            tables.at_most(f"Staging from {name} / from Parquet", seconds[name] / seconds["Parquet"], most)
            for name, (_, most) in FORMATS.items()
        ),
    ]


def _saved(parquet: Path, ending: str) -> Path:
    """The graph in another format, made on first use."""
    path = parquet.with_suffix(ending)
    if not path.exists():
        partial = path.with_name(f"partial-{path.name}")
        run_python(CHILDREN / "save_as.py", parquet, partial)
        partial.replace(path)
    return path
