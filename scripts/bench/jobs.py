"""The whole job on one graph, by modmerge or by a peer."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median

from bench.process import CHILDREN, BenchmarkError, run_modmerge, run_python

TOOLS = {
    "modmerge": "modmerge --no-refine",
    "refine": "modmerge --refine",
    "alone": "modmerge --no-dendrogram",
    "cpm": "modmerge, CPM at 0.01",
    "leiden-cpm": "igraph Leiden (2 rounds), CPM at 0.01",
    "fastgreedy": "igraph fastgreedy",
    "leiden": "igraph Leiden (2 rounds)",
    "leiden-10": "igraph Leiden (10 rounds)",
    "plm": "NetworKit PLM (refine)",
    "libreville": "libreville (2 rounds)",
    "icebug": "icebug Leiden",
}
OUR_FLAGS = {"modmerge": ["--no-refine"], "refine": ["--refine"], "alone": ["--no-dendrogram"]}
CPM_FLAGS = ["--no-dendrogram", "--objective", "cpm", "--resolution", "0.01"]


@dataclass(frozen=True)
class Graph:
    name: str
    path: Path
    weighted: bool = False  # whether every tool is given its third column


@dataclass(frozen=True)
class Job:
    tool: str
    graph: Graph
    once: bool = False
    python: Path | None = None  # for a peer that needs an environment of its own


@dataclass(frozen=True)
class Measurement:
    job: Job
    vertices: int
    edges: int
    modularity: float
    method_seconds: float
    whole_seconds: float
    peak_bytes: int


def run_job(job: Job, scratch: Path) -> Measurement:
    if (flags := (OUR_FLAGS | {"cpm": CPM_FLAGS}).get(job.tool)) is not None:
        flags = flags + ["--unweighted"] * (not job.graph.weighted)
        child = run_modmerge("run", job.graph.path, "-o", scratch / "result", "--json", *flags)
        report = json.loads(child.stdout)
        method, whole = sum(report["seconds"].get(step, 0) for step in ("agglomerate", "refine")), child.seconds
    else:
        files, flags = (job.graph.path, scratch / "membership.parquet"), ["--weighted"] * job.graph.weighted
        child = run_python(CHILDREN / "peer.py", job.tool, *files, *flags, python=job.python)
        report = json.loads(child.stdout)
        # Computing Q for our table is no part of a peer's job.
        method, whole = report["seconds"]["method"], child.seconds - report["seconds"]["score"]
    quality = report.get("quality", report["modularity"])
    return Measurement(job, report["vertices"], report["edges"], quality, method, whole, child.peak_bytes)


def summarize(runs: Sequence[Measurement]) -> Measurement:
    """The median times and Q, and the highest peak, of the runs of one job."""
    return replace(
        runs[0],
        modularity=median(run.modularity for run in runs),
        method_seconds=median(run.method_seconds for run in runs),
        whole_seconds=median(run.whole_seconds for run in runs),
        peak_bytes=max(run.peak_bytes for run in runs),
    )


def check_same_graph(a: Measurement, b: Measurement) -> None:
    if a.job.graph == b.job.graph and (a.vertices, a.edges) != (b.vertices, b.edges):
        counts = "; ".join(f"{TOOLS[m.job.tool]} read {m.vertices:,} vertices and {m.edges:,} edges" for m in (a, b))
        raise BenchmarkError(f"{a.job.graph.path}: {counts}. Save it as Parquet, with the ends in columns 1 and 2.")
