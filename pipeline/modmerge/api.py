"""The functions that mirror the commands."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Unpack

import pyarrow as pa

from modmerge import generators
from modmerge.jobs.estimation import estimate_job
from modmerge.jobs.inspecting import inspect_job
from modmerge.jobs.job import stage_job
from modmerge.jobs.sweeping import sweep_job
from modmerge.options.calls import lists_options
from modmerge.options.deciding import decide, decide_run, decide_staging, decide_sweep
from modmerge.options.declarations import names_in
from modmerge.options.job_file import JobFile
from modmerge.options.keywords import RunOptions, StageOptions
from modmerge.reading.inputs import as_input
from modmerge.reading.objects.base import ObjectInput
from modmerge.result import Result, result_of, with_ordered_guides
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.runtime.progress import Logging
from modmerge.runtime.progress.reporters import library_reporter
from modmerge.storage.destination import Location
from modmerge.using.comparing import agreement
from modmerge.using.comparing.steadiness import where_to_extend


@lists_options
def run(
    edges: object = None,
    output: Location | None = None,
    *,
    config: Location | None = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Find the communities of a graph.

    Args:
        edges: A path, a list of paths, the folder of a staged graph, a pandas or Polars frame, an Arrow table or
            stream, a DuckDB relation, a Spark DataFrame (which Spark then stages), a NumPy array, pairs or triples,
            a SciPy sparse matrix, or a NetworkX or igraph graph.
        output: The folder to write. Without one, the result lives in a temporary folder for as long as it is in use.
        config: A job file, which supplies whatever is not given here.
    """
    request = JobFile.read(config).request(edges, output, options)
    job = decide_run(request.options)
    edges = as_input(request.edges, job.input)
    ids = edges.ids if isinstance(edges, ObjectInput) else None
    return result_of(edges, request.output, job, library_reporter(job.logging), ids)


@lists_options
def stage(
    edges: object = None,
    output: Location | None = None,
    *,
    config: Location | None = None,
    **options: Unpack[StageOptions],
) -> dict[str, Any]:
    """Write a staged graph, which `run` takes in place of the edges, and return its manifest.

    The arguments are those of `run`, less the options of the method, such as `resolution`. Give the
    `objective` if that is directed, two-mode or signed.
    """
    for name in options:
        if name in names_in("Method") and name != "objective":
            raise InputError(Option(name), " does not apply to staging; give it to run")
    request = JobFile.read(config).request(edges, output, options)
    job = decide_staging(request.options)
    edges = as_input(request.edges, job.input)
    return stage_job(edges, request.folder(), job, library_reporter(job.logging)).manifest.document


def compile_kernels() -> Path:
    """Compile every kernel into the cache, so that no run has to. Returns the folder that holds them."""
    from modmerge.jobs import compiling  # which loads LLVM

    return compiling.compile_kernels()


@lists_options
def sweep(
    edges: object = None,
    output: Location | None = None,
    resolutions: Iterable[float] | None = None,
    *,
    config: Location | None = None,
    **options: Unpack[RunOptions],
) -> pa.Table:
    """Run at several resolutions, with the graph read once. The other arguments are those of `run`.

    Returns:
        The table `sweep.parquet`. Its column `result` names a folder in `output`, which `load` opens.
    """
    if options.get("resolution") is not None:
        raise InputError(Option("resolution"), " does not apply to a sweep; give ", Option("resolutions"))
    request = JobFile.read(config).request(edges, output, options)
    job, chosen = decide_sweep(request.options, request.resolutions if resolutions is None else resolutions)
    edges = as_input(request.edges, job.input)
    job = with_ordered_guides(job, edges.ids if isinstance(edges, ObjectInput) else None)
    reporter = library_reporter(job.logging)
    table = sweep_job(edges, request.folder(), chosen, job, reporter)
    if advice := where_to_extend(table):
        reporter.notice(advice)
    return table


@lists_options
def estimate(edges: object = None, *, config: Location | None = None, **options: Unpack[RunOptions]) -> dict[str, Any]:
    """What `run` would need for these edges and options.

    Returns:
        `vertices`, `edges`, `rows`, `disk_bytes`, `memory_bytes` (with this budget), `full_speed_memory_bytes`,
        `least_memory_bytes`, `cache_bytes` and `seconds`.
    """
    request = JobFile.read(config).request(edges, None, options)
    job = decide(request.options)
    return dict(estimate_job(as_input(request.edges, job.input), job, library_reporter(job.logging)))


@lists_options
def inspect(
    edges: object = None, *, job: Location | None = None, config: Location | None = None, **options: Unpack[RunOptions]
) -> dict[str, Any]:
    """How `run` would read these edges, as far as a sample shows. A stream or an iterator is partly used up.

    Args:
        job: A job file to write, with every guess spelled out as an option.

    Returns:
        `whole` (whether the sample was all of the input), `rows`, `files`, `inputs` (as in a manifest, each with its
        `columns`), `ids`, the first `edges`, `notices`, `doubts` (each with its `message`, and the options that mean
        `as_read` and `otherwise`), and the `options` that spell out every guess.
    """
    request = JobFile.read(config).request(edges, None, options)
    return dict(inspect_job(as_input(request.edges, request.options), request.output, request.options, job))


def compare(
    a: object, b: object, output: str | os.PathLike[str] | None = None, *, spreadsheet_safe: bool = True
) -> dict[str, Any]:
    """Compare two partitions on the vertices that both have. Ids and groups are compared as text.

    Args:
        a: A result or its folder, a label file, a mapping from vertex to group, a table such as `cut` gives, what
            `Result.sets` or `Result.labels` gives, or any of these in `Labels`, to say how it is read.
        b: The same.
        output: A `.csv`, `.parquet`, `.json`, `.xlsx` or `.txt` file for all the vertices that moved.
        spreadsheet_safe: In CSV, put `'` before text that a spreadsheet would run as a formula.

    Returns:
        `vertices` (in both), `only_in_a`, `only_in_b`, `groups_a`, `groups_b`, `nmi`, `ami`, `ari`,
        `fraction_correct`, `moved`, and a few `examples` of who moved: `vertex`, its groups `a` and `b`, and
        `expected`, the group of `b` that is matched with its group in `a`.
    """
    return dict(agreement.compare(a, b, output, spreadsheet_safe, library_reporter(Logging())))


generate = generators.generate
