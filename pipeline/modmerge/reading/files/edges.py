"""One file of edges as an input."""

import hashlib
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from modmerge.reading.base import Batch, Context
from modmerge.reading.files.partitions import note_unused, partition_of, read_partitioned
from modmerge.reading.formats.detection import choose_format
from modmerge.reading.formats.format import Format
from modmerge.reading.opening.content import Content
from modmerge.reading.opening.finding import Part
from modmerge.reading.opening.sources import ByteSource
from modmerge.runtime.errors import InputError


@dataclass(frozen=True)
class FileInput:
    """Bytes in any format of the table, compressed or not."""

    part: Part

    @property
    def name(self) -> str:
        return self.part.source.name

    @property
    def sources(self) -> list[ByteSource]:
        return [self.part.source]

    def digest(self) -> str | None:
        digest, partition = self.part.source.digest(), partition_of(self.part)
        return hashlib.sha256(f"{digest} {partition!a}".encode()).hexdigest() if digest and partition else digest

    def read(self, context: Context, how: dict[str, Any]) -> Iterator[Batch]:
        if (yield from read_partitioned(self.part, context, how)):
            return
        with ExitStack() as closing:
            content = Content(self.part.source, context, closing)
            yield from format_of(content, context, how).reader()(content, context, how)
        note_unused(self.part, context, how)


def format_of(content: Content, context: Context, how: dict[str, Any]) -> Format:
    if is_database(content.head):
        raise InputError(f"{content.name} is a DuckDB database, which must be a plain local file and the only input")
    return choose_format(content, context, how)


def is_database(head: bytes) -> bool:
    """A checksum, the magic word, and a small 64-bit version."""
    return head[8:12] == b"DUCK" and head[16:20] == bytes(4)
