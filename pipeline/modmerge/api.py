"""The functions that mirror the commands."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from modmerge.errors import InputError
from modmerge.job import run_job, stage_job
from modmerge.job_file import JobFile
from modmerge.options import Options
from modmerge.progress import Reporter
from modmerge.reading.objects import ObjectInput
from modmerge.reading.objects.ids import Ids
from modmerge.reading.objects.kinds import as_input
from modmerge.reporters import make_reporter
from modmerge.result import Result, load

Location = str | os.PathLike[str]


def run(
    edges: object = None, output: Location | None = None, *, config: Location | None = None, **options: Any
) -> Result:
    """Find the communities of a graph.

    Args:
        edges: A path, a list of paths, the folder of a staged graph, a pandas or Polars frame, an Arrow table or
            stream, a DuckDB relation, a Spark DataFrame (which Spark then stages), a NumPy array, pairs or triples,
            a SciPy sparse matrix, or a NetworkX or igraph graph.
        output: The folder to write. Without one, the result lives in a temporary folder for as long as it is in use.
        config: A job file, which supplies whatever is not given here.
        **options: The flags of `modmerge run`, with `_` for `-`: `resolution=2`, `self_loops="drop"`.
    """
    edges, output, parsed, _ = JobFile.read(config).request(edges, output, options)
    edges = as_input(edges, parsed)
    return result_of(edges, output, parsed, edges.ids if isinstance(edges, ObjectInput) else None)


def result_of(edges: object, output: Location | None, parsed: Options, ids: Ids | None) -> Result:
    """Run one job, in a temporary folder if there is no output."""
    if output is not None:
        run_job(edges, output, parsed, _reporter(parsed))
        loaded = load(output)
        return Result(loaded.path, loaded.manifest, keep=loaded, ids=ids)
    temporary = TemporaryDirectory(prefix="modmerge-")
    try:
        manifest = run_job(edges, folder := Path(temporary.name, "result"), parsed, _reporter(parsed)).manifest
    except BaseException:
        temporary.cleanup()
        raise
    return Result(folder, manifest, keep=temporary, ids=ids)


def stage(
    edges: object = None, output: Location | None = None, *, config: Location | None = None, **options: Any
) -> dict[str, Any]:
    """Write a staged graph, which `run` takes in place of the edges, and return its manifest.

    The arguments are those of `run`, less the options of the method, such as `resolution`.
    """
    for name in options:
        if name in Options().of_groups("Method"):
            raise InputError(f"{name} does not apply to staging; give it to run")
    request = JobFile.read(config).request(edges, output, options)
    parsed = request.options.without("Method")
    return stage_job(as_input(request.edges, parsed), request.folder(), parsed, _reporter(parsed)).manifest


def estimate(edges: object = None, *, config: Location | None = None, **options: Any) -> dict[str, Any]:
    """What `run` would need for these edges and options.

    Returns:
        `vertices`, `edges`, `rows`, `disk_bytes`, `memory_bytes`, `cache_bytes` and `seconds`.
    """
    from modmerge.estimation import estimate_job

    request = JobFile.read(config).request(edges, None, options)
    return estimate_job(as_input(request.edges, request.options), request.options, _reporter(request.options))


def _reporter(options: Options) -> Reporter:
    return make_reporter(options, log_steps=False)
