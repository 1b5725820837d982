"""Delimited text. Its `Grid` says where the table is, and the executors check that each line needs no more."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from itertools import islice

from pyspark.sql import Column, DataFrame, DataFrameReader, Row
from pyspark.sql import functions as f

from modmerge.reading.base import Hints
from modmerge.reading.meaning.values import shown
from modmerge.reading.opening.content import Content
from modmerge.reading.questions import Unanswered
from modmerge.reading.text.decimals import DecimalCommas
from modmerge.reading.text.decoding import text_blocks
from modmerge.runtime.batches.arrays import text_column
from modmerge.spec.source import Grid
from modmerge.staging.spark.piece import Entries, Entry, Piece, entry_of, file_column
from modmerge.staging.spark.sessions.exchange import Exchange
from modmerge.staging.spark.sources.fields import field, with_fields
from modmerge.staging.spark.unfit import Unfit

# Hadoop goes by the ending, and we by the content.
_PACKED = re.compile(r"\.(gz|gzip|bz2|deflate|lz4|snappy|zst|zstd)$", re.IGNORECASE)
_ENDINGS = {None: "", "gzip": ".gz"}
_MOST_LINES_ABOVE = 1000
_BYTES_SHOWN = 200


@dataclass(frozen=True)
class TextShape:
    """Files of one shape are read together."""

    grid: Grid
    roles: tuple[tuple[str, int], ...]
    # The comments and the header. Spark has no line numbers, so these are dropped by their text, and counted.
    above: tuple[str, ...]

    def piece(self, reader: DataFrameReader, entries: Entries, exchange: Exchange) -> Piece:
        lines = reader.text([f"file:{path}" for path in entries])
        lines = lines.select("value", file_column(entries)).toDF("line", "file").where(f.col("line") != "")
        table = exchange.kept(self._parsed(lines, next(iter(entries.values())).context.limits.line))
        found = defaultdict[str, list[Row]](list)
        for row in (
            table.groupBy("file", "skipped", "repeats", "style", f.isnotnull("odd").alias("is_odd")).count().collect()
        ):
            if row["is_odd"]:
                odd = table.where((f.col("file") == row["file"]) & f.isnotnull("odd")).select("odd").head()
                text = shown(bytes(odd[0]).decode(errors="replace"))
                raise Unfit(entry_of(row["file"], entries).name, f"the line {text} is faulty, or not in plain form")
            found[row["file"]].append(row)
        for file, rows in found.items():
            self._check_skipped(rows, entry_of(file, entries))
            self._check_decimals([row["style"] for row in rows if row["style"]], entry_of(file, entries))
        return Piece(table.where("skipped IS NULL").select("file", *(role for role, _ in self.roles)), entries)

    def _parsed(self, lines: DataFrame, line_limit: int) -> DataFrame:
        """The columns of a piece, and what the driver must know of the lines."""
        table, line = with_fields(lines, self.grid, [at for _, at in self.roles], line_limit), f.col("line")
        values, style, unclean = (
            {role: field(at) for role, at in self.roles},
            f.lit(None).cast("string"),
            f.col("unclean"),
        )
        repeats = f.col("repeats") & ~unclean
        is_row = ~(line.isin(*self.above) | repeats) if self.above else ~repeats
        if (weight := values.get("weight")) is not None and self.grid.decimal_comma is not False:
            with_point = f.replace(weight, f.lit(","), f.lit("."))
            if self.grid.decimal_comma:  # a point then stands between thousands
                values["weight"] = f.when(weight.rlike(r"^-?[0-9]+(,[0-9]+)?\z"), with_point)
            else:
                values["weight"], style = with_point, _style(weight)
                unclean |= weight.contains(",") & ~weight.rlike(r"^[0-9]+,[0-9]+\z")
        values |= {"skipped": f.when(~is_row, line), "repeats": repeats, "style": f.when(is_row, style)}
        values["odd"] = f.when(is_row & unclean, f.substring(line.cast("binary"), 1, _BYTES_SHOWN))
        return table.select("file", *(column.alias(name) for name, column in values.items()))

    def _check_skipped(self, rows: list[Row], entry: Entry) -> None:
        found = Counter({row["skipped"]: row["count"] for row in rows if row["skipped"] is not None})
        further = found - Counter(self.above)
        if Counter(self.above) - found or further.keys() - {row["skipped"] for row in rows if row["repeats"]}:
            raise Unfit(entry.name, "a line from above its table occurs again below the top")
        if further:
            entry.context.notice("rows that repeat the header are skipped")

    def _check_decimals(self, styles: list[str], entry: Entry) -> None:
        """The driver's reader asks of an unclear weight, since it knows the line."""
        if not styles:
            return
        commas = DecimalCommas(self.grid.decimal_comma, self.grid.dialect)
        commas.with_points(text_column(styles), str)
        try:
            commas.finish()
        except Unanswered:
            raise Unfit(entry.name, "a weight may hold a decimal mark or a thousands separator") from None


def _style(weight: Column) -> Column:
    """A weight that tells as much of its file's decimal mark as this one does."""

    def like(mark: str) -> Column:
        return f.when(weight.rlike(rf"^[-+]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}\z"), f"1{mark}234").otherwise(
            f"0{mark}5"
        )

    return f.when(weight.contains(","), like(",")).when(weight.contains("."), like("."))


def text_shape(content: Content, entry: Entry) -> TextShape:
    name, grid, ending = entry.name, entry.context.layout.grid, _PACKED.search(content.name)
    assert grid is not None and grid.dialect is not None
    if _ENDINGS.get(content.compression) != (ending[0] if ending else ""):
        raise Unfit(name, "it is not plain text, nor gzip with the ending .gz")
    if grid.dialect.terminator:
        raise Unfit(name, f"its lines end with {grid.dialect.terminator}")
    if grid.first_line > _MOST_LINES_ABOVE:
        raise Unfit(name, "its top holds no edges")
    blocks = text_blocks(content, replace(entry.context, hints=Hints()), entry.record)
    top = list(islice((line for block in blocks for line in block.data.splitlines()), grid.first_line))
    if entry.record["encoding"] != "utf-8":
        raise Unfit(name, f"its encoding is {entry.record['encoding']}, not UTF-8")
    above = tuple(line.decode() for line in top[: grid.first_line - 1] if line)
    return TextShape(grid, tuple(entry.columns.roles.items()), above)
