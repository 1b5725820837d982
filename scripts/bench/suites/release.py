"""Whole jobs against those of an earlier release, which `--release` names."""

from statistics import median

from bench import tables
from bench.process import BenchmarkError, run_modmerge
from bench.suites.capped import check_equal
from bench.workbench import Workbench


def run(bench: Workbench) -> list[str]:
    if bench.release is None:
        raise BenchmarkError("the suite release needs --release")
    rows = []
    for graph in [*bench.given(), bench.generated("social", 1_000_000)]:
        for flags in ([], ["--refine"]):
            seconds: dict[str, list[float]] = {"then": [], "now": []}
            for _ in range(bench.repeats + 1):
                with bench.scratch() as scratch:
                    for name, python in (("then", bench.release), ("now", None)):
                        seconds[name].append(
                            run_modmerge("run", graph.path, "-o", scratch / name, *flags, python=python).seconds
                        )
                    check_equal(scratch / "then", scratch / "now", ("merges", "vertices", "edges"))
            then, now = (median(spent[1:]) for spent in seconds.values())  # the first may have compiled
            rows.append([" ".join([graph.name, *flags]), f"{then:.2f}", f"{now:.2f}", f"{now / then:.2f}"])
    return [tables.table(["Whole job", "The release, s", "This checkout, s", "Ratio"], rows)]
