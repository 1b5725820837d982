"""A sweep: one ordinary job for each resolution, on a graph that is staged once."""

import math
import os
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from modmerge.jobs.destinations import refuse_file_name
from modmerge.jobs.job import run_job
from modmerge.runtime.errors import InputError
from modmerge.runtime.errors.failures import storage_failures
from modmerge.runtime.memory.budget import choose_budget
from modmerge.runtime.memory.scratch import remove_leftovers
from modmerge.runtime.options import Options
from modmerge.runtime.options.objectives import CPM
from modmerge.runtime.progress import Reporter
from modmerge.runtime.urls import refuse_url
from modmerge.runtime.workspace import Shared, Workspace
from modmerge.staging.graph_source import GraphSource, clear_staged, find_graph_source
from modmerge.storage.destination import WORK_SUFFIX, Location, locked, make_folder, work_folder
from modmerge.storage.folders import remove_if_empty
from modmerge.storage.graph import Graph
from modmerge.storage.manifest import is_ours
from modmerge.storage.opening import open_result
from modmerge.storage.outputs import SWEEP
from modmerge.using.comparing.sweeps import read_sweep, write_sweep

_RESOLUTIONS = (0.25, 0.5, 1, 2, 4)


def sweep_job(edges: object, output: Location, resolutions: object, options: Options, reporter: Reporter) -> pa.Table:
    refuse_url(output, "the --output of a sweep")
    refuse_file_name(output)
    if options.previous is not None:
        raise InputError("--previous does not apply to a sweep")
    if options.allow_empty:
        raise InputError("--allow-empty does not apply to a sweep")
    by_density = resolutions is None and options.goal is CPM
    each = _with_each(_RESOLUTIONS if resolutions is None else resolutions, options)
    folder = Path(output).resolve()
    if is_ours(folder) or (folder.exists() and not folder.is_dir()):
        raise InputError(f"{output} is a file, a result or a graph; name another folder for the sweep")
    if os.path.lexists(folder / SWEEP):
        read_sweep(folder)  # which refuses a file that is not ours
    beside = folder / f"sweep{WORK_SUFFIX}"
    work = beside if options.work_dir is None else work_folder(options.work_dir, folder.name, str(folder))
    with storage_failures():
        source = find_graph_source(edges, options)
        with locked(beside, os.fspath(output)):
            make_folder(work, "--work-dir")
            remove_leftovers(work)
            workspace = Workspace(options, reporter, choose_budget(options.memory, options.threads), work)
            once = _Once(source, workspace)
            if by_density:
                each = _with_each(_densities_to_try(once.staged(None, workspace)), options)
            each = _earlier(folder, each, options) | each
            with workspace.scratch() as scratch:
                shared = Shared(scratch, {})
                for number, (name, chosen) in enumerate(each.items(), 1):
                    with reporter.part(f"Resolution {name.partition('-')[2]} ({number} of {len(each)})") as within:
                        run_job(once, folder / name, chosen, within, shared)
            with workspace.scratch() as scratch:
                rising = sorted(each, key=lambda name: each[name].resolution)
                table = write_sweep([open_result(folder / name) for name in rising], folder, scratch)
            clear_staged(work)
            remove_if_empty(work)
    return table


def _earlier(folder: Path, asked: dict[str, Options], options: Options) -> dict[str, Options]:
    """The other results in the sweep's table. They run first, so that one of other input or options stops the rest.

    `--force` is for the resolutions that were asked for.
    """
    rows = read_sweep(folder).to_pylist() if (folder / SWEEP).exists() else []
    kept = [row["resolution"] for row in rows if row["result"] not in asked and is_ours(folder / row["result"])]
    return _with_each(kept, options.changed(force=False, overwrite=options.overwrite or options.force)) if kept else {}


def _densities_to_try(graph: Graph) -> list[float]:
    """Round numbers, evenly spaced by ratio between the density of the whole graph and that of one edge.

    Both go by geometric means, which a few huge weights or masses do not move.
    """

    def typical(values: Iterable[NDArray[np.float64]], count: int) -> float:
        return math.exp(math.fsum(float(np.log(part).sum()) for part in values) / max(count, 1))

    mass = typical(graph.masses(), graph.vertices)
    most = typical(graph.weights(), graph.edges) / mass / mass
    least = most * min(2 * graph.edges / max(graph.vertices * (graph.vertices - 1), 1), 0.5)
    if not (0 < least < math.inf and 0 < most < math.inf):
        raise InputError("the graph has no density to start from; give --resolutions")
    return [float(f"{value:.0e}") for value in np.geomspace(least, most, len(_RESOLUTIONS) + 2)[1:-1]]


def _with_each(resolutions: object, options: Options) -> dict[str, Options]:
    """By the name of the result, in rising order."""
    if isinstance(resolutions, str):
        try:
            resolutions = [float(word) for word in resolutions.split(",")]
        except ValueError:
            raise InputError(f"--resolutions must be numbers parted by commas, not {resolutions!r}") from None
    if not isinstance(resolutions, Iterable) or not (values := list(resolutions)) or None in values:
        raise InputError("--resolutions must list at least one number, such as 0.5,1,2")
    each = sorted((options.changed(resolution=value) for value in values), key=lambda chosen: chosen.resolution)
    return {f"resolution-{repr(chosen.resolution).removesuffix('.0')}": chosen for chosen in each}


class _Once(GraphSource):
    """Stages the graph when a job first needs it, in the work folder of the sweep."""

    def __init__(self, source: GraphSource, workspace: Workspace) -> None:
        self._source, self._workspace = source, workspace
        self._identity = source.identity()

    def identity(self) -> str:
        return self._identity or str(self._graph.manifest["input_digest"])

    def reading(self) -> object:
        return self._source.reading()

    def holds_updates_of(self, result: dict[str, Any]) -> bool:
        return self._source.holds_updates_of(result)

    def may_ask(self) -> bool:
        return self._source.may_ask()

    def staged(self, identity: str | None, workspace: Workspace) -> Graph:
        return self._graph

    @cached_property
    def _graph(self) -> Graph:
        return self._source.staged(self._identity, self._workspace)
