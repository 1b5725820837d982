"""How near `estimate` comes to the real peaks and time."""

import json

from bench import tables
from bench.process import run_modmerge
from bench.suites.capped import measured
from bench.workbench import EXPORT, HASHED, REAL, Workbench


def run(bench: Workbench) -> list[str]:
    rows = []
    shapes = [(4_000_000, None, REAL), (1_000_000, None, EXPORT), (1_000_000, 140, HASHED), (2_000_000, 120, None)]
    for graph in [*bench.given(), *(bench.generated("social", *shape) for shape in shapes)]:
        with bench.scratch() as scratch:
            real = measured(graph, scratch / "result", "--refine")
            said = run_modmerge("estimate", graph.path, "--refine", "--work-dir", scratch, "--json").stdout
        guess = json.loads(said)
        ratios = [guess[key] / real["peak"][key] for key in ("memory_bytes", "disk_bytes")]
        rows.append([graph.name, *(f"{ratio:.2f}" for ratio in (*ratios, guess["seconds"] / real["wall"]))])
    return [tables.table(["Estimate / real", "Memory", "Disk", "Time"], rows)]
