"""Large exports with `--refine`: how the time grows, and what is written to disk."""

import json

from bench import tables
from bench.process import BenchmarkError, run_modmerge
from bench.suites.capped import describe_runs, measured
from bench.workbench import EXPORT, HASHED, Workbench


def run(bench: Workbench) -> list[str]:
    runs = {}
    for graph in (bench.generated("social", vertices, dress=EXPORT) for vertices in (10_000_000, 30_000_000)):
        with bench.scratch() as scratch:
            runs[graph.name] = measured(graph, scratch / "result", "--refine")
    smaller, larger = runs.values()
    return [describe_runs(runs), tables.ratios({" / ".join(reversed(runs)): larger["wall"] / smaller["wall"]})]


def billion(bench: Workbench) -> list[str]:
    """Needs about 70 GB of disk, and 24 GiB of memory."""
    graph = bench.generated("social", 20_000_000, 140, HASHED)
    with bench.scratch() as scratch:
        found = measured(graph, scratch / "result", "--refine", "--memory", "18GB")
        check = run_modmerge("verify", scratch / "result", "--json")
    if not (verdict := json.loads(check.stdout))["ok"]:
        raise BenchmarkError(f"verify: {verdict['faults']}")
    return [describe_runs({graph.name: found}), f"`verify` passed in {check.seconds:.0f} s: {json.dumps(verdict)}"]
