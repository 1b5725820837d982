"""Ten million vertices in 1 GB, under `prlimit --data`; and how near `estimate` comes to the real peaks."""

import json
from pathlib import Path
from typing import Any

import duckdb

from bench import tables
from bench.jobs import Graph
from bench.process import BenchmarkError, run_modmerge
from bench.workbench import Workbench
from modmerge.runtime.sql import literal, parquet_source
from modmerge.storage.manifest import TABLES

CAP = 3 * 2**29
BUDGET = ("--memory", "1GB")


def run(bench: Workbench) -> list[str]:
    small, large = bench.generated("social", 1_000_000), bench.generated("social", 10_000_000)
    with bench.scratch() as scratch:
        smaller = sorted((capped(small, scratch / str(at)) for at in range(bench.repeats)), key=lambda m: m["wall"])
        runs = {small.name: smaller[len(smaller) // 2], large.name: capped(large, scratch / "capped")}
        runs[f"{large.name}, no cap and no budget"] = _run(large, scratch / "free")
        check_equal(scratch / "capped", scratch / "free")
    with bench.scratch() as scratch:
        runs[f"{large.name}, 30-byte text ids"] = capped(_with_text_ids(large), scratch / "text")
        peaks = {graph: capped(graph, scratch / str(at))["peak"] for at, graph in enumerate(bench.given())}
        growth = runs[large.name]["wall"] / runs[small.name]["wall"]
        ratios = [tables.at_most(f"Whole job: {large.name} / {small.name}", growth, 15)]
        for graph, peak in (peaks | {large: runs[large.name]["peak"]}).items():
            guess = run_modmerge("estimate", graph.path, *BUDGET, "--work-dir", scratch, "--json", cap=CAP).stdout
            for what in ("disk", "memory"):
                ratio = json.loads(guess)[f"{what}_bytes"] / peak[f"{what}_bytes"]
                ratios.append(tables.between(f"{graph.name}: estimated {what} / real peak", ratio, 1, 2))
    return [describe_runs(runs), "The tables with and without the cap are equal.", tables.targets(ratios)]


def describe_runs(runs: dict[str, Any]) -> str:
    header = ["Graph", "Edges", "Stage, s", "Agglomerate, s", "Whole job, s", "Private memory, MB", "Disk, MB", "Q"]
    rows = [
        [
            name,
            f"{found['edges']:,}",
            *(f"{spent:.1f}" for spent in (found["seconds"]["stage"], found["seconds"]["agglomerate"], found["wall"])),
            *(f"{found['peak'][key] / 1e6:,.0f}" for key in ("memory_bytes", "disk_bytes")),
            f"{found['modularity']:.4f}",
        ]
        for name, found in runs.items()
    ]
    return tables.table(header, rows)


def check_equal(one: Path, other: Path, names: tuple[str, ...] = TABLES) -> None:
    for table in names:
        a, b = (parquet_source(folder / f"{table}.parquet") for folder in (one, other))
        if duckdb.execute(f"SELECT 1 FROM {a} a POSITIONAL JOIN {b} b WHERE a IS DISTINCT FROM b LIMIT 1").fetchall():
            raise BenchmarkError(f"{table} differs between {one} and {other}")


def capped(graph: Graph, output: Path, *flags: str) -> Any:
    return _run(graph, output, *BUDGET, *flags, cap=CAP)


def _run(graph: Graph, output: Path, *flags: str, cap: int | None = None) -> Any:
    child = run_modmerge("run", graph.path, "-o", output, "--json", *flags, cap=cap)
    return json.loads(child.stdout) | {"wall": child.seconds}


def _with_text_ids(graph: Graph) -> Graph:
    path = graph.path.with_suffix(".text.parquet")
    if not path.exists():
        ends = ", ".join(f"'user-' || md5({end}::VARCHAR)[:25] AS {end}" for end in ("source", "target"))
        draft = path.with_suffix(".draft")
        duckdb.sql(f"COPY (SELECT {ends} FROM {parquet_source(graph.path)}) TO {literal(str(draft))} (FORMAT parquet)")
        draft.rename(path)
    return Graph(graph.name, path)
