"""`modmerge drill`."""

from typing import Annotated, Any

import typer

from modmerge.cli.flags import with_options
from modmerge.cli.request import AsJson
from modmerge.cli.summary import summarize
from modmerge.runtime.progress.reporters import make_reporter
from modmerge.storage.manifest import manifest_text


@with_options(
    "Method", "Resources", "Job", also=["assume", "encoding"], but=["engine"], inheriting=["objective", "resolution"]
)
def drill(
    result: Annotated[str, typer.Argument(metavar="RESULT", help="The folder or s3:// URL that a run wrote.")],
    community: Annotated[int, typer.Option("--community", metavar="ID", help="Its number in RESULT's membership.")],
    output: Annotated[str, typer.Option("--output", "-o", metavar="RESULT2", help="The folder to write.")],
    as_json: AsJson = None,
    **given: Any,
) -> None:
    """Run again on one community's own subgraph, with RESULT's method, objective and resolution by default."""
    from modmerge.jobs.drilling import plan_drill
    from modmerge.jobs.job import run_job
    from modmerge.storage.opening import open_result

    subgraph, options = plan_drill(open_result(result), community, output, given, result)
    manifest, up_to_date = run_job(subgraph, output, options, make_reporter(options))
    print(manifest_text(manifest) if as_json else summarize(manifest, output, up_to_date), end="")
