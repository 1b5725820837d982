"""Find on the driver how the executors can read each input as its layout says."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from modmerge.reading.base import Input, named_together
from modmerge.reading.files.edges import FileInput
from modmerge.reading.lakehouse.table_input import LakehouseInput
from modmerge.reading.opening.sources import LocalFile
from modmerge.reading.passes import Pass
from modmerge.reading.queries.query import QueryInput
from modmerge.runtime.messages import Option
from modmerge.spec.source import Layout
from modmerge.staging.spark.piece import Entry, Piece
from modmerge.staging.spark.sessions.exchange import Exchange
from modmerge.staging.spark.sources.frames import Frame
from modmerge.staging.spark.sources.tables import ParquetShape, parquet_shape
from modmerge.staging.spark.sources.text import TextShape, text_shape
from modmerge.staging.spark.unfit import Unfit

_ODD_PATH = re.compile(r"[*?\[\]{}\\\ud800-\udfff]|/[._][^/]*$|:[^/]*$|\._COPYING_$")
_MOST_TWINS = 10_000  # each stands in the text of a query


@dataclass
class ReadingPlan:
    entries: list[Entry] = field(default_factory=list)  # in the order of reading
    lists: list[Layout] = field(default_factory=list)  # of vertices, which the driver reads
    # For each shape and the rules for its ids, the files by their whole paths.
    files: dict[tuple[TextShape | ParquetShape, object], dict[str, Entry]] = field(default_factory=dict)
    frame: Frame | None = None

    @contextmanager
    def unless_unreadable(self) -> Iterator[None]:
        """Our own reader can tell a damaged file from one that only Hadoop stumbles on, as on a stale `.crc`."""
        try:
            yield
        except Exception as error:
            if self.files and "FAILED_READ_FILE" in str(error):
                names = named_together([entry.name for entry in self.entries])
                raise Unfit(names, "the executors failed to read a file") from error
            raise

    def pieces(self, exchange: Exchange) -> list[Piece]:
        if self.frame:
            return [self.frame.piece(self.entries[0])]
        if not exchange.sees([Path(path) for files in self.files.values() for path in files]):
            raise Unfit(self.entries[0].name, "Spark's server does not see this machine's files")
        # With this option, Spark makes no columns of the names of folders.
        return [
            shape.piece(exchange.spark.read.option("recursiveFileLookup", "true"), files, exchange)
            for (shape, _), files in self.files.items()
        ]


def plan_inputs(done: Pass) -> ReadingPlan:
    plan = ReadingPlan()
    for layout in done.source.layouts:
        item = done.inputs[layout.input]
        if layout.listing or plan.lists:  # the lists come last
            plan.lists.append(layout)
            continue
        _check_kind(item, layout)
        entry = Entry(*done.enter(layout))
        if layout.columns is None:  # text without rows
            continue
        plan.entries.append(entry)
        if isinstance(item, Frame):
            plan.frame = item
        elif isinstance(item, FileInput):
            path, rules = _path_of(item), (done.prefixes_of(layout), layout.columns.expects_no_shared_id)
            with item.opened(entry.context) as content:
                shape = text_shape(content, entry) if layout.format == "text" else parquet_shape(content, entry)
            if plan.files.setdefault((shape, rules), {}).setdefault(path, entry) is not entry:
                raise Unfit(item.name, "it is named twice")
    if not plan.entries:
        raise Unfit(done.inputs[0].name, "it holds no edges")
    if done.twins is not None and len(done.twins) > _MOST_TWINS:
        raise Unfit(done.inputs[0].name, f"more than {_MOST_TWINS:,} of its ids are twins of others")
    return plan


def _check_kind(item: Input, layout: Layout) -> None:
    if isinstance(item, QueryInput):
        raise Unfit(item.name, "a query over files or a database is DuckDB's")
    if isinstance(item, LakehouseInput):
        raise Unfit(
            item.name, "it is a lakehouse table (", Option("query"), " can read one with Spark's own connectors)"
        )
    if not isinstance(item, FileInput | Frame):
        raise Unfit(item.name, "it is in this process's memory")
    if layout.format not in ("text", "parquet", "spark"):
        raise Unfit(item.name, f"its format is {layout.format}, and not Parquet or delimited text")
    if layout.matrix:
        raise Unfit(item.name, "it is a labelled matrix")
    if layout.folder_columns:
        raise Unfit(item.name, "the name of a folder supplies a column (", Option("query"), " can read such a table)")
    if layout.columns and layout.columns.vertex is not None:
        raise Unfit(item.name, "it has rows of vertices among its edges")


def _path_of(item: FileInput) -> str:
    source = item.part.source
    if not isinstance(source, LocalFile) or source.is_pipe:
        raise Unfit(
            item.name, "it is a pipe or a URL (", Option("query"), " can read a URL with Spark's own connectors)"
        )
    path = (Path(source.name).parent.resolve() / Path(source.name).name).as_posix()
    if _ODD_PATH.search(path):
        raise Unfit(item.name, "Hadoop would skip a file of this name, or take the path for a pattern or a URL")
    return path
