"""`modmerge sweep`."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from modmerge.cli.flags import with_options
from modmerge.cli.request import AsJson, Config, Edges, request_of
from modmerge.options.deciding import decide_sweep
from modmerge.runtime.flags import as_flags
from modmerge.runtime.progress.reporters import command_reporter

if TYPE_CHECKING:
    import pyarrow as pa


@with_options("Input", "Method", "Resources", "Job", but=["resolution", "previous", "allow_empty", "distributed"])
def sweep(
    edges: Edges = None,
    resolutions: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="Parted by commas. Default: 0.25,0.5,1,2,4, or for CPM five densities.",
            show_default=False,
        ),
    ] = None,
    output: Annotated[str | None, typer.Option("--output", "-o", metavar="FOLDER", help="The folder to write.")] = None,
    config: Config = None,
    as_json: AsJson = None,
    **given: Any,
) -> None:
    """Run at several resolutions, with the graph read once, and say where the communities are steadiest."""
    request = request_of(config, edges, output, given, as_json)
    folder = request.folder()
    job, chosen = decide_sweep(request.options, request.resolutions if resolutions is None else resolutions)

    from modmerge.jobs.sweeping import sweep_job
    from modmerge.using.comparing.steadiness import where_to_extend

    reporter = command_reporter(job.logging)
    table = sweep_job(request.edges, folder, chosen, job, reporter)
    advice = where_to_extend(table)
    if request.as_json:
        print(json.dumps(table.to_pylist(), indent=2))
        if advice:
            reporter.notice(advice)
    else:
        print(_summary(table) + (f"\n{as_flags(advice)}" if advice else ""))


def _summary(table: "pa.Table") -> str:
    from modmerge.using.comparing.steadiness import FLAWS

    title, score = ("Quality", "quality") if "quality" in table.column_names else ("Q", "modularity")
    lines = [f"Resolution  Communities  {title:>8}  By chance     Largest      Median  NMI with next"]
    for row in table.to_pylist():
        agreement, chance = (
            "" if row[key] is None else f"{row[key]:.3f}" for key in ("agreement", "chance_modularity")
        )
        remark = "steadiest" if row["steadiest"] else FLAWS.get(row["ruled_out"], "")
        lines.append(
            f"{row['resolution']:>10g}  {row['communities']:>11,}  {row[score]:>8.4f}  {chance:>9}  "
            f"{row['largest_size']:>10,}  {row['median_size']:>10,.10g}  {agreement:>13}  {remark}".rstrip()
        )
    return "\n".join(lines)
