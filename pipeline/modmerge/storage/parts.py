"""A table is one Parquet file, or else a folder of that name, with parts whose rows follow one another."""

import zlib
from collections.abc import Iterable
from pathlib import Path

from modmerge.runtime.part_names import PARTS

# Those that grow with the edges. No other is ever in parts.
TABLES_IN_PARTS = ("edges.parquet", "repeats.parquet", "community_edges.parquet")


def files_of(table: Path) -> list[Path]:
    """In the order of their rows."""
    return sorted(table.glob(PARTS)) if table.is_dir() else [table]


def exists(table: Path) -> bool:
    return any(file.is_file() for file in files_of(table))


def size_of(table: Path) -> int:
    return sum(file.stat().st_size for file in files_of(table))


def crc_of(table: Path) -> int:
    if table.is_dir():
        return crc_of_parts(map(crc_of, files_of(table)))
    crc = 0
    with table.open("rb") as file:
        while chunk := file.read(1 << 20):
            crc = zlib.crc32(chunk, crc)
    return crc


def crc_of_parts(crcs: Iterable[int]) -> int:
    """It is made from those of the parts, so whoever has these need not read the table."""
    return zlib.crc32(b"".join(crc.to_bytes(4) for crc in crcs))
