"""`modmerge run`."""

from typing import Annotated, Any

import typer

from modmerge.cli.flags import with_options
from modmerge.cli.summary import summarize
from modmerge.errors import InputError
from modmerge.manifest import manifest_text
from modmerge.options import Options
from modmerge.reporters import make_reporter


@with_options("Input", "Method", "Resources", "Job")
def run(
    edges: Annotated[list[str], typer.Argument(metavar="EDGES", help="The files of the edge list.")],
    output: Annotated[str, typer.Option("--output", "-o", metavar="RESULT", help="The folder to write.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the manifest in place of the summary.")] = False,
    **given: Any,
) -> None:
    """Find the communities of a graph, and write them and the dendrogram as Parquet."""
    options = Options.parse(given)
    if not output:  # an unset shell variable must not mean the current folder
        raise InputError("--output is empty; name the folder to write")

    from modmerge.job import run_job

    outcome = run_job(edges, output, options, make_reporter(options))
    manifest = outcome.result.manifest
    print(manifest_text(manifest) if as_json else summarize(manifest, output, outcome.up_to_date), end="")
