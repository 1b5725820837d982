"""Tell a lakehouse table from a folder of plain files, and refuse the files that only a log makes sense of."""

import json
import re
from collections.abc import Collection
from typing import Literal

from modmerge.reading.opening.sources import Place
from modmerge.runtime.errors import InputError

TableFormat = Literal["Delta", "Iceberg", "Hudi"]
# `v7.metadata.json` where the folder is the catalog, and `00007-UUID.metadata.json` elsewhere.
ICEBERG_METADATA = re.compile(r"(?:v(?=\d+\.)|(?=\d+-))(?P<version>\d+)[^/]*\.metadata\.json(\.gz)?")
DELTA_LOG, ICEBERG_LOG, _HUDI_LOG = "_delta_log", "metadata", ".hoodie"
_DATABRICKS_FILE = re.compile(r".*-tid-\d+-.*|_started_\d+")


class RawFilesError(InputError):
    """The files may hold rows that were deleted, or never committed."""


def table_format(folder: Place, names: Collection[str] = (DELTA_LOG, _HUDI_LOG, ICEBERG_LOG)) -> TableFormat | None:
    """The format of the table whose folder this is. Its names, if they are known, spare requests.

    A table that also keeps Iceberg's metadata for other readers is of its own format, since that copy may lag.
    """
    if DELTA_LOG in names and (folder / DELTA_LOG).visible_names():
        return "Delta"
    if _HUDI_LOG in names and (folder / _HUDI_LOG).visible_names():
        return "Hudi"
    if ICEBERG_LOG in names and any(map(ICEBERG_METADATA.fullmatch, (folder / ICEBERG_LOG).visible_names())):
        return "Iceberg"
    return None


class RawFileGuard:
    """Looks at each folder once, however many files lie in it."""

    def __init__(self) -> None:
        self._outside_tables: set[Place] = set()
        self._committed: set[Place] = set()

    def check(self, place: Place) -> None:
        """Refuse a file or a folder that lies in a table, or that Databricks has not finished writing."""
        parents = place.parents()
        for folder in parents:
            if folder not in self._outside_tables and (found := table_format(folder)):
                raise RawFilesError(
                    f"{place} lies in the {found} table {folder}, whose files keep deleted and uncommitted rows; "
                    + _remedy(folder, found)
                )
            self._outside_tables.add(folder)
        if _DATABRICKS_FILE.fullmatch(str(place).rpartition("/")[2]) and parents[0] not in self._committed:
            self._check_commits(parents[0], parents[0].visible_names())

    def check_folder(self, folder: Place, names: Collection[str]) -> None:
        """Refuse a folder, with these names in it, whose files are all about to be read."""
        if found := table_format(folder, names):
            raise RawFilesError(
                f"{folder} is a table of {found}, whose files keep deleted and uncommitted rows; "
                + _remedy(folder, found)
            )
        self._outside_tables.add(folder)
        self._check_commits(folder, names)

    def _check_commits(self, folder: Place, names: Collection[str]) -> None:
        """Databricks writes parts in place, between two markers. The second lists the parts that they replace."""
        present = set(names)
        for name in names:
            if re.fullmatch(r"_started_\d+", name) and (end := name.replace("started", "committed")) not in present:
                raise RawFilesError(
                    f"{folder} has {name} and no {end}, so a write by Databricks is under way or has failed; "
                    "wait for it, or run VACUUM on the folder"
                )
            if re.fullmatch(r"_committed_\d+", name) and (stale := present & _removed_by(folder / name)):
                raise RawFilesError(
                    f"{folder} still holds {min(stale)}, which Databricks removed by {name}; run VACUUM on the folder"
                )
        self._committed.add(folder)


def _removed_by(marker: Place) -> set[str]:
    if marker.kind() != "file":
        return set()
    with marker.source().open() as stream:
        try:
            return set(json.load(stream).get("removed", ()))
        except (ValueError, AttributeError, TypeError):
            raise RawFilesError(f"{marker} is damaged, so it is not known which files beside it are live") from None


def _remedy(table: Place, found: TableFormat) -> str:
    if found == "Hudi":
        return "Hudi is not read, so export the table as plain Parquet"
    return f"give {table} itself as the input, or write FROM '{table}' in a query"
