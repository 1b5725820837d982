"""The arguments that `run`, `stage` and `estimate` share, and how they meet those of a job file."""

from typing import Annotated

import typer

from modmerge.cli.messages import json_log
from modmerge.options.declarations import Given
from modmerge.options.job_file import JobFile, Request

Edges = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="EDGES",
        help="Files, folders, globs, - for standard input, a DuckDB database, or one staged graph.",
        show_default=False,
    ),
]
Config = Annotated[
    str | None,
    typer.Option("--config", metavar="FILE", help="A TOML job file. Flags win over it.", rich_help_panel="Job"),
]
AsJson = Annotated[
    bool | None,
    typer.Option("--json/--no-json", help="Print JSON in place of the summary.", rich_help_panel="Job"),
]


def request_of(
    config: str | None, edges: list[str] | None, output: str | None, given: Given, as_json: bool | None
) -> Request:
    return job_file(config, given).request(edges or None, output, given, as_json)


def job_file(config: str | None, given: Given) -> JobFile:
    file = JobFile.read(config)
    # Before the file is checked, so that its own faults are logged as it asks.
    json_log.set((given["log_format"] or file.table.get("log_format")) == "json")
    return file
