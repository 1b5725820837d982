"""A result in the formats of other tools."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from duckdb import DuckDBPyConnection

from modmerge.errors import InputError
from modmerge.exporting.linkage import write_csv, write_npy
from modmerge.exporting.markup import write_gexf, write_graphml
from modmerge.exporting.newick import write_newick
from modmerge.exporting.streams import open_tables
from modmerge.remote import refuse_url
from modmerge.table_output import open_output
from modmerge.views import spare_result

if TYPE_CHECKING:
    from modmerge.result import Result

_WRITERS: dict[str, Callable[[DuckDBPyConnection, BinaryIO], None]] = {
    "graphml": write_graphml,
    "gexf": write_gexf,
    "newick": write_newick,
    "npy": write_npy,
    "csv": write_csv,
}
_SUFFIXES = {f".{name}": name for name in _WRITERS} | {".nwk": "newick"}


def export(result: "Result", output: str | os.PathLike[str], format: str | None = None) -> None:
    refuse_url(output, "--output")
    path = Path(output)
    form = format or _SUFFIXES.get(path.suffix.lower())
    if form is None:
        raise InputError(f"{path}: the name gives no format; end it in {', '.join(_SUFFIXES)}, or give --format")
    if form not in _WRITERS:
        raise InputError(f"--format must be one of {', '.join(_WRITERS)}, not {form!r}")
    spare_result(result, path)
    with open_output(path) as file, open_tables(result) as db:
        _WRITERS[form](db, file)
