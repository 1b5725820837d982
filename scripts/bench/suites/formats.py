"""Staging one graph from text formats, beside staging it from Parquet."""

import json
import math
from pathlib import Path
from statistics import median

from bench import tables
from bench.process import CHILDREN, BenchmarkError, run_modmerge, run_python
from bench.workbench import EXPORT, Workbench

FORMATS = {"CSV": ".csv", "METIS": ".graph", "JSON Lines": ".jsonl"}


def run(bench: Workbench) -> list[str]:
    graph = bench.generated("social", 1_000_000)
    files = {"Parquet": graph.path} | {name: saved_as(graph.path, ending) for name, ending in FORMATS.items()}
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
    ratios = {"Staging from JSON Lines / from CSV": seconds["JSON Lines"] / seconds["CSV"]}
    for name in ("GML", "GraphML"):
        path = saved_as(bench.generated("social", 100_000).path, f".{name.lower()}")
        pairs = [json.loads(run_python(CHILDREN / "reading.py", "igraph", path).stdout) for _ in range(bench.repeats)]
        ratios[f"Reading {name} of {path.stat().st_size / 1e6:.0f} MB / igraph"] = median(a / b for a, b in pairs)
    whole, settling = json.loads(run_python(CHILDREN / "reading.py", "settling", graph.path).stdout)
    ratios["Deciding, sampling and the census, in percent of a run"] = 100 * settling / whole
    large, tiny = _inspecting(bench)
    ratios[f"`inspect` of an export of {bench.scale:g} GB as CSV, in {large:.2f} s / of its first ten rows"] = (
        large / tiny
    )
    return [
        tables.table([f"{graph.name}, {edges['Parquet']:,} edges", "File, MB", "Staging, s"], rows),
        tables.ratios(ratios),
    ]


def _inspecting(bench: Workbench) -> list[float]:
    export = saved_as(bench.generated("social", 1_000_000, dress=EXPORT).path, ".csv")
    with bench.scratch() as scratch, export.open("rb") as file:
        header, rows = file.readline(), file.read()
        paths = scratch / "large.csv", scratch / "tiny.csv"
        with paths[0].open("wb") as large:
            large.writelines([header, *[rows] * math.ceil(1e9 * bench.scale / len(rows))])
        paths[1].write_bytes(header + b"".join(rows[:2000].splitlines(keepends=True)[:10]))
        runs = [[run_modmerge("inspect", path).seconds for path in paths] for _ in range(bench.repeats)]
    return [median(seconds) for seconds in zip(*runs, strict=True)]


def saved_as(parquet: Path, ending: str) -> Path:
    """The graph in another format, made on first use."""
    path = parquet.with_suffix(ending)
    if not path.exists():
        partial = path.with_name(f"partial-{path.name}")
        run_python(CHILDREN / "save_as.py", parquet, partial)
        partial.replace(path)
    return path
