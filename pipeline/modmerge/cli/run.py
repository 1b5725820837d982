"""`modmerge run`."""

from typing import Annotated, Any

import typer

from modmerge.cli.flags import with_options
from modmerge.cli.request import AsJson, Config, Edges, request_of
from modmerge.cli.summary import summarize
from modmerge.options.deciding import decide_run
from modmerge.runtime.progress.reporters import command_reporter


@with_options("Input", "Method", "Resources", "Job")
def run(
    edges: Edges = None,
    output: Annotated[str | None, typer.Option("--output", "-o", metavar="RESULT", help="The folder to write.")] = None,
    config: Config = None,
    as_json: AsJson = None,
    **given: Any,
) -> None:
    """Find the communities of a graph, and write them and the dendrogram as Parquet."""
    request = request_of(config, edges, output, given, as_json)
    folder, job = request.folder(), decide_run(request.options)

    from modmerge.jobs.job import run_job

    outcome = run_job(request.edges, folder, job, command_reporter(job.logging))
    print(outcome.manifest.text if request.as_json else summarize(outcome, folder), end="")
