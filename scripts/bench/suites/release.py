"""Whole jobs against those of an earlier release, which `--release` names."""

import os
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from unittest.mock import patch

from bench import tables
from bench.process import CHILDREN, BenchmarkError, run_modmerge, run_python
from bench.suites.capped import check_equal
from bench.suites.formats import saved_as
from bench.suites.startup import write_karate
from bench.workbench import EXPORT, Workbench


def run(bench: Workbench) -> list[str]:
    if bench.release is None:
        raise BenchmarkError("the suite release needs --release")
    rows = []
    graphs = [*bench.given(), bench.generated("social", 1_000_000)]
    jobs: list[tuple[str, list[str | Path]]] = [
        (" ".join([graph.name, *flags]), ["run", graph.path, *flags])
        for graph in graphs
        for flags in (["--no-refine"], ["--refine"])
    ]
    for graph in (graphs[-1], bench.generated("social", 1_000_000, dress=EXPORT)):
        jobs.append((f"{graph.name}, staged from CSV", ["stage", saved_as(graph.path, ".csv")]))
    for title, words in jobs:
        seconds: dict[str, list[float]] = {"then": [], "now": []}
        for _ in range(bench.repeats + 1):
            with bench.scratch() as scratch:
                for name, python in (("then", bench.release), ("now", None)):
                    seconds[name].append(run_modmerge(*words, "-o", scratch / name, python=python).seconds)
                check_equal(scratch / "then", scratch / "now", ("merges", "vertices", "edges")[words[0] == "stage" :])
        then, now = (median(spent[1:]) for spent in seconds.values())  # the first may have compiled
        rows.append([title, f"{then:.2f}", f"{now:.2f}", f"{now / then:.2f}"])
    with bench.scratch() as scratch:
        pythons, karate = (bench.release, None), write_karate(scratch)
        for name, (then, now) in {
            "karate, in a warm process": [
                float(run_python(CHILDREN / "small.py", karate, python=python).stdout) for python in pythons
            ],
            "karate, with an empty cache": [_first_run(karate, python) for python in pythons],
        }.items():
            rows.append([name, f"{then:.3f}", f"{now:.3f}", f"{now / then:.2f}"])
    return [tables.table(["Whole job", "The release, s", "This checkout, s", "Ratio"], rows)]


def _first_run(edges: Path, python: Path | None) -> float:
    with TemporaryDirectory(dir=edges.parent) as folder, patch.dict(os.environ, MODMERGE_CACHE_DIR=folder):
        return run_modmerge("run", edges, "-o", Path(folder, "result"), "--no-refine", python=python).seconds
