"""`modmerge sweep`."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from modmerge.cli.flags import with_options
from modmerge.cli.request import AsJson, Config, Edges, request_of
from modmerge.options.deciding import decide_sweep
from modmerge.runtime.progress.reporters import command_reporter

if TYPE_CHECKING:
    import pyarrow as pa


@with_options("Input", "Method", "Resources", "Job", but=["resolution", "previous", "allow_empty"])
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

    table = sweep_job(request.edges, folder, chosen, job, command_reporter(job.logging))
    print(json.dumps(table.to_pylist(), indent=2) if request.as_json else _summary(table))


def _summary(table: "pa.Table") -> str:
    title, score = ("Quality", "quality") if "quality" in table.column_names else ("Q", "modularity")
    lines = [f"Resolution  Communities  {title:>8}     Largest      Median  NMI with next"]
    for row in table.to_pylist():
        agreement = "" if row["agreement"] is None else f"{row['agreement']:.3f}"
        mark = "  steadiest" if row["steadiest"] else ""
        lines.append(
            f"{row['resolution']:>10g}  {row['communities']:>11,}  {row[score]:>8.4f}  "
            f"{row['largest_size']:>10,}  "
            f"{row['median_size']:>10,.10g}  {agreement:>13}{mark}".rstrip()
        )
    return "\n".join(lines)
