"""`modmerge stage`."""

from typing import Annotated, Any

import typer

from modmerge.cli.flags import with_options
from modmerge.cli.request import AsJson, Config, Edges, request_of
from modmerge.cli.summary import summarize
from modmerge.options.deciding import decide_staging
from modmerge.runtime.progress.reporters import command_reporter


@with_options("Input", "Resources", "Job", also=["objective"])
def stage(
    edges: Edges = None,
    output: Annotated[str | None, typer.Option("--output", "-o", metavar="GRAPH", help="The folder to write.")] = None,
    config: Config = None,
    as_json: AsJson = None,
    **given: Any,
) -> None:
    """Read and number a graph once, to run it many times."""
    request = request_of(config, edges, output, given, as_json)
    folder, job = request.folder(), decide_staging(request.options)

    from modmerge.jobs.job import stage_job

    outcome = stage_job(request.edges, folder, job, command_reporter(job.logging))
    print(outcome.manifest.text if request.as_json else summarize(outcome, folder), end="")
