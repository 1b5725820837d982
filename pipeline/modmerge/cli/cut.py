"""`modmerge cut`."""

from pathlib import Path
from typing import Annotated

import typer

from modmerge.cli.flags import SpreadsheetSafe
from modmerge.runtime.messages import Option
from modmerge.runtime.progress import Logging
from modmerge.runtime.progress.reporters import command_reporter
from modmerge.runtime.urls import refuse_url


def cut(
    result: Annotated[str, typer.Argument(metavar="RESULT", help="The folder or s3:// URL that a run wrote.")],
    communities: Annotated[
        int | None, typer.Option("--communities", metavar="K", help="Cut into this many communities.")
    ] = None,
    step: Annotated[int | None, typer.Option("--step", metavar="S", help="Cut after this many joins.")] = None,
    max_size: Annotated[
        int | None,
        typer.Option("--max-size", metavar="N", help="The greedy's best cut, with each community above N split."),
    ] = None,
    refined: Annotated[
        bool, typer.Option("--refined", help="Cut the dendrogram above the result's own communities.")
    ] = False,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="FILE", help="A .csv, .parquet, .json, .xlsx or .txt file."),
    ] = None,
    form: Annotated[
        str | None,
        typer.Option("--format", metavar="NAME", help="csv, parquet, json, xlsx or table. Default: csv, or by FILE."),
    ] = None,
    spreadsheet_safe: SpreadsheetSafe = True,
) -> None:
    """Print the result's membership, or that at another place in the dendrogram, with no new run."""
    from modmerge.storage.opening import open_result
    from modmerge.storage.outputs import open_output, spare_inputs
    from modmerge.using.cutting.cuts import Cut, open_cut
    from modmerge.using.querying.table_output import choose_writer

    refuse_url(output, Option("output"))
    path = None if output is None else Path(output)
    reporter = command_reporter(Logging())
    write = choose_writer(form or ("csv" if path is None else None), path, spreadsheet_safe, reporter)
    loaded = open_result(result)
    spare_inputs(loaded, path)
    with open_output(path) as file, open_cut(loaded, Cut(communities, step, max_size, refined), reporter) as answer:
        write(answer, file)
