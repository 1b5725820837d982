"""How near `estimate` comes to the real peaks and time."""

import json

from bench import tables
from bench.process import run_modmerge
from bench.suites.capped import measured
from bench.workbench import Workbench


def run(bench: Workbench) -> list[str]:
    rows = []
    for graph in [*bench.given(), bench.generated("social", 10_000_000), bench.generated("social", 2_000_000, 120)]:
        with bench.scratch() as scratch:
            real = measured(graph, scratch / "result")
            guess = json.loads(run_modmerge("estimate", graph.path, "--work-dir", scratch, "--json").stdout)
        ratios = [guess[key] / real["peak"][key] for key in ("memory_bytes", "disk_bytes")]
        rows.append([graph.name, *(f"{ratio:.2f}" for ratio in (*ratios, guess["seconds"] / real["wall"]))])
    return [tables.table(["Estimate / real", "Memory", "Disk", "Time"], rows)]
