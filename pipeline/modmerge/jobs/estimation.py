"""What a run will need. Staging is measured by doing it; the later stages follow from the size of the graph."""

import tempfile
import time
from pathlib import Path

from modmerge.clustering.footprint import state_bytes as mapped_bytes
from modmerge.runtime.failures import storage_failures
from modmerge.runtime.options import Options, resolution_fraction
from modmerge.runtime.peaks import Peaks
from modmerge.runtime.progress import Reporter
from modmerge.runtime.resources import MB, choose_budget
from modmerge.runtime.workshop import Workshop
from modmerge.staging.supply import find_supply
from modmerge.storage.destination import make_folder
from modmerge.storage.graph import EDGES, VERTICES, make_whole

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
