"""Show the driver's `Pass` the rows that have a say in the rule for ids, so that it ends as if it had read them all.

The executors count the rows by their traits, such as a mark for missing, a `1.0` or a negative id. One row of each
trait then goes through the pass, which asks its questions and notes what it needs.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import pyarrow as pa
from pyspark.sql import Column, DataFrame, Row
from pyspark.sql import functions as f

from modmerge.reading.base import Batch, Hints
from modmerge.reading.meaning.ids import INTEGER_MARKS, WiderForm
from modmerge.reading.meaning.tables import read_table
from modmerge.reading.meaning.typed import Table
from modmerge.reading.meaning.values import shown
from modmerge.reading.passes import Pass
from modmerge.staging.spark.piece import Entry, Piece, entry_of
from modmerge.staging.spark.spelling import AS_FLOAT, is_among, spelled
from modmerge.staging.spark.unfit import Unfit
from modmerge.staging.spark.values import ENDS, checked

# The columns that may show each kind of trait. Each is null in an ordinary row.
_TRAITS = {kind: [f"{end}_{kind}" for end in ENDS] for kind in ("mark", "form", "negative")} | {"shared": ["shared"]}


class _Group(NamedTuple):
    """The rows of one input that have the same traits."""

    entry: Entry
    table: DataFrame
    traits: Row

    def first_row(self, having: Column) -> pa.Table:
        rows = self.table.where((f.col("file") == self.traits["file"]) & having)
        return rows.select(*self.entry.columns.roles).limit(1).toArrow()


def show_top(entries: Sequence[Entry], done: Pass) -> None:
    """The first rows give the notices their examples, and are those that `Overlap` holds against all others."""
    for entry in entries:
        if entry is entries[0] or (entry.columns.expects_no_shared_id and not done.overlap.first):
            context = replace(entry.context, is_sample=True, hints=Hints())
            _show(done.inputs[context.layout.input].read(context, entry.record.copy()), entry, done)


def survey(pieces: Sequence[Piece], done: Pass) -> None:
    """Also counts the rows of each input. Raises `WiderForm` if the ids are not of the form that was expected."""
    form = done.ids.rule.form
    groups = [group for piece in pieces for group in _groups(piece, done)]
    groups.sort(key=lambda group: group.entry.context.layout.input)
    for group in groups:
        if group.traits["fault"]:
            _refuse(group)
        if group.entry.columns.expects_no_shared_id and not done.overlap.first:
            raise Unfit(group.entry.name, "its top holds no edges")
    for entry, *_ in groups:
        done.met_edges(entry.name, entry.columns.weight is not None)
    for entry, rows in _telling_rows(groups, done):
        _show(_read(rows, entry), entry, done)
    if done.ids.rule.form != form:
        raise WiderForm(done.ids.rule.form)


def _groups(piece: Piece, done: Pass) -> Iterator[_Group]:
    rule = done.ids.rule
    table = spelled(checked(piece.table, piece.first.context), rule)
    is_edge = f.col("source_id").isNotNull() & f.col("target_id").isNotNull()
    may_be_marks = rule.form == "whole" and rule.usual_marks is None
    traits = {f"{end}_negative": f.when(is_edge & f.lit(may_be_marks), _negative(table, end)) for end in ENDS}
    is_shared = f.lit(False)
    if piece.first.columns.expects_no_shared_id and (held := done.overlap.first):
        is_shared = is_among("source_id", held[1]) | is_among("target_id", held[0])
    table = table.withColumns(traits | {"shared": f.when(is_edge & is_shared, True)})
    for row in (
        table.groupBy("file", "fault", *(name for names in _TRAITS.values() for name in names)).count().collect()
    ):
        entry = entry_of(row["file"], piece.entries)
        entry.record["rows"] += row["count"]
        yield _Group(entry, table, row)


def _negative(table: DataFrame, end: str) -> Column:
    """The id itself if it may be a mark, and one word for all other negative ids."""
    value = f.col(f"{end}_id")
    is_text = table.schema[f"{end}_id"].dataType.typeName() == "string"
    text = value.cast("string")
    own = f.when(text.isin(*map(str, INTEGER_MARKS)), text).otherwise("other")
    return f.when(value.startswith("-") if is_text else value < 0, own)


def _telling_rows(groups: Sequence[_Group], done: Pass) -> Iterator[tuple[Entry, pa.Table]]:
    """One row for each trait that the pass has not met, from the first input that has it."""
    met: set[tuple[str, object]] = {("mark", mark) for mark in done.ids.dropped}
    met |= {("form", AS_FLOAT)} if done.ids.respelled else set()
    found: dict[int, tuple[Entry, list[pa.Table]]] = {}
    for group in groups:
        for kind, names in _TRAITS.items():
            for value in (group.traits[name] for name in names):
                if value is not None and (kind, value) not in met:
                    met.add((kind, value))
                    row = group.first_row(f.lit(value).isin(*map(f.col, names)))
                    found.setdefault(group.entry.context.layout.input, (group.entry, []))[1].append(row)
    for entry, rows in found.values():
        table = pa.concat_tables(rows)
        if "weight" in table.column_names:  # which the executors have checked, and may have read with a decimal comma
            table = table.set_column(table.column_names.index("weight"), "weight", pa.repeat(1.0, len(table)))
        yield entry, table


def _refuse(group: _Group) -> None:
    """Our own checks have the words for a bad value. If they take it, it is only unusual."""
    entry = group.entry
    if entry.context.layout.format != "spark":  # the driver's reader will name the line
        raise Unfit(entry.name, "a value is faulty, or not in plain spelling")
    row = group.first_row(f.col("fault"))
    deque(_read(row, entry), maxlen=0)
    if "weight" in row.column_names and row["weight"].type == pa.float32():
        raise Unfit(entry.name, "its weights are floats of 32 bits, not cast to double or decimal")
    raise Unfit(entry.name, "a value is not in plain spelling")


def _read(rows: pa.Table, entry: Entry) -> Iterator[Batch]:
    """Of rows that have the columns of the layout's roles, in their order."""
    columns = [column.combine_chunks() for column in rows.columns]

    def where(row: int) -> str:
        cells = (column[row].cast(pa.binary()) if column.type == pa.string() else column[row] for column in columns)
        values = (cell.as_py() for cell in cells)
        texts = (value.decode(errors="replace") if isinstance(value, bytes) else value for value in values)
        return f"{entry.name}, in the row {shown(', '.join('' if text is None else str(text) for text in texts))}"

    def batches(wanted: list[int]) -> list[list[pa.Array]]:
        by_position = dict(zip(entry.columns.roles.values(), columns, strict=True))
        return [[by_position[at] for at in wanted]] if len(rows) else []

    return read_table(Table(rows.column_names, batches, where=where), entry.context)


def _show(batches: Iterator[Batch], entry: Entry, done: Pass) -> None:
    for batch in batches:
        deque(done.respelled(batch, entry.context.layout), maxlen=0)
