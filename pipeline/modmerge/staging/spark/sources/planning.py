"""Decide on the driver how the executors read each input."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

from modmerge.reading.base import Context, Edges, Family, Hints, Input
from modmerge.reading.files.edges import FileInput, format_of
from modmerge.reading.files.family import in_order
from modmerge.reading.files.partitions import note_unused, read_partitioned
from modmerge.reading.files.vertex_list import VertexList
from modmerge.reading.inputs import prefixes_of
from modmerge.reading.lakehouse.table_input import LakehouseInput
from modmerge.reading.ledger import Ledger
from modmerge.reading.meaning.judge.shapes import NoEdges
from modmerge.reading.meaning.respelling import with_plain_ids
from modmerge.reading.meaning.signs import Overlap, Top, first_doubt
from modmerge.reading.opening.content import Content
from modmerge.reading.opening.sources import LocalFile
from modmerge.reading.queries.query import QueryInput
from modmerge.runtime.errors import InputError
from modmerge.staging.spark.sessions.exchange import Exchange
from modmerge.staging.spark.sources.frames import Frame
from modmerge.staging.spark.sources.tables import ParquetShape, names_of, parquet_shape
from modmerge.staging.spark.sources.text import TextShape, text_shape
from modmerge.staging.spark.unfit import Unfit
from modmerge.staging.spark.values import Piece

Record = dict[str, Any]
Shape = TextShape | ParquetShape
_ODD_PATH = re.compile(r"[*?\[\]{}\\\ud800-\udfff]|/[._][^/]*$|:[^/]*$|\._COPYING_$")


@dataclass
class Plan:
    ledger: Ledger
    lists: list[VertexList]
    # For each shape and what stands before its ids, the record of each file by its whole path.
    files: dict[tuple[Shape, object], dict[str, Record]] = field(default_factory=dict)
    frames: list[Piece] = field(default_factory=list)

    @contextmanager
    def unless_unreadable(self) -> Iterator[None]:
        """Our own reader can tell a damaged file from one that only Hadoop stumbles on, as on a stale `.crc`."""
        try:
            yield
        except Exception as error:
            if self.files and "FAILED_READ_FILE" in str(error):
                raise Unfit(names_of(self.ledger.records), "the executors failed to read a file") from error
            raise

    def pieces(self, exchange: Exchange) -> list[Piece]:
        if self.files and not exchange.sees([Path(path) for files in self.files.values() for path in files]):
            raise Unfit(self.ledger.records[0]["path"], "Spark's server does not see this machine's files")
        # With this option, Spark makes no columns of the names of folders.
        pieces = [
            shape.piece(exchange.spark.read.option("recursiveFileLookup", "true"), files)
            for (shape, _), files in self.files.items()
        ]
        filled = [piece for piece in pieces if any(how["rows"] for how in piece.records)]
        for piece in filled:
            for how in (how for how in piece.records if how["rows"]):
                self.ledger.met_edges(how["path"], "weight" in piece.table.columns)
        return self.frames or filled or pieces[:1]


def plan_inputs(inputs: Sequence[Input], context: Context, records: list[Record]) -> Plan:
    if context.changing:
        raise Unfit(inputs[0].name, "it is a change to a stored graph")
    plan = Plan(Ledger(context, records), [item for item in inputs if isinstance(item, VertexList)])
    for item in in_order([item for item in inputs if not isinstance(item, VertexList)], context):
        own, how = plan.ledger.enter(item.name)
        if isinstance(item, FileInput):
            path, shape = _path_of(item), _shape_of(item, own, how)
            if plan.files.setdefault((shape, prefixes_of(how, context)), {}).setdefault(path, how) is not how:
                raise Unfit(item.name, "it is named twice")
        elif isinstance(item, Frame):
            plan.frames.append(item.piece(own, how))
        elif isinstance(item, QueryInput):
            raise Unfit(item.name, "a query over files or a database is DuckDB's")
        elif isinstance(item, LakehouseInput):
            raise Unfit(item.name, "it is a lakehouse table (--query can read one with Spark's own connectors)")
        else:
            raise Unfit(item.name, "it is in this process's memory")
    _look_for_signs(inputs[0], context)
    return plan


def _look_for_signs(item: Input, context: Context) -> None:
    """Our own reader goes through the top of one input, for the doubts that rows can raise."""
    options, columns = context.options, context.hints.columns.get(item.name)
    if isinstance(item, Frame):  # whose top may take long to work out
        if columns is None or not Overlap.matters(columns, options):
            return
        item = item.top()
    own, how = Ledger(replace(context, notice=lambda text: None, family=Family(), hints=Hints()), []).enter(item.name)
    overlap, top = Overlap(), None
    with suppress(InputError):  # the executors will meet it too
        for batch in islice(item.read(own, how), 2):
            if isinstance(batch, Edges):
                how["rows"] += len(batch.source)
                (top := top or Top(batch)).add(batch)
                overlap.add(with_plain_ids(batch, True) if options.numeric_ids else batch)
        if top and columns and (doubt := first_doubt(top, overlap, how, columns, options)):
            context.notice(doubt.about(item.name))


def _path_of(item: FileInput) -> str:
    source = item.part.source
    if not isinstance(source, LocalFile) or source.is_pipe:
        raise Unfit(item.name, "it is a pipe or a URL (--query can read a URL with Spark's own connectors)")
    path = (Path(source.name).parent.resolve() / Path(source.name).name).as_posix()
    if _ODD_PATH.search(path):
        raise Unfit(item.name, "Hadoop would skip a file of this name, or take the path for a pattern or a URL")
    return path


def _shape_of(item: FileInput, context: Context, how: Record) -> Shape:
    for _ in read_partitioned(item.part, context, {}):
        raise Unfit(item.name, "the name of a folder supplies an end or the weight (--query can read such a table)")
    with ExitStack() as closing:
        content = Content(item.part.source, context, closing)
        found = format_of(content, context, how).name
        if found not in ("text", "parquet"):
            raise Unfit(item.name, f"its format is {found}, and not Parquet or delimited text")
        try:
            shape = text_shape(content, context, how) if found == "text" else parquet_shape(content, context, how)
        except NoEdges:
            raise Unfit(item.name, "it looks like a table of vertices, and is not given as --vertices") from None
    note_unused(item.part, context, how)
    return shape
