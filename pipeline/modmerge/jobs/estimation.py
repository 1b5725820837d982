"""What a run will need. Staging is measured by doing it; the later stages follow from the size of the graph."""

import tempfile
import time
from pathlib import Path
from typing import NotRequired, TypedDict

from modmerge.jobs.surveying import SharedValuesFound, as_shown, census_of
from modmerge.options.deciding import refuse_distributed
from modmerge.reading.inputs import can_be_read_again
from modmerge.runtime.errors.failures import storage_failures
from modmerge.runtime.memory.budget import LEAST_BYTES, MB, RESIDENT_BYTES
from modmerge.runtime.messages import Option
from modmerge.runtime.progress import Reporter
from modmerge.runtime.usage import Peaks
from modmerge.runtime.workspace import Workspace
from modmerge.spec.job import Job
from modmerge.spec.problem import Method
from modmerge.staging.graph_source import find_graph_source, inputs_of
from modmerge.storage.destination import make_folder
from modmerge.storage.graph import EDGES, VERTICES

# On disk, for each vertex: the tables of any result less their ids, the merge log with its tables, and each level.
_TABLES_A_VERTEX, _DENDROGRAM_A_VERTEX, _LEVEL_A_VERTEX = 24, 72, 12
# The private memory of the whole process beside its arrays.
_PROCESS_BYTES = 130 * MB
_MARGIN = 1.2
# After staging, on the machine of docs/performance.md.
_SECONDS_AN_EDGE, _SECONDS_A_VERTEX = 0.2e-6, 2.2e-6
_WITH_WEIGHTS = 1.5
_EFFORT = {Method.GREEDY: 1.0, Method.REFINED: 2.0, Method.LEIDEN: 0.7}  # as multiples of that
_CONFIDENCE_EFFORT = 5.0


class Needs(TypedDict):
    vertices: int
    edges: int
    rows: int
    disk_bytes: int
    memory_bytes: int
    full_speed_memory_bytes: int
    least_memory_bytes: int
    cache_bytes: int
    seconds: int
    shared_values: NotRequired[SharedValuesFound]


def estimate_job(edges: object, job: Job, reporter: Reporter) -> Needs:
    from modmerge.clustering.footprint import GraphSize, footprint, state_bytes  # these load numba
    from modmerge.clustering.integer_weights import integer_weights
    from modmerge.jobs.fitting import check_graph_fits

    refuse_distributed(job, "an estimate")
    started, problem, work_dir = time.perf_counter(), job.problem, job.resources.work_dir
    with storage_failures():
        source = find_graph_source(edges, job.input)
        if work_dir is not None:
            make_folder(work_dir, Option("work_dir"), private=False)
        with tempfile.TemporaryDirectory(prefix="modmerge-estimate-", dir=work_dir) as folder:
            workspace, peaks = Workspace(job.resources, reporter, Path(folder)), Peaks([Path(folder)])
            with peaks.watching():
                graph = source.staged(source.identity(), workspace)
                check_graph_fits(graph, problem.objective)
                size = GraphSize.of(graph, integer_weights(graph, problem))
            staging_memory, staging_disk = peaks.so_far()
            vertex_file, edge_file = ((graph.folder / name).stat().st_size for name in (VERTICES, EDGES))

    room = footprint(size, problem.method, workspace.allowance.size)
    levels = problem.depth or (4 if problem.split_above else 0)
    a_vertex = _TABLES_A_VERTEX + (_DENDROGRAM_A_VERTEX if problem.method.has_dendrogram else 0)
    tables = a_vertex * graph.vertices + 2 * vertex_file + levels * (vertex_file + _LEVEL_A_VERTEX * graph.vertices)
    searching_disk = vertex_file + edge_file + tables + room.disk
    memory = max(staging_memory or 0, _PROCESS_BYTES + room.private)
    searches = max(levels - 1, 0) + _EFFORT[problem.method] + (_CONFIDENCE_EFFORT if problem.confidence else 0)
    effort = searches * (_WITH_WEIGHTS if size.is_weighted else 1)
    searching_seconds = (_SECONDS_AN_EDGE * graph.edges + _SECONDS_A_VERTEX * graph.vertices) * effort
    needs: Needs = {
        "vertices": graph.vertices,
        "edges": graph.edges,
        "rows": graph.facts.summary.rows,
        "disk_bytes": int(_MARGIN * max(staging_disk, searching_disk)) + MB,
        "memory_bytes": min(workspace.budget.memory, int(_MARGIN * memory)),
        "full_speed_memory_bytes": max(LEAST_BYTES, RESIDENT_BYTES + int(_MARGIN * state_bytes(size, problem.method))),
        "least_memory_bytes": LEAST_BYTES,
        "cache_bytes": room.mapped,
        "seconds": round(time.perf_counter() - started + searching_seconds + 1),
    }
    inputs = inputs_of(source)
    if job.input.by and inputs and can_be_read_again(inputs):
        with storage_failures():
            if census := census_of(inputs, job):
                needs["shared_values"] = as_shown(census)
    return needs
