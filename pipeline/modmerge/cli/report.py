"""`modmerge report`."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from modmerge.runtime.errors import InputError
from modmerge.runtime.reporters import printable


def report(
    result: Annotated[str, typer.Argument(metavar="RESULT", help="The folder or s3:// URL that a run wrote.")],
    output: Annotated[str, typer.Option("--output", "-o", metavar="FILE", help="The HTML file to write.")],
    labels: Annotated[
        str | None, typer.Option(metavar="FILE", help="Known groups: a file of ids and labels, or another result.")
    ] = None,
    label_column: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column of the labels: a name, or a position from 1.")
    ] = None,
) -> None:
    """Write one HTML page about a result or a sweep. It needs no network."""
    from modmerge.storage.opening import open_result
    from modmerge.storage.outputs import SWEEP
    from modmerge.using.labels import Labels
    from modmerge.using.report import write_report, write_sweep_report

    def notice(text: str) -> None:
        print(f"notice: {printable(text)}", file=sys.stderr)

    if labels is None and label_column is not None:
        raise InputError("--label-column needs --labels")
    if os.path.isfile(Path(result, SWEEP)):  # noqa: PTH113 (it never raises)
        if labels is not None:
            raise InputError("--labels applies to one result, and not to a sweep")
        return write_sweep_report(Path(result), output)
    write_report(open_result(result), output, None if labels is None else Labels(labels, label_column), notice)
