"""Choose where a job publishes: to a folder, or to a prefix in object storage."""

import os
from pathlib import Path

from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.runtime.urls import Url, is_url, refuse_scheme, refuse_url
from modmerge.storage.destination import Destination, LocalDestination

_BY_SQL = 'sql RESULT "FROM membership"'
# The command that writes a file with each ending.
_WRITERS = dict.fromkeys((".csv", ".tsv", ".json", ".txt", ".xlsx", ".parquet"), _BY_SQL) | {".html": "report RESULT"}
_WRITERS |= dict.fromkeys((".graphml", ".gexf", ".nwk", ".newick", ".npy"), "export RESULT")


def destination_for(output: str | os.PathLike[str], work_dir: Path | None) -> Destination:
    refuse_url(work_dir, Option("work_dir"))
    refuse_scheme(output, Option("output"))
    refuse_file_name(output)
    if is_url(output):
        from modmerge.storage.s3.destination import RemoteDestination

        return RemoteDestination(Url.parse(output), work_dir)
    return LocalDestination(output, work_dir)


def refuse_file_name(output: str | os.PathLike[str]) -> None:
    """A name such as `x.csv` is that of a folder only with a final slash, or if the folder is there."""
    typed = os.fspath(output).partition("?")[0] if is_url(output) else os.fspath(output)
    ending = Path(typed).suffix.lower()
    if ending in _WRITERS and not typed.endswith(("/", os.sep)) and not os.path.isdir(typed):  # noqa: PTH112
        name, ending = Url.parse(output) if is_url(output) else typed, ending.replace(".tsv", ".csv")
        raise InputError(
            f"{name} is named like a file, and ",
            Option("output"),
            " names a folder of tables. For one file, name a folder, and "
            f"then run `modmerge {_WRITERS[ending]} -o FILE{ending}`; for a folder of this name, end it with /",
        )
