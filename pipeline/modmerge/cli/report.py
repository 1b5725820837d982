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
    attributes: Annotated[
        str | None, typer.Option(metavar="FILE", help="A table as for describe, whose values name the communities.")
    ] = None,
    id_column: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="The column of the ids. Give it once, or for each file in turn."),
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
    from modmerge.using.report import Given, write_report, write_sweep_report

    if names is None and name_column is not None:
        raise InputError("--name-column needs --names")
    if labels is None and label_column is not None:
        raise InputError("--label-column needs --labels")
    paths = {"labels": labels, "names": names, "attributes": attributes}
    keys = [key for key, path in paths.items() if path is not None]
    if not keys and (id_column or encoding or delimiter or assume or header is not None):
        raise InputError("the options for label files need --labels, --names or --attributes")
    columns, files = (
        {"labels": ("label_column", label_column), "names": ("name_column", name_column)},
        [True] * len(keys),
    )

    def flagged(at: int, key: str) -> FlaggedLabels:
        option, column = columns.get(key, (None, None))
        return FlaggedLabels(
            paths[key],
            column,
            for_each(id_column, "--id-column", keys, files)[at],
            encoding=for_each(encoding, "--encoding", keys, files)[at],
            delimiter=for_each(delimiter, "--delimiter", keys, files)[at],
            header=header,
            assume=words_for_each(assume, keys)[at],
            advice=OneOfFiles(key if len(keys) > 1 else None, option),
        )

    given, reporter = Given(**{key: flagged(at, key) for at, key in enumerate(keys)}), command_reporter(Logging())
    if os.path.isfile(Path(result, SWEEP)):  # noqa: PTH113 (it never raises)
        write_sweep_report(Path(result), output, given, reporter)
    else:
        write_report(open_result(result), output, given, "shell", reporter)
