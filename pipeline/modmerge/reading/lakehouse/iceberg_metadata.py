"""Iceberg's metadata files. A catalog knows which is current; without one, the files must leave no doubt."""

import gzip
from typing import NoReturn

from pyiceberg.table.metadata import TableMetadata, TableMetadataUtil

from modmerge.reading.opening.raw_files import ICEBERG_LOG, ICEBERG_METADATA
from modmerge.reading.opening.sources import Place
from modmerge.runtime.errors import InputError

_HINT = "version-hint.text"


def read_metadata(file: Place) -> TableMetadata:
    with file.source().open() as stream:
        content = stream.read()
    is_packed = str(file).endswith((".gz.metadata.json", ".gz"))
    return TableMetadataUtil.parse_raw((gzip.decompress(content) if is_packed else content).decode())


def current_metadata_file(table: Place) -> Place:
    """The file of the highest version, if each other one is an earlier state of the same table."""
    folder = table / ICEBERG_LOG
    names = folder.entries()
    versions = {name: int(match["version"]) for name in names if (match := ICEBERG_METADATA.fullmatch(name))}
    newest, *others = sorted(versions, key=lambda name: (versions[name], name), reverse=True)
    current = read_metadata(folder / newest)
    ancestors, rivals = _earlier_files(current), []
    for name in others:
        if name not in ancestors:  # it is older than the log reaches, or it lost a race, or it is a rival
            other = read_metadata(folder / name)
            is_earlier = versions[name] < versions[newest] and other.last_updated_ms <= current.last_updated_ms
            if not is_earlier or other.table_uuid != current.table_uuid:
                rivals.append(name)
            ancestors |= _earlier_files(other)
    if rivals:
        _refuse(table, [newest, *rivals], "none of these follows from the others")
    if _HINT in names:
        with (folder / _HINT).source().open() as stream:
            hint = stream.read(1024).decode().strip()
        hinted = [name for name in versions if hint in (str(versions[name]), name, name.partition(".")[0])]
        if newest not in hinted:
            _refuse(table, [newest, *hinted], f"{_HINT} does not name the newest")
    return folder / newest


def _earlier_files(metadata: TableMetadata) -> set[str]:
    return {entry.metadata_file.rpartition("/")[2] for entry in metadata.metadata_log}


def _refuse(table: Place, candidates: list[str], cause: str) -> NoReturn:
    listed = "".join(f"\n  {table / ICEBERG_LOG / name}" for name in candidates)
    raise InputError(
        f"{table}: the current metadata file of this Iceberg table is not known, since {cause}; "
        f"give the one that your catalog names as its metadata_location:{listed}"
    )
