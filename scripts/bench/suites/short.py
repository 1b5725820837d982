"""Runs on a Linux that really has little memory, with their disk traffic.

`--small-machine` names a Python script that boots one, such as User-Mode Linux. It is called as

    SCRIPT RAM --seconds N --copy PATH... --keep FOLDER -- COMMAND...

It must run the command in /mnt, an empty disk with the copies in it, bring /mnt/keep back to FOLDER, and end with a
line of JSON that has `waits` (major page faults), `read_mb` and `written_mb`.
"""

import json
import os
import sys
from pathlib import Path

from bench import tables
from bench.jobs import Graph
from bench.process import BenchmarkError, run_python
from bench.suites.capped import check_equal, measured
from bench.workbench import REAL, Workbench
from modmerge_kernels.common.caching import cache_folder


def run(bench: Workbench) -> list[str]:
    if bench.small_machine is None:
        raise BenchmarkError("the suite short needs --small-machine")
    real, dense = bench.generated("social", 4_000_000, dress=REAL), bench.generated("social", 2_000_000, 120)
    cases = [(real, "1G", []), (real, "1G", ["--refine"]), (dense, "1G", ["--refine"])]
    rows = [_case(bench, bench.small_machine, *case) for case in cases]
    header = [
        "Graph",
        "Edges",
        "RAM",
        "Private memory, MB",
        "Written, bytes an edge",
        "Read, bytes an edge",
        "Waits a vertex",
    ]
    return [tables.table(header, rows), "The tables are those of a run with ample memory."]


def _case(bench: Workbench, script: Path, graph: Graph, memory: str, flags: list[str]) -> list[str]:
    with bench.scratch() as scratch:
        ample = measured(graph, scratch / "ample", *flags)  # which also compiles what this case needs
        if (cache := cache_folder()) is None:
            raise BenchmarkError("there is no folder for compiled kernels")
        settings = ["env", "MODMERGE_CACHE_DIR=/mnt", f"PYTHONPATH={os.environ.get('PYTHONPATH', '')}"]
        command = [*settings, sys.executable, "-m", "modmerge", "run", graph.path.resolve().name, "-o", "keep/result"]
        copies = ["--copy", str(graph.path), "--copy", str(cache), "--keep", str(scratch / "kept")]
        try:
            said = run_python(script, memory, "--seconds", "1800", *copies, "--", *command, *flags).stdout
        except BenchmarkError:  # User-Mode Linux ends a process that has more pages than its host has mappings
            return [" ".join([graph.name, *flags]), f"{ample['edges']:,}", memory, "did not finish", "", "", ""]
        check_equal(scratch / "ample", scratch / "kept" / "result")
        peak = json.loads((scratch / "kept" / "result" / "manifest.json").read_text())["peak"]["memory_bytes"]
    counts = json.loads(said.splitlines()[-1])
    traffic = [f"{counts[key] * 1e6 / ample['edges']:.0f}" for key in ("written_mb", "read_mb")]
    waits = f"{counts['waits'] / ample['vertices']:.3f}"
    return [" ".join([graph.name, *flags]), f"{ample['edges']:,}", memory, f"{peak / 1e6:.0f}", *traffic, waits]
