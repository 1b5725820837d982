"""`modmerge drill`."""

from typing import Annotated, Any

import typer

from modmerge.cli.flags import with_options
from modmerge.cli.request import AsJson
from modmerge.cli.summary import summarize
from modmerge.runtime.progress.reporters import command_reporter


@with_options(
    "Method",
    "Resources",
    "Job",
    also=["assume", "encoding"],
    but=["distributed", "engine"],
    inheriting=["objective", "resolution"],
)
def drill(
    result: Annotated[str, typer.Argument(metavar="RESULT", help="The folder or s3:// URL that a run wrote.")],
    community: Annotated[int, typer.Option("--community", metavar="ID", help="Its number in RESULT's membership.")],
    output: Annotated[str, typer.Option("--output", "-o", metavar="RESULT2", help="The folder to write.")],
    as_json: AsJson = None,
    **given: Any,
) -> None:
    """Run again on one community's own subgraph, with RESULT's method, objective and resolution by default."""
    from modmerge.jobs.drilling import community_to_drill
    from modmerge.jobs.job import run_job
    from modmerge.options.inheriting import decide_drill
    from modmerge.storage.opening import open_result

    parent = open_result(result)
    job = decide_drill(parent.manifest.problem, given)
    reporter = command_reporter(job.logging)
    subgraph = community_to_drill(parent, community, output, job, reporter, result)
    outcome = run_job(subgraph, output, job, reporter)
    print(outcome.manifest.text if as_json else summarize(outcome, output), end="")
