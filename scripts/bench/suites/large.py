"""Large graphs with the default budget: how the time grows, and what is written to disk."""

import json

from bench import tables
from bench.process import BenchmarkError, run_modmerge
from bench.suites.capped import describe_runs, measured
from bench.workbench import Workbench


def run(bench: Workbench) -> list[str]:
    runs = {}
    for graph in (bench.generated("social", 10_000_000), bench.generated("social", 30_000_000)):
        with bench.scratch() as scratch:
            runs[graph.name] = measured(graph, scratch / "result")
    smaller, larger = runs.values()
    return [describe_runs(runs), tables.ratios({" / ".join(reversed(runs)): larger["wall"] / smaller["wall"]})]


def billion(bench: Workbench) -> list[str]:
    """Needs about 50 GB of disk."""
    small, large = bench.generated("social", 1_000_000, 140), bench.generated("social", 20_000_000, 140)
    with bench.scratch() as scratch:
        runs = {small.name: measured(small, scratch / "small"), large.name: measured(large, scratch / "large")}
        check = run_modmerge("verify", scratch / "large", "--json")
    if not (found := json.loads(check.stdout))["ok"]:
        raise BenchmarkError(f"verify: {found['faults']}")
    one, other = (run["wall"] / run["edges"] for run in runs.values())
    ratio = tables.ratios({f"Time an edge: {large.name} / {small.name}": other / one})
    return [describe_runs(runs), ratio, f"`verify` passed in {check.seconds:.0f} s: {json.dumps(found)}"]
