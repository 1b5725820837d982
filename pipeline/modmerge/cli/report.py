"""`modmerge report`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from modmerge.cli.label_flags import Assume, Delimiter, Encoding, Header, for_each, words_for_each
from modmerge.runtime.errors import InputError
from modmerge.runtime.progress import Logging
from modmerge.runtime.progress.reporters import command_reporter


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
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    header: Header = None,
    assume: Assume = None,
) -> None:
    """Write one HTML page about a result or a sweep. It needs no network."""
    from modmerge.storage.opening import open_result
    from modmerge.storage.outputs import SWEEP
    from modmerge.using.comparing.label_advice import OneOfFiles
    from modmerge.using.comparing.labels import FlaggedLabels
    from modmerge.using.report import write_report, write_sweep_report

    if names is None and name_column is not None:
        raise InputError("--name-column needs --names")
    if labels is None and label_column is not None:
        raise InputError("--label-column needs --labels")
    keys, files = ("labels", "names"), [labels is not None, names is not None]
    for option, values in (("--id-column", id_column), ("--encoding", encoding), ("--delimiter", delimiter)):
        if not all(files) and len(values or ()) > sum(files):
            raise InputError(f"give {option} once, with --labels or --names, or once for each of the two")
    if not any(files) and (assume or header is not None):
        raise InputError("--assume and --header need --labels or --names")
    if os.path.isfile(Path(result, SWEEP)):  # noqa: PTH113 (it never raises)
        if labels is not None or names is not None:
            raise InputError("--labels and --names apply to one result, and not to a sweep")
        return write_sweep_report(Path(result), output)
    given = (
        FlaggedLabels(
            (labels, names)[at],
            (label_column, name_column)[at],
            for_each(id_column, "--id-column", keys, files)[at],
            encoding=for_each(encoding, "--encoding", keys, files)[at],
            delimiter=for_each(delimiter, "--delimiter", keys, files)[at],
            header=header,
            assume=words_for_each(assume, keys)[at],
            advice=OneOfFiles(key if all(files) else None, ("label_column", "name_column")[at]),
        )
        for at, key in enumerate(keys)
    )
    groups, titles = (None if table.source is None else table for table in given)
    write_report(open_result(result), output, groups, titles, command_reporter(Logging()))
