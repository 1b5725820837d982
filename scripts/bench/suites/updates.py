"""One night's update against a fresh run and under kills, and what a month of them does to the given graphs."""

import json
import random
import shutil
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

from bench import tables
from bench.jobs import Graph
from bench.nights import Nights
from bench.process import run_modmerge
from bench.suites.capped import check_equal, measured
from bench.workbench import EXPORT, Workbench

MONTH, KILLS = 30, 8


def run(bench: Workbench) -> list[str]:
    export, large = bench.generated("social", 1_000_000, dress=EXPORT), bench.generated("social", 10_000_000)
    night = ["Graph", "Update, s", "Fresh, s", "Ratio", "Search, s", "Fresh, s", "Ratio", "Ids kept", "Q below fresh"]
    month = [f"After {MONTH} nights", "Q", "Fresh Q", "Ids kept: least", "Median", "Wide searches", "Full"]
    return [
        tables.table(night, [_night(export, bench, KILLS), _night(large, bench, 0)]),
        f"The graphs equal the fresh ones. So do all tables after {KILLS} kills and a retry, in place.",
        tables.table(month, [_month(graph, bench) for graph in bench.given()]),
    ]


def _updated(result: Path, change: list[str], output: Path, *flags: str) -> Any:
    child = run_modmerge("update", result, *change, "-o", output, "--json", *flags)
    return json.loads(child.stdout) | {"wall": child.seconds}


def _kept(manifest: dict[str, Any]) -> float:
    return float(manifest["previous"]["kept_vertices"] / manifest["previous"]["common_vertices"])


def _night(graph: Graph, bench: Workbench, kills: int) -> list[str]:
    with bench.scratch() as scratch:
        nights, old, new, fresh = Nights(graph, 1, scratch), scratch / "old", scratch / "new", scratch / "fresh"
        measured(replace(graph, path=nights.whole(0)), old, "--no-dendrogram")
        change, tonight, turns = nights.change(1), replace(graph, path=nights.whole(1)), []
        for _ in range(bench.repeats):
            for folder in (new, fresh):
                shutil.rmtree(folder, ignore_errors=True)
            turns.append((_updated(old, change, new), measured(tonight, fresh, "--no-dendrogram")))
        check_equal(fresh, new, ("vertices", "edges"))
        if kills:
            _kill_often(old, change, kills, turns[0][0]["wall"])
            check_equal(new, old)
    cells, (ours, theirs) = [graph.name], turns[0]
    for pairs in (
        [[m["wall"] for m in turn] for turn in turns],
        [[m["seconds"]["refine"] for m in turn] for turn in turns],
    ):
        update, whole = map(median, zip(*pairs, strict=True))
        cells += [f"{update:.2f}", f"{whole:.2f}", f"{update / whole:.2f}"]
    return [*cells, f"{_kept(ours):.2%}", f"{theirs['quality'] - ours['quality']:.5f}"]


def _kill_often(result: Path, change: list[str], kills: int, seconds: float) -> None:
    command = [sys.executable, "-m", "modmerge", "update", str(result), *change, "-o", str(result)]
    draw = random.Random(1)
    for _ in range(kills):
        with suppress(subprocess.TimeoutExpired):
            subprocess.run(command, capture_output=True, check=True, timeout=draw.uniform(0.2, 1) * seconds)
    for _ in range(2):
        _updated(result, change, result)


def _month(graph: Graph, bench: Workbench) -> list[str]:
    with bench.scratch() as scratch:
        nights, result = Nights(graph, MONTH, scratch), scratch / "result"
        measured(replace(graph, path=nights.whole(0)), result, "--no-dendrogram")
        found = [_updated(result, nights.change(night + 1), result) for night in range(MONTH)]
        fresh = measured(replace(graph, path=nights.whole(MONTH)), scratch / "fresh", "--no-dendrogram")
        check_equal(scratch / "fresh", result, ("vertices", "edges"))
    kept, searches = list(map(_kept, found)), [manifest["update"]["search"] for manifest in found]
    scores = (f"{manifest['quality']:.4f}" for manifest in (found[-1], fresh))
    return [
        graph.name,
        *scores,
        f"{min(kept):.2%}",
        f"{median(kept):.2%}",
        *(str(searches.count(s)) for s in ("wide", "full")),
    ]
