"""What a run will need. Staging is measured by doing it; the later stages follow from the size of the graph."""

import shutil
import tempfile
import time
from pathlib import Path

from modmerge.destination import make_folder
from modmerge.errors import ResourceError
from modmerge.failures import storage_failures
from modmerge.graph import EDGES, VERTICES, WholeGraph, make_whole
from modmerge.options import Options, resolution_fraction
from modmerge.peaks import Peaks
from modmerge.progress import Reporter
from modmerge.resources import MB, choose_budget, size_text
from modmerge.staging.supply import find_supply
from modmerge.workshop import Workshop

# Bytes for each edge and each vertex, with 32-bit weights. With 64-bit weights the rows are twice as large.
_ROWS_AT_MOST, _ROWS_AT_LEAST = (64, 96), (32, 56)
_REFINING = (48, 120)
_LOG_A_VERTEX, _PUBLISHING_A_VERTEX, _LEVEL_A_VERTEX = 16, 170, 12
# Private memory: that of numba, and that of publishing, where DuckDB holds the edges between communities.
_NUMBA_BYTES, _PUBLISHING_BYTES, _PUBLISHING_AN_EDGE = 70 * MB, 130 * MB, 12
_MEMORY_MARGIN = 1.2
# After staging, on the machine of docs/performance.md.
_SECONDS_AN_EDGE, _GROWTH = 1e-6, 0.1


def estimate_job(edges: object, options: Options, reporter: Reporter) -> dict[str, int]:
    started = time.perf_counter()
    budget = choose_budget(options.memory, options.threads)
    with storage_failures():
        supply = find_supply(edges, options)
        if options.work_dir is not None:
            make_folder(options.work_dir, "--work-dir")
        with tempfile.TemporaryDirectory(prefix="modmerge-estimate-", dir=options.work_dir) as folder:
            shop, peaks = Workshop(options, reporter, budget, Path(folder)), Peaks([Path(folder)])
            with peaks.watching():
                graph = supply.staged(supply.identity(), shop)
                whole = make_whole(graph, resolution_fraction(options.resolution), shop)
            staging = peaks.so_far()
            vertex_file, edge_file = ((graph.folder / name).stat().st_size for name in (VERTICES, EDGES))

    rows = mapped_bytes(whole, options.refine)
    publishing = _PUBLISHING_A_VERTEX * graph.vertices + 2 * vertex_file + edge_file
    publishing += rows if options.depth else rows - mapped_bytes(whole, refine=False)
    publishing += (options.depth or 0) * (vertex_file + _LEVEL_A_VERTEX * graph.vertices)
    kept = vertex_file + edge_file + _LOG_A_VERTEX * graph.vertices
    memory = max((staging["memory_bytes"] or 0) + _NUMBA_BYTES, _PUBLISHING_BYTES + _PUBLISHING_AN_EDGE * graph.edges)
    later = _SECONDS_AN_EDGE * graph.edges * (graph.edges / 4e6) ** _GROWTH
    later *= (options.depth or 1) + options.refine
    return {
        "vertices": graph.vertices,
        "edges": graph.edges,
        "rows": graph.manifest["graph"]["rows"],
        "disk_bytes": max(int(1.25 * (staging["disk_bytes"] or 0)), kept + max(rows, publishing)) + MB,
        "memory_bytes": min(budget.memory, int(_MEMORY_MARGIN * memory)),
        "cache_bytes": rows,
        "seconds": round(time.perf_counter() - started + later + 1),
    }


def mapped_bytes(whole: WholeGraph, refine: bool) -> int:
    """The most that the mapped files hold while the greedy runs."""
    return _row_bytes(whole, *_ROWS_AT_MOST) + (_row_bytes(whole, *_REFINING) if refine else 0)


def check_room(whole: WholeGraph, work: Path) -> None:
    """Refuse at once a run whose first rows would not fit."""
    loops = min(whole.graph.manifest["graph"]["self_loops"], whole.graph.edges)
    least = _row_bytes(whole, *_ROWS_AT_LEAST) - 2 * _ROWS_AT_LEAST[0] * loops
    if (free := shutil.disk_usage(work).free) < least:
        raise ResourceError(
            f"not enough disk in {work}: the rows need {size_text(least)} to "
            f"{size_text(_row_bytes(whole, *_ROWS_AT_MOST))}, and {size_text(free)} is free; free some, or give "
            "--work-dir. The staged graph is kept, and the same command carries on from it"
        )


def _row_bytes(whole: WholeGraph, an_edge: int, a_vertex: int) -> int:
    from modmerge_kernels.state import NARROW, layout_for, make_terms

    wide = layout_for(make_terms(whole.total, *whole.resolution.as_integer_ratio())) is not NARROW
    return (1 + wide) * an_edge * whole.graph.edges + (a_vertex * 3 // 2 if wide else a_vertex) * whole.graph.vertices
