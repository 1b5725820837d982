"""The fixed cost of a run: the whole job on Zachary's karate club, beside what the libraries take to start."""

import json
from pathlib import Path
from statistics import median

from bench import tables
from bench.jobs import Graph, Job
from bench.process import CHILDREN, run_python
from bench.workbench import Workbench

WRITE_KARATE = "import igraph, sys; igraph.Graph.Famous('Zachary').write_edgelist(sys.argv[1])"


def write_karate(folder: Path) -> Path:
    run_python("-c", WRITE_KARATE, folder / "karate.txt")
    return folder / "karate.txt"


def run(bench: Workbench) -> list[str]:
    with bench.scratch() as scratch:
        karate = Graph("karate", write_karate(scratch))
        (ours,) = bench.measure(Job("modmerge", karate))
    probes = [run_python(CHILDREN / "imports.py") for _ in range(bench.repeats)]
    reports = [json.loads(probe.stdout) for probe in probes]
    parts = {"Start Python": median(run_python("-c", "").seconds for _ in probes)}
    parts |= {step: median(report[step] for report in reports) for step in reports[0]}
    parts["All of the above"] = sum(parts.values())
    parts["Whole run on karate"] = ours.whole_seconds
    rows = [[step, f"{seconds:.3f}", f"{seconds / ours.whole_seconds:.0%}"] for step, seconds in parts.items()]
    return [
        tables.measurements([ours]),
        "The steps are timed in a process of their own, without modmerge.",
        tables.table(["Step", "Seconds", "Share of the run"], rows),
    ]
