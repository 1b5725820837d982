"""`modmerge report`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from modmerge.runtime.errors import InputError


def report(
    result: Annotated[str, typer.Argument(metavar="RESULT", help="The folder or s3:// URL that a run wrote.")],
    output: Annotated[str, typer.Option("--output", "-o", metavar="FILE", help="The HTML file to write.")],
    labels: Annotated[
        str | None, typer.Option(metavar="FILE", help="Known groups: a file of ids and labels, or another result.")
    ] = None,
    label_column: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column of the labels: a name, or a position from 1.")
    ] = None,
    names: Annotated[str | None, typer.Option(metavar="FILE", help="A file of ids and their names.")] = None,
    name_column: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column of the names. Default: one such as name or title.")
    ] = None,
    id_column: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="The column of the ids. Give it twice for --labels, then --names."),
    ] = None,
) -> None:
    """Write one HTML page about a result or a sweep. It needs no network."""
    from modmerge.storage.opening import open_result
    from modmerge.storage.outputs import SWEEP
    from modmerge.using.comparing.labels import Labels
    from modmerge.using.report import write_report, write_sweep_report

    if names is None and name_column is not None:
        raise InputError("--name-column needs --names")
    if labels is None and label_column is not None:
        raise InputError("--label-column needs --labels")
    ids: list[str | None] = [*id_column] if id_column else [None]
    if len(id_column or ()) > (labels is not None) + (names is not None):
        raise InputError("give --id-column once, with --labels or --names, or once for each of the two")
    if os.path.isfile(Path(result, SWEEP)):  # noqa: PTH113 (it never raises)
        if labels is not None or names is not None:
            raise InputError("--labels and --names apply to one result, and not to a sweep")
        return write_sweep_report(Path(result), output)
    given = (Labels(labels, label_column, ids[0]), Labels(names, name_column, ids[-1]))
    write_report(open_result(result), output, *(None if table.source is None else table for table in given))
