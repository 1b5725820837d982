"""Ten million vertices in 1 GB, under `prlimit --data`."""

import json
from pathlib import Path
from typing import Any

import duckdb

from bench import tables
from bench.jobs import Graph
from bench.process import BenchmarkError, run_modmerge
from bench.workbench import EXPORT, Workbench
from modmerge.runtime.sql import parquet_source
from modmerge.storage.manifest import read_manifest

CAP = 3 * 2**29
BUDGET = ("--memory", "1GB")


def run(bench: Workbench) -> list[str]:
    small, large = bench.generated("social", 1_000_000), bench.generated("social", 10_000_000)
    with bench.scratch() as scratch:
        smaller = sorted((capped(small, scratch / str(at)) for at in range(bench.repeats)), key=lambda m: m["wall"])
        runs = {small.name: smaller[len(smaller) // 2], large.name: capped(large, scratch / "capped")}
        runs[f"{large.name}, no cap and no budget"] = measured(large, scratch / "free", "--no-refine")
        check_equal(scratch / "capped", scratch / "free")
    with bench.scratch() as scratch:
        runs[f"{large.name}, uuid ids, cents"] = capped(
            bench.generated("social", 10_000_000, dress=EXPORT), scratch / "text"
        )
    return [describe_runs(runs), "The tables with and without the cap are equal."]


def describe_runs(runs: dict[str, Any]) -> str:
    header = [
        "Graph",
        "Edges",
        "Stage, s",
        "Agglomerate, s",
        "Refine, s",
        "Whole job, s",
        "Private memory, MB",
        "Disk, MB",
        "Written, bytes an edge",
        "Q",
    ]
    rows = [
        [
            name,
            f"{found['edges']:,}",
            *(f"{found['seconds'].get(step, 0):.1f}" for step in ("stage", "agglomerate", "refine")),
            f"{found['wall']:.1f}",
            *(f"{found['peak'][key] / 1e6:,.0f}" for key in ("memory_bytes", "disk_bytes")),
            f"{found['written'] / found['edges']:.0f}",
            f"{found['modularity']:.4f}",
        ]
        for name, found in runs.items()
    ]
    return tables.table(header, rows)


def check_equal(one: Path, other: Path, names: tuple[str, ...] = ()) -> None:
    """By default, every table that `one` has."""
    for table in names or read_manifest(one).tables:
        a, b = (parquet_source(folder / f"{table}.parquet") for folder in (one, other))
        if duckdb.execute(f"SELECT 1 FROM {a} a POSITIONAL JOIN {b} b WHERE a IS DISTINCT FROM b LIMIT 1").fetchall():
            raise BenchmarkError(f"{table} differs between {one} and {other}")


def capped(graph: Graph, output: Path, *flags: str) -> Any:
    return measured(graph, output, "--no-refine", *BUDGET, *flags, cap=CAP)


def measured(graph: Graph, output: Path, *flags: str, cap: int | None = None) -> Any:
    child = run_modmerge("run", graph.path, "-o", output, "--json", *flags, cap=cap)
    return json.loads(child.stdout) | {"wall": child.seconds, "written": child.written_bytes, "said": child.stderr}
