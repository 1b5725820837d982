"""`modmerge update`."""

from typing import Annotated, Any

import typer

from modmerge.cli.flags import with_options
from modmerge.cli.request import AsJson, Config, job_file
from modmerge.cli.summary import summarize
from modmerge.options.declarations import NOT_FOR_UPDATES, names_in
from modmerge.options.job_file import UpdateRequest
from modmerge.runtime.progress.reporters import command_reporter


@with_options("Input", "Method", "Resources", "Job", but=NOT_FOR_UPDATES, inheriting=names_in("Input", "Method"))
def update(
    result: Annotated[
        str | None, typer.Argument(metavar="RESULT", help="The result to start from. Default: the output.")
    ] = None,
    add: Annotated[
        list[str] | None, typer.Option("--add", metavar="FILE", help="Rows to add. May be repeated.")
    ] = None,
    remove: Annotated[
        list[str] | None, typer.Option("--remove", metavar="FILE", help="Rows to remove first. May be repeated.")
    ] = None,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="RESULT2", help="The folder to write. It may be RESULT.")
    ] = None,
    tag: Annotated[
        str | None,
        typer.Option("--tag", metavar="TEXT", help="Tells this change from an equal one, such as by its date."),
    ] = None,
    config: Config = None,
    as_json: AsJson = None,
    **given: Any,
) -> None:
    """Add and remove edges, and bring the communities up to date. Options are those of RESULT, unless given."""
    from modmerge.jobs.updating.applying import update_job
    from modmerge.options.inheriting import decide_resources

    file = job_file(config, given)
    request = file.update_request(UpdateRequest(result, add or None, remove or None, tag, output, given))
    outcome = update_job(request, command_reporter(decide_resources(request.given).logging))
    as_json = file.settings().get("json") if as_json is None else as_json
    print(outcome.manifest.text if as_json else summarize(outcome, str(request.output)), end="")
