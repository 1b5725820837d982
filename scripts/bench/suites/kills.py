"""A run that is killed five times at random gives the tables of one that is left alone."""

import random
import subprocess
import sys

from bench.suites.capped import check_equal, measured
from bench.workbench import Workbench

KILLS = 5


def run(bench: Workbench) -> list[str]:
    return [_killed(bench, *flags) for flags in (("--no-refine",), ("--no-dendrogram",))]


def _killed(bench: Workbench, *flags: str) -> str:
    graph, chance, moments = bench.generated("social", 4_000_000), random.Random(1), []
    with bench.scratch() as scratch:
        seconds = measured(graph, scratch / "alone", *flags)["wall"]
        command = [sys.executable, "-m", "modmerge", "run", str(graph.path), "-o", str(scratch / "killed"), *flags]
        for _ in range(KILLS):
            try:
                subprocess.run(command, capture_output=True, timeout=(moment := chance.uniform(0.05, 0.4) * seconds))
            except subprocess.TimeoutExpired:  # by SIGKILL
                moments.append(f"{moment:.1f}")
        measured(graph, scratch / "killed", *flags)
        check_equal(scratch / "alone", scratch / "killed")
    name = " ".join([graph.name, *flags])
    return f"{name} takes {seconds:.1f} s. Killed after {', '.join(moments)} s in turn, it gave the same tables."
