"""The commands that explore a result, each as a whole process, beside the run with `--no-refine` that made it."""

from pathlib import Path
from statistics import median

from bench import tables
from bench.process import run_modmerge
from bench.workbench import Workbench


def run(bench: Workbench) -> list[str]:
    graph = bench.generated("social", 1_000_000)
    runs: dict[str, list[tuple[float, int]]] = {}
    for _ in range(bench.repeats):
        with bench.scratch() as scratch:
            for name, arguments in _commands(graph.path, scratch, round(500_000 * bench.scale)).items():
                child = run_modmerge(*arguments)
                runs.setdefault(name, []).append((child.seconds, child.peak_bytes))
    seconds = {name: median(spent for spent, _ in done) for name, done in runs.items()}
    rows = [
        [name, f"{seconds[name]:.2f}", f"{max(peak for _, peak in done) / 1e6:,.0f}"] for name, done in runs.items()
    ]
    return [
        tables.table([graph.name, "Whole process, s", "Peak memory, MB"], rows),
        tables.ratios({f"{name} / run": spent / seconds["run"] for name, spent in seconds.items() if name != "run"}),
    ]


def _commands(graph: Path, scratch: Path, step: int) -> dict[str, list[str | Path]]:
    """In an order in which each finds the results that it reads."""
    result, deep = scratch / "result", scratch / "deep"
    return {
        "run": ["run", graph, "-o", result, "--no-refine"],
        "run --depth 2": ["run", graph, "-o", deep, "--no-refine", "--depth", "2"],
        "cut": ["cut", result, "--step", str(step), "-o", scratch / "cut.csv"],
        "cut --max-size 1000": ["cut", result, "--max-size", "1000", "-o", scratch / "small.csv"],
        "report": ["report", result, "-o", scratch / "report.html"],
        "verify": ["verify", result],
        "compare": ["compare", result, deep],
        "drill, largest community": ["drill", result, "--community", "0", "-o", scratch / "drilled"],
        "export, GraphML": ["export", result, "-o", scratch / "graph.graphml"],
        "export, Newick": ["export", result, "-o", scratch / "tree.nwk"],
    }
