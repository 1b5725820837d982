"""What a run will need. Staging is measured by doing it; the later stages follow from the size of the graph."""

import tempfile
import time
from pathlib import Path

from modmerge.runtime.errors.failures import storage_failures
from modmerge.runtime.memory.budget import LEAST_BYTES, MB, RESIDENT_BYTES, choose_budget
from modmerge.runtime.options import Options
from modmerge.runtime.progress import Reporter
from modmerge.runtime.usage import Peaks
from modmerge.runtime.workspace import Workspace
from modmerge.staging.graph_source import find_graph_source
from modmerge.storage.destination import make_folder
from modmerge.storage.graph import EDGES, VERTICES
from modmerge.storage.graph.whole import make_whole

# On disk, for each vertex: the tables of any result less their ids, the merge log with its tables, and each level.
_TABLES_A_VERTEX, _DENDROGRAM_A_VERTEX, _LEVEL_A_VERTEX = 24, 72, 12
# Private memory: that of LLVM, and that of the whole process beside its arrays.
_LLVM_BYTES, _PROCESS_BYTES = 20 * MB, 130 * MB
_MARGIN = 1.2
# After staging, on the machine of docs/performance.md.
_SECONDS_AN_EDGE, _SECONDS_A_VERTEX = 0.2e-6, 2.2e-6
_WITH_WEIGHTS = 1.5


def estimate_job(edges: object, options: Options, reporter: Reporter) -> dict[str, int]:
    started = time.perf_counter()
    budget = choose_budget(options.memory, options.threads)
    with storage_failures():
        source = find_graph_source(edges, options)
        if options.work_dir is not None:
            make_folder(options.work_dir, "--work-dir", private=False)
        with tempfile.TemporaryDirectory(prefix="modmerge-estimate-", dir=options.work_dir) as folder:
            workspace, peaks = Workspace(options, reporter, budget, Path(folder)), Peaks([Path(folder)])
            with peaks.watching():
                graph = source.staged(source.identity(), workspace)
                whole = make_whole(graph, options)
            staging = peaks.so_far()
            vertex_file, edge_file = ((graph.folder / name).stat().st_size for name in (VERTICES, EDGES))

    from modmerge.clustering.footprint import footprint, is_weighted, state_bytes  # which loads LLVM
    from modmerge.jobs.methods import method_for

    method = method_for(options)
    room = footprint(whole, method.needs, workspace.allowance.size)
    levels = options.depth or (4 if options.split_above else 0)
    tables = (_TABLES_A_VERTEX + _DENDROGRAM_A_VERTEX * method.dendrogram) * graph.vertices + 2 * vertex_file
    tables += levels * (vertex_file + _LEVEL_A_VERTEX * graph.vertices)
    clustering = vertex_file + edge_file + tables + room.disk
    memory = max((staging["memory_bytes"] or 0) + _LLVM_BYTES, _PROCESS_BYTES + room.private)
    later = (_SECONDS_AN_EDGE * graph.edges + _SECONDS_A_VERTEX * graph.vertices) * (max(levels - 1, 0) + method.effort)
    later *= _WITH_WEIGHTS if is_weighted(whole) else 1
    return {
        "vertices": graph.vertices,
        "edges": graph.edges,
        "rows": graph.manifest["graph"]["rows"],
        "disk_bytes": int(_MARGIN * max(staging["disk_bytes"] or 0, clustering)) + MB,
        "memory_bytes": min(budget.memory, int(_MARGIN * memory)),
        "full_speed_memory_bytes": max(LEAST_BYTES, RESIDENT_BYTES + int(_MARGIN * state_bytes(whole, method.needs))),
        "least_memory_bytes": LEAST_BYTES,
        "cache_bytes": room.mapped,
        "seconds": round(time.perf_counter() - started + later + 1),
    }
