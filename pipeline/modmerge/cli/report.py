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
    if os.path.isfile(Path(result, SWEEP)):  # noqa: PTH113 (it never raises)
        if labels is not None or names is not None:
            raise InputError("--labels and --names apply to one result, and not to a sweep")
        return write_sweep_report(Path(result), output)
    given = ((labels, label_column), (names, name_column))
    write_report(
        open_result(result), output, *(None if file is None else Labels(file, column) for file, column in given)
    )
