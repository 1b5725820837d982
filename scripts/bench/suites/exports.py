"""What text ids, hashed ids and weights cost, against dense ids without weights on the same pairs."""

from statistics import median
from typing import Any

from bench import tables
from bench.suites.capped import describe_runs, measured
from bench.workbench import EXPORT, HASHED, REAL, Workbench


def run(bench: Workbench) -> list[str]:
    kinds = {"dense": None, "hashed": HASHED, "export": EXPORT, "real": REAL}
    graphs = {kind: bench.generated("social", 1_000_000, dress=dress) for kind, dress in kinds.items()}
    runs: dict[str, list[Any]] = {}
    for _ in range(bench.repeats):
        for flags in (["--no-refine"], ["--refine"]):
            for kind, graph in graphs.items():
                with bench.scratch() as scratch:
                    found = measured(graph, scratch / "result", *flags)
                runs.setdefault(" ".join([kind, *flags]), []).append(found)
    middle = {name: sorted(done, key=lambda found: found["wall"])[len(done) // 2] for name, done in runs.items()}
    memory = {name: median(found["peak"]["memory_bytes"] for found in done) for name, done in runs.items()}
    ratios = {}
    for name in runs:
        if (dense := " ".join(["dense", *name.split()[1:]])) != name:
            ratios[f"Time: {name} / {dense}"] = middle[name]["wall"] / middle[dense]["wall"]
            ratios[f"Private memory: {name} / {dense}"] = memory[name] / memory[dense]
    return [describe_runs(middle), tables.ratios(ratios)]
