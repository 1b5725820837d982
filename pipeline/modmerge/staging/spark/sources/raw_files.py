"""Refuse a frame that reads the files of a lakehouse table as plain files, and so without its log."""

import io
import re
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass
from typing import cast
from urllib.parse import unquote

from pyspark.sql import DataFrame

from modmerge.reading.opening.raw_files import RawFilesError, table_format
from modmerge.reading.opening.sources import Place
from modmerge.staging.spark.sessions.exchange import Exchange

# A scan of files names its index and its first path. A connector that follows a log has an index of its own, or none.
_LOCATION = re.compile(r"^Location: (\w+)(?: \[(.*?)(?:, \.\.\. \d+ entries)?\]$)?", re.MULTILINE)
_PLAIN_INDEXES = ("InMemoryFileIndex", "CatalogFileIndex")
_OTHER_RELATION = re.compile(r"^\(\d+\) Scan \S*Relation", re.MULTILINE)
_URL = re.compile(r"([^:/]+:(?://[^/]*)?)(/.*)")
_MOST_FOLDERS = 50  # each takes several requests


@dataclass(frozen=True)
class _Folder:
    """As much of a `Place` as `table_format` needs, by way of Spark."""

    url: str
    exchange: Exchange

    def __truediv__(self, name: str) -> "_Folder":
        return _Folder(f"{self.url}/{name}", self.exchange)

    def visible_names(self) -> list[str]:
        return self.exchange.names_in(self.url)


def refuse_raw_files(frame: DataFrame, name: str, exchange: Exchange) -> None:
    for folder in dict.fromkeys(folder for path in _plain_paths(frame, exchange) for folder in _with_parents(path)):
        if found := table_format(cast(Place, _Folder(folder, exchange))):
            raise RawFilesError(
                f"{name} reads the raw files of the {found} table {folder}, which keep deleted and uncommitted rows; "
                f"read the table through Spark's {found} connector"
            )


def _plain_paths(frame: DataFrame, exchange: Exchange) -> list[str]:
    """`inputFiles` alone would not do: it lists a connector's files too, and none of a cached frame."""
    paths: list[str] = []
    with suppress(*exchange.failures):  # a hosted service may keep these to itself
        with redirect_stdout(io.StringIO()) as printed:
            frame.explain("formatted")
        scans = _LOCATION.findall(plan := printed.getvalue())
        paths += [path for index, path in scans if index in _PLAIN_INDEXES]
        if scans and len(paths) == len(scans) and not _OTHER_RELATION.search(plan):
            folders = sorted({unquote(file).rpartition("/")[0] for file in frame.inputFiles()})
            paths += folders[:: 1 + len(folders) // _MOST_FOLDERS]
    return paths


def _with_parents(url: str) -> list[str]:
    if not (parts := _URL.fullmatch(url)):
        return []
    root, steps = parts[1].removesuffix("//"), parts[2].rstrip("/").split("/")
    # The root of a bucket may be a table, too.
    return [root + "/".join(steps[:count]) for count in range(len(steps), 0 if "//" in root else 1, -1)]
