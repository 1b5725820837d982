"""`modmerge describe`."""

from pathlib import Path
from typing import Annotated

import typer

from modmerge.cli.flags import Format, Output, SpreadsheetSafe
from modmerge.cli.label_flags import Assume
from modmerge.runtime.messages import Option
from modmerge.runtime.progress import Logging
from modmerge.runtime.progress.reporters import command_reporter
from modmerge.runtime.urls import refuse_url

# How a table on the screen shows the figures. Every other format has them whole.
_ROUNDED = "* REPLACE (share::DECIMAL(4, 3) AS share, lift::DECIMAL(18, 2) AS lift, printf('%.1e', p_value) AS p_value)"


def describe(
    result: Annotated[str, typer.Argument(metavar="RESULT", help="The folder or s3:// URL that a run wrote.")],
    attributes: Annotated[
        str, typer.Option(metavar="FILE", help="A table with a row for each vertex: its id, and any other columns.")
    ],
    top: Annotated[int | None, typer.Option(metavar="N", help="At most N rows for each community.")] = None,
    id_column: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column of the ids: a name, or a position from 1.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="The encoding of FILE, as latin-1.")] = None,
    delimiter: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The separator of FILE: its text, tab or space.")
    ] = None,
    header: Annotated[
        bool | None, typer.Option("--header/--no-header", help="Whether the first row of FILE names the columns.")
    ] = None,
    assume: Assume = None,
    form: Format = None,
    output: Output = None,
    spreadsheet_safe: SpreadsheetSafe = True,
) -> None:
    """Say what sets each community apart: the values that are far commoner in it than chance would make them."""
    from modmerge.storage.opening import open_result
    from modmerge.storage.outputs import open_output, spare_inputs
    from modmerge.using.comparing.labels import FlaggedLabels
    from modmerge.using.describing import open_description
    from modmerge.using.querying.table_output import choose_writer

    refuse_url(output, Option("output"))
    path, reporter = None if output is None else Path(output), command_reporter(Logging())
    write = choose_writer(form, path, spreadsheet_safe, reporter)
    loaded = open_result(result)
    spare_inputs(loaded, path)
    source = FlaggedLabels(
        attributes, id_column=id_column, encoding=encoding, header=header, delimiter=delimiter, assume=assume
    )
    with open_description(loaded, source, top, reporter, path) as answer, open_output(path) as file:
        write(answer.project(_ROUNDED) if path is None and form in (None, "table") else answer, file)
