"""Decide on the driver how each input is read, then have the executors read and check all of it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

import pyarrow as pa
from pyspark import StorageLevel
from pyspark.sql import DataFrame
from pyspark.sql import functions as f

from modmerge.reading.base import Context, Edges, Family, Hints, Input, Vertices
from modmerge.reading.files.edges import FileInput, format_of
from modmerge.reading.files.family import in_order
from modmerge.reading.files.partitions import note_unused, read_partitioned
from modmerge.reading.files.vertex_list import VertexList
from modmerge.reading.inputs import read_inputs
from modmerge.reading.ledger import Ledger
from modmerge.reading.meaning.judge.shapes import NoEdges
from modmerge.reading.meaning.names import id_space
from modmerge.reading.meaning.signs import Overlap, Top
from modmerge.reading.objects.base import SparkInput
from modmerge.reading.opening.content import Content
from modmerge.reading.opening.sources import LocalFile
from modmerge.reading.queries.query import QueryInput
from modmerge.runtime.errors import InputError
from modmerge.runtime.progress import Reporter
from modmerge.staging.spark.exchange import Exchange
from modmerge.staging.spark.refusal import refusal
from modmerge.staging.spark.tables import ParquetShape, answer_of, frame_rows, parquet_shape
from modmerge.staging.spark.text import TextShape, text_shape
from modmerge.staging.spark.values import raise_fault, survey
from modmerge.storage.parquet import TableWriter

Record = dict[str, Any]
_ODD_PATH = re.compile(r"[*?\[\]{}\\\ud800-\udfff]|/[._][^/]*$|:[^/]*$|\._COPYING_$")


@dataclass
class Plan:
    ledger: Ledger
    # For each shape, the record of each file by its whole path.
    files: dict[TextShape | ParquetShape, dict[str, Record]] = field(default_factory=dict)
    frames: list[tuple[SparkInput | QueryInput, Context, Record]] = field(default_factory=list)
    lists: list[VertexList] = field(default_factory=list)


class Raw(NamedTuple):
    """Checked rows (source, target, perhaps weight), and listed vertices (vertex, perhaps label), of one id type."""

    rows: DataFrame
    declared: DataFrame | None
    text_ids: bool


def plan_inputs(inputs: Sequence[Input], context: Context, records: list[Record]) -> Plan:
    plan = Plan(Ledger(context, records), lists=[item for item in inputs if isinstance(item, VertexList)])
    for item in in_order([item for item in inputs if not isinstance(item, VertexList)], context):
        own, how = plan.ledger.enter(item.name)
        if isinstance(item, FileInput):
            path = _path_of(item)
            files = plan.files.setdefault(_shape_of(item, own, how), {})
            if files.setdefault(path, how) is not how:
                raise refusal(item.name, "it is named twice")
        elif isinstance(item, SparkInput) or (isinstance(item, QueryInput) and not (item.database or item.parts)):
            how["format"] = "spark"
            plan.frames.append((item, own, how))
        elif isinstance(item, QueryInput):
            raise refusal(item.name, "its queries read its own tables, and no DuckDB database or files named as edges")
        else:
            raise refusal(item.name, "it is in this process's memory")
    _check_spaces(records)
    if isinstance(inputs[0], FileInput):
        _look_for_signs(inputs[0], context)
    return plan


def _check_spaces(records: list[Record]) -> None:
    if len({id_space(record[end] or "") for record in records for end in ("source", "target")} - {None}) > 1:
        raise refusal(records[0]["path"], "its header declares several spaces of ids")


def _look_for_signs(item: FileInput, context: Context) -> None:
    """Our own reader goes through the top of one file, for the doubts that rows can raise."""
    own, how = Ledger(replace(context, notice=lambda text: None, family=Family(), hints=Hints()), []).enter(item.name)
    overlap, top = Overlap(), None
    with suppress(InputError):  # the executors will meet it too
        for batch in islice(item.read(own, how), 2):
            if isinstance(batch, Edges):
                how["rows"] += len(batch.source)
                (top := top or Top(batch)).add(batch)
                overlap.add(batch)
        if top and (columns := own.hints.columns.get(item.name)):
            for doubt in [*top.doubts(how, columns, own.options), *overlap.doubts(columns, own.options)][:1]:
                context.notice(doubt.about(item.name))


@contextmanager
def raw_rows(plan: Plan, exchange: Exchange, context: Context, reporter: Reporter) -> Iterator[Raw]:
    tables, text_ids = [], False
    with ExitStack() as releasing:
        with reporter.task("Reading", unit="rows") as advance:
            for rows, records, above in _pieces(plan, exchange, releasing):
                for found in survey(rows):
                    how = records[unquote(urlsplit(found.file).path)]
                    if found.fault:
                        raise_fault(how["path"], found.fault)
                    if found.above != above:
                        raise refusal(how["path"], "its header or a comment occurs again below the top")
                    if found.rows:
                        plan.ledger.met_edges(how["path"], "weight" in rows.columns)
                    how["rows"], text_ids = found.rows, text_ids or bool(found.text)
                    advance(found.rows)
                tables.append(rows.where("NOT above"))
            _check_spaces(plan.ledger.records)
            declared, listed_text = _declared(plan, exchange, context)
        text_ids |= listed_text
        kind = "string" if text_ids else "bigint"
        ends = [f.col(end).cast(kind) for end in ("source", "target")]
        weight = ["weight"] if plan.ledger.weighted else []
        # A table that differs from the rest in having weights has no rows.
        tables = [table.select(*ends, *weight) for table in tables if set(weight) <= set(table.columns)]
        declared = None if declared is None else declared.withColumn("vertex", f.col("vertex").cast(kind))
        yield Raw(reduce(lambda one, other: one.union(other), tables), declared, text_ids)


def _pieces(plan: Plan, exchange: Exchange, releasing: ExitStack) -> Iterator[tuple[DataFrame, dict[str, Record], int]]:
    """Rows, the records of their files, and the number of lines above the edges in each file."""

    def kept(rows: DataFrame) -> DataFrame:
        releasing.callback(rows.unpersist)
        return rows.persist(StorageLevel.DISK_ONLY)

    # Staging makes several passes. Text is slow to parse, and a query may answer differently each time.
    for shape, records in plan.files.items():
        # With this option, Spark makes no columns of the names of folders.
        reader = exchange.spark.read.option("recursiveFileLookup", "true")
        rows = shape.rows(reader, [f"file:{path}" for path in records])
        yield kept(rows) if isinstance(shape, TextShape) else rows, records, len(shape.above)
    for item, context, how in plan.frames:
        table = item.held if isinstance(item, SparkInput) else answer_of(exchange.spark, item.query or "")
        yield kept(frame_rows(table, item.name, context, how)), {"": how}, 0


def _path_of(item: FileInput) -> str:
    source = item.part.source
    if not isinstance(source, LocalFile) or source.is_pipe:
        raise refusal(item.name, "it is a pipe or a URL (--query can read a URL with Spark's own connectors)")
    path = str(Path(source.name).parent.resolve() / Path(source.name).name)
    if _ODD_PATH.search(path):
        raise refusal(item.name, "it would skip a file of this name, or take the path for a pattern or a URL")
    return path


def _shape_of(item: FileInput, context: Context, how: Record) -> TextShape | ParquetShape:
    for _ in read_partitioned(item.part, context, {}):
        raise refusal(item.name, "the name of a folder supplies an end or the weight (--query can read such a table)")
    with ExitStack() as closing:
        content = Content(item.part.source, context, closing)
        found = format_of(content, context, how).name
        if found not in ("text", "parquet"):
            raise refusal(item.name, f"its format is {found}, and not Parquet or delimited text")
        try:
            shape = text_shape(content, context, how) if found == "text" else parquet_shape(content, context, how)
        except NoEdges:
            advice = "give it as --vertices, or else give --assume 'no-vertex-tables'"
            raise refusal(item.name, f"it looks like a table of vertices ({advice})") from None
    note_unused(item.part, context, how)
    return shape


def _declared(plan: Plan, exchange: Exchange, context: Context) -> tuple[DataFrame | None, bool]:
    """The list of vertices, and whether any id in it is text. Our own reader streams it to the executors' folder."""
    file, labelled, text_ids = context.scratch_file(), False, False
    with TableWriter(file) as out:
        for batch in read_inputs(plan.lists, context, plan.ledger.records):
            if isinstance(batch, Vertices):
                labelled |= batch.label is not None
                text_ids |= not pa.types.is_integer(batch.vertex.type)
                label = pa.nulls(len(batch.vertex), pa.string()) if batch.label is None else batch.label
                out.write(vertex=batch.vertex.cast(pa.string()), label=label)
    if not file.exists():
        return None, False
    exchange.upload("declared", file)
    return exchange.table("declared", "vertex string" + (", label string" if labelled else "")), text_ids
