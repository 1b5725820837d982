"""`modmerge run`."""

from typing import Annotated, Any

import typer

from modmerge.cli.flags import with_options
from modmerge.cli.request import AsJson, Config, Edges, request_of
from modmerge.cli.summary import summarize
from modmerge.runtime.progress.reporters import make_reporter
from modmerge.storage.manifest import manifest_text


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
    folder = request.folder()

    from modmerge.jobs.job import run_job

    manifest, up_to_date = run_job(request.edges, folder, request.options, make_reporter(request.options))
    print(manifest_text(manifest) if request.as_json else summarize(manifest, folder, up_to_date), end="")
