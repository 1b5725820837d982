"""The mapped rows: their size on every shape, and their speed when the page cache holds only a part of them."""

import json
from pathlib import Path
from typing import Any

from bench import tables
from bench.jobs import Graph
from bench.process import CHILDREN, run_modmerge, run_python
from bench.suites.shapes import SHAPES
from bench.workbench import Workbench


def run(bench: Workbench) -> list[str]:
    sizes = []
    for model, vertices in SHAPES.items():
        graph = bench.generated(model, vertices)
        with bench.scratch() as scratch:
            found = _probe(_stage(graph, scratch))
        bound = 64 * found["edges"] + 96 * found["vertices"]
        sizes.append(tables.at_most(f"{graph.name}: row files / (64 an edge + 96 a vertex)", found["peak"] / bound, 1))

    graph = bench.generated("social", 500_000)
    with bench.scratch() as scratch:
        warm = _probe(staged := _stage(graph, scratch))
        quarter = str(warm["peak"] // 4)
        runs = {
            "All cached": warm,
            "A quarter cached": _probe(staged, quarter),
            "A quarter cached, rows filled in one pass": _probe(staged, quarter, "one-pass"),
        }
    header = [f"{graph.name}, {warm['peak'] / 1e6:.0f} MB of rows", "Building, s", "MB read", "Joining, s", "MB read"]
    return [tables.targets(sizes), tables.table(header, [[name, *_cells(found)] for name, found in runs.items()])]


def _stage(graph: Graph, scratch: Path) -> Path:
    run_modmerge("stage", graph.path, "-o", scratch / "graph")
    (scratch / "rows").mkdir()
    return scratch / "graph"


def _probe(staged: Path, *arguments: str) -> Any:
    return json.loads(run_python(CHILDREN / "rows.py", staged, staged.with_name("rows"), *arguments).stdout)


def _cells(found: Any) -> list[str]:
    stages = found["build"], found["join"]
    return [cell for stage in stages for cell in (f"{stage['seconds']:.1f}", f"{stage['read'] / 1e6:,.0f}")]
