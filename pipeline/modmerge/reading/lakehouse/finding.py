"""Pick out the names that stand for tables."""

import os
from collections.abc import Sequence

from modmerge.reading.lakehouse.as_parquet import TableAsParquet
from modmerge.reading.lakehouse.table_input import LakehouseInput
from modmerge.reading.opening.finding import Part, find_parts, place_of
from modmerge.reading.opening.raw_files import ICEBERG_METADATA, RawFilesError, table_format


def find_table(name: str | os.PathLike[str]) -> LakehouseInput | None:
    """The table whose folder or metadata file this is, if any."""
    if name == "-":
        return None
    place = place_of(os.fsdecode(name))
    kind = place.kind()
    if kind == "file" and ICEBERG_METADATA.fullmatch(str(place).rpartition("/")[2]):
        return LakehouseInput(place, "iceberg")
    found = table_format(place) if kind == "folder" else None
    if found == "Delta":
        return LakehouseInput(place, "delta")
    if found == "Iceberg":
        return LakehouseInput(place, "iceberg")
    return None


def find_parts_and_tables(names: Sequence[str | os.PathLike[str]], allow_empty: bool = False) -> list[Part]:
    """As `find_parts`, which refuses tables. Here each is one part, whose source is a `TableAsParquet`."""
    tables = [find_table(name) for name in names]
    _refuse_several_versions([table.name for table in tables if table])
    others = [name for name, table in zip(names, tables, strict=True) if table is None]
    files = find_parts(others, allow_empty) if others else []
    return [*(Part(TableAsParquet(table)) for table in tables if table), *files]


def _refuse_several_versions(names: list[str]) -> None:
    """The shell's `table/metadata/*.json` names every version that the table has had."""
    first_in: dict[str, str] = {}
    for name in names:
        folder, _, file = name.rpartition("/")
        if ICEBERG_METADATA.fullmatch(file) and first_in.setdefault(folder, name) != name:
            raise RawFilesError(f"{first_in[folder]} and {name} are versions of one Iceberg table; give only one")
