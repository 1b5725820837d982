"""A sweep: one ordinary job for each resolution, on a graph that is staged once."""

import math
import os
from collections.abc import Container, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from modmerge.jobs.destinations import refuse_file_name
from modmerge.jobs.job import run_job
from modmerge.jobs.running import Shared
from modmerge.options.deciding import check_resolution
from modmerge.runtime.errors import InputError
from modmerge.runtime.errors.failures import storage_failures
from modmerge.runtime.memory.scratch import remove_leftovers
from modmerge.runtime.messages import Message, Option
from modmerge.runtime.progress import Reporter
from modmerge.runtime.urls import refuse_url
from modmerge.runtime.workspace import Workspace
from modmerge.spec.job import Job
from modmerge.staging.graph_source import GraphSource, clear_staged, find_graph_source
from modmerge.storage.destination import WORK_SUFFIX, Location, locked, make_folder, work_folder
from modmerge.storage.folders import remove_if_empty
from modmerge.storage.graph import Graph, StagedGraph
from modmerge.storage.manifest import Manifest, is_ours
from modmerge.storage.manifest.facts import Reading
from modmerge.storage.opening import open_result
from modmerge.storage.outputs import SWEEP
from modmerge.using.chance import chance_of
from modmerge.using.comparing.sweeps import read_sweep, write_sweep

_RESOLUTIONS = (0.25, 0.5, 1.0, 2.0, 4.0)


def sweep_job(
    edges: object, output: Location, resolutions: Sequence[float] | None, job: Job, reporter: Reporter
) -> pa.Table:
    refuse_url(output, Message("the ", Option("output"), " of a sweep"))
    refuse_file_name(output)
    folder, work_dir = Path(output).resolve(), job.resources.work_dir
    if is_ours(folder) or (folder.exists() and not folder.is_dir()):
        raise InputError(f"{output} is a file, a result or a graph; name another folder for the sweep")
    if os.path.lexists(folder / SWEEP):
        read_sweep(folder)  # which refuses a file that is not ours
    beside = folder / f"sweep{WORK_SUFFIX}"
    work = beside if work_dir is None else work_folder(work_dir, folder.name, str(folder))
    with storage_failures():
        source = find_graph_source(edges, job.input)
        with locked(beside, os.fspath(output)):
            make_folder(work, Option("work_dir"))
            remove_leftovers(work)
            workspace = Workspace(job.resources, reporter, work, resumes=not job.force)
            once = _Once(source, workspace)
            if resolutions is None:
                by_density = job.problem.objective.by_density
                resolutions = _densities_to_try(once.staged(None, workspace)) if by_density else _RESOLUTIONS
            asked = _at_each(resolutions, job)
            jobs = _earlier(folder, asked, job) | asked
            with workspace.scratch() as scratch:
                shared = Shared(scratch)
                for number, (name, own) in enumerate(jobs.items(), 1):
                    with reporter.part(f"Resolution {name.partition('-')[2]} ({number} of {len(jobs)})") as within:
                        run_job(once, folder / name, own, within, shared)
            with workspace.scratch() as scratch:
                rising = sorted(jobs, key=lambda name: jobs[name].problem.resolution)
                results = [open_result(folder / name) for name in rising]
                table = write_sweep(results, [chance_of(result, scratch) for result in results], folder, scratch)
            clear_staged(work)
            remove_if_empty(work)
    return table


def _earlier(folder: Path, asked: Container[str], job: Job) -> dict[str, Job]:
    """The other results in the sweep's table. They run first, so that one of other input or options stops the rest.

    Only the resolutions that were asked for are forced.
    """
    rows = read_sweep(folder).to_pylist() if (folder / SWEEP).exists() else []
    kept = [row["resolution"] for row in rows if row["result"] not in asked and is_ours(folder / row["result"])]
    return _at_each(kept, replace(job, force=False, overwrite=job.overwrite or job.force))


def _densities_to_try(graph: Graph) -> list[float]:
    """Round numbers, evenly spaced by ratio between the density of the whole graph and that of one edge.

    Both go by geometric means, which a few huge weights or masses do not move.
    """

    def typical(values: Iterable[NDArray[np.float64]], count: int) -> float:
        return math.exp(math.fsum(float(np.log(part).sum()) for part in values) / max(count, 1))

    mass = typical(graph.masses(), graph.vertices)
    most = typical(graph.over_weights(np.asarray), graph.edges) / mass / mass
    least = most * min(2 * graph.edges / max(graph.vertices * (graph.vertices - 1), 1), 0.5)
    if not (0 < least < math.inf and 0 < most < math.inf):
        raise InputError("the graph has no density to start from; give ", Option("resolutions"))
    return [float(f"{value:.0e}") for value in np.geomspace(least, most, len(_RESOLUTIONS) + 2)[1:-1]]


def _at_each(resolutions: Iterable[float], job: Job) -> dict[str, Job]:
    """By the name of the result, in rising order."""
    jobs = {}
    for resolution in sorted(resolutions):
        problem = replace(job.problem, resolution=resolution, lacks_resolution=False)
        check_resolution(problem.objective, resolution)
        jobs[f"resolution-{repr(resolution).removesuffix('.0')}"] = replace(job, problem=problem)
    return jobs


class _Once(GraphSource):
    """Stages the graph when a job first needs it, in the work folder of the sweep."""

    def __init__(self, source: GraphSource, workspace: Workspace) -> None:
        self._source, self._workspace = source, workspace
        self._identity = source.identity()

    def identity(self) -> str:
        return self._identity or self._graph.facts.input_digest

    def reading(self) -> Reading | None:
        return self._source.reading()

    def holds_updates_of(self, result: Manifest) -> bool:
        return self._source.holds_updates_of(result)

    def may_ask(self) -> bool:
        return self._source.may_ask()

    def staged(self, identity: str | None, workspace: Workspace) -> StagedGraph:
        return self._graph

    @cached_property
    def _graph(self) -> StagedGraph:
        return self._source.staged(self._identity, self._workspace)
