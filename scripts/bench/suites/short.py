"""Runs on a Linux that really has little memory, with their disk traffic.

`--small-machine` names a Python script that boots one, such as User-Mode Linux. It is called as

    SCRIPT RAM --seconds N --copy PATH... --keep FOLDER -- COMMAND...

It must run the command in /mnt, an empty disk with the copies in it, bring /mnt/keep back to FOLDER, and end with a
line of JSON that has `waits` (major page faults), `read_mb` and `written_mb`.

User-Mode Linux kills a process whose pages lie in more pieces than its host allows mappings. Such a run carries on from
its work folder in a second boot, and the traffic of both is added up.
"""

import json
import os
import shlex
import subprocess
import sys
from collections import Counter
from pathlib import Path

from bench import tables
from bench.jobs import Graph
from bench.process import BenchmarkError
from bench.suites.capped import check_equal, measured
from bench.workbench import REAL, Workbench
from modmerge_kernels.common.cache import cache_folder

RAM, MOST_BOOTS = "1G", 2


def run(bench: Workbench) -> list[str]:
    if bench.small_machine is None:
        raise BenchmarkError("the suite short needs --small-machine")
    cases = [
        (bench.generated("social", 4_000_000, dress=REAL), ["--no-refine"], []),
        (bench.generated("social", 3_000_000, dress=REAL), ["--refine"], []),
        (bench.generated("social", 1_000_000, 400), ["--refine"], ["--memory", "600MB"]),
    ]
    rows = [_case(bench, bench.small_machine, *case) for case in cases]
    header = ["Graph", "Edges", "Boots", "Private memory, MB", "Written, bytes an edge", "Read", "Waits a vertex"]
    return [tables.table(header, rows), f"With {RAM} of RAM. The tables are those of a run with ample memory."]


def _case(bench: Workbench, script: Path, graph: Graph, method: list[str], budget: list[str]) -> list[str]:
    flags = [*method, *budget]
    name, counts = " ".join([graph.name, *flags]), Counter[str]()
    with bench.scratch() as scratch:
        ample, kept = measured(graph, scratch / "ample", *method), scratch / "kept"
        while not (manifest := kept / "result" / "manifest.json").exists():
            if counts["boots"] == MOST_BOOTS:
                return [name, f"{ample['edges']:,}", "did not finish", "", "", "", ""]
            counts.update(_boot(script, graph, flags, kept) | {"boots": 1})
        check_equal(scratch / "ample", kept / "result")
        peak = json.loads(manifest.read_text())["peak"]["memory_bytes"]
    traffic = [f"{counts[key] * 1e6 / ample['edges']:.0f}" for key in ("written_mb", "read_mb")]
    waits = f"{counts['waits'] / ample['vertices']:.3f}"
    return [name, f"{ample['edges']:,}", str(counts["boots"]), f"{peak / 1e6:.0f}", *traffic, waits]


def _boot(script: Path, graph: Graph, flags: list[str], kept: Path) -> dict[str, int]:
    if (cache := cache_folder()) is None:
        raise BenchmarkError("there is no folder for compiled kernels")
    settings = ["env", "MODMERGE_CACHE_DIR=/mnt", f"PYTHONPATH={os.environ.get('PYTHONPATH', '')}"]
    command = shlex.join(
        [*settings, sys.executable, "-m", "modmerge", "run", graph.path.name, "-o", "keep/result", *flags]
    )
    copies = [f"--copy={graph.path}", f"--copy={cache}"]
    if (work := kept / "result.modmerge-work").exists():
        copies, command = [*copies, f"--copy={work}"], f"mv {work.name} keep && {command}"
    arguments = [RAM, "--seconds=1800", *copies, f"--keep={kept}", "--", "sh", "-c", command]
    said = subprocess.run([sys.executable, script, *arguments], capture_output=True, text=True)
    if not said.stdout.endswith("}\n"):
        raise BenchmarkError(f"{script} failed:\n{said.stderr}")
    counts: dict[str, int] = json.loads(said.stdout.splitlines()[-1])
    return counts
