"""`modmerge sql`."""

from pathlib import Path
from typing import Annotated

import typer

from modmerge.cli.flags import Format, Output, SpreadsheetSafe
from modmerge.runtime.messages import Option
from modmerge.runtime.progress import Logging
from modmerge.runtime.progress.reporters import command_reporter
from modmerge.runtime.urls import refuse_url
from modmerge.storage.manifest import TABLES


def sql(
    result: Annotated[str, typer.Argument(metavar="RESULT", help="The folder or s3:// URL that a run wrote.")],
    query: Annotated[str, typer.Argument(metavar="QUERY", help=f"DuckDB SQL over {', '.join(TABLES)}.")],
    form: Format = None,
    output: Output = None,
    spreadsheet_safe: SpreadsheetSafe = True,
) -> None:
    """Query a result. Each of its tables is a view; cut_communities(K), cut_step(S) and cut_max_size(N) give cuts."""
    from modmerge.storage.opening import open_result
    from modmerge.storage.outputs import open_output, spare_inputs
    from modmerge.using.querying.query import open_query
    from modmerge.using.querying.table_output import choose_writer

    refuse_url(output, Option("output"))
    path = None if output is None else Path(output)
    write = choose_writer(form, path, spreadsheet_safe, command_reporter(Logging()))
    loaded = open_result(result)
    spare_inputs(loaded, path)
    with open_output(path) as file, open_query(loaded, query, output=path) as answer:
        write(answer, file)
