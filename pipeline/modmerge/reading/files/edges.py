"""One file as an input."""

import hashlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from modmerge.reading.base import Batch, Context
from modmerge.reading.files.partitions import partition_of, with_partition
from modmerge.reading.formats.detection import format_named, open_table
from modmerge.reading.meaning.tables import read_table
from modmerge.reading.meaning.typed import Table
from modmerge.reading.opening.content import Content
from modmerge.reading.opening.finding import Part
from modmerge.reading.opening.pipes import Rereadable
from modmerge.reading.opening.sources import ByteSource, StandardInput
from modmerge.storage.manifest.facts import InputRecord


@dataclass(frozen=True)
class FileInput:
    """Bytes in any format, compressed or not."""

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

    @contextmanager
    def opened(self, context: Context) -> Iterator[Content]:
        source, retained = self.part.source, context.retained
        if isinstance(source, StandardInput) or getattr(source, "is_pipe", False):
            source = retained.once(("pipe", id(source)), lambda: Rereadable(self.part.source, retained))
        with ExitStack() as closing:
            yield Content(source, context, closing)

    def table(self, content: Content, context: Context, record: InputRecord) -> Table:
        table, partition = open_table(content, context, record), partition_of(self.part)
        supplied = {key: partition[key] for key in context.layout.folder_columns}
        return with_partition(table, supplied) if supplied else table

    def read(self, context: Context, record: InputRecord) -> Iterator[Batch]:
        layout, found = context.layout, format_named(context.layout.format)
        if layout.columns or layout.matrix or layout.listing or layout.links:
            with self.opened(context) as content:
                yield from read_table(self.table(content, context, record), context)
        elif found.module:
            with self.opened(context) as content:
                yield from found.reader()(content, context, record)


class VertexList(FileInput):
    """A list of vertices that the user names."""

    def digest(self) -> str | None:
        digest = self.part.source.digest()
        return digest and f"vertices {digest}"


def is_database(head: bytes) -> bool:
    """A checksum, the magic word, and a small 64-bit version."""
    return head[8:12] == b"DUCK" and head[16:20] == bytes(4)
